"""The step that forecasts every series that is long enough."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.comparison_tables import FORECAST_REFUSALS, FORECASTS
from iranlife.schemas.recipe import Recipe
from iranlife.sql.connection import Database
from iranlife.transforms.results.forecast import FEWEST_TABLES, forecast


def series_rows(db: Database, registry: str, recipe: str | None, area: str | None = None) -> pl.DataFrame:
    """A registry's life tables under a recipe, for the years on each area's latest boundaries."""
    return db.frame(
        """SELECT area, sex, year, closure, e0, age, n, nmx, nlx, exposure
        FROM _unbroken_series() JOIN _rows() USING (table_id)
        WHERE registry = $registry AND recipe IS NOT DISTINCT FROM $recipe::VARCHAR
            AND area = coalesce($area::VARCHAR, area)""",
        registry=registry,
        recipe=recipe,
        area=area,
    )


def _compute(db: Database, registry: str, recipe: str | None) -> Results:
    found = forecast(series_rows(db, registry, recipe))
    return [(FORECASTS, found.rows), (FORECAST_REFUSALS, found.refusals)]


def forecast_steps(db: Database, recipes: Sequence[Recipe]) -> Iterator[Step]:
    series = db.rows(
        """SELECT registry, recipe, list(DISTINCT run_id ORDER BY run_id) FROM _series()
        WHERE recipe IS NULL OR recipe IN (SELECT unnest($names::VARCHAR[]))
        GROUP BY ALL HAVING count(DISTINCT year) >= $fewest ORDER BY ALL""",
        names=[recipe.name for recipe in recipes],
        fewest=FEWEST_TABLES,
    )
    for registry, recipe, runs in series:
        yield Step("forecast", registry, recipe, partial(_compute, db, registry, recipe), needs=runs)
