"""Death rates by age for a year of which only the total deaths are known. The method is ours.

    m(x) = m̂(x)·exp( k·u(x) )        Σ m(x)·P(x) = D

m̂ are the rates that were expected, P the population, and D the total. u is 0 in childhood and 1 from age 30,
for a total is nearly all adults' deaths and says little of children.

The true ln m differs from this by errors ε that leave the total as it is. With w(x) = ∂e0/∂ln m(x) and d(x)
each age's share of the deaths, e0 is then wrong by Σ ( w(x) - d(x)·Σwu/Σdu )·ε(x).
"""

import numpy as np

from iranlife.transforms.methods.arrays import RADIX, Floats, Ints, midpoints, root
from iranlife.transforms.methods.life_table.engine import Columns

_CHILDHOOD_ENDS, _ADULT_FROM = 5, 30
_FURTHEST_LEVEL = 5.0
# The errors of two ages that are this far apart have a correlation of 0.6.
_ALIKE_WITHIN_YEARS = 20


def adult_share(ages: Ints) -> Floats:
    """u(x)."""
    return np.interp(midpoints(ages), [_CHILDHOOD_ENDS, _ADULT_FROM], [0.0, 1.0])


def level_of(total: float, ages: Ints, expected_deaths: Floats) -> float:
    """k."""
    adult = adult_share(ages)
    return root(
        lambda k: float(expected_deaths @ np.exp(k * adult)) - total, -_FURTHEST_LEVEL, _FURTHEST_LEVEL
    )


def sensitivity(table: Columns) -> Floats:
    """The years of e0 that are lost for a unit of ln m at each age."""
    left_at_death = np.concatenate([(table.ex[:-1] + table.ex[1:]) / 2, table.ex[-1:]])
    return table.ndx * left_at_death / RADIX


def variance_of_e0(
    ages: Ints, table: Columns, deaths: Floats, pattern_error: float, chance: Floats, total_error: float
) -> float:
    """In squared years.

    `pattern_error` is the standard deviation of ε, which is smooth over age. `chance` is a further variance
    of each age alone, and `total_error` the standard deviation of ln D.
    """
    adult = adult_share(ages)
    lost = sensitivity(table)
    shares = deaths / deaths.sum()
    per_total = (lost @ adult) / (shares @ adult)
    unseen = lost - per_total * shares
    apart = np.subtract.outer(midpoints(ages), midpoints(ages)) / _ALIKE_WITHIN_YEARS
    covariance = pattern_error**2 * np.exp(-(apart**2) / 2) + np.diag(chance)
    return float(unseen @ covariance @ unseen + (per_total * total_error) ** 2)
