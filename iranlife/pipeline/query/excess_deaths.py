"""From what a user asks for to the rows of excess deaths by month."""

from typing import Any

import polars as pl

from iranlife.pipeline.query import choosing as choice
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said
from iranlife.sql.connection import Database

_RUNS = "SELECT DISTINCT dataset, recipe, area, sex FROM _excess(unit = 'year') ORDER BY ALL"


def _refitted(db: Database, dataset: str, recipe: str, last: int) -> pl.DataFrame:
    """All rows of a dataset and recipe, against a baseline that ends in the year `last`."""
    from iranlife.pipeline.compute.excess_deaths import refitted

    if not db.value("SELECT count(*) FROM raw_periods WHERE dataset = $dataset", dataset=dataset):
        raise IranlifeError(
            "Another baseline needs the deaths themselves, and {dataset} holds only estimates. Run "
            "`iranlife build` with --data or --download.",
            dataset=dataset,
        )
    rows = refitted(db, dataset, recipe, last).sort("area", "sex", "year_from", "month_from", "age")
    return rows.with_columns(
        dataset=pl.lit(dataset),
        recipe=pl.lit(recipe),
        excess_rate=pl.col("standardised_rate") - pl.col("expected_rate"),
    )


def excess(db: Database, by: str, by_age: bool, baseline_to: int | None, **given: Any) -> pl.DataFrame:
    """The stored rows, or the same against a baseline that ends in `baseline_to`."""
    hint = said("It needs over two years of deaths by month or week, a population, and `iranlife compute`.")
    year = given.pop("year")
    runs = choice.chosen(db, db.frame(_RUNS), said("count of excess deaths by month"), hint, **given)
    rows = db.frame("FROM _excess(unit = $by AND (age IS NOT NULL) = $by_age)", by=by, by_age=by_age)
    if baseline_to is not None:
        last = choice.understood(db, "year", baseline_to)
        sources = runs.select("dataset", "recipe").unique(maintain_order=True).rows()
        refitted = pl.concat(_refitted(db, dataset, recipe, last) for dataset, recipe in sources)
        refitted = refitted.filter(pl.col("age").is_not_null() == by_age, unit=by)
        rows = refitted.select(rows.columns).cast(rows.schema)
    rows = rows.join(runs, on=["dataset", "recipe", "area", "sex"], how="semi", maintain_order="left")
    if by == "all" and year is not None:
        raise IranlifeError("The total since the baseline has no year. Leave the year out, or ask by year.")
    if by != "all":
        rows = rows.rename({"year_from": "year", "month_from": "month"})
        rows = rows.drop("year_to", "month_to", "months" if by == "month" else "month")
    if not by_age:
        rows = rows.drop("age", "n")
    hint = said("No month follows the baseline, or the deaths themselves are not loaded.")
    return choice.named(db, choice.narrowed(db, rows, said("such count of excess deaths"), hint, year=year))
