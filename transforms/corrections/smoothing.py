"""[smoothing]: rates from age 5 drawn toward the age pattern of a larger area, by TOPALS."""

from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import OldAges, Smoothing
from iranlife.schemas.notes import note
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.corrections.old_ages import curve_of
from iranlife.transforms.corrections.standard import standard_of
from iranlife.transforms.counts import schemes
from iranlife.transforms.methods.ages.topals import topals
from iranlife.transforms.methods.arrays import Flags, Floats, marked, midpoints
from iranlife.transforms.mortality import Mortality, Notes


class Smoothed(NamedTuple):
    """`rates` are those of the registered deaths, in the `cells`. `response` is d ln rate / d deaths."""

    cells: Flags
    rates: Floats
    response: Floats
    notes: Notes


def settings(recipe: Recipe) -> tuple[Smoothing, OldAges] | None:
    return (recipe.smoothing, recipe.old_ages) if recipe.smoothing.method == "topals" else None


def fit(m: Mortality, inputs: Inputs, settings: tuple[Smoothing, OldAges]) -> Smoothed:
    """The ages that a curve will replace are left alone."""
    chosen, old = settings
    standard = standard_of(m, m.has_rate & (m.ages >= 5)[:, None])
    cells, rates = np.zeros_like(m.starts), np.zeros_like(m.deaths)
    response = np.zeros((len(m.keys), len(m.ages), len(m.ages)))
    for rows, tables in schemes(m.has_rate & (standard.table >= 0)):
        ages, curve = m.ages[rows], curve_of(m.ages[rows], old)
        if (smoothed := (ages >= 5) & (ages < (curve[1] if curve else np.inf))).any():
            rows, at = rows[smoothed], np.ix_(rows[smoothed], tables)
            deaths, expected = m.deaths[at], standard.rates[at] * m.exposure[at]
            # A table whose only deaths are in the open group has no level to fit.
            deaths = deaths + 0.5 * expected / expected.sum(axis=0) * (deaths.sum(axis=0) == 0)
            line = topals(midpoints(ages)[smoothed], deaths, expected, chosen.knots, chosen.penalty)
            cells[at], rates[at] = True, line.ratio * standard.rates[at]
            response[np.ix_(tables, rows, rows)] = line.response
    notes = [
        (m.keys[table], note("smoothed", area=m.keys[standard.table[table]].area))
        for table in marked(cells.any(axis=0))
    ]
    return Smoothed(cells, rates, response, notes)


def apply(m: Mortality, smoothed: Smoothed) -> Mortality:
    """Each draw takes one Newton step from the fit, for its own change in the deaths."""
    rates = smoothed.rates[:, m.tables, None] / m.completeness
    if m.draws:
        change = m.rates * m.completeness * m.exposure[..., None] - m.deaths[..., None]
        rates = rates * np.exp(smoothed.response[m.tables] @ change.swapaxes(0, 1)).swapaxes(0, 1)
    return m.with_rates(np.where(smoothed.cells[:, m.tables, None], rates, m.rates)).noting(smoothed.notes)
