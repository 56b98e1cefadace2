"""children.joined: the outside rate at 1-4 is joined to the registered rates of youth, with no step between.

    m(x) = m(x)^(1 - w) · (outside 4m1 · R(x))^w

R(x) is the registered rate at x over that at 1-4 in the area's standard, over all years. Whatever distorts
the registered rate at 1-4, such as deaths registered late, is thus taken to fade with age. The weights w are
ours.
"""

from typing import NamedTuple

import numpy as np

from iranlife.schemas.notes import note
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.corrections.standard import standard_of
from iranlife.transforms.counts import regrouped
from iranlife.transforms.methods.arrays import Floats, marked, ratio
from iranlife.transforms.mortality import MODELLED, OUTSIDE, Mortality, Notes
from iranlife.transforms.registry import Registry

_END = 15
# The weight of the outside estimate by age.
_WEIGHTS = (4.0, 7.5, 12.5, 15.0), (1.0, 0.8, 0.4, 0.0)


class Join(NamedTuple):
    """w and R, as ages by tables, for the rows from 5 to 14."""

    weights: Floats
    pattern: Floats
    notes: Notes


def settings(recipe: Recipe) -> bool | None:
    return True if recipe.children.joined and recipe.children.method != "registered" else None


def _rows(m: Mortality) -> slice:
    return slice(*np.searchsorted(m.ages, (5, _END)))


def _registered(registry: Registry, places: list[tuple[str, str]]) -> Floats:
    """For each area and sex: deaths and exposure below each age to 15, in all years and without bursts.

    They are NaN at an age where no group starts.
    """
    m = Mortality.of(registry)
    ages = np.arange(_END + 1)
    staying = sum(m.on_own_groups(registry.bursts[one]) for one in registry.bursts if one != "backlog")
    found = np.full((2, len(ages), len(places)), np.nan)
    years = m.keys.by_area_and_sex
    for place in set(places) & set(years):
        starts = np.isin(ages, m.ages[m.has_rate[:, years[place]].all(axis=1)])
        counts = [values[:, years[place]].sum(axis=1) for values in (m.deaths - staying, m.exposure)]
        below = np.where(starts, np.array(counts) @ (m.ages[:, None] < ages), np.nan)
        found[..., [one == place for one in places]] = below[..., None]
    return found


def fit(m: Mortality, inputs: Inputs, _: bool) -> Join:
    # The outside rates have displaced the deaths at 1-4, so they are taken from the registry.
    rows = _rows(m)
    tables = np.arange(len(m.keys))
    standard = standard_of(m, m.has_rate & (m.ages >= 5)[:, None]).table
    distinct, own = np.unique(np.where(standard >= 0, standard, tables), return_inverse=True)
    places = [m.keys[table][:2] for table in distinct]
    below = _registered(m.registry, places)
    if m.registry.intercensal and np.isnan(below[:, 1]).any():
        below = np.where(np.isnan(below[:, 1:2]), _registered(m.registry.intercensal, places), below)
    below = below[..., own]
    row_widths = np.diff(m.ages, append=0)[:, None] + np.zeros_like(m.deaths)
    widths = regrouped(row_widths, m.has_rate)[rows]
    starts = m.ages[rows, None]
    ends = starts + widths.astype(int)
    deaths, exposure = below[:, ends.clip(0, _END), tables] - below[:, starts, tables]
    deaths_1_4, exposure_1_4 = below[:, 5] - below[:, 1]
    pattern = np.nan_to_num(ratio(deaths + 0.5, exposure) * ratio(exposure_1_4, deaths_1_4 + 0.5))
    possible = (m.origin[1] == OUTSIDE) & (deaths_1_4 > 0) & m.has_rate[rows] & (ends <= _END) & (pattern > 0)
    weights = np.interp(starts + widths / 2, *_WEIGHTS) * possible
    said = note("children-joined")
    return Join(weights, pattern, [(m.keys[table], said) for table in marked(weights.any(axis=0))])


def apply(m: Mortality, join: Join) -> Mortality:
    rates = m.rates.copy()
    rows = _rows(m)
    modelled = np.zeros_like(m.starts)
    weights = m.own(join.weights)
    pattern = m.own(join.pattern)
    implied = rates[1] * pattern
    with np.errstate(divide="ignore", invalid="ignore"):
        joined = np.exp(np.log(rates[rows]) * (1 - weights) + np.log(implied) * weights)
    rates[rows] = np.where(weights > 0, np.where(rates[rows] > 0, joined, implied), rates[rows])
    modelled[rows] = weights[..., 0] > 0
    return m.with_rates(rates, MODELLED, at=modelled).noting(join.notes)
