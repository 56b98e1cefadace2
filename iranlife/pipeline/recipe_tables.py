"""The step that applies a recipe to a dataset's deaths."""

from collections.abc import Iterator, Sequence

import polars as pl

from iranlife.pipeline import datasets
from iranlife.pipeline.inputs import Inputs, deaths_datasets
from iranlife.pipeline.steps import Results, Step, table_id
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import COMPLETENESS, FINDINGS, TABLE_ROWS, TABLES
from iranlife.sql.connection import Database
from iranlife.transforms.estimate import Finish, estimate


def _child_datasets(db: Database, dataset: str, recipe: Recipe) -> list[str]:
    if recipe.children.method == "registered":
        return []
    holding = db.column("SELECT DISTINCT dataset FROM child_mortality")
    return (
        [dataset]
        if dataset in holding
        else [datasets.described(db, name).dataset for name in recipe.children.datasets]
    )


def table_step(
    db: Database,
    dataset: str,
    recipe: Recipe,
    finish: Finish | None = None,
    origin: str = "computed",
    also: Sequence[tuple[str, str]] = (),
) -> Step:
    """`finish` replaces each table, as a fitted model does, and `also` names the datasets it reads."""
    inputs, children = Inputs.chosen(db, dataset, recipe), _child_datasets(db, dataset, recipe)

    def compute() -> Results:
        estimates = db.frame(
            """SELECT *, list_position($names::VARCHAR[], dataset) AS preference FROM child_mortality
            WHERE preference IS NOT NULL ORDER BY ALL""",
            names=children,
        )
        result = estimate(inputs.observed, recipe, inputs.areas, estimates, finish)
        named = table_id(dataset, recipe.name)
        yield from ((TABLES, rows.with_columns(named, origin=pl.lit(origin))) for rows in result.tables)
        yield from ((TABLE_ROWS, rows.with_columns(named)) for rows in result.rows)
        yield from ((COMPLETENESS, rows) for rows in result.completeness)
        yield from ((FINDINGS, rows) for rows in (inputs.findings(), *result.findings))

    sources = [*inputs.sources, *((name, "child mortality") for name in children), *also]
    return Step("tables", dataset, recipe.name, compute, sources, recipe.model_dump(exclude={"description"}))


def recipe_table_steps(db: Database, recipes: Sequence[Recipe]) -> Iterator[Step]:
    for recipe in recipes:
        # A recipe that fits a model to its tables has a stage of its own.
        if getattr(recipe, "model", None) is None:
            yield from (table_step(db, dataset, recipe) for dataset in deaths_datasets(db, recipe))
