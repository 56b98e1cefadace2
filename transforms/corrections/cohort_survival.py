"""Completeness where people migrate: each cohort's loss between censuses, set against its registered deaths.

Deaths rise steeply with age, migration peaks among the young and a change in coverage is flat, so one
regression can tell the three apart.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from iranlife.transforms.arrays import Floats, Ints, ratio, sum_above
from iranlife.transforms.corrections.two_census import WIDTH, Fit, Intercensal

_YOUNGEST = 15
_FEWEST_COHORTS = 6
# Candidate standard deviations of migration's effect on a cohort, and of the change in coverage.
_MIGRATION, _COVERAGE = (
    grid.reshape(-1, 1, 1, 1)
    for grid in np.meshgrid(np.geomspace(0.001, 0.25, 9), np.geomspace(0.002, 0.128, 4))
)
_ALIKE_WITHIN_YEARS = 12.0
# Mortality rises about 10% a year of age, so rates held level within groups overstate a cohort's risk.
_WITHIN_GROUPS = 1 - (0.1 * WIDTH) ** 2 / 12


class Cohorts(NamedTuple):
    """Groups of the first census by populations: -ln of survival, as counted and as registered."""

    rows: Ints
    lost: Floats
    registered: Floats
    chance: Floats


def years_in_groups(ages: Ints, years: float) -> Floats:
    """Cohorts by age groups: the years that a five-year cohort spends in each over the interval."""

    def passed(distance: Floats) -> Floats:
        share = np.clip(distance / WIDTH, -1, 1)
        return WIDTH * (share - share * np.abs(share) / 2)

    distance = (ages[:, None] - ages).astype(np.float64)
    spent = passed(distance + years) - passed(distance)
    spent[:, -1] = years - spent[:, :-1].sum(axis=1)
    return spent


def cohorts(data: Intercensal) -> Cohorts:
    """The cohorts that are still below the open age at the second census."""
    rows = np.flatnonzero((data.ages >= _YOUNGEST) & (data.ages + WIDTH + data.years <= data.ages[-1] + 0.5))
    above = PchipInterpolator(data.ages, sum_above(data.second))
    first, reached = data.first[rows], data.ages[rows] + data.years
    second = above(reached) - above(reached + WIDTH)
    spent, people = years_in_groups(data.ages, data.years)[rows], data.people
    rates = ratio(data.deaths, people) * _WITHIN_GROUPS
    with np.errstate(divide="ignore", invalid="ignore"):
        lost = np.log(first / second) + spent @ ratio(data.migration, people)
        chance = spent**2 @ (rates**2 / np.maximum(data.counted, 1)) + spent @ rates / first
    return Cohorts(rows, np.where(np.isfinite(lost), lost, np.nan), spent @ rates, chance)


def _migration_covariance(ages: Floats) -> Floats:
    """The usual age pattern of migration, smooth departures from it, and what strikes one group alone."""
    pattern = np.exp(-0.09 * (ages - 21) - np.exp(-0.3 * (ages - 21)))
    pattern /= pattern.max()
    size = 0.2 + 0.8 * pattern
    smooth = np.outer(size, size) * np.exp(-0.5 * ((ages[:, None] - ages) / _ALIKE_WITHIN_YEARS) ** 2)
    # Students and conscripts move at one age, and the old misstate theirs.
    rough = 0.08 + 0.6 * pattern + 0.2 * np.exp(0.12 * (ages - 80))
    covariance: Floats = 4 * np.outer(pattern, pattern) + smooth + np.diag(rough**2)
    return covariance


def cohort_survival(data: Intercensal, common: Floats | float = 0.0) -> Fit:
    """Generalized least squares of loss on registered mortality, with migration and coverage as random terms.

    `common` is loss by cohort that the populations share and is no death, such as the nation's age errors.
    The populations are taken to be alike in how much migration disturbs them.
    """
    found = cohorts(data)
    lost = found.lost - common
    usable = np.isfinite(lost + found.chance).all(axis=0) & (found.registered.sum(axis=0) > 0)
    x, y, fitted = np.full((3, *data.first.shape), np.nan)
    completeness, error, coverage = np.full((3, lost.shape[1]), np.nan)
    if usable.any() and len(found.rows) >= _FEWEST_COHORTS:
        covariance = _migration_covariance(
            data.ages[found.rows].astype(np.float64) + (WIDTH + data.years) / 2
        )
        registered, lost = found.registered[:, usable], lost[:, usable]
        factor, variance, constant = _regress(registered.T, lost.T, found.chance[:, usable].T, covariance)
        factor = np.where(factor > 0, factor, np.nan)
        completeness[usable], error[usable] = 1 / factor, np.sqrt(variance) / factor
        coverage[usable] = np.exp(constant)
        cells = np.ix_(found.rows, usable)
        x[cells], y[cells], fitted[cells] = registered, lost, constant + factor * registered
    return Fit(completeness, error, x, y, fitted, np.isfinite(y), coverage)


def _regress(x: Floats, y: Floats, chance: Floats, covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """Slope, its variance and the constant, averaged over the candidates by restricted likelihood."""
    total = _MIGRATION**2 * covariance + _COVERAGE**2 + chance[..., None] * np.eye(len(covariance))
    weighted_x, weighted_y = np.moveaxis(np.linalg.solve(total, np.stack([x, y], axis=-1)[None]), -1, 0)
    information = (x * weighted_x).sum(axis=-1)
    slopes = (y * weighted_x).sum(axis=-1) / information
    weighted_residuals = weighted_y - slopes[..., None] * weighted_x
    deviance = np.linalg.slogdet(total)[1] + np.log(information) + (y * weighted_residuals).sum(axis=-1)
    likelihood = np.exp((deviance.min(axis=0) - deviance) / 2)
    # How common each candidate is, learnt from all the populations; two imaginary ones keep it open.
    prior = np.ones((len(total), 1))
    for _ in range(30):
        share = prior * likelihood / (prior * likelihood).sum(axis=0)
        prior = share.sum(axis=1, keepdims=True) + 2 / len(total)
    slope = (share * slopes).sum(axis=0)
    constant = (share * _COVERAGE[..., 0, 0] ** 2 * weighted_residuals.sum(axis=-1)).sum(axis=0)
    return slope, (share * (1 / information + (slopes - slope) ** 2)).sum(axis=0), constant
