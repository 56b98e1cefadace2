"""Old deaths that an office enters over several years, and so make no burst.

They are mostly of young women and girls, whose deaths went unregistered most often. So a backlog shows as a
run of years in which young women's deaths rise against the neighbours', and rise far more than young men's. A
real change in mortality moves both sexes, and an epidemic strikes the old.

Each candidate is a shape h over the years: level, fading or growing. For young women, and for women against
men, z = h'Py / √(h'Ph), where P is the precision of the log ratios y if there is no backlog. The smaller z
counts. The backlog W(t) of young women is their deaths above the rate of the clean years. Each other band has

    deaths(t) = (level + real trend) · expected(t) + β·W(t)

with a normal prior on β, so that older ages lose deaths only as far as they rose and fell with W.
"""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints, ratio
from iranlife.transforms.methods.registers.levels import median

FEWEST_YEARS = 5
# The first ages of the bands: small children, the young, the middle-aged and the old.
BANDS = (0, 5, 40, 65)
_YOUNG = 1
_MEN, _WOMEN = 0, 1
_SHORTEST = 2
_LONGEST = 12
# The years without the backlog must be this many, and this share of all.
_FEWEST_CLEAN = 2
_CLEAN_SHARE = 0.3
# Real variation, as standard deviations of a trend in ten years and of one year.
_OF_WOMEN = (0.12, 0.04)
_OF_WOMEN_AGAINST_MEN = (0.08, 0.04)
_TRENDS_BY_BAND = np.array([0.3, 0.12, 0.05, 0.035])
_YEARLY_BY_BAND = np.array([0.1, 0.04, 0.02, 0.02])
# A backlog is removed in part from the first z, and in full from the second.
_EVIDENCE = (2.8, 3.8)
# The prior of β, by sex and band. Its mean is near that of the bursts of late registrations in Iran.
_SHARES = np.array([[0.15, 0.3, 0.12, 0.15], [0.6, 1.0, 0.3, 0.2]])
_SHARE_ERRORS = np.array([[0.2, 0.2, 0.15, 0.2], [0.5, 1e-3, 0.25, 0.25]])
_ROUNDS = 3
# The variance of an area's level, which is large so that it may be anything.
_ANY_LEVEL = 100
_MOST_REMOVED = 0.95


class Backlogs(NamedTuple):
    """Deaths, as areas by sexes by years by bands: those to remove, and their standard error."""

    removed: Floats
    error: Floats


def _shapes(years: Ints) -> Floats:
    """Candidates by years."""
    shapes = []
    for first in range(len(years)):
        for last in range(first + _SHORTEST - 1, min(first + _LONGEST, len(years))):
            if len(years) - (last - first + 1) >= max(_FEWEST_CLEAN, _CLEAN_SHARE * len(years)):
                within = (years >= years[first]) & (years <= years[last])
                length = years[last] - years[first] + 1
                shapes.append(within * 1.0)
                shapes.append(within * (years[last] + 1 - years) / length)
                if last == len(years) - 1:
                    shapes.append(within * (years + 1 - years[first]) / length)
    return np.array(shapes)


def _precision(chance: Floats, decades: Floats, trend: Floats | float, yearly: Floats | float) -> Floats:
    """Of values by year, in the last axis, which have any level and this real variation."""
    own = (chance + np.square(yearly)[..., None])[..., None] * np.eye(len(decades))
    covariance = own + _ANY_LEVEL + np.square(trend)[..., None, None] * np.outer(decades, decades)
    return np.asarray(np.linalg.inv(covariance))


def _z(y: Floats, precision: Floats, shapes: Floats) -> Floats:
    """Areas by candidates."""
    weighted = shapes @ precision
    return np.asarray((weighted @ y[..., None])[..., 0] / np.sqrt((weighted * shapes).sum(axis=-1)))


