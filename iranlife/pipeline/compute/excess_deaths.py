"""Excess deaths by month, from a recipe's deaths and population."""

import polars as pl

from iranlife.catalog.constants import bundled
from iranlife.pipeline import recipes
from iranlife.pipeline.compute.recipe_inputs import Sources
from iranlife.pipeline.compute.registries import Holdings
from iranlife.sql.connection import Database
from iranlife.transforms.corrections.order import OF_COUNTS, Corrected, correct
from iranlife.transforms.results.excess_deaths import excess_deaths
from iranlife.transforms.results.monthly_counts import monthly_counts


def excess_rows(sources: Sources, corrected: Corrected, last: int | None = None) -> pl.DataFrame:
    if (counts := monthly_counts(corrected)) is None:
        return pl.DataFrame()
    rows = excess_deaths(counts, bundled("who_standard_population")["percent"].to_numpy(), last)
    origin = "model" if sources.held.described[sources.dataset].origin == "model" else "computed"
    return rows.with_columns(origin=pl.lit(origin)) if rows.height else rows


def refitted(db: Database, dataset: str, recipe: str, last: int) -> pl.DataFrame:
    """The same rows against a baseline that ends in another year. Nothing is stored."""
    held = Holdings(db)
    sources = Sources(held, dataset, [held.with_area_codes(recipes.find(db, recipe)[0])])
    observed, inputs = sources.read()
    return excess_rows(sources, correct(observed, sources.recipes[0], inputs, names=list(OF_COUNTS)), last)
