"""Exposure from the census before, projected, in place of the population that was counted."""

import numpy as np
import polars as pl

from iranlife.schemas.periods import MIDDLE, YEARS
from iranlife.transforms.corrections.evidence import Evidence
from iranlife.transforms.corrections.intercensal import years_between
from iranlife.transforms.corrections.single_ages import in_fives, split_counts
from iranlife.transforms.methods.ages.monotone import single_years
from iranlife.transforms.methods.ages.projection import births_implied, project
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.prepare.counts import summed
from iranlife.transforms.prepare.exposure import PERIOD
from iranlife.transforms.prepare.observed import TABLE, beside_exposure
from iranlife.transforms.prepare.stacks import Stack, stacks

# A census within the period itself is not the one before it.
_AT_LEAST, _AT_MOST = 0.5, 20
_COUNT = ["area", "sex", "counted_on"]


def _by_single_ages(censuses: pl.DataFrame) -> pl.DataFrame:
    found = [censuses.select(*_COUNT, "age", "population").clear()]
    for stack in stacks(censuses, _COUNT, ["population"]):
        ages, counts = stack.ages, stack["population"]
        if len(ages) != ages[-1] + 1:
            if not in_fives(ages):
                continue
            ages, counts = np.arange(ages[-1] + 1), split_counts(ages, counts, "sprague")
        found.append(stack.frame({"population": counts}, ages).drop("n"))
    return pl.concat(found, how="vertical_relaxed")


def _on_grid(
    keys: pl.DataFrame, rows: pl.DataFrame, on: list[str], along: pl.Expr, value: str, size: int
) -> Floats:
    """`value` summed into `size` rows by tables. NaN where nothing falls."""
    cells = keys.with_row_index("table").join(rows, on=on).with_columns(row=along)
    cells = summed(cells.filter(pl.col("row").is_between(0, size - 1)), ["row", "table"], [value])
    grid = np.full((size, keys.height), np.nan)
    grid[cells["row"].to_numpy(), cells["table"].to_numpy()] = cells[value].to_numpy()
    return grid


def _migration(stack: Stack, migration: pl.DataFrame | None, open_age: int) -> Floats:
    """Net migrants a year by single age, averaged over the periods since the census."""
    if migration is None:
        return np.zeros((open_age + 1, len(stack)))
    keys = stack.keys.select(*_COUNT, table_year="year")
    since = keys.join(migration, on=["area", "sex"]).filter(
        pl.col("counted_on") < MIDDLE, pl.col("year") <= pl.col("table_year")
    )
    lengths = summed(since.select(*keys.columns, *PERIOD, length=YEARS).unique(), keys.columns, ["length"])
    width = pl.col("n").fill_null(10)
    singles = since.join(lengths, on=keys.columns).with_columns(
        pl.col("net_migrants") / width / pl.col("length"), age=pl.int_ranges("age", pl.col("age") + width)
    )
    along = pl.col("age").clip(None, open_age)
    return np.nan_to_num(
        _on_grid(keys, singles.explode("age"), keys.columns, along, "net_migrants", open_age + 1)
    )


def _projected(stack: Stack, people: pl.DataFrame, evidence: Evidence) -> pl.DataFrame:
    keys, ahead = stack.keys, stack.keys["ahead"].to_numpy()
    table = single_years(stack.ages, engine.from_years_lived(stack.ages, stack["nqx"], stack["nax"]))
    open_age, steps = int(stack.ages[-1]), int(np.ceil(ahead.max()))
    start = _on_grid(keys, people, _COUNT, pl.col("age").clip(None, open_age), "population", open_age + 1)
    births = np.tile(births_implied(start, table), (steps, 1))
    if evidence.births is not None:
        step = (pl.col("born") - pl.col("year") + pl.col("ahead") - 0.5).round().cast(pl.Int32)
        known = _on_grid(
            keys, evidence.births.rename({"year": "born"}), ["area", "sex"], step, "births", steps
        )
        births = np.where(np.isnan(known), births, known)
    moved = project(start, table, ahead, births, _migration(stack, evidence.migration, open_age))
    return stack.frame({"population": moved}, np.arange(open_age + 1))


def projected_exposure(
    observed: pl.DataFrame, tables: pl.DataFrame, evidence: Evidence
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """`observed` with projected exposure, and the keys of the tables that had to keep their own.

    `tables` are life tables' rows, whose survival carries the cohorts forward. Births not known are those
    that the census's under-fives imply. The open group is the table's, or the census's if that is lower.
    """
    if evidence.censuses is None or evidence.censuses.is_empty() or tables.is_empty():
        return observed, observed.select(TABLE).unique()
    people = _by_single_ages(evidence.censuses)
    counts = people.group_by(_COUNT).agg(open=pl.col("age").max())
    starts = (
        tables.filter(age=0)
        .select(TABLE)
        .join(counts, on=["area", "sex"])
        .with_columns(ahead=years_between(pl.col("counted_on"), MIDDLE))
        .filter(pl.col("ahead").is_between(_AT_LEAST, _AT_MOST))
        .sort("ahead")
        .unique(TABLE, keep="first")
    )
    rows = tables.join(starts, on=TABLE).filter(pl.col("age") <= pl.col("open"))
    last = pl.col("age") == pl.col("age").max().over(TABLE)
    rows = rows.with_columns(nax=pl.when(last).then("ex").otherwise("nax")).sort(*TABLE, "age")
    found = [
        _projected(stack, people, evidence)
        for stack in stacks(rows, [*TABLE, "counted_on", "ahead"], ["nqx", "nax"])
    ]
    if not found:
        return observed, observed.select(TABLE).unique()
    lived = pl.concat(found).select(*TABLE, "age", "n", exposure=pl.col("population") * YEARS)
    deaths = (
        observed.drop_nulls("deaths").join(lived, on=TABLE, how="semi").select(*TABLE, "age", "n", "deaths")
    )
    kept = observed.join(lived, on=TABLE, how="anti")
    projected = beside_exposure(deaths, lived.with_columns(extrapolated=True)).select(observed.columns)
    return pl.concat([projected.cast(observed.schema), kept]).sort(*TABLE, "age"), kept.select(TABLE).unique()
