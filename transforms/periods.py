"""Which years a set of deaths covers in full."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from iranlife.schemas.calendar import SOLAR_TO_GREGORIAN, year_period

# A stretch is uncovered when it should hold this many deaths and holds under a quarter of them.
_TELLING_DEATHS = 12
_THIN_SHARE = 0.25
_STRETCH_DAYS = 30


def counted_years(spans: pl.DataFrame) -> pl.DataFrame:
    """From the periods that counts are given for: each area's year, its days, and whether it is whole."""
    start, end, table = pl.col("period_start"), pl.col("period_end"), ["area", "year"]
    by_sex = (
        spans.unique([*table, "sex", "period_start", "period_end"])
        .group_by(*table, "sex")
        .agg(start.min(), end.max(), days=((end - start).dt.total_days() + 1).sum())
        .filter((pl.col("sex") != "unknown") | (pl.len().over(table) == 1))
    )
    years = by_sex.group_by(table).agg(start.min(), end.max(), pl.col("days").min())
    unbroken = pl.col("days") == (end - start).dt.total_days() + 1
    return years.with_columns(whole_year=unbroken & (pl.col("days") >= 52 * 7))


def record_years(daily: pl.DataFrame) -> pl.DataFrame:
    """From year, gregorian, death_date and deaths: each year's period, its days, and whether it is whole.

    A register holds a few late entries from earlier years, and may stop in mid-year. Neither makes a year.
    """
    dated = daily.drop_nulls(["year", "death_date"]).sort("death_date")
    # The daily rate in the busier half of the record's months.
    months = (
        dated.group_by(pl.col("death_date").dt.truncate("1mo")).agg(pl.col("deaths").sum())["deaths"].sort()
    )
    usual = months.filter(months.cum_sum() >= months.sum() / 2)[0] / 30.4 if len(months) else 0.0
    annual = daily.drop_nulls("year").group_by("year", "gregorian").agg(pl.col("deaths").sum()).sort("year")
    rows = []
    for year, gregorian, deaths in annual.rows():
        period = year_period(year + SOLAR_TO_GREGORIAN * gregorian)
        start, end = period.start, period.end
        days = dated.filter(year=year)
        whole = deaths >= _THIN_SHARE * annual["deaths"].to_numpy().max()
        if days["deaths"].sum() > deaths / 2:
            counts = np.zeros((end - start).days + 1)
            np.add.at(
                counts, (days["death_date"] - start).dt.total_days().to_numpy(), days["deaths"].to_numpy()
            )
            if not (whole := whole and _covered(counts, usual)):
                start, end = _span(counts, start)
        rows.append((year, start, end, (end - start).days + 1, whole))
    return pl.DataFrame(rows, ["year", "period_start", "period_end", "days", "whole_year"], orient="row")


def _span(counts: np.ndarray, start: date) -> tuple[date, date]:
    first, last = np.flatnonzero(counts)[[0, -1]]
    return start + timedelta(int(first)), start + timedelta(int(last))


def _covered(counts: np.ndarray, usual: float) -> bool:
    first, last = np.flatnonzero(counts)[[0, -1]]
    silent = max(first, len(counts) - 1 - last)
    if silent > 3 and silent * usual > _TELLING_DEATHS:
        return False
    length = int(min(max(_STRETCH_DAYS, 2 * _TELLING_DEATHS / usual), len(counts)))
    return bool(np.convolve(counts, np.ones(length), "valid").min() >= _THIN_SHARE * usual * length)
