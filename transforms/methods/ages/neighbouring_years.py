"""Rates that borrow strength from neighbouring years, and still follow a real shock.

    ln m(x, t) = ln standard(x, t) + lasting(x, t) + own(x, t)

`lasting` is a TOPALS line through the deaths of the years around t, weighted by a normal kernel. `own` is the
year's departure from it. In an ordinary year that is a small change of level. In a year of shock it is a
TOPALS line of its own. Each counts by its posterior probability, and a year of shock lends nothing to its
neighbours. The method and its constants are ours.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.ages.topals import Smoothed
from iranlife.transforms.methods.arrays import Floats

# The standard deviation of an ordinary year's level.
_ORDINARY = 0.03
# The log likelihood that a shock must gain.
_EVIDENCE = 5.0


class Borrowed(NamedTuple):
    """The `ratio` to the standard, and how much of one year's chance is left in its pattern and level."""

    ratio: Floats
    pattern: Floats
    level: Floats


def borrowing_years(
    deaths: Floats,
    expected: Floats,
    pooled: Callable[[Floats], Floats],
    line: Callable[[Floats, Floats], Smoothed],
    in_standard: Floats,
) -> Borrowed:
    """`pooled` sums counts over neighbouring years, and `line` fits TOPALS.

    `in_standard` is each table's share of the deaths behind its standard, whose chance no other year lessens.
    """
    calm = np.ones(deaths.shape[1])
    for _ in range(2):
        lasting = line(pooled(deaths * calm), pooled(expected * calm)).ratio
        due = (lasting * expected).sum(axis=0)
        dead = deaths.sum(axis=0)
        ordinary = lasting * (dead + _ORDINARY**-2) / (due + _ORDINARY**-2)
        shock = lasting * line(deaths, lasting * expected).ratio
        gain = (deaths * np.log(shock / ordinary) - expected * (shock - ordinary)).sum(axis=0)
        calm = 1 / (1 + np.exp((gain - _EVIDENCE).clip(None, 8)))
    years = (pooled(expected * calm).sum(axis=0) / expected.sum(axis=0)).clip(1)
    own = due / (due + _ORDINARY**-2)

    def chance_left(variance: Floats) -> Floats:
        """The share of a year's standard error that remains, when smoothing leaves this share of variance."""
        return np.asarray(calm * np.sqrt(variance + (1 - variance) * in_standard) + 1 - calm)

    return Borrowed(
        ratio=ordinary**calm * shock ** (1 - calm),
        pattern=chance_left(1 / years),
        level=chance_left(own + (1 - own) / years),
    )
