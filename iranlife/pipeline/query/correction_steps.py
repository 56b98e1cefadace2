"""From what a user asks for to one table's e0 after each correction."""

from typing import Any

import polars as pl

from iranlife.pipeline.query import choosing as choice
from iranlife.pipeline.query.cautions import warn_of_findings
from iranlife.pipeline.query.choosing import NEEDS_TABLES
from iranlife.schemas.messages import said
from iranlife.sql.connection import Database


def correction_steps(db: Database, area: str | None, **given: Any) -> pl.DataFrame:
    """Unless told otherwise: the series' table of the latest year, for both sexes."""
    view = "life_expectancy" if given["dataset"] or given["recipe"] else "series"
    tables = db.frame(f"FROM {view} WHERE recipe IS NOT NULL AND e0 IS NOT NULL")
    area = area or choice.usual_area(db, given["dataset"])
    tables = choice.chosen(db, tables, said("computed life table"), NEEDS_TABLES, area=area, **given)
    tables = tables.filter(pl.col("year") == pl.col("year").max())
    tables = tables.filter(sex="both") if "both" in tables["sex"] else tables
    warn_of_findings(db, tables["table_id"])
    steps = """SELECT dataset, recipe, origin, table_id, area, year, sex, step, s.e0, step_change,
        from_registered, CASE WHEN lead(step) OVER later IS NULL THEN e0_low END AS e0_low,
        CASE WHEN lead(step) OVER later IS NULL THEN e0_high END AS e0_high, grade
        FROM correction_steps s JOIN life_expectancy USING (dataset, recipe, area, year, sex)
        WHERE list_contains($names, table_id) WINDOW later AS (PARTITION BY table_id ORDER BY step_order)
        ORDER BY table_id, step_order"""
    return choice.named(db, db.frame(steps, names=tables["table_id"].to_list()))
