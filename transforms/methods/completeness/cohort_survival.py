"""Completeness where people migrate: each cohort's loss between censuses, set against its registered deaths.

Deaths rise steeply with age, migration peaks among the young and a change in coverage is flat, so one
regression can tell the three apart.
"""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import PchipInterpolator

from iranlife.transforms.methods.arrays import Floats, Ints, ratio, sum_above
from iranlife.transforms.methods.completeness.intercensal import WIDTH, Estimate, Intercensal

_YOUNGEST = 15
_FEWEST_COHORTS = 7
# Candidate standard deviations of migration's effect on a cohort, of the change in coverage, and of the
# effect of misstated ages on the oldest cohort.
_MIGRATION, _COVERAGE, _MISSTATING = (
    grid.reshape(-1, 1, 1, 1)
    for grid in np.meshgrid(
        np.geomspace(0.001, 0.25, 9), np.geomspace(0.002, 0.128, 4), np.geomspace(0.005, 0.125, 3)
    )
)
_ALIKE_WITHIN_YEARS, _MISSTATING_RISE = 12.0, 0.12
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


def _oldest_cohort(data: Intercensal, row: int) -> tuple[Floats, Floats, Floats]:
    """Registered mortality, its chance variance and net migration of all who are in `row` or above it.

    As they age they are everyone above a rising age, so they have the rates of everyone above it.
    """
    passed = data.ages[row] + data.years * (np.arange(10) + 0.5) / 10
    weights = np.array([np.interp(passed, data.ages[row:], unit) for unit in np.eye(len(data.ages) - row)]).T
    people, deaths, migration, counted = (
        sum_above(counts)[row:] for counts in (data.people, data.deaths, data.migration, data.counted)
    )
    registered = data.years * (ratio(deaths, people) ** weights[..., None]).prod(axis=1).mean(axis=0)
    moved = data.years * weights.mean(axis=0) @ ratio(migration, people)
    return registered, registered**2 / np.maximum(weights.mean(axis=0) @ counted, 1), moved


def cohorts(data: Intercensal) -> Cohorts:
    """The cohorts that are still below the open age at the second census, and all older ones as one."""
    rows = np.flatnonzero((data.ages >= _YOUNGEST) & (data.ages + data.years <= data.ages[-1] + 0.5))
    above = PchipInterpolator(data.ages, sum_above(data.second))
    first, second = (
        -np.diff(older, axis=0, append=0)
        for older in (sum_above(data.first)[rows], above(data.ages[rows] + data.years))
    )
    spent, people = years_in_groups(data.ages, data.years)[rows], data.people
    rates = ratio(data.deaths, people) * _WITHIN_GROUPS
    registered, moved = spent @ rates, spent @ ratio(data.migration, people)
    chance = spent**2 @ (rates**2 / np.maximum(data.counted, 1))
    registered[-1], chance[-1], moved[-1] = _oldest_cohort(data, int(rows[-1]))
    with np.errstate(divide="ignore", invalid="ignore"):
        lost = np.log(first / second) + moved
        chance += registered / first
    return Cohorts(rows, np.where(np.isfinite(lost), lost, np.nan), registered, chance)


def _migration_covariance(ages: Floats) -> Floats:
    """The usual age pattern of migration, smooth departures from it, and what strikes one group alone."""
    pattern = np.exp(-0.09 * (ages - 21) - np.exp(-0.3 * (ages - 21)))
    pattern /= pattern.max()
    size = 0.2 + 0.8 * pattern
    smooth = np.outer(size, size) * np.exp(-0.5 * ((ages[:, None] - ages) / _ALIKE_WITHIN_YEARS) ** 2)
    # Students and conscripts move at one age, and the old misstate theirs.
    rough = 0.08 + 0.6 * pattern + 0.2 * np.exp(_MISSTATING_RISE * (ages - 80))
    covariance: Floats = 4 * np.outer(pattern, pattern) + smooth + np.diag(rough**2)
    return covariance


def cohort_survival(data: Intercensal, common: Floats | float = 0.0) -> Estimate:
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
        ages = data.ages[found.rows].astype(np.float64) + (WIDTH + data.years) / 2
        registered, lost = found.registered[:, usable], lost[:, usable]
        factor, variance, constant = _regress(registered.T, lost.T, found.chance[:, usable].T, ages)
        factor = np.where(factor > 0, factor, np.nan)
        completeness[usable], error[usable] = 1 / factor, np.sqrt(variance) / factor
        coverage[usable] = np.exp(constant)
        cells = np.ix_(found.rows, usable)
        x[cells], y[cells], fitted[cells] = registered, lost, constant + factor * registered
    return Estimate(completeness, error, x, y, fitted, np.isfinite(y), coverage)


def _whitened(covariance: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """ln det of each covariance, and the columns divided by its Cholesky factor.

    NumPy has no triangular solve for many matrices. Factoring them with the columns as a border does both.
    """
    size, count = covariance.shape[-1], columns.shape[-2]
    bordered = np.zeros((*covariance.shape[:-2], size + count, size + count))
    bordered[..., :size, :size], bordered[..., size:, :size] = covariance, columns
    bordered[..., size:, size:] = 1e30 * np.eye(count)
    lower = np.linalg.cholesky(bordered)
    log_determinant = 2 * np.log(np.diagonal(lower, axis1=-2, axis2=-1)[..., :size]).sum(axis=-1)
    return log_determinant, np.moveaxis(lower[..., size:, :size], -2, 0)


def _regress(x: Floats, y: Floats, chance: Floats, ages: Floats) -> tuple[Floats, Floats, Floats]:
    """Slope, its variance and the constant, averaged over the candidates by restricted likelihood."""
    misstated = _MISSTATING**2 * np.diag(np.exp(2 * _MISSTATING_RISE * (ages - ages[-1])))
    shared = _MIGRATION**2 * _migration_covariance(ages) + _COVERAGE**2 + misstated
    columns = np.stack([x, y, np.ones_like(x)], axis=1)
    log_determinant, (x, y, ones) = _whitened(shared + chance[..., None] * np.eye(len(ages)), columns)
    information = (x**2).sum(axis=-1)
    slopes = (x * y).sum(axis=-1) / information
    residuals = y - slopes[..., None] * x
    deviance = log_determinant + np.log(information) + (residuals**2).sum(axis=-1)
    likelihood = np.exp((deviance.min(axis=0) - deviance) / 2)
    # How common each candidate is, learnt from all the populations; two imaginary ones keep it open.
    prior = np.ones((len(shared), 1))
    for _ in range(30):
        share = prior * likelihood / (prior * likelihood).sum(axis=0)
        prior = share.sum(axis=1, keepdims=True) + 2 / len(shared)
    slope = (share * slopes).sum(axis=0)
    constant = (share * _COVERAGE[..., 0, 0] ** 2 * (ones * residuals).sum(axis=-1)).sum(axis=0)
    return slope, (share * (1 / information + (slopes - slope) ** 2)).sum(axis=0), constant
