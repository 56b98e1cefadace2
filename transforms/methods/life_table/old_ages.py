"""The oldest ages, where reported ages are least true, replaced by a curve through those below."""

import numpy as np

from iranlife.schemas.ages import OLDEST_AGE
from iranlife.schemas.rules import Curve
from iranlife.transforms.methods.arrays import Floats, Ints, along_ages, midpoints
from iranlife.transforms.methods.life_table.closure import fit_kannisto, kannisto_rates

_YOUNGEST_REPLACED = 70
_RISE = float(np.log(1.1))
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def curve_ages(ages: Ints, fit_from: int, replace_from: int) -> tuple[int, int] | None:
    """Where the fit and the replacement begin. Both move down to meet an open group that starts earlier."""
    last = min(replace_from, int(ages[-1]))
    first = min(fit_from, last - 10)
    possible = last >= min(_YOUNGEST_REPLACED, replace_from) and last in ages
    return (first, last) if possible and ((ages >= first) & (ages < last)).sum() > 1 else None


def with_curve(ages: Ints, rates: Floats, curve: Curve, fit_from: int, replace_from: int) -> Floats:
    """Rates from `replace_from` on, the open group's included, follow the groups from `fit_from` up to it.

    A table with no deaths in those groups keeps its rates.
    """
    middles = midpoints(ages) - ages[-1]
    fitted, replaced = (ages >= fit_from) & (ages < replace_from), ages >= replace_from
    span = max(OLDEST_AGE - int(ages[-1]), 30)
    years = along_ages((_NODES + 1) * span / 2, rates)
    if curve == "kannisto":
        level, slope = fit_kannisto(middles[fitted], rates[fitted])
        modelled, odds = kannisto_rates(middles[replaced], level, slope), np.exp(level)
        hazard = (np.log1p(odds * np.exp(slope * years)) - np.log1p(odds)) / slope
    else:
        last = rates[fitted][-1]
        at_open = np.where(last > 0, last, np.nan) * np.exp(-_RISE * middles[fitted][-1])
        modelled = at_open * np.exp(_RISE * along_ages(middles[replaced], rates))
        hazard = at_open * np.expm1(_RISE * years) / _RISE
    modelled[-1] = 1 / (along_ages(_WEIGHTS * span / 2, rates) * np.exp(-hazard)).sum(axis=0)
    return np.concatenate([rates[~replaced], np.where(np.isfinite(modelled), modelled, rates[replaced])])
