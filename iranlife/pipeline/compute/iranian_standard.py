"""The Iranian standard, and the provinces' tables that it is estimated from."""

from collections.abc import Iterator

import polars as pl

from iranlife.pipeline import recipes
from iranlife.pipeline.compute.recipe_tables import table_step
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.model_tables import IRANIAN_STANDARD
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import COMPUTED_ROWS
from iranlife.sql.connection import Database
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.results.models.estimation import estimate_standards

DEATHS = "civil-registration"
RUN = f"standard/{DEATHS}"


def _unsmoothed() -> Recipe:
    """`adjusted-0.1` without the steps that draw a province's age pattern toward the nation's."""
    adjusted = Recipe.from_toml(recipes.built_in()["adjusted-0.1"], "adjusted").model_dump()
    changes = {"smoothing": {}, "consistency": {}, "alternatives": {}, "limits": {"method": "none"}}
    return Recipe.from_values(adjusted | changes | {"name": "unsmoothed"}, "adjusted")


def provincial_tables(held: Holdings) -> pl.DataFrame:
    """Corrected but unsmoothed. Empty if the data give none."""
    parts = []
    if DEATHS in held.holding("deaths"):
        results = table_step(held, DEATHS, _unsmoothed()).compute()
        columns = ("table_id", "area", "year", "sex", "age", "n", *Columns._fields)
        parts = [rows.select(columns) for contract, rows in results if contract is COMPUTED_ROWS]
    if not parts:
        return pl.DataFrame()
    provinces = held.db.column("FROM _provinces()")
    rows = pl.concat(parts).filter(pl.col("area").is_in(provinces))
    return rows.with_columns(dataset=pl.lit(DEATHS), origin=pl.lit("computed")).sort("table_id", "age")


def require_provinces(db: Database) -> pl.DataFrame:
    if (tables := provincial_tables(Holdings(db))).is_empty():
        raise IranlifeError(
            "The provinces' tables need {deaths} and a census. Run `iranlife build` with --data or "
            "--download.",
            deaths=DEATHS,
        )
    return tables


def _standard(held: Holdings) -> Results:
    if (tables := provincial_tables(held)).height:
        years = "-".join(map(str, dict.fromkeys((tables["year"].min(), tables["year"].max()))))
        source = f"Iranian standard, from {{tables}} provincial tables of {years}"
        yield IRANIAN_STANDARD, estimate_standards(tables, ["table_id", "sex"], source)


def standard_steps(held: Holdings) -> Iterator[Step]:
    if DEATHS in held.holding("deaths"):
        tables = table_step(held, DEATHS, _unsmoothed())
        yield Step("standard", DEATHS, None, lambda: _standard(held), tables.inputs, tables.settings)
