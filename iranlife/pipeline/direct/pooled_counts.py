"""The counts of several years together, for `table --pool`."""

from collections.abc import Sequence

import polars as pl

from iranlife.schemas.errors import IranlifeError, describe, listing, warn
from iranlife.schemas.small_area_settings import Years
from iranlife.transforms.prepare.counts import summed
from iranlife.transforms.prepare.county_deaths import on_shared_groups
from iranlife.transforms.results.derived_tables import FEWEST_YEARS_LIVED

_TABLE = ["area", "sex"]
# Ours: with fewer deaths than this, the 95% limits of e0 are more than about six years wide.
_FEW_DEATHS = 100


def suggest_pooling(counts: pl.DataFrame) -> None:
    """Where single years have too few deaths, and there are other years to pool them with."""
    tables = summed(counts, [*_TABLE, "year"], ["deaths"]).filter(pl.len().over(_TABLE) > 1)
    if few := tables.filter(pl.col("deaths") < _FEW_DEATHS).height:
        years = tables["year"].unique().sort().tail(3)
        warn(
            "Some tables ({count}) rest on fewer than {deaths} deaths, and are very uncertain. "
            "To pool years, give --pool {first}-{last}.",
            count=few,
            deaths=_FEW_DEATHS,
            first=years[0],
            last=years[-1],
        )


def _pooled(counts: pl.DataFrame, pool: Years) -> pl.DataFrame:
    rows = counts.filter(pl.col("year").is_between(*pool))
    whole = pl.col("year").n_unique().over(_TABLE) == len(pool.each)
    lacking = rows.filter(~whole).select(_TABLE).unique().sort(_TABLE)
    if rows.filter(whole).is_empty():
        years = listing(counts["year"].unique().sort())
        raise IranlifeError(
            "No table has every year of {pool}. The files have {years}.", pool=str(pool), years=years
        )
    if lacking.height:
        names = listing(describe(row, _TABLE) for row in lacking.iter_rows(named=True))
        warn("These lack a year of {pool}, and have no pooled table: {names}.", pool=str(pool), names=names)
    rows = rows.filter(whole).with_columns(table=pl.struct(_TABLE).rank("dense"))
    lengths = summed(rows.unique([*_TABLE, "year"]), _TABLE, ["years"])
    rows = summed(on_shared_groups(rows, "table"), [*_TABLE, "age", "n"], ["deaths", "exposure"])
    return (
        rows.join(lengths, on=_TABLE).with_columns(year=pl.lit(pool.middle, pl.Int32)).select(counts.columns)
    )


def pooled_counts(counts: pl.DataFrame | None, pools: Sequence[Years]) -> pl.DataFrame:
    """From area, year, sex, age, n, deaths, exposure and years. Each pool goes by its middle year."""
    if counts is None:
        raise IranlifeError("Pooling years needs deaths and population, and not rates.")
    rows = pl.concat(_pooled(counts, pool) for pool in pools)
    small = pl.col("exposure").sum().over(*_TABLE, "year") < FEWEST_YEARS_LIVED
    if rows.filter(~small).is_empty():
        raise IranlifeError(
            "Every table has fewer than {people:,} person-years even when pooled.", people=FEWEST_YEARS_LIVED
        )
    if few := rows.filter(small).select(*_TABLE, "year").n_unique():
        warn(
            "Some tables ({count}) have fewer than {people:,} pooled person-years, and are withheld.",
            count=few,
            people=FEWEST_YEARS_LIVED,
        )
    return rows.filter(~small)


def with_years(tables: pl.DataFrame, pools: Sequence[Years]) -> pl.DataFrame:
    """Pooled tables say which years they are of."""
    if not pools:
        return tables
    year = pl.col("year")
    return tables.with_columns(
        year_from=year.replace_strict({pool.middle: pool.first for pool in pools}),
        year_to=year.replace_strict({pool.middle: pool.last for pool in pools}),
    )
