"""A five-year rate, moved from the mean age of the group's people to the one that a life table gives them.

    m'(x) = m(x) · exp(k · d),    d = 5² / 12 · (t(x) - m(x)) + h

t is the pace at which the numbers of people fall with age. Where it is faster than deaths explain, the group
is younger than a stationary one by d years. h adds the effect of heaping, and k is the yearly rise of ln m.
The method and its constants are ours.
"""

import numpy as np

from iranlife.transforms.methods.ages.indices import whipple
from iranlife.transforms.methods.arrays import Floats, Ints

# From this age mortality rises steadily, by about this much a year of age.
_FROM_AGE = 40
_SLOPE = 0.09
_MOST_YEARS = 0.75


def heaping_shift(singles: Floats) -> Floats:
    """h. If a share s rounds its age to the nearest five, Whipple's index is 1 + 4s and the shift is 2s."""
    return np.nan_to_num((whipple(singles) - 1) / 2).clip(0)


def centring(ages: Ints, rates: Floats, exposure: Floats, heaping: Floats) -> Floats:
    """m' / m for each group."""
    factors = np.ones_like(rates)
    groups = np.flatnonzero((ages[:-1] >= _FROM_AGE - 5) & (np.diff(ages) == 5))
    if len(groups) > 2 and (np.diff(groups) == 1).all():
        thinning = -np.gradient(np.log(exposure[groups]), 5, axis=0)
        younger = 5**2 / 12 * (thinning - rates[groups]) + heaping
        factors[groups[1:]] = np.exp(_SLOPE * younger[1:].clip(-_MOST_YEARS, _MOST_YEARS))
    return factors
