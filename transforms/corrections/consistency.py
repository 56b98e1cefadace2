"""[consistency]: corrected rates made to add up, parts to their whole and the sexes to both."""

from collections.abc import Sequence

import numpy as np

from iranlife.schemas.correction_settings import Consistency
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.counts import COVERED, over_members, regrouped, spread_down
from iranlife.transforms.keys import Areas, Key, Keys, grouped
from iranlife.transforms.methods.arrays import Floats, ratio
from iranlife.transforms.mortality import Mortality

_Groups = Sequence[list[int]]


def settings(recipe: Recipe) -> Consistency | None:
    return recipe.consistency if recipe.consistency.areas or recipe.consistency.sexes else None


def _matched(m: Mortality, rates: Floats, moved: _Groups, fixed: _Groups) -> Floats:
    """The rates, with each group of `moved` tables scaled to the joint rate of its group of `fixed` ones.

    Ages are taken in the groups that all share. Nothing is scaled unless both sides hold the same people.
    """
    starts = over_members(np.logical_and, m.has_rate, moved) & over_members(np.logical_and, m.has_rate, fixed)
    deaths = rates * m.exposure
    dying = regrouped(over_members(np.add, deaths, moved), starts)
    people = regrouped(over_members(np.add, m.exposure, moved), starts)
    fixed_deaths = regrouped(over_members(np.add, deaths, fixed), starts)
    fixed_people = regrouped(over_members(np.add, m.exposure, fixed), starts)
    factors = ratio(ratio(fixed_deaths, fixed_people), ratio(dying, people))
    share = ratio(people.sum(axis=0), fixed_people.sum(axis=0))
    factors[(factors == 0) | (share < COVERED) | (share > 1 / COVERED)] = 1.0
    scaled = rates.copy()
    members = [table for group in moved for table in group]
    scaled[:, members] *= np.repeat(spread_down(factors, starts), [len(group) for group in moved], axis=1)
    return scaled


def _with_totals(groups: dict[Key, list[int]], keys: Sequence[Key]) -> tuple[_Groups, _Groups]:
    """The groups whose total has a table too, and those tables."""
    totals = [(groups[key], [table]) for table, key in enumerate(keys) if key in groups]
    return [parts for parts, _ in totals], [total for _, total in totals]


def _areas(keys: Keys, areas: Areas) -> list[tuple[_Groups, _Groups]]:
    return [_with_totals(areas.wholes(keys, level), keys) for level in areas.depths()]


def _sexes(keys: Keys) -> tuple[_Groups, _Groups]:
    return _with_totals(
        grouped(keys, lambda k: None if k.sex == "both" else Key(k.area, "both", k.period)), keys
    )


def fit(m: Mortality, inputs: Inputs, settings: Consistency) -> Floats:
    """The factor for each rate."""
    rates = m.rates[..., 0]
    if settings.areas:
        for parts, wholes in m.keys.derived(_areas, m.registry.areas):
            if parts:
                rates = _matched(m, rates, parts, wholes)
    if settings.sexes:
        sexes, both = m.keys.derived(_sexes)
        if sexes:
            rates = _matched(m, rates, both, sexes)
    return ratio(rates, m.rates[..., 0], 1.0)


def apply(m: Mortality, factors: Floats) -> Mortality:
    return m.with_rates(m.rates * m.own(factors))
