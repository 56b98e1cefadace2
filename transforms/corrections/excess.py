"""smoothing.excess_limit: deaths at 5-59 that chance cannot explain, cut to a multiple of those expected."""

import numpy as np

from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.corrections.standard import expected_deaths, standard_of
from iranlife.transforms.keys import Key, Keys
from iranlife.transforms.methods.arrays import Floats, marked
from iranlife.transforms.mortality import Mortality

_AGES = (5, 59)
_STANDARD_ERRORS = 3


def settings(recipe: Recipe) -> float | None:
    return recipe.smoothing.excess_limit


def _is_a_total(key: Key, keys: Keys, holders: set[str]) -> bool:
    """Whether the table is the sum of others, over areas or over the sexes."""
    if key.area in holders:
        return True
    return key.sex == "both" and any(key._replace(sex=sex) in keys.position for sex in ("male", "female"))


def fit(m: Mortality, inputs: Inputs, limit: float) -> Floats:
    """The deaths to take out. What an area loses, both sexes together and the areas that hold it lose too."""
    most = limit * expected_deaths(m, standard_of(m, m.starts))
    age = m.ages[:, None]
    beyond = (age >= _AGES[0]) & (age <= _AGES[1]) & (m.deaths - most > _STANDARD_ERRORS * np.sqrt(most))
    excess = np.where(beyond, m.deaths - most, 0)
    cut = np.zeros_like(m.deaths)
    lineage = {area: m.registry.areas.lineage(area) for area in {key.area for key in m.keys}}
    holders = {holder for areas in lineage.values() for holder in areas[1:]}
    for table in marked(beyond.any(axis=0)):
        if _is_a_total(m.keys[table], m.keys, holders):
            continue
        area, sex, period = m.keys[table]
        holding = {Key(holder, one, period) for holder in lineage[area] for one in (sex, "both")}
        tables = [m.keys.position[key] for key in holding if key in m.keys.position]
        cut[:, tables] += excess[:, [table]]
    return cut


def apply(m: Mortality, cut: Floats) -> Mortality:
    return m.with_counts(np.maximum(m.deaths - cut, 0), m.exposure)
