"""Long frames of counts into arrays, and back."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from iranlife.transforms.counts import Counts, joined
from iranlife.transforms.keys import Areas, Key, Period
from iranlife.transforms.methods.arrays import Flags, Ints, ratio
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.prepare.stacks import stacks
from iranlife.transforms.registry import Months

PERIOD = ["year", "period_start", "period_end"]
CENSUS = ["year", "counted_on"]
TABLE = ["area", "sex", *PERIOD]
# A month with no deaths of one sex is missing, if that sex usually has this many.
_TELLING_DEATHS = 15


def areas_of(areas: pl.DataFrame) -> Areas:
    return Areas(areas[["area", "parent", "area_type", "listed", "created"]].rows())


def counts_of(frame: pl.DataFrame, when: Sequence[str], value: str) -> Counts:
    """`when` is the year and any dates, as in PERIOD and CENSUS."""
    found = stacks(frame, ["area", "sex", *when], [value])
    keys = ([Key(area, sex, Period(*dates)) for area, sex, *dates in one.keys.rows()] for one in found)
    return joined(*(Counts.alike(own, one.ages, one[value]) for own, one in zip(keys, found, strict=True)))


def keys_frame(keys: Sequence[Key], when: Sequence[str] = PERIOD) -> pl.DataFrame:
    schema = dict(
        zip(["area", "sex", *when], [pl.String, pl.String, pl.Int32, pl.Date, pl.Date], strict=False)
    )
    periods = list(dict.fromkeys(key.period for key in keys))
    numbers = {period: number for number, period in enumerate(periods)}
    dates = pl.DataFrame([period[: len(when)] for period in periods], list(schema.items())[2:], orient="row")
    places = pl.DataFrame(
        [[key.area for key in keys], [key.sex for key in keys]], list(schema.items())[:2], orient="col"
    )
    return places.hstack(dates[np.array([numbers[key.period] for key in keys], dtype=np.uint32)])


def cells_frame(keys: pl.DataFrame, ages: Ints, starts: Flags, columns: Mapping[str, Any]) -> pl.DataFrame:
    """A row for each group that starts, table by table. The columns are ages by tables."""
    tables, rows = np.nonzero(starts.T)
    widths = np.where(np.diff(tables, append=-1) == 0, np.diff(ages[rows], append=0), np.nan)
    values = {"age": ages[rows].astype(np.int32), "n": widths}
    for name, column in columns.items():
        values[name] = column[rows, tables]
    return keys[tables].hstack(pl.DataFrame(values, nan_to_null=True).cast({"n": pl.Int32}))


def counts_frame(counts: Counts, when: Sequence[str], value: str) -> pl.DataFrame:
    return cells_frame(keys_frame(counts.keys, when), counts.ages, counts.starts, {value: counts.values})


def observed_frame(m: Mortality, **columns: Any) -> pl.DataFrame:
    """Deaths beside exposure, at the ages that have both."""
    counts = {"deaths": m.deaths, "exposure": m.exposure}
    return cells_frame(keys_frame(m.keys), m.ages, m.has_rate, counts | columns)


def months_of(rows: pl.DataFrame) -> Months | None:
    """From area, year, month, sex, age, n, deaths and days, on the age groups that no row straddles.

    Deaths of unknown age are left out, as are those of unknown sex where others have one.
    """
    sexes = ["male", "female"] if rows["sex"].is_in(["male", "female"]).any() else ["both"]
    known = rows.filter(pl.col("age").is_not_null(), pl.col("sex").is_in(sexes) | (len(sexes) == 1))
    if known.is_empty():
        return None
    groups = known.group_by("age", "n").agg(pl.col("deaths").sum())
    # A few records with a vague age must not coarsen all the others.
    usual = groups.filter(pl.col("deaths") >= 0.002 * pl.col("deaths").sum())[["age", "n"]].rows()
    inside = {age for start, n in usual for age in range(start + 1, start + (n or 200))}
    ages = np.array(sorted(set(known["age"].unique()) - inside))
    areas = sorted(rows["area"].unique())
    when = pl.col("year") * 12 + pl.col("month") - 1
    first, last = rows.select(first=when.min(), last=when.max()).row(0)
    area = pl.col("area").cast(pl.Enum(areas)).to_physical()
    days = np.zeros((len(areas), last - first + 1))
    deaths = np.zeros((len(areas), len(sexes), len(ages), last - first + 1))
    area_rows, month_columns = rows.select(area, when - first).to_numpy().T.astype(int)
    days[area_rows, month_columns] = rows["days"].to_numpy()
    cells = known.select(area, pl.col("sex") == "female", "age", when - first).cast(pl.Int64)
    place, female, age, month = cells.to_numpy().T
    group = np.searchsorted(ages, age, side="right") - 1
    np.add.at(deaths, (place, female, group, month), known["deaths"].to_numpy())
    dates = [(at // 12, at % 12 + 1) for at in range(first, last + 1)]
    totals = deaths.sum(axis=2)
    monthly = ratio(totals.sum(axis=-1), (totals > 0).sum(axis=-1) * 1.0)[..., None]
    missing = (days == 0)[:, None] | ((totals == 0) & (monthly >= _TELLING_DEATHS))
    present = ~missing.any(axis=1)
    return Months(areas, sexes, ages, dates, deaths * present[:, None, None], days * present, missing)
