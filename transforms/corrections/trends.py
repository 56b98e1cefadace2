"""smoothing.keep_trends: a model may set the level of a rate, but the counted deaths set its trend.

Smoothing over neighbouring years flattens a trend that is an area's own, and an outside estimate gives all
areas one trend in child mortality. So in each band of ages, with w the years of life that a death costs,

    r(t) = Σ w·(counted m - m) / Σ w·m      m(t) = m(t) · exp(k·b·(t - t̄))

where b is the slope of r. k is near 1 unless the area is so small that b is mostly chance. Children are left
alone unless the country's register agrees with the outside estimate. The method and its constants are ours.
"""

from typing import NamedTuple

import numpy as np

from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.corrections.standard import standard_of
from iranlife.transforms.counts import regrouped
from iranlife.transforms.methods.arrays import Floats, Ints, ratio
from iranlife.transforms.mortality import OUTSIDE, Mortality, RateError

# The first ages of the bands, and the end of the last.
_BANDS = (0, 15, 40, 65, 85)
_FEWEST_YEARS = 4
# A death costs the years to this age, and at least a few.
_USUAL_AGE_AT_DEATH = 80
_LEAST_COST = 4
# k is 1/2 where chance moves the gain in e0 over all the years by this standard deviation.
_CHANCE = 0.7
# The register is believed for children in full within the first ratio to the outside estimate, and not at all
# beyond the second.
_AGREEMENT = (0.05, 0.15)
_MOST_CHANGE = 1.0


class Trends(NamedTuple):
    factors: Floats
    rate_errors: list[RateError]


def settings(recipe: Recipe) -> bool | None:
    return True if recipe.smoothing.keep_trends else None


def _counted(m: Mortality) -> Floats:
    """The rates as they were before smoothing and before any outside estimate."""
    young = m.on_own_groups(m.registry.deaths)
    if m.shocks is not None:
        young = young - m.shocks * m.exposure
    under_five = (m.ages < 5)[:, None]
    # Where the register has one group under five, its deaths stand in the first row.
    return ratio(np.where(under_five, young, m.deaths / m.completeness[:, 0]), m.exposure)


def _belief_in_children(m: Mortality, counted: Floats) -> Floats:
    """For each table, from all the years of the largest area that holds it."""
    young = m.ages < 5
    registered = (counted * m.exposure)[young].sum(axis=0)
    outside = (m.rates[..., 0] * m.exposure)[young].sum(axis=0)
    belief = np.ones(len(m.keys))
    for tables in m.keys.by_area.values():
        if (m.origin[0, tables] == OUTSIDE).any():
            apart = abs(np.log((registered[tables].sum() + 0.5) / (outside[tables].sum() + 0.5)))
            belief[tables] = np.interp(apart, _AGREEMENT, (1, 0))
    whole = standard_of(m, m.has_rate & (m.ages >= 5)[:, None]).table
    return np.where(whole >= 0, belief[whole], belief)


def _lines(years: Ints, residual: Floats, variance: Floats, years_lost: Floats) -> tuple[Floats, Floats]:
    """k·b·(t - t̄) and its standard error. The arguments are bands by populations by years."""
    centred = years - years.mean()
    weights = centred / (centred**2).sum()
    slope_error = np.sqrt(variance @ weights**2)
    chance = slope_error * years_lost.mean(axis=-1) * (years[-1] - years[0])
    kept = _CHANCE**2 / (_CHANCE**2 + chance**2)
    return (kept * (residual @ weights))[..., None] * centred, (kept * slope_error)[..., None] * centred


def fit(m: Mortality, inputs: Inputs, _: bool) -> Trends:
    rates = m.rates[..., 0]
    counted = _counted(m)
    widths = regrouped(np.diff(m.ages, append=m.ages[-1])[:, None] + np.zeros_like(rates), m.has_rate)
    middles = m.ages[:, None] + widths / 2
    cost = (_USUAL_AGE_AT_DEATH - middles).clip(_LEAST_COST) * widths
    # Deaths under five may be in one group, so they are weighed together.
    young = m.ages < 5
    cost[young] = (_USUAL_AGE_AT_DEATH - 1) * 5 * ratio(m.exposure[young], m.exposure[young].sum(axis=0))
    bands = (np.digitize(m.ages, _BANDS) - 1 == np.arange(len(_BANDS) - 1)[:, None]) * 1.0

    years_lost = bands @ (cost * rates)
    residual = ratio(bands @ (cost * (counted - rates)), years_lost)
    variance = ratio(bands @ (cost**2 * ratio(rates, m.exposure * m.completeness[:, 0])), years_lost**2)
    logs, errors = np.zeros((2, *residual.shape))
    for years, tables in m.keys.histories:
        if len(years) >= _FEWEST_YEARS:
            logs[:, tables], errors[:, tables] = _lines(
                years, residual[:, tables], variance[:, tables], years_lost[:, tables]
            )
    belief = _belief_in_children(m, counted)
    logs[0] *= belief
    # The draws of smoothed rates keep most of their chance already, but those of children have none.
    error = np.outer(bands[0], errors[0] * belief)
    rate_error = RateError(error, [f"trend of children/{key.area}/{key.sex}" for key in m.keys])
    return Trends(np.exp(bands.T @ logs.clip(-_MOST_CHANGE, _MOST_CHANGE)), [rate_error])


def apply(m: Mortality, trends: Trends) -> Mortality:
    return m.with_rates(m.rates * m.own(trends.factors)).noting(rate_errors=trends.rate_errors)