def _of_young_women(
    deaths: Floats, expected: Floats, decades: Floats, shapes: Floats
) -> tuple[Floats, Floats]:
    """W as areas by years, and how far each area's backlog is believed. The arguments are of the young."""
    y = np.log((deaths + 0.5) / (expected + 0.5))
    # The variance is that of a usual year, or a year with few deaths by chance would count for too little.
    usual = expected * ratio(deaths.sum(axis=2), expected.sum(axis=2))[..., None]
    chance = np.where(expected > 0, 1 / (usual + 0.5), 1e4)
    women = _z(y[:, _WOMEN], _precision(chance[:, _WOMEN], decades, *_OF_WOMEN), shapes)
    contrast = y[:, _WOMEN] - y[:, _MEN]
    against_men = _z(contrast, _precision(chance.sum(axis=1), decades, *_OF_WOMEN_AGAINST_MEN), shapes)
    belief = np.interp(np.minimum(women, against_men).max(axis=1), _EVIDENCE, (0, 1))

    # Women's own deaths show best which years were struck.
    fit = np.where(against_men > 0, women.clip(0) ** 2 / 2, 0)
    weights = np.exp(fit - fit.max(axis=1, keepdims=True))
    struck = weights / weights.sum(axis=1, keepdims=True) @ (shapes > 0)
    clean = 1 - struck
    rate = ratio((deaths[:, _WOMEN] * clean).sum(axis=1), (expected[:, _WOMEN] * clean).sum(axis=1))
    return struck * (deaths[:, _WOMEN] - rate[:, None] * expected[:, _WOMEN]).clip(0), belief


def _shares(deaths: Floats, expected: Floats, backlog: Floats, decades: Floats) -> tuple[Floats, Floats]:
    """The posterior mean and standard deviation of β, as areas by sexes by bands."""
    deaths = deaths.swapaxes(2, 3)
    expected = expected.swapaxes(2, 3)
    level = ratio(deaths.sum(axis=-1), expected.sum(axis=-1))[..., None]
    usual = expected * level
    chance = np.where(usual > 0, 1 / (usual + 0.5), 1e4)
    precision = _precision(chance, decades, _TRENDS_BY_BAND, _YEARLY_BY_BAND)
    x = ratio(backlog[:, None, None], usual)
    weighted = (precision @ x[..., None])[..., 0]
    information = (weighted * x).sum(axis=-1) + _SHARE_ERRORS**-2
    mean = (
        (weighted * (ratio(deaths, usual, 1.0) - 1)).sum(axis=-1) + _SHARES * _SHARE_ERRORS**-2
    ) / information
    return mean.clip(0), information**-0.5


def slow_backlogs(years: Ints, deaths: Floats, expected: Floats) -> Backlogs:
    """The arguments are areas by two sexes by years by bands, and `expected` is 0 in a missing year.

    `expected` are at one set of rates for all years. The neighbours' course over the years is found here.
    """
    decades = (years - years.mean()) / 10
    shapes = _shapes(years)
    removed = error = np.zeros_like(deaths)
    # At first the areas with a backlog would swell the neighbours' course, so that is taken from medians.
    logs = np.log(ratio(deaths + 0.5, (expected + 0.5) * (expected > 0), np.nan))
    course = np.exp(median(logs - median(logs, 2), 0))
    for _ in range(_ROUNDS):
        due = expected * course
        backlog, belief = _of_young_women(deaths[..., _YOUNG], due[..., _YOUNG], decades, shapes)
        shares, errors = _shares(deaths, due, backlog, decades)
        whole = np.minimum(shares[:, :, None] * backlog[:, None, :, None], _MOST_REMOVED * deaths)
        believed = belief[:, None, None, None]
        removed = believed * whole
        doubt = errors[:, :, None] * backlog[:, None, :, None]
        error = np.sqrt(believed * doubt**2 + believed * (1 - believed) * whole**2)
        left = deaths - removed
        own = ratio(left.sum(axis=2, keepdims=True), due.sum(axis=2, keepdims=True))
        course = ratio(left.sum(axis=0, keepdims=True), (expected * own).sum(axis=0, keepdims=True))
    return Backlogs(removed, error)
