"""A fund's deaths beside those that a life table expects, by band and in all."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError, warn
from iranlife.transforms.methods.ages.keeping_ex import SingleYears
from iranlife.transforms.methods.arrays import Floats, sum_above
from iranlife.transforms.methods.life_table.engine import survivors
from iranlife.transforms.methods.measures.experience import (
    chance_of_such_differences,
    credibility,
    poisson_limits,
)

_SUMMED = ("exposure", "deaths", "expected_deaths")
_UNLIKELY = 0.01
# Ours: a band whose ratio is this near the whole's does no harm to a price, however sure the difference is.
_NEAR_ENOUGH = 0.1


def central_rates(life: SingleYears, cells: pl.DataFrame) -> Floats:
    """The table's death rate in each cell's `age` and `n`. Ages past its end have its last rate."""
    starts = cells["age"].to_numpy()
    if starts.min() < life.ages[0]:
        raise IranlifeError(
            "The fund has people of age {age}, and the life table starts at {first}.",
            age=starts.min(),
            first=life.ages[0],
        )
    qx = life.qx[:, 0]
    alive = survivors(qx)
    lived = np.append(sum_above(alive * (1 - qx * (1 - life.ax[:, 0]))), 0)
    alive = np.append(alive, 0)
    first = np.minimum(starts - life.ages[0], len(qx) - 1)
    end = np.minimum(first + cells["n"].fill_null(len(qx)).to_numpy(), len(qx))
    return np.asarray((alive[first] - alive[end]) / (lived[first] - lived[end]))


def _in_bands(cells: pl.DataFrame, width: int) -> pl.DataFrame:
    """A band starts at a multiple of `width`, unless that would cut one of the fund's own age groups."""
    groups = cells.select("age", end=pl.col("age") + pl.col("n")).unique()
    youngest = int(groups["age"].to_numpy().min())
    oldest = int(groups["age"].to_numpy().max())

    def cuts_none(age: int) -> bool:
        return groups.filter(pl.col("age") < age, (pl.col("end") > age).fill_null(True)).is_empty()

    wanted = range(width * (youngest // width + 1), oldest + width, width)
    later = {
        int(groups.filter(pl.col("age") >= age)["age"].to_numpy().min()) for age in wanted if age <= oldest
    }
    starts = np.array([youngest, *sorted(filter(cuts_none, later))])
    last_end = None if groups["end"].has_nulls() else int(groups["end"].to_numpy().max())
    widths = pl.Series([*np.diff(starts).tolist(), last_end and last_end - int(starts[-1])], dtype=pl.Int32)
    band = np.searchsorted(starts, cells["age"].to_numpy(), side="right") - 1
    return cells.with_columns(age=pl.Series(starts[band], dtype=pl.Int32), n=widths.gather(band))


def _compared(cells: pl.DataFrame, by: Sequence[str], full: float, complement: float) -> pl.DataFrame:
    rows = cells.group_by("whole", *by).agg(pl.col(_SUMMED).sort().sum())
    rows = rows.filter(pl.col("expected_deaths") > 0)
    deaths = rows["deaths"].to_numpy()
    low, high = poisson_limits(deaths)
    expected = pl.col("expected_deaths")
    rows = rows.with_columns(
        ratio=pl.col("deaths") / expected,
        ratio_low=pl.Series(low) / expected,
        ratio_high=pl.Series(high) / expected,
        credibility=credibility(deaths, full),
    )
    weight = pl.col("credibility")
    return rows.with_columns(factor=weight * pl.col("ratio") + (1 - weight) * complement)


def _warn_if_uneven(rows: pl.DataFrame, overall: float) -> None:
    chance = chance_of_such_differences(rows["deaths"].to_numpy(), rows["expected_deaths"].to_numpy())
    apart = (rows["ratio"] - overall).abs() > _NEAR_ENOUGH * overall
    if chance < _UNLIKELY and apart.any():
        warn("The ratio differs between the rows by more than chance. One factor will not fit them all.")


def actual_against_expected(cells: pl.DataFrame, band: int, by_year: bool, full: float) -> pl.DataFrame:
    """From cells with year, sex, age, n, exposure, deaths and expected_deaths.

    Each sex has its bands, or its years, and then its total. The last row is of the whole fund, whose ratio
    is blended with 1. The ratio of each other row is blended with the whole fund's factor.
    """
    cells = _in_bands(cells, band).with_columns(whole=True)
    detail = ["year"] if by_year else ["age", "n"]
    whole = _compared(cells, [], full, 1.0)
    factor = whole["factor"].item()
    parts = [_compared(cells, ["sex", *detail], full, factor)]
    if cells["sex"].n_unique() > 1:
        parts.append(_compared(cells, ["sex"], full, factor))
    _warn_if_uneven(parts[0], whole["ratio"].item())
    rows = pl.concat(parts, how="diagonal").sort("sex", detail[0], nulls_last=True)
    everyone = whole.with_columns(sex=pl.lit("both" if len(parts) > 1 else cells["sex"][0]))
    figures = [*_SUMMED, "ratio", "ratio_low", "ratio_high", "credibility", "factor"]
    return pl.concat([rows, everyone], how="diagonal").select("sex", *detail, *figures)
