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
from iranlife.transforms.keys import grouped
from iranlife.transforms.methods.arrays import Floats, marked, ratio
from iranlife.transforms.mortality import MODELLED, OUTSIDE, Mortality, Notes

# The weight of the outside estimate by age.
_WEIGHTS = (4.0, 7.5, 12.5, 15.0), (1.0, 0.8, 0.4, 0.0)


class Join(NamedTuple):
    """Both are ages by tables, for the rows from 5 to 14."""

    weights: Floats
    pattern: Floats
    notes: Notes


def settings(recipe: Recipe) -> bool | None:
    return True if recipe.children.joined and recipe.children.method != "registered" else None


def _rows(m: Mortality) -> slice:
    return slice(*np.searchsorted(m.ages, (5, 15)))


def fit(m: Mortality, inputs: Inputs, _: bool) -> Join:
    # The outside rates have displaced the deaths at 1-4, so the registry is asked for them.
    observed, rows = Mortality.of(m.registry), _rows(m)
    standard = standard_of(m, m.has_rate & (m.ages >= 5)[:, None]).table
    tables = np.array([observed.position[key] for key in m.keys], dtype=int)
    early = (observed.ages >= 1) & (observed.ages < 5)
    counts = np.array(
        [
            [c[early].sum(axis=0)[tables], *own[rows]]
            for c, own in ((observed.deaths, m.deaths), (observed.exposure, m.exposure))
        ]
    )
    if m.registry.bursts:
        staying = (m.registry.bursts[verdict] for verdict in ("real", "unclear"))
        counts[0, 0] -= sum(observed.on_own_groups(one)[early].sum(axis=0)[tables] for one in staying)
    for own in grouped(m.keys, lambda key: key[:2]).values():
        counts[..., own] = counts[..., own].sum(axis=-1, keepdims=True)
    deaths, exposure = counts[..., np.where(standard >= 0, standard, np.arange(len(standard)))]
    rates = ratio(deaths + 0.5, exposure)
    pattern, ends = ratio(rates[1:], rates[:1]), m.ages[(m.has_rate[rows.stop :]).argmax(axis=0) + rows.stop]
    widths = regrouped(np.diff(m.ages, append=0)[:, None] + 0.0 * m.deaths, m.has_rate)[rows]
    possible = (m.origin[1] == OUTSIDE) & (deaths[0] > 0) & (ends == 15) & m.has_rate[rows] & (pattern > 0)
    weights = np.interp(m.ages[rows, None] + widths / 2, *_WEIGHTS) * possible
    return Join(
        weights, pattern, [(m.keys[table], note("children-joined")) for table in marked(weights.any(axis=0))]
    )


def apply(m: Mortality, join: Join) -> Mortality:
    rates, rows, modelled = m.rates.copy(), _rows(m), np.zeros_like(m.starts)
    weights, pattern = (values[:, m.tables, None] for values in join[:2])
    implied = rates[1] * pattern
    rates[rows] = (
        np.where((rates[rows] > 0) | (weights == 0), rates[rows], implied) ** (1 - weights) * implied**weights
    )
    modelled[rows] = weights[..., 0] > 0
    return m.with_rates(rates, MODELLED, at=modelled).noting(join.notes)
