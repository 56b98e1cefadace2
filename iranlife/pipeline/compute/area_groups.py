"""The step that pools a recipe's tables into groups of areas."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations, groupby
from typing import NamedTuple

import polars as pl

from iranlife.pipeline import datasets
from iranlife.pipeline.steps import Results, Step, table_id
from iranlife.schemas.comparison_tables import GROUP_ROWS, GROUP_TABLES
from iranlife.schemas.recipe import Recipe
from iranlife.sql.connection import Database
from iranlife.transforms.prepare.hierarchy import ancestry
from iranlife.transforms.results.groups import members_of, pooled_tables

# Our bundled estimates come with their groups, but the years that continue them do not.
_WITH_EXPOSURE = "SELECT table_id FROM result_table_rows WHERE exposure IS NOT NULL"
_TABLES = f"""SELECT t.table_id AS member, area, year, sex, closure, origin, ex AS e0, e0_draws
FROM result_tables t LEFT JOIN (FROM result_table_rows WHERE run_id = $run_id AND age = 0) USING (table_id)
WHERE t.run_id = $run_id AND area IN (SELECT unnest($areas::VARCHAR[]))
    AND ($dataset NOT IN (FROM _estimates()) OR t.table_id IN ({_WITH_EXPOSURE})) ORDER BY 1"""
_ROWS = """SELECT table_id AS member, age, nmx, nax, nlx, deaths, exposure FROM result_table_rows
WHERE run_id = $run_id ORDER BY 1, 2"""


class _Geography(NamedTuple):
    groups: dict[str, list[str]]
    listed: list[str]
    history: list[tuple[str, str, int, int]]


def _memberships(db: Database) -> list[tuple[str, str]]:
    """The listed groups, and each province with every set of those that were split from it."""
    pairs = set(db.rows("SELECT area, member FROM area_groups"))
    for holder, parts in db.rows("SELECT area, list(member) FROM boundary_history GROUP BY area"):
        for size in range(1, len(parts) + 1):
            merged = (sorted([holder, *chosen]) for chosen in combinations(parts, size))
            pairs |= {("+".join(codes), code) for codes in merged for code in codes}
    return sorted(pairs)


def _geography(db: Database, memberships: Sequence[tuple[str, str]]) -> _Geography:
    holders = ancestry(datasets.areas(db)).filter(pl.col("steps") > 0).group_by("area").agg("ancestor")
    within = dict(holders.rows())
    groups = {}
    for area, pairs in groupby(memberships, lambda pair: pair[0]):
        parts = {part for _, part in pairs}
        # A member that lies within another is passed over, so that nobody counts twice.
        groups[area] = sorted(part for part in parts if parts.isdisjoint(within.get(part, ())))
    return _Geography(
        groups,
        db.column("SELECT DISTINCT area FROM area_groups ORDER BY 1"),
        db.rows("SELECT area, member, year_from, year_to FROM boundary_history ORDER BY ALL"),
    )


def _compute(db: Database, run_id: str, dataset: str, recipe: Recipe, geography: _Geography) -> Results:
    groups, listed, history = geography
    tables = db.frame(
        _TABLES, run_id=run_id, dataset=dataset, areas=list(set(groups).union(*groups.values()))
    )
    # Provinces joined with one that they still held would repeat a table that has a shorter name.
    named = pl.col("area").is_in(listed) | (pl.col("area") == pl.col("members"))
    members = members_of(groups, tables, history).filter(named).with_columns(table_id(dataset, recipe.name))
    if members.height:
        # A model or a graduation sets nax in its own way.
        rules = recipe.table.rules if recipe.model is None and recipe.graduation.method == "none" else None
        pooled = pooled_tables(members, db.frame(_ROWS, run_id=run_id), rules)
        yield from zip((GROUP_TABLES, GROUP_ROWS), pooled, strict=True)


def group_steps(db: Database, recipes: Sequence[Recipe]) -> Iterator[Step]:
    memberships = _memberships(db)
    named = {recipe.name: recipe for recipe in recipes}
    lists = db.column("SELECT DISTINCT dataset FROM catalog_area_groups WHERE dataset IS NOT NULL ORDER BY 1")
    runs = db.rows(
        f"""SELECT run_id, dataset, recipe FROM result_runs JOIN result_tables USING (run_id)
        WHERE recipe IN (SELECT unnest($names::VARCHAR[]))
            AND (dataset NOT IN (FROM _estimates()) OR table_id IN ({_WITH_EXPOSURE}))
            AND area IN (SELECT member FROM area_groups UNION SELECT area FROM areas WHERE parent = 'IR')
        GROUP BY ALL ORDER BY 1""",
        names=list(named),
    )
    geography = _geography(db, memberships)
    for run_id, dataset, recipe in runs:
        compute = partial(_compute, db, run_id, dataset, named[recipe], geography)
        inputs = [(name, "groups") for name in lists]
        yield Step("groups", dataset, recipe, compute, inputs, {"groups": memberships}, [run_id], geography)
