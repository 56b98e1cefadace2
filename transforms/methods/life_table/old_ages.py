"""The oldest ages, where reported ages are least true, replaced by one of the curves in closure.py."""

import numpy as np

from iranlife.schemas.rules import Curve
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.methods.life_table.closure import on_curve

_YOUNGEST_REPLACED = 70  # Ours.
_NODES = np.polynomial.legendre.leggauss(12)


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
    fitted = (ages >= fit_from) & (ages < replace_from)
    replaced = ages >= replace_from
    closed, expectancy = on_curve(ages, rates, curve, fitted, _NODES)
    modelled = np.concatenate([closed, [1 / expectancy]])
    return np.concatenate([rates[~replaced], np.where(np.isfinite(modelled), modelled, rates[replaced])])
