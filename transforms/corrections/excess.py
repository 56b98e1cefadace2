"""smoothing.excess_limit: deaths at 5-59 that chance cannot explain, cut to a multiple of those expected."""

import numpy as np

from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.corrections.standard import expected_deaths, standard_of
from iranlife.transforms.keys import Key
from iranlife.transforms.methods.arrays import Floats, marked
from iranlife.transforms.mortality import Mortality

_AGES, _STANDARD_ERRORS = (5, 59), 3


def settings(recipe: Recipe) -> float | None:
    return recipe.smoothing.excess_limit


def fit(m: Mortality, inputs: Inputs, limit: float) -> Floats:
    """The deaths to take out. What an area loses, both sexes together and the areas that hold it lose too."""
    most, age = limit * expected_deaths(m, standard_of(m, m.starts)), m.ages[:, None]
    beyond = (age >= _AGES[0]) & (age <= _AGES[1]) & (m.deaths - most > _STANDARD_ERRORS * np.sqrt(most))
    excess, cut = np.where(beyond, m.deaths - most, 0), np.zeros_like(m.deaths)
    lineage = {area: m.registry.areas.lineage(area) for area in {key.area for key in m.keys}}
    holders = {holder for areas in lineage.values() for holder in areas[1:]}
    for table in marked(beyond.any(axis=0)):
        area, sex, period = m.keys[table]
        by_sex = any(Key(area, one, period) in m.keys.position for one in ("male", "female"))
        if area not in holders and not (sex == "both" and by_sex):
            losers = {Key(holder, one, period) for holder in lineage[area] for one in (sex, "both")}
            cut[:, [m.keys.position[key] for key in losers if key in m.keys.position]] += excess[:, [table]]
    return cut


def apply(m: Mortality, cut: Floats) -> Mortality:
    return m.with_counts(np.maximum(m.deaths - cut, 0), m.exposure)
