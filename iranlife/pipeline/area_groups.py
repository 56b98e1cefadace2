"""The step that pools a recipe's tables into groups of areas, and finds the ranges of ranks."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations

import polars as pl

from iranlife.pipeline.steps import Results, Step, table_id
from iranlife.schemas.comparison_tables import GROUP_ROWS, GROUP_TABLES, RANK_RANGES
from iranlife.schemas.recipe import Recipe
from iranlife.sql.connection import Database
from iranlife.transforms.results.groups import pooled_draws, pooled_rows
from iranlife.transforms.results.ranks import rank_ranges

# A group has a table when each member has one, or lay that year inside another member.
# A member that lies within another is passed over, so that nobody counts twice.
_MEMBERS = """
WITH RECURSIVE listed AS (SELECT unnest($groups::VARCHAR[]) AS area, unnest($members::VARCHAR[]) AS part),
within(part, holder) AS (
    SELECT area, parent FROM catalog_areas
    UNION SELECT part, parent FROM within JOIN catalog_areas ON area = holder
), parts AS (
    FROM listed l WHERE NOT EXISTS (
        FROM within w JOIN listed o ON o.part = w.holder WHERE w.part = l.part AND o.area = l.area)
), tables AS (SELECT * EXCLUDE (e0_draws) FROM result_tables WHERE run_id = $run_id),
wanted AS (
    SELECT p.area, p.part, w.year, w.sex, t.table_id AS member, t.closure, t.origin
    FROM parts p CROSS JOIN (SELECT DISTINCT year, sex FROM tables) w
    LEFT JOIN tables t ON (t.area, t.year, t.sex) = (p.part, w.year, w.sex)
    WHERE p.area NOT IN (SELECT area FROM tables) AND (t.table_id IS NOT NULL OR NOT EXISTS (
        FROM boundary_history h JOIN parts holder ON holder.part = h.area
        WHERE h.member = p.part AND holder.area = p.area AND w.year BETWEEN h.year_from AND h.year_to))
)
SELECT *, array_to_string(list_sort(list(part) OVER table_of_group), '+') AS members FROM wanted
WINDOW table_of_group AS (PARTITION BY area, year, sex)
QUALIFY bool_and(coalesce(member IN (
    SELECT table_id FROM result_table_rows WHERE run_id = $run_id AND age = 0), false)) OVER table_of_group
ORDER BY ALL
"""


def _memberships(db: Database) -> list[tuple[str, str]]:
    """The listed groups, and each province with every set of those that were split from it."""
    pairs = set(db.rows("SELECT area, member FROM area_groups"))
    for holder, parts in db.rows("SELECT area, list(member) FROM boundary_history GROUP BY area"):
        for size in range(1, len(parts) + 1):
            merged = (sorted([holder, *chosen]) for chosen in combinations(parts, size))
            pairs |= {("+".join(codes), code) for codes in merged for code in codes}
    return sorted(pairs)


def _compute(
    db: Database, run_id: str, dataset: str, recipe: Recipe, memberships: Sequence[tuple[str, str]]
) -> Results:
    tables = db.frame(
        """SELECT table_id, area, year, sex, ex AS e0, e0_draws,
            area_type = 'province' AND parent = 'IR' AS ranked
        FROM result_tables JOIN result_table_rows USING (run_id, table_id) JOIN catalog_areas USING (area)
        WHERE run_id = $run_id AND age = 0""",
        run_id=run_id,
    )
    yield RANK_RANGES, rank_ranges(tables.filter("ranked"))
    groups, parts = map(list, zip(*memberships, strict=True))
    members = db.frame(_MEMBERS, run_id=run_id, groups=groups, members=parts)
    # Provinces joined with one that they still held would repeat a table that has a shorter name.
    listed = pl.col("area").is_in(db.column("SELECT DISTINCT area FROM area_groups"))
    members = members.filter(listed | (pl.col("area") == pl.col("members")))
    if members.is_empty():
        return
    members = members.with_columns(table_id(dataset, recipe.name))
    own = db.frame(
        """SELECT table_id AS member, age, nmx, nax, nlx, deaths, exposure FROM result_table_rows
        WHERE run_id = $run_id""",
        run_id=run_id,
    )
    rows = members.select("table_id", "sex", "member").join(own, on="member")
    # A model or a graduation sets nax in its own way.
    ruled = recipe.model is None and recipe.graduation.method == "none"
    pooled = pooled_rows(rows, recipe.table.rules if ruled else None)
    draws = pooled_draws(rows, pooled, tables.select("e0", "e0_draws", member="table_id"))
    described = members.group_by("table_id").agg(
        pl.col("area", "year", "sex", "origin", "members").first(), pl.col("closure").max()
    )
    yield GROUP_TABLES, described.join(draws, on="table_id").sort("table_id")
    yield GROUP_ROWS, pooled


def group_steps(db: Database, recipes: Sequence[Recipe]) -> Iterator[Step]:
    memberships, named = _memberships(db), {recipe.name: recipe for recipe in recipes}
    lists = db.column("SELECT DISTINCT dataset FROM catalog_area_groups WHERE dataset IS NOT NULL ORDER BY 1")
    runs = db.rows(
        """SELECT run_id, dataset, recipe FROM result_runs JOIN result_tables USING (run_id)
        WHERE recipe IN (SELECT unnest($names::VARCHAR[]))
            AND area IN (SELECT member FROM area_groups UNION SELECT area FROM areas WHERE parent = 'IR')
        GROUP BY ALL ORDER BY 1""",
        names=list(named),
    )
    for run_id, dataset, recipe in runs:
        compute = partial(_compute, db, run_id, dataset, named[recipe], memberships)
        inputs = [(name, "groups") for name in lists]
        yield Step("groups", dataset, recipe, compute, inputs, {"groups": memberships}, [run_id])
