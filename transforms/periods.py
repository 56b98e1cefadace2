"""Which years a set of deaths covers in full."""

from datetime import date, timedelta

import numpy as np
import polars as pl

from iranlife.schemas.calendar import SOLAR_TO_GREGORIAN, year_period
from iranlife.schemas.tables import PERIODS

# A stretch is uncovered when it should hold this many deaths and holds under a quarter of them.
_TELLING_DEATHS = 12
_THIN_SHARE = 0.25
# Half the Poisson deviance of a stretch that chance would not give once in a whole country's counties.
_SURPRISING = 15
_STRETCH_DAYS = 30


def counted_years(spans: pl.DataFrame) -> pl.DataFrame:
    """From deaths by area, sex and period: each area's year, its days, and whether it is whole.

    A period's `days`, unless null, are the days of deaths that it holds. The calendar says what is whole.
    """
    start = pl.col("period_start")
    end = pl.col("period_end")
    table = ["area", "year"]
    # Months of noughts beside months of many deaths are months not yet filled in.
    in_period = pl.col("deaths").sum().over(*table, "period_start")
    usual = pl.col("deaths").sum().over(table) / start.filter(pl.col("deaths") > 0).n_unique().over(table)
    idle = (in_period == 0) & (usual.fill_nan(0) >= _TELLING_DEATHS)
    of_sex = [*table, "sex"]
    usual_of_sex = pl.col("deaths").sum().over(of_sex) / start.filter(pl.col("deaths") > 0).n_unique().over(
        of_sex
    )
    idle |= (
        (pl.col("deaths") == 0)
        & (usual_of_sex.fill_nan(0) >= 2 * _TELLING_DEATHS)
        & (pl.col("sex") != "unknown")
    )
    span = (end - start).dt.total_days() + 1
    by_sex = (
        spans.filter(~idle)
        .unique([*table, "sex", "period_start", "period_end"])
        .group_by(*table, "sex")
        .agg(start.min(), end.max(), covered=span.sum(), days=pl.coalesce("days", span).sum())
        .filter((pl.col("sex") != "unknown") | (pl.len().over(table) == 1))
    )
    years = by_sex.group_by(table).agg(start.min(), end.max(), pl.col("covered", "days").min())
    return years.with_columns(whole_year=(pl.col("covered") == span) & (span >= 52 * 7)).drop("covered")


def record_years(daily: pl.DataFrame) -> pl.DataFrame:
    """From area, year, gregorian, death_date and deaths: each area's years, and whether each is whole.

    A register holds a few late entries from earlier years, and may stop in mid-year. Neither makes a year.
    Areas with too few deaths to show that are judged together.
    """
    daily = daily.drop_nulls("year")
    busiest = pl.col("deaths").sum().over("area", "year").max().over("area")
    marked = daily.with_columns(alone=pl.when(busiest >= 4 * _TELLING_DEATHS).then("area"))
    # The small areas' years are held against the large ones' too.
    everyone = _years_of(daily, compare=False).select("year", all_whole="whole_year")
    years = [
        part.select("area", "year")
        .unique()
        .join(_years_of(part, compare=True), on="year")
        .with_columns(small=alone is None)
        for (alone,), part in marked.group_by("alone")
    ]
    if not years:
        return PERIODS.empty()
    joined = pl.concat(years).join(everyone, on="year")
    return PERIODS.conform(
        joined.with_columns(pl.col("whole_year") & (pl.col("all_whole") | ~pl.col("small")))
    )


def _years_of(daily: pl.DataFrame, compare: bool) -> pl.DataFrame:
    """With `compare`, a year with under a quarter of the busiest one's deaths is not whole."""
    years = daily.partition_by("year")
    most = max((float(part["deaths"].sum()) for part in years), default=0)
    rows = []
    for part in years:
        enough = not compare or part["deaths"].sum() >= _THIN_SHARE * most
        start, end, whole = _days_covered(part, enough)
        rows.append((part["year"][0], start, end, (end - start).days + 1, whole))
    columns = ("year", "period_start", "period_end", "days", "whole_year")
    return pl.DataFrame(rows, {name: PERIODS.schema[name] for name in columns}, orient="row")


def _days_covered(daily: pl.DataFrame, enough: bool) -> tuple[date, date, bool]:
    """The first and last day that one year's deaths cover, and whether that is the whole year.

    It is whole if it has `enough` deaths and, where most of them are dated, no stretch lacks them.
    """
    year = daily["year"][0]
    if daily["gregorian"].all():
        year += SOLAR_TO_GREGORIAN
    period = year_period(year)
    dated = daily.drop_nulls("death_date")
    if dated["deaths"].sum() <= daily["deaths"].sum() / 2:
        return period.start, period.end, enough
    last_day = (period.end - period.start).days
    days = (dated["death_date"] - period.start).dt.total_days().clip(0, last_day).to_numpy()
    if enough and _covered(np.bincount(days, dated["deaths"].to_numpy(), last_day + 1)):
        return period.start, period.end, True
    return period.start + timedelta(int(days.min())), period.start + timedelta(int(days.max())), False


def _covered(counts: np.ndarray) -> bool:
    """Whether a year's deaths by day leave no stretch far emptier than chance would."""
    days = np.flatnonzero(counts)
    months = np.add.reduceat(counts, np.arange(12) * len(counts) // 12)
    if len(days) < 2 or np.diff(days).min() >= 28:
        # Dated by the month only.
        usual = counts.sum() / len(days)
        return bool((months < _THIN_SHARE * usual).sum() * usual < _TELLING_DEATHS)
    usual = counts.sum() / max(days[-1] - days[0], _STRETCH_DAYS)
    silent = max(days[0], len(counts) - 1 - days[-1])
    if silent > 3 and silent * usual > _TELLING_DEATHS:
        return False
    length = int(min(max(_STRETCH_DAYS, 2 * _TELLING_DEATHS / usual), len(counts)))
    fewest = np.convolve(counts, np.ones(length), "valid").min()
    expected = usual * length
    surprise = expected - fewest + fewest * np.log(max(fewest, 1) / expected)
    return bool(fewest >= _THIN_SHARE * expected or surprise < _SURPRISING)
