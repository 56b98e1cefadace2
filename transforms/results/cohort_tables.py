"""Life tables of birth cohorts, read along the diagonals of a run of period tables."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from iranlife.transforms.methods.ages.monotone import single_years
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.prepare.common_ages import with_common_start
from iranlife.transforms.prepare.stacks import Stack, stacks


def _diagonal(values: Floats, years: Ints, born: int, ages: Ints) -> Floats:
    """From ages by populations by years. A cohort lives each age half in one year and half in the next."""
    weights = sum(
        np.column_stack([np.interp(born + ages + later, years, unit) for unit in np.eye(len(years))])
        for later in (0, 1)
    )
    along: Floats = np.einsum("apy,ay->ap", values, weights) / 2
    return along


def _cohorts(stack: Stack, years: Ints, born: Sequence[int]) -> Iterator[pl.DataFrame]:
    periods = single_years(stack.ages, engine.from_years_lived(stack.ages, stack["nqx"], stack["nax"]))
    singles = np.arange(stack.ages[0], stack.ages[-1] + 1)
    nqx, nax = (values.reshape(len(singles), -1, len(years)) for values in (periods.nqx, periods.nax))
    for year in sorted(set(born)):
        lived = singles >= years[0] - year
        if lived.sum() < 2 or year + singles[0] > years[-1]:
            continue
        ages = singles[lived]
        table = engine.from_years_lived(
            ages, *(_diagonal(values[lived], years, year, ages) for values in (nqx, nax))
        )
        keys = stack.keys.gather_every(len(years)).select("area", "sex", birth_year=pl.lit(year, pl.Int32))
        when, known = pl.col("birth_year") + pl.col("age"), years.tolist()
        basis = (
            pl.when(when >= known[-1])
            .then(pl.lit("held"))
            .when(when.is_in(known) & (when + 1).is_in(known))
            .then(pl.lit("observed"))
            .otherwise(pl.lit("interpolated"))
        )
        rows = Stack(keys, ages, table._asdict()).frame(table._asdict())
        yield rows.with_columns(year=when, rate_basis=basis)


def cohort_tables(rows: pl.DataFrame, born: Sequence[int]) -> Iterator[pl.DataFrame]:
    """For each area and sex with two or more period tables in `rows`, on the ages that all of those cover."""
    run, age = ["area", "sex"], pl.col("age")
    shared = with_common_start(rows, run, "year").filter(age == pl.col("start"))
    # Groups that only some years divide are rejoined through their survivors.
    last, following = age == age.max().over(run), pl.col("lx").shift(-1)
    dying, width = pl.col("lx") - following, age.shift(-1) - age
    lived = pl.col("tx") - pl.col("tx").shift(-1) - width * following
    shared = shared.with_columns(
        nqx=pl.when(last).then(1.0).otherwise(dying / pl.col("lx")),
        nax=pl.when(last).then("ex").when(dying > 1e-6).then(lived / dying).otherwise(width / 2),
    )
    years = pl.col("year").unique().sort().implode().over(run)
    for part in shared.with_columns(years=years).filter(pl.col("years").list.len() > 1).partition_by("years"):
        for stack in stacks(part, [*run, "year"], ["nqx", "nax"]):
            yield from _cohorts(stack, part["years"][0].to_numpy(), born)
