"""Each pair of censuses with the deaths and migration between them."""

from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.schemas.correction_settings import Completeness
from iranlife.schemas.periods import MIDDLE, YEARS
from iranlife.transforms.methods.completeness.intercensal import WIDTH, Intercensal
from iranlife.transforms.prepare.counts import summed, total
from iranlife.transforms.prepare.exposure import PERIOD
from iranlife.transforms.prepare.stacks import Stack, stacks

DATES = ["first_census", "second_census"]
PAIR = ["area", "sex", *DATES]
# Counts closer together are estimates, not censuses; over a longer gap too much else changes.
_SHORTEST, _LONGEST = 4, 15
_NEARBY_YEARS, _ENOUGH_YEARS = 1.5, 3
_YOUNGEST_OPEN_AGE = 60
# Rates fall faster among the young than the old. These are ages, and the pace at each against that at 65:
# the median in WHO's life tables of other countries, 1990 to 2012.
_PACE_BY_AGE = (20, 45, 65, 100), (1.6, 1.05, 1.0, 0.2)


class Span(NamedTuple):
    """Populations with the same censuses. Their key `lag` is the years from mid-interval to the deaths."""

    stack: Stack
    data: Intercensal


def years_between(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    return (end - start).dt.total_days() / DAYS_A_YEAR


_INTERVAL = years_between(pl.col("first_census"), pl.col("second_census"))
_LAG = years_between(pl.col("first_census"), MIDDLE) - _INTERVAL / 2
YEARS_OUTSIDE = _LAG.abs() - _INTERVAL / 2


def _pairs(censuses: pl.DataFrame) -> pl.DataFrame:
    dates = censuses.select("area", "sex", first_census="counted_on").unique().sort("first_census")
    pairs = dates.with_columns(second_census=pl.col("first_census").shift(-1).over("area", "sex"))
    return pairs.filter(_INTERVAL.is_between(_SHORTEST, _LONGEST))


def _deaths_used(observed: pl.DataFrame, pairs: pl.DataFrame, years: tuple[int, ...]) -> pl.DataFrame:
    """The years within each pair, and where those are few the years just outside it."""
    periods = observed.select("area", "sex", *PERIOD).unique().join(pairs, on=["area", "sex"])
    inside = YEARS_OUTSIDE <= 0
    wanted = inside | ((YEARS_OUTSIDE <= _NEARBY_YEARS) & (inside.sum().over(PAIR) < _ENOUGH_YEARS))
    periods = periods.filter(pl.col("year").is_in(years) & (YEARS_OUTSIDE <= 5) if years else wanted)
    return observed.join(periods.with_columns(lag=_LAG), on=["area", "sex", *PERIOD])


def _yearly_migration(migration: pl.DataFrame, cells: pl.DataFrame) -> pl.DataFrame:
    """Net migrants a year in each cell. A wider group's are shared out by population."""
    within = migration.join(cells.select(*PAIR, "open").unique(), on=["area", "sex"]).filter(
        YEARS_OUTSIDE <= 0
    )
    lengths = summed(within.select(*PAIR, *PERIOD, length=YEARS).unique(), PAIR, ["length"])
    start = pl.min_horizontal(pl.col("age") // WIDTH * WIDTH, "open")
    groups = within.select(
        *PAIR, *PERIOD, "net_migrants", start=start, end=pl.col("age") + pl.col("n").fill_null(999)
    )
    covered = (pl.col("age") >= pl.col("start")) & (pl.col("age") < pl.col("end"))
    spread = groups.with_row_index().join(cells.select(*PAIR, "age", "first"), on=PAIR).filter(covered)
    share = (pl.col("first") / total("first").over("index")).fill_nan(0)
    spread = spread.join(lengths, on=PAIR).with_columns(
        migration=pl.col("net_migrants") * share / pl.col("length")
    )
    return summed(spread, [*PAIR, "age"], ["migration"])


def intercensal(
    observed: pl.DataFrame, censuses: pl.DataFrame, migration: pl.DataFrame | None, settings: Completeness
) -> list[Span]:
    """Deaths are the registered rates, moved to mid-interval by `decline`, times the mean population.

    Counts alone would not do: those from the end of an interval belong to a larger, older population.
    """
    unreported = (
        (pl.col("deaths").is_null() & (pl.col("age") >= settings.youngest)).any().over("area", "sex", *PERIOD)
    )
    used = _deaths_used(observed.filter(~unreported), _pairs(censuses), settings.years)
    pairs = used.select(PAIR).unique()
    members = [
        pairs.join(
            censuses.select("area", "sex", "age", pl.col("counted_on").alias(day), **{name: "population"}),
            on=["area", "sex", day],
        ).with_columns(member=pl.lit(-number, pl.Int32))
        for number, (day, name) in enumerate(zip(DATES, ("first", "second"), strict=True))
    ]
    pace = pl.Series(np.interp(used["age"].to_numpy(), *_PACE_BY_AGE))
    lived = pl.col("exposure") * (-settings.decline * pl.col("lag") * pace).exp()
    members.append(
        used.select(*PAIR, "age", counted="deaths", lived=lived, member=pl.col("year").cast(pl.Int32))
    )
    age, member = pl.col("age"), [*PAIR, "member"]
    rows = pl.concat(members, how="diagonal_relaxed").with_columns(top=age.max().over(member))
    rows = rows.with_columns(
        open=pl.col("top").min().over(PAIR).clip(None, settings.open_age) // WIDTH * WIDTH
    )
    fives = ((age % WIDTH == 0) & (age <= pl.col("open")) & (age > 0)).sum().over(member)
    rows = rows.filter(
        ((fives * WIDTH == pl.col("open")) & (pl.col("open") >= _YOUNGEST_OPEN_AGE)).all().over(PAIR)
    )
    values = ["first", "second", "counted", "lived"]
    rows = rows.with_columns(pl.col(values).fill_null(0), age=pl.min_horizontal(age // WIDTH * WIDTH, "open"))
    cells = summed(rows, [*PAIR, "open", "age"], values)
    if migration is None or migration.is_empty():
        cells = cells.with_columns(migration=0.0)
    else:
        cells = cells.join(_yearly_migration(migration, cells), on=[*PAIR, "age"], how="left")
    lags = used.group_by(PAIR).agg(lag=(pl.col("lag").min() + pl.col("lag").max()) / 2)
    rate = pl.when(pl.col("lived") > 0).then(pl.col("counted") / pl.col("lived")).otherwise(0.0)
    cells = (
        cells.join(lags, on=PAIR)
        .sort(*DATES, "area", "sex", "age")
        .with_columns(
            pl.col("migration").fill_null(0), deaths=rate * (pl.col("first") * pl.col("second")).sqrt()
        )
    )
    names = ["first", "second", "deaths", "migration", "counted"]
    return [
        Span(stack, Intercensal(stack.ages, years=stack.keys.select(_INTERVAL).item(0, 0), **stack.values))
        for part in cells.partition_by(DATES)
        for stack in stacks(part, [*PAIR, "lag"], names)
    ]
