"""Counts by month or week, checked against themselves. The constants are ours."""

import polars as pl

from iranlife.catalog.intake.cells.measures import PEOPLE
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.problems import Problems
from iranlife.catalog.intake.reasons import because, worded
from iranlife.catalog.intake.refusals import remedy
from iranlife.schemas.messages import said

_SERIES = ["measure", "area", "sex", "age", "n", "cause", "detail", "birth_year"]
_WITHIN_YEAR = pl.col("unit").is_in(["month", "week", "day"]) & ~PEOPLE
# By chance, so many counts in a row only rise once in some hundred times, and seldom grow so much.
_FEWEST_PERIODS = 4
_LEAST_GROWTH_A_PERIOD = 0.45


def _rising_years(rows: pl.DataFrame) -> pl.DataFrame:
    """The areas and years whose counts never fall, and grow about as a running total does."""
    table = ["measure", "area", "year"]
    sums = rows.filter(_WITHIN_YEAR).group_by(*table, "period_start").agg(pl.col("value").sum())
    value = pl.col("value")
    # The periods that are still to come may be noughts.
    years = sums.filter(value > 0).sort("period_start").group_by(table)
    judged = years.agg(periods=pl.len(), rises=(value.diff() >= 0).all(), growth=value.last() / value.first())
    steep = (pl.col("growth") > _LEAST_GROWTH_A_PERIOD * pl.col("periods")) | (pl.col("periods") >= 12) & (
        pl.col("growth") > 1.3
    )
    judged = judged.filter(pl.col("periods") >= _FEWEST_PERIODS)
    rising = judged.filter("rises", steep)
    return rising if 2 * rising.height >= judged.height else rising.clear()


def _differences(rows: pl.DataFrame, problems: Problems) -> pl.DataFrame:
    """Each period's own count. The totals start again each year, unless they never fall at all."""
    value = pl.col("value")
    series = rows.filter(_WITHIN_YEAR).sort("period_start")
    overall = series.group_by("period_start", maintain_order=True).agg(value.sum())["value"]
    restarts = _SERIES if (overall.diff() >= 0).all() else [*_SERIES, "year"]
    series = series.with_columns(value - value.shift(fill_value=0).over(restarts))
    reason = worded("the running total falls to '{text}'", text="text")
    problems.refuse_any("running-totals", series.filter(value < 0), reason)
    return pl.concat([rows.filter(~_WITHIN_YEAR), series]).sort("source_row", maintain_order=True)


def without_running_totals(rows: pl.DataFrame, options: Options, problems: Problems) -> pl.DataFrame:
    if options.running_totals == "no" or not rows.select(_WITHIN_YEAR.any()).item():
        return rows
    if options.running_totals == "yes":
        return _differences(rows, problems)
    rising = rows.join(_rising_years(rows), on=["measure", "area", "year"], how="semi")
    problems.refuse_any(
        "running-totals",
        rising,
        worded("the {measure} only rise within the year, as running totals do", measure="measure"),
        remedy(said("If each count includes the earlier ones"), running_totals="yes"),
        remedy(said("If each count is of its own period"), running_totals="no"),
    )
    return rows


def with_unknown_periods_shared(rows: pl.DataFrame, problems: Problems | None = None) -> pl.DataFrame:
    """The counts of an unknown week or month go to the known ones of their year, in proportion."""
    undated = pl.col("unit") == "unknown"
    if not rows.select(undated.any()).item():
        return rows
    value = pl.col("value")
    cell = [*_SERIES, "year"]
    known = value.filter(_WITHIN_YEAR).sum().over(cell)
    periods = _WITHIN_YEAR.sum().over(cell)
    share = pl.when(known > 0).then(value / known).otherwise(1 / periods)
    extra = pl.when(_WITHIN_YEAR).then(share * value.filter(undated).sum().over(cell)).otherwise(0)
    if problems:
        reason = because(said("the week or month is unknown, and no known one has this sex and age"))
        problems.refuse_any("bad-cell", rows.filter(undated, periods == 0, value > 0), reason)
        count = rows.filter(undated)["value"].sum()
        if count:
            problems.notes.append(
                said(
                    "{file}: {count:,.0f} of an unknown week or month are shared out over their year.",
                    file=problems.file,
                    count=count,
                )
            )
    return rows.with_columns(value + extra).filter(~undated)
