"""Populations and tables by single years of age, as a recipe asks for them."""

import numpy as np
import polars as pl

from iranlife.schemas.correction_settings import Population
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.rules import Splitter
from iranlife.transforms.methods.ages.king import king_table
from iranlife.transforms.methods.ages.monotone import single_years
from iranlife.transforms.methods.ages.moving_average import moving_average
from iranlife.transforms.methods.ages.splitting import split, without_negatives
from iranlife.transforms.methods.arrays import Floats, Ints, sum_groups
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.prepare.stacks import stacks


def in_fives(ages: Ints) -> bool:
    """Whether the groups can be merged into five-year ones from 0 to an open group at 30 or more."""
    return bool(ages[-1] >= 30 and ages[-1] % 5 == 0 and np.isin(np.arange(0, ages[-1], 5), ages).all())


def split_counts(ages: Ints, counts: Floats, method: Splitter) -> Floats:
    fives = sum_groups(counts, ages, np.arange(0, ages[-1] + 1, 5))
    return without_negatives(split(fives, method), fives)


def smoothed_population(population: pl.DataFrame, settings: Population) -> pl.DataFrame:
    """Counts by area, sex, counted_on and age. Those whose ages do not suit the method stay as they are."""
    if settings.smoothing == "none" or population.is_empty():
        return population
    keys, found = [name for name in population.columns if name not in ("age", "n", "population")], []
    for stack in stacks(population, keys, ["population"]):
        ages, counts = stack.ages, stack["population"]
        if settings.smoothing == "moving-average":
            counts = moving_average(counts, settings.width) if (np.diff(ages) == 1).all() else counts
        elif in_fives(ages):
            ages, counts = np.arange(ages[-1] + 1), split_counts(ages, counts, settings.smoothing)
        found.append(stack.frame({"population": counts}, ages))
    return pl.concat(found).select(population.columns).cast(population.schema)


def _split_rates(ages: Ints, rates: Floats, exposure: Floats, method: Splitter) -> Floats:
    """Deaths and exposure split alike, from age 5: no polynomial follows the fall from infancy."""
    if not in_fives(ages) or ages[-1] < 35:
        raise IranlifeError(f"The {method} graduation needs five-year groups or finer from 0 to 35 or more.")
    older = ages >= 5
    deaths, people = (
        split_counts(ages[older] - 5, counts[older], method) for counts in (rates * exposure, exposure)
    )
    return np.concatenate([rates[np.searchsorted(ages, np.arange(5), side="right") - 1], deaths / people])


def built(
    ages: Ints, rates: Floats, exposure: Floats, male_share: Floats, recipe: Recipe
) -> tuple[Ints, engine.Columns]:
    """Life tables from corrected rates: on their own ages, or graduated to single years."""
    method, rules = recipe.graduation.method, recipe.table.rules
    table = engine.from_rates(ages, rates, male_share, rules)
    if method == "none":
        return ages, table
    singles = np.arange(ages[0], ages[-1] + 1)
    if method == "monotone":
        return singles, single_years(ages, table)
    # Outside rates need no exposure of their own, and may have none.
    exposure = np.broadcast_to(np.maximum(exposure, 1e-9), rates.shape)
    if method == "king":
        return singles, king_table(ages, table.nmx * exposure, exposure)
    return singles, engine.from_rates(singles, _split_rates(ages, rates, exposure, method), male_share, rules)
