"""Life tables of birth cohorts, read along the diagonals of a run of period tables."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from iranlife.transforms.methods.ages.monotone import single_years
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.measures.shocks import shock_years
from iranlife.transforms.prepare.counts import with_common_start
from iranlife.transforms.prepare.stacks import Stack, stacks
from iranlife.transforms.results.crises import FALL_IN_A_CRISIS


def _diagonal(values: Floats, years: Ints, born: int, ages: Ints) -> Floats:
    """A cohort's values, ages by populations, from period values that are ages by populations by years.

    It lives each age half in one year and half in the next.
    """
    weights = sum(
        np.column_stack([np.interp(born + ages + later, years, unit) for unit in np.eye(len(years))])
        for later in (0, 1)
    )
    along: Floats = np.einsum("apy,ay->ap", values, weights) / 2
    return along


def _last_ordinary(years: Ints, expectancy: Floats) -> int:
    """The position of the last year that is not one of crisis. `expectancy` is populations by years."""
    return int(np.flatnonzero(~shock_years(years, -expectancy.mean(axis=0), FALL_IN_A_CRISIS))[-1])


def _cohorts(stack: Stack, years: Ints, born: Sequence[int]) -> Iterator[pl.DataFrame]:
    # Groups that only some years divide are rejoined through their survivors.
    dying = -np.diff(stack["lx"], axis=0)
    nqx = engine.probabilities(stack["lx"])
    nax = np.vstack([np.where(dying > 1e-6, stack["nax"][:-1], 0.5), stack["ex"][-1]])
    periods = single_years(stack.ages, engine.from_years_lived(stack.ages, nqx, nax))
    singles = np.arange(stack.ages[0], stack.ages[-1] + 1)
    nqx = periods.nqx.reshape(len(singles), -1, len(years))
    nax = periods.nax.reshape(len(singles), -1, len(years))
    # The years to come have the rates of the last ordinary year, as if it were one more table.
    tables = np.append(np.arange(len(years)), _last_ordinary(years, periods.ex[0].reshape(-1, len(years))))
    nqx = nqx[..., tables]
    nax = nax[..., tables]
    with_future = np.append(years, years[-1] + 1)
    for year in sorted(set(born)):
        lived = singles >= years[0] - year
        if lived.sum() < 2 or year + singles[0] > years[-1]:
            continue
        ages = singles[lived]
        table = engine.from_years_lived(
            ages, *(_diagonal(values[lived], with_future, year, ages) for values in (nqx, nax))
        )
        keys = stack.keys.gather_every(len(years)).select("area", "sex", birth_year=pl.lit(year, pl.Int32))
        when = pl.col("birth_year") + pl.col("age")
        known = years.tolist()
        basis = (
            pl.when(when >= known[-1])
            .then(pl.lit("held"))
            .when(when.is_in(known) & (when + 1).is_in(known))
            .then(pl.lit("observed"))
            .otherwise(pl.lit("interpolated"))
        )
        rows = Stack(keys, ages, table._asdict()).frame()
        yield rows.with_columns(year=when, rate_basis=basis)


def cohort_tables(rows: pl.DataFrame, born: Sequence[int]) -> Iterator[pl.DataFrame]:
    """For each area and sex with two or more period tables in `rows`, on the ages that all of those cover."""
    run = ["area", "sex"]
    shared = with_common_start(rows, run, "year").filter(pl.col("age") == pl.col("start"))
    years = pl.col("year").unique().sort().implode().over(run)
    for part in shared.with_columns(years=years).filter(pl.col("years").list.len() > 1).partition_by("years"):
        for stack in stacks(part, [*run, "year"], ["lx", "nax", "ex"]):
            yield from _cohorts(stack, part["years"][0].to_numpy(), born)
