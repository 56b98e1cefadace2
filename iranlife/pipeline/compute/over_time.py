"""The steps that store what comparisons need from the arrays: crisis years, limits of ranks, and trends."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import polars as pl

from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.comparison_tables import CRISES, RANK_RANGES, SERIES_TRENDS, STANDINGS
from iranlife.schemas.recipe import Recipe
from iranlife.sql.connection import Database
from iranlife.transforms.results.crises import crisis_tables
from iranlife.transforms.results.ranks import rank_ranges
from iranlife.transforms.results.standings import standings_of_changes
from iranlife.transforms.results.trends import trends

_SERIES = ("series", None)
_PEERS = """SELECT selection, peers, run_id, registry, dataset, recipe, table_id, parent_table, area, year,
    sex, origin, e0, members, on_latest_boundaries
FROM _with_peers($scope::VARCHAR) WHERE peers IS NOT NULL ORDER BY table_id"""
_CIRCUMSTANCES = """WITH tried AS (
    -- Each table has a place for every alternative of its run, so that the lists of two tables can be paired.
    SELECT table_id, list(e0 ORDER BY alternative) AS alternatives
    FROM result_tables JOIN (SELECT DISTINCT run_id, alternative FROM result_sensitivity) USING (run_id)
    LEFT JOIN result_sensitivity USING (run_id, alternative, area, year, sex) GROUP BY table_id
), broken AS (
    SELECT table_id, list(said ORDER BY b.year, said) AS breaks
    FROM result_tables JOIN result_runs USING (run_id) JOIN _break_notes() b USING (dataset, recipe, area)
    GROUP BY table_id
)
SELECT table_id, treatment::VARCHAR AS treatment, table_id IN (SELECT table_id
    FROM crisis_tables) AS in_crisis,
    table_id IN (SELECT table_id FROM _filled()) AS filled, grade, alternatives, breaks
FROM _treatments() LEFT JOIN (SELECT table_id, grade FROM result_tables) USING (table_id)
LEFT JOIN tried USING (table_id) LEFT JOIN broken USING (table_id)"""
_DRAWS = """SELECT table_id, e0_draws FROM (
    SELECT table_id, e0_draws FROM result_tables UNION ALL SELECT table_id, e0_draws FROM result_group_tables
) WHERE table_id IN (SELECT unnest(string_split($names, chr(31))))"""


def selected(db: Database, scope: str) -> pl.DataFrame:
    """The tables of a scope of the macro _selected, with their peers."""
    return db.frame(_PEERS, scope=scope)


def _with_draws(db: Database, tables: pl.DataFrame) -> pl.DataFrame:
    # The draws are read apart, because each join, window and sort would copy them.
    draws = db.frame(_DRAWS, names=chr(31).join(tables["table_id"]))
    return tables.join(draws, on="table_id", maintain_order="left")


def _with_circumstances(db: Database, tables: pl.DataFrame) -> pl.DataFrame:
    return _with_draws(
        db, tables.join(db.frame(_CIRCUMSTANCES), on="table_id", how="left", maintain_order="left")
    )


def trends_of(db: Database, tables: pl.DataFrame, with_crises: bool = False) -> pl.DataFrame:
    """`tables` are rows of `selected`."""
    return trends(_with_circumstances(db, tables), with_crises)


def _crises(tables: pl.DataFrame, in_series: bool) -> Results:
    yield CRISES, crisis_tables(tables).with_columns(in_series=in_series)


def _ranks(db: Database, tables: pl.DataFrame) -> Results:
    yield RANK_RANGES, rank_ranges(_with_draws(db, tables)).with_columns(in_series=False)


def _step(
    name: str, source: tuple[str, str | None], compute: "partial[Results]", tables: pl.DataFrame
) -> Step:
    """It runs again when its tables do, and when other tables are selected or become their peers."""
    runs = tables["run_id"].unique().sort().to_list()
    return Step(name, *source, compute, needs=runs, state=tables.select("table_id", "peers").rows())


def _of_recipes(tables: pl.DataFrame, recipes: Sequence[Recipe]) -> pl.DataFrame:
    """Those of the recipes that are being computed, and loaded tables."""
    return tables.filter(pl.col("recipe").is_null() | pl.col("recipe").is_in([one.name for one in recipes]))


def crisis_steps(db: Database, recipes: Sequence[Recipe]) -> Iterator[Step]:
    by_registry = _of_recipes(selected(db, "registry"), recipes)
    for source, tables in by_registry.partition_by("registry", "recipe", as_dict=True).items():
        if tables["year"].n_unique() > 1:
            yield _step("crises", source, partial(_crises, tables, False), tables)
    if (tables := selected(db, "series")).height:
        yield _step("series-crises", _SERIES, partial(_crises, tables, True), tables)


def rank_steps(db: Database, recipes: Sequence[Recipe]) -> Iterator[Step]:
    # A loaded table has no draws.
    by_dataset = _of_recipes(selected(db, "dataset"), recipes).drop_nulls("recipe")
    for source, tables in by_dataset.partition_by("dataset", "recipe", as_dict=True).items():
        yield _step("ranks", source, partial(_ranks, db, tables), tables)


def _of_series(db: Database, tables: pl.DataFrame) -> Results:
    tables = _with_circumstances(db, tables)
    yield RANK_RANGES, rank_ranges(tables).with_columns(in_series=True)
    yield SERIES_TRENDS, trends(tables)
    yield STANDINGS, standings_of_changes(tables)


def series_steps(db: Database) -> Iterator[Step]:
    if (tables := selected(db, "series")).height:
        step = _step("over-time", _SERIES, partial(_of_series, db, tables), tables)
        crises = db.column("SELECT table_id FROM crisis_tables SEMI JOIN series USING (table_id) ORDER BY 1")
        yield replace(step, state=[step.state, crises])
