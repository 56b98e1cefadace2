"""Population projections from Python."""

from typing import Literal, NamedTuple

import polars as pl

from iranlife.pipeline.query import choosing as choice
from iranlife.pipeline.query.projections import projected
from iranlife.schemas.notebook import from_notebook
from iranlife.schemas.projection_assumptions import Given, assumptions_of
from iranlife.schemas.rules import require_choice
from iranlife.sql.format import reading
from iranlife.warehouse import Warehouse

__all__ = ["Projection", "project"]


class Projection(NamedTuple):
    """`years` has a row for each year, and `by_age` one for each year, sex and age group.

    The column `note` of `years` gives the assumptions, and says what the limits cover.
    """

    years: pl.DataFrame
    by_age: pl.DataFrame


@from_notebook
def project(
    house: Warehouse,
    *,
    area: str = "IR",
    year_to: int | None = None,
    year_from: int | None = None,
    fertility: Given = None,
    migration: Given = None,
    ages: Literal["groups", "single"] = "groups",
) -> Projection:
    """An area's population by the cohort-component method, with 95% limits.

    `fertility` is low, medium or high, or the children a woman. `migration` is low, medium, high or none, or
    the net migrants a year. Either may also be a dictionary by year, with straight lines between its years.
    """
    require_choice("ages", ages, ("groups", "single"))
    with reading(house.path) as db:
        assumed = assumptions_of(choice.understood(db, "area", area), fertility, migration)
        first, last = (
            None if year is None else choice.understood(db, "year", year) for year in (year_from, year_to)
        )
        return Projection(*projected(db, assumed, first, last, ages == "single"))
