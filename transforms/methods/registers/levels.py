"""Each area's level of mortality, year by year, against that of its neighbours.

    ln(D / E) = area + common(year) + y(area, year)

D are the registered deaths of older adults, and E those expected at one set of rates for all areas and years.
The common part is found by medians, so that a fault in one area does not move the others. Neighbours share
nearly all real changes in mortality, and few of their registers' faults.
"""

import warnings
from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints, ratio

FEWEST_NEIGHBOURS = 3
# The standard deviation of y in an ordinary year, beyond chance, for an area among others and for one alone.
_ORDINARY = 0.018
_ORDINARY_ALONE = 0.03
# A crisis strikes areas unevenly, by this share of its size. It is measured against the years this near.
_UNEVEN = 0.3
_NEARBY_YEARS = 5
# A year that is missing has this variance, so that it counts for nothing.
_UNKNOWN = 1e4


class Levels(NamedTuple):
    """`y` and its Poisson variance `chance` are areas by sexes by years.

    `yearly` is the variance of a real change that lasts one year. The sexes of an area share it.
    """

    years: Ints
    y: Floats
    chance: Floats
    yearly: Floats

    @property
    def known(self) -> Floats:
        return np.asarray(self.chance < _UNKNOWN)


def median(values: Floats, axis: int | tuple[int, ...]) -> Floats:
    """Of the values that are known, or 0 where there is none. The axes are kept."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        return np.asarray(np.nan_to_num(np.nanmedian(values, axis=axis, keepdims=True)))


def _logs(deaths: Floats, expected: Floats) -> Floats:
    return np.asarray(np.log(ratio(deaths + 0.5, (expected + 0.5) * (expected > 0), np.nan)))


def _levels(years: Ints, y: Floats, deaths: Floats, expected: Floats, yearly: Floats) -> Levels:
    chance = np.where(expected > 0, 1 / (deaths + 1), _UNKNOWN)
    return Levels(years, np.nan_to_num(y - median(y, 2)), chance, yearly)


def alone(years: Ints, deaths: Floats, expected: Floats) -> Levels:
    """For areas without neighbours: y holds the common part too. `expected` is 0 in a missing year."""
    return _levels(years, _logs(deaths, expected), deaths, expected, np.full(len(years), _ORDINARY_ALONE**2))


def among_neighbours(years: Ints, deaths: Floats, expected: Floats) -> tuple[Levels, Levels]:
    """The areas' own levels, and their common level as that of one area alone."""
    logs = _logs(deaths, expected)
    common = median(logs - median(logs, 2), 0)
    common = median(logs - median(logs - common, 2), 0)
    height = common.mean(axis=(0, 1))
    usual = np.array([np.median(height[abs(years - year) <= _NEARBY_YEARS]) for year in years])
    yearly = _ORDINARY**2 + (_UNEVEN * (height - usual).clip(0)) ** 2
    total = deaths.sum(axis=0, keepdims=True)
    together = alone(years, total, total * np.exp(-common))
    return _levels(years, logs - common, deaths, expected, yearly), together


def timeline(years: Ints) -> Floats:
    """The years on a scale from -1/2 to 1/2."""
    return np.asarray((years - (years[0] + years[-1]) / 2) / max(years[-1] - years[0], 1))
