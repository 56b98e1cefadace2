"""Causes of death from Python. Each function takes an open warehouse and returns a Polars frame."""

from pathlib import Path
from typing import Literal

import polars as pl

from iranlife.pipeline.query import choosing as choice
from iranlife.pipeline.query.causes import NEEDS_CAUSES, leading_causes
from iranlife.schemas.messages import said
from iranlife.schemas.notebook import from_notebook
from iranlife.schemas.rules import require_choice
from iranlife.sql.format import reading
from iranlife.warehouse import Warehouse

__all__ = ["leading", "premature_ncd", "quality"]


@from_notebook
def leading(
    house: Warehouse,
    *,
    area: str | None = None,
    year: int | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
    cause_list: str | Path | None = None,
    ill_defined: Literal["apart", "shared"] | None = None,
    hide_below: int | None = None,
) -> pl.DataFrame:
    """One life table's causes, the commonest first. Unless told: the largest area, its last year, both sexes.

    `cause_list` is who-103, chapters, as-loaded, or a CSV file with the columns cause and codes. Deaths that
    have no life table give their counts and shares alone.
    """
    if ill_defined is not None:
        require_choice("ill_defined", ill_defined, ("apart", "shared"))
    given = {"area": area, "year": year, "sex": sex, "dataset": dataset, "recipe": recipe}
    with reading(house.path) as db:
        return leading_causes(db, cause_list, ill_defined, hide_below, **given)


@from_notebook
def premature_ncd(
    house: Warehouse,
    *,
    area: str | None = None,
    year: int | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
) -> pl.DataFrame:
    """SDG 3.4.1: the chance of dying from 30 to 70 of the four main chronic diseases, with its limits."""
    given = {"area": area, "year": year, "sex": sex, "dataset": dataset, "recipe": recipe}
    hint = said("It needs life tables, and deaths with ICD-10 codes that are finer than chapters.")
    with reading(house.path) as db:
        rows = db.frame("FROM premature_ncd ORDER BY table_id")
        return choice.chosen(db, rows, said("value of SDG 3.4.1"), hint, **given)


@from_notebook
def quality(
    house: Warehouse, *, area: str | None = None, year: int | None = None, dataset: str | None = None
) -> pl.DataFrame:
    """The share of deaths whose cause is missing, invalid, ill-defined, or impossible for the sex or age."""
    with reading(house.path) as db:
        rows = db.frame("FROM cause_quality")
        subject = said("count of deaths by cause")
        return choice.named(
            db, choice.narrowed(db, rows, subject, NEEDS_CAUSES, area=area, year=year, dataset=dataset)
        )
