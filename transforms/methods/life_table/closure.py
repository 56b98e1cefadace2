"""The oldest ages from a curve through the death rates below them.

    Kannisto:     m(x) / (1 - m(x)) = c·exp(d·x), by least squares on the logits, as in the R package MortCast
    Ten percent:  m(x) = m(y)·1.1^(x - y), from the last rate fitted, m(y)

A group's x is its middle. Life expectancy at the open age is ∫exp(-H(t))dt, where H sums the curve's rates
over the next t years. The constants below are ours.
"""

import numpy as np

from iranlife.schemas.ages import OLDEST_AGE
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.notes import note
from iranlife.schemas.rules import Closure
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, along_ages, fit_line, midpoints, ratio

FITTED_YEARS = 20
# No population's old-age mortality rises more slowly or faster; a few deaths can suggest either.
_SLOPES = (0.04, 0.20)
_TEN_PERCENT = float(np.log(1.1))
_YOUNGEST_MODELLED = 60
_NODES = np.polynomial.legendre.leggauss(20)


def fit_kannisto(x: Floats, rates: Floats) -> tuple[Floats, Floats]:
    """ln c and d. Rates of 0 or 1 and above are left out."""
    usable = (rates > 0) & (rates < 1)
    inside = np.where(usable, rates, 0.5)
    logits = np.log(inside / (1 - inside))
    x = along_ages(x, rates)
    weights = usable.astype(np.float64)
    slope = np.clip(np.nan_to_num(fit_line(x, logits, weights)[1], nan=_TEN_PERCENT), *_SLOPES)
    return ratio((weights * (logits - slope * x)).sum(axis=0), weights.sum(axis=0), np.nan), slope


def _kannisto(x: Floats, years: Floats, level: Floats, slope: Floats) -> tuple[Floats, Floats]:
    """m at `x`, and H after `years`. Both count from the age at which the logit is `level`."""
    odds = np.exp(level)
    rates = 1 / (1 + np.exp(-level - slope * x))
    hazard = np.log((1 + odds * np.exp(slope * years)) / (1 + odds)) / slope
    return rates, hazard


def on_kannisto(ages: Ints, level: Floats, slope: Floats) -> Floats:
    """The rates of the groups that start at `ages`, the last open, where ln c is `level` and d is `slope`."""
    span = max(OLDEST_AGE - int(ages[-1]), 30)
    x = (midpoints(ages) - ages[-1])[:-1, None]
    closed, hazard = _kannisto(x, (_NODES[0][:, None] + 1) * span / 2, level + slope * ages[-1], slope)
    return np.vstack([closed, 1 / (_NODES[1] * span / 2 @ np.exp(-hazard))])


def on_curve(
    ages: Ints, rates: Floats, curve: Closure, fitted: Flags, nodes: tuple[Floats, Floats] = _NODES
) -> tuple[Floats, Floats]:
    """The curve's rates in the closed groups above those `fitted`, and life expectancy at the open age."""
    middles = midpoints(ages) - ages[-1]
    span = max(OLDEST_AGE - int(ages[-1]), 30)
    x = along_ages(middles, rates)[np.flatnonzero(fitted)[-1] + 1 : -1]
    years = along_ages((nodes[0] + 1) * span / 2, rates)
    weights = along_ages(nodes[1] * span / 2, rates)
    if curve == "kannisto":
        closed, hazard = _kannisto(x, years, *fit_kannisto(middles[fitted], rates[fitted]))
    else:
        last = rates[fitted][-1]
        at_open = np.where(last > 0, last, np.nan) * np.exp(-_TEN_PERCENT * middles[fitted][-1])
        closed = at_open * np.exp(_TEN_PERCENT * x)
        hazard = at_open * np.expm1(_TEN_PERCENT * years) / _TEN_PERCENT
    return closed, (weights * np.exp(-hazard)).sum(axis=0)


def open_expectancy(ages: Ints, rates: Floats, closure: Closure) -> Floats:
    """Years left at the open age under a modelled closure. NaN where no death is there to fit."""
    fitted = (ages >= ages[-1] - FITTED_YEARS) & (ages < ages[-1])
    if ages[-1] < _YOUNGEST_MODELLED or fitted.sum() < (2 if closure == "kannisto" else 1):
        limits = {"years": FITTED_YEARS, "youngest": _YOUNGEST_MODELLED}
        raise IranlifeError(note("closure-needs-groups", closure=closure, open_age=int(ages[-1]), **limits))
    return on_curve(ages, rates, closure, fitted)[1]
