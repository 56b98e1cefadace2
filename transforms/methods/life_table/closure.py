"""The oldest ages: life expectancy in the open group from a curve through the ages below it."""

import numpy as np

from iranlife.schemas.ages import OLDEST_AGE
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.notes import note
from iranlife.schemas.rules import Closure
from iranlife.transforms.methods.arrays import Floats, Ints, along_ages, fit_line, midpoints, ratio

FITTED_YEARS = 20
# No population's old-age mortality rises more slowly or faster; a few deaths can suggest either.
_SLOPES = (0.04, 0.20)
_USUAL_SLOPE = float(np.log(1.1))
_YOUNGEST_MODELLED = 60
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)


def fit_kannisto(x: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """ln c and d of logit m = ln c + d·x, by least squares. Rates of 0 or 1 and above are left out."""
    usable = (rates > 0) & (rates < 1)
    inside = np.where(usable, rates, 0.5)
    logits, x = np.log(inside / (1 - inside)), along_ages(x, rates)
    weights = usable.astype(np.float64)
    slope = np.clip(np.nan_to_num(fit_line(x, logits, weights)[1], nan=_USUAL_SLOPE), *_SLOPES)
    return ratio((weights * (logits - slope * x)).sum(axis=0), weights.sum(axis=0), np.nan), slope


def kannisto_rates(x: Floats, level: Floats, slope: Floats) -> Floats:
    """The fitted curve at each age in `x`."""
    rates: Floats = 1 / (1 + np.exp(-level - np.multiply.outer(x, slope)))
    return rates


def open_expectancy(ages: Ints, rates: Floats, closure: Closure) -> Floats:
    """Years left at the open age under a modelled closure. NaN where no death is there to fit."""
    open_age, middles = int(ages[-1]), midpoints(ages)[:-1]
    fitted = ages[:-1] >= open_age - FITTED_YEARS
    if open_age < _YOUNGEST_MODELLED or fitted.sum() < (2 if closure == "kannisto" else 1):
        raise IranlifeError(
            note(
                "closure-needs-groups",
                closure=closure,
                years=FITTED_YEARS,
                youngest=_YOUNGEST_MODELLED,
                open_age=open_age,
            )
        )
    span = max(OLDEST_AGE - open_age, 30)
    years = along_ages((_NODES + 1) * span / 2, rates)
    if closure == "kannisto":
        level, slope = fit_kannisto(middles[fitted] - open_age, rates[:-1][fitted])
        odds = np.exp(level)
        hazard = (np.log1p(odds * np.exp(slope * years)) - np.log1p(odds)) / slope
    else:
        start = np.where(rates[-2] > 0, rates[-2], np.nan) * np.exp(_USUAL_SLOPE * (open_age - middles[-1]))
        hazard = start * np.expm1(_USUAL_SLOPE * years) / _USUAL_SLOPE
    expectancy: Floats = (along_ages(_WEIGHTS * span / 2, rates) * np.exp(-hazard)).sum(axis=0)
    return expectancy
