"""ages.centred: five-year rates, moved from the ages that a group's people have to a life table's."""

import numpy as np

from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.inputs import Inputs, Lesson
from iranlife.transforms.counts import Counts, schemes
from iranlife.transforms.keys import Key, grouped
from iranlife.transforms.methods.ages.centring import centring, heaping_shift
from iranlife.transforms.methods.arrays import Floats, ratio
from iranlife.transforms.mortality import Mortality

_SINGLE_AGES_NEEDED = 64


def settings(recipe: Recipe) -> bool | None:
    """Whether another dataset's censuses may be borrowed, or None if rates are not centred."""
    return recipe.borrows if recipe.ages.centred else None


def _place(key: Key) -> str:
    return f"{key.area}/{key.sex}"


def _shifts(censuses: Counts) -> Lesson:
    """The shift in mean age from heaping, by area and sex: its mean over the censuses with single ages."""
    young = censuses.ages < _SINGLE_AGES_NEEDED
    single = censuses.take(np.flatnonzero(censuses.starts[young].sum(axis=0) == _SINGLE_AGES_NEEDED))
    shifts = heaping_shift(single.values) if single.keys else np.zeros(0)
    return {place: [shifts[tables].mean()] for place, tables in grouped(single.keys, _place).items()}


def fit(m: Mortality, inputs: Inputs, borrowing: bool) -> Floats:
    """The factor for each rate."""
    by_place = inputs.lesson("heaping", lambda: _shifts(m.registry.basis(borrowing).censuses))
    shifts = np.array([by_place.get(_place(key), (0.0,))[0] for key in m.keys])
    rates = ratio(m.deaths, m.exposure * m.completeness[:, 0])
    factors = np.ones_like(m.deaths)
    for scheme in schemes(m.has_rate):
        at = scheme.cells
        factors[at] = centring(m.ages[scheme.rows], rates[at], m.exposure[at], shifts[scheme.tables])
    return factors


def apply(m: Mortality, factors: Floats) -> Mortality:
    return m.with_rates(m.rates * m.own(factors))
