"""[consistency]: corrected rates made to add up, parts to their whole and the sexes to both."""

from collections.abc import Sequence

import numpy as np

from iranlife.schemas.correction_settings import Consistency
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.completeness_pooling import COVERED
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.counts import over_members, regrouped, spread_down
from iranlife.transforms.keys import Key, grouped
from iranlife.transforms.methods.arrays import Floats, ratio
from iranlife.transforms.mortality import Mortality


def settings(recipe: Recipe) -> Consistency | None:
    return recipe.consistency if recipe.consistency.areas or recipe.consistency.sexes else None


def _matched(m: Mortality, rates: Floats, moved: Sequence[list[int]], fixed: Sequence[list[int]]) -> Floats:
    """The rates, with each group of `moved` tables scaled so that its joint rate at every age is the
    `fixed`'s.

    Ages are taken in the groups that all share. Nothing is scaled unless both sides hold the same people.
    """
    starts = over_members(np.logical_and, m.has_rate, moved) & over_members(np.logical_and, m.has_rate, fixed)
    dying, people, due, theirs = (
        regrouped(over_members(np.add, counts, side), starts)
        for side in (moved, fixed)
        for counts in (rates * m.exposure, m.exposure)
    )
    factors, share = ratio(ratio(due, theirs), ratio(dying, people)), ratio(people.sum(0), theirs.sum(0))
    factors[(factors == 0) | (share < COVERED) | (share > 1 / COVERED)] = 1.0
    scaled, members = rates.copy(), [table for group in moved for table in group]
    scaled[:, members] *= np.repeat(spread_down(factors, starts), [len(group) for group in moved], axis=1)
    return scaled


def fit(m: Mortality, inputs: Inputs, settings: Consistency) -> Floats:
    """The factor for each rate."""
    rates, areas = m.rates[..., 0], m.registry.areas
    for level in areas.depths() if settings.areas else ():
        if parts := {key: own for key, own in areas.wholes(m.keys, level).items() if key in m.position}:
            rates = _matched(m, rates, list(parts.values()), [[m.position[key]] for key in parts])
    sexes = grouped(m.keys, lambda key: None if key.sex == "both" else Key(key.area, "both", key.period))
    if settings.sexes and (sexes := {key: own for key, own in sexes.items() if key in m.position}):
        rates = _matched(m, rates, [[m.position[key]] for key in sexes], list(sexes.values()))
    return ratio(rates, m.rates[..., 0], 1.0)


def apply(m: Mortality, factors: Floats) -> Mortality:
    return m.with_rates(m.rates * factors[:, m.tables, None])
