"""Counties whose registered deaths are too far from their neighbours' to be believed."""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats, Ints, ratio
from iranlife.transforms.methods.life_table.limits import Z_95
from iranlife.transforms.parts.risks import Family

ADULT = 45
# Ours: true mortality from 45 is taken to lie within these multiples of that of the middle county.
_LOWEST = 0.65
_HIGHEST = 1.5


class Levels(NamedTuple):
    """Each is tables by parts. `ratio` is deaths from 45 over those at the middle county's rates."""

    ratio: Floats
    too_low: Flags
    too_high: Flags


def _judged(deaths: Floats, expected: Floats) -> Levels:
    """The square root of a count has a standard error of a half."""
    most = (np.sqrt(deaths + 1) + Z_95 / 2) ** 2
    fewest = np.maximum(np.sqrt(deaths) - Z_95 / 2, 0) ** 2
    beyond = (fewest > _HIGHEST * expected) & (expected > 0)
    return Levels(ratio(deaths, expected, 1.0), most < _LOWEST * expected, beyond)


def levels(family: Family, ages: Ints) -> Levels:
    """Each year is judged on both sexes, and then the years that passed are judged together."""
    years = np.array([key.period.year for key in family.keys])
    same_year = (years[:, None] == years).astype(float)
    deaths = same_year @ (family.deaths[ages >= ADULT].sum(axis=0) * family.shown)
    expected = same_year @ (family.expected[ages >= ADULT].sum(axis=0) * family.shown)
    for table, (died, due) in enumerate(zip(deaths, expected, strict=True)):
        # The middle county is a better yardstick than the mean, which the faulty ones move.
        if np.count_nonzero(due) > 2:
            expected[table] *= np.median(died[due > 0] / due[due > 0])
    yearly = _judged(deaths, expected)
    passed = family.shown & ~yearly.too_low & ~yearly.too_high
    weights = passed / same_year.sum(axis=1, keepdims=True)
    overall = _judged((deaths * weights).sum(axis=0), (expected * weights).sum(axis=0))
    return Levels(
        np.where(passed, overall.ratio, yearly.ratio),
        family.shown & np.where(passed, overall.too_low, yearly.too_low),
        family.shown & np.where(passed, overall.too_high, yearly.too_high),
    )
