"""Life expectancy at birth after each correction."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from iranlife.schemas.fields.corrections import STEPS
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.chain import Chain
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.prepare.observed import TABLE
from iranlife.transforms.prepare.stacks import Stack, stacks
from iranlife.transforms.prepare.usable import usable_tables


def step(stack: Stack, name: str, e0: Floats) -> pl.DataFrame:
    """Empty where the tables do not start at birth."""
    rows = stack.keys.select(TABLE).with_columns(step=pl.lit(name), step_order=STEPS.index(name), e0=e0)
    return rows.filter(pl.col("e0").is_finite() & bool(stack.ages[0] == 0))


def _before_curve(stack: Stack, name: str, rates: Floats, recipe: Recipe) -> pl.DataFrame:
    """The ages that a curve is yet to replace count as one open group, as they do with no curve."""
    ages = stack.ages
    if recipe.old_ages.curve != "none" and (kept := ages < recipe.old_ages.replace_from).sum() < len(ages):
        ages, people = ages[: kept.sum() + 1], stack["exposure"][~kept]
        pooled = (rates[~kept] * people).sum(axis=0) / people.sum(axis=0)
        rates = np.concatenate([rates[kept], [pooled]])
    return step(stack, name, engine.from_rates(ages, rates, stack.male_share, recipe.table.rules).ex[0])


def _from_counts(cells: pl.DataFrame, name: str, recipe: Recipe) -> list[pl.DataFrame]:
    """From deaths and exposure as the cells hold them."""
    reported = cells.filter(pl.col("unreported") == 0)
    return [
        _before_curve(stack, name, stack["deaths"] / stack["exposure"], recipe)
        for stack in stacks(reported, TABLE, ["deaths", "exposure"])
    ]


def early(
    registered: pl.DataFrame, cells: pl.DataFrame, recipe: Recipe, as_counted: pl.DataFrame | None
) -> list[pl.DataFrame]:
    """The steps that change counts. `cells` have lost any excess and carry their `completeness`."""
    if as_counted is None:
        found = _from_counts(registered, "registered", recipe)
    else:
        found = _from_counts(usable_tables(as_counted, recipe)[0], "registered", recipe)
        found += _from_counts(registered, "population", recipe)
    if recipe.smoothing.excess_limit is not None:
        found += _from_counts(cells, "excess", recipe)
    if recipe.completeness.method != "none":
        raised = pl.col("deaths") / pl.when(pl.col("age") >= 5).then("completeness").otherwise(1.0)
        found += _from_counts(cells.with_columns(deaths=raised), "completeness", recipe)
    return found


def late(chain: Chain, final: Floats) -> Iterator[pl.DataFrame]:
    """The steps that change rates."""
    stack, recipe = chain.stack, chain.recipe
    before = {
        "children": recipe.children.method != "registered",
        "smoothing": recipe.smoothing.method != "none",
        "centring": recipe.ages.centred,
    }
    for name, rates in chain.steps(chain.as_observed()):
        if before.get(name):
            yield _before_curve(stack, name, rates[..., 0], recipe)
    after = (
        ("old-ages", recipe.old_ages.curve != "none", chain.own_rates[..., 0]),
        ("consistency", recipe.consistency.areas or recipe.consistency.sexes, final),
    )
    for name, asked, rates in after:
        if asked:
            yield step(
                stack, name, engine.from_rates(stack.ages, rates, stack.male_share, recipe.table.rules).ex[0]
            )
