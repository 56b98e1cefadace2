"""[old_ages]: the oldest ages, whose reports are least true, replaced by a curve through those below."""

from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import OldAges
from iranlife.schemas.notes import note
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections import old_ages_coherent as coherent
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.counts import Scheme, schemes
from iranlife.transforms.methods.arrays import Ints
from iranlife.transforms.methods.life_table.old_ages import curve_ages, with_curve
from iranlife.transforms.mortality import MODELLED, Mortality, Notes


class Curves(NamedTuple):
    """Each table and each draw gets a curve of its own, so only the settings are fixed beforehand."""

    settings: OldAges
    notes: Notes


def curve_of(ages: Ints, settings: OldAges) -> tuple[int, int] | None:
    """Where the fit and the replacement begin, if these age groups get a curve."""
    return None if settings.curve == "none" else curve_ages(ages, settings.fit_from, settings.replace_from)


def settings(recipe: Recipe) -> OldAges | None:
    return None if recipe.old_ages.curve == "none" else recipe.old_ages


def fit(m: Mortality, inputs: Inputs, settings: OldAges) -> Curves | coherent.Closed:
    if settings.curve == "coherent":
        return coherent.fit(m, settings)
    notes = []
    for rows, tables in schemes(m.has_rate):
        curve = curve_of(m.ages[rows], settings)
        if curve:
            said = note("old-ages-modelled", fitted_from=curve[0], age=curve[1])
        else:
            said = note("no-old-age-curve", open_age=m.ages[rows[-1]])
        notes += [(m.keys[table], said) for table in tables]
    return Curves(settings, notes)


def apply(m: Mortality, curves: Curves | coherent.Closed) -> Mortality:
    if isinstance(curves, coherent.Closed):
        return coherent.apply(m, curves)
    rates = m.rates.copy()
    modelled = np.zeros_like(m.starts)
    kind = curves.settings.curve
    for rows, tables in schemes(m.has_rate):
        curve = curve_of(m.ages[rows], curves.settings)
        if curve and (kind == "kannisto" or kind == "ten-percent"):
            fit_from, replace_from = curve
            old = rows[m.ages[rows] >= fit_from]
            at = Scheme(old, tables).cells
            rates[at] = with_curve(m.ages[old], rates[at], kind, fit_from, replace_from)
            modelled[np.ix_(old[m.ages[old] >= replace_from], tables)] = True
    return m.with_rates(rates, MODELLED, at=modelled).noting(curves.notes)
