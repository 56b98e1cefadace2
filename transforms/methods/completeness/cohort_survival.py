"""Completeness c where people migrate. The method and all its constants are ours.

    ln(N₁/N₂) = H/c + coverage + migration + error

N₁ and N₂ count one cohort at two censuses, and H is the registered death rate summed along its path. H rises
steeply with age, migration peaks among the young and a change in coverage is flat, so generalized least
squares can tell the three apart.
"""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints, ratio, sum_above
from iranlife.transforms.methods.completeness.intercensal import WIDTH, Estimate, Intercensal
from iranlife.transforms.methods.life_table.limits import blocks
from iranlife.transforms.methods.monotone_cubic import monotone_cubic

_YOUNGEST = 15
_FEWEST_COHORTS = 7
# Candidate standard deviations of migration's effect on a cohort, of the change in coverage, and of the
# effect of misstated ages on the oldest cohort.
_MIGRATION = np.geomspace(0.001, 0.25, 9)
_COVERAGE = np.geomspace(0.002, 0.128, 4)
_MISSTATING = np.geomspace(0.005, 0.125, 3)
# Migration is alike at ages this many years apart.
_ALIKE_WITHIN_YEARS = 12.0
# The effect of misstated ages grows by this much a year of age.
_MISSTATING_RISE = 0.12
# Mortality rises about 10% a year of age, so rates held level within groups overstate a cohort's risk.
_WITHIN_GROUPS = 1 - (0.1 * WIDTH) ** 2 / 12


class Cohorts(NamedTuple):
    """Cohorts by populations. `rows` are the cohorts' age groups at the first census.

    `lost` is ln(N₁/N₂) net of known migration, `registered` is H, and `chance` is the Poisson variance.
    """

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
    people = sum_above(data.people)[row:]
    deaths = sum_above(data.deaths)[row:]
    migration = sum_above(data.migration)[row:]
    counted = sum_above(data.counted)[row:]
    registered = data.years * (ratio(deaths, people) ** weights[..., None]).prod(axis=1).mean(axis=0)
    moved = data.years * weights.mean(axis=0) @ ratio(migration, people)
    return registered, registered**2 / np.maximum(weights.mean(axis=0) @ counted, 1), moved


def cohorts(data: Intercensal) -> Cohorts:
    """The cohorts that are still below the open age at the second census, and all older ones as one."""
    rows = np.flatnonzero((data.ages >= _YOUNGEST) & (data.ages + data.years <= data.ages[-1] + 0.5))
    above = monotone_cubic(data.ages, sum_above(data.second), np.add(data.ages[rows], data.years))
    first = -np.diff(sum_above(data.first)[rows], axis=0, append=0)
    second = -np.diff(above, axis=0, append=0)
    spent = years_in_groups(data.ages, data.years)[rows]
    people = data.people
    rates = ratio(data.deaths, people) * _WITHIN_GROUPS
    registered = spent @ rates
    moved = spent @ ratio(data.migration, people)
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
    """`common` is loss by cohort that the populations share and is no death, such as the nation's age errors.

    The populations are taken to be alike in how much migration disturbs them.
    """
    found = cohorts(data)
    lost = found.lost - common
    usable = np.isfinite(lost + found.chance).all(axis=0) & (found.registered.sum(axis=0) > 0)
    x, y, fitted = np.full((3, *data.first.shape), np.nan)
    completeness, error, coverage = np.full((3, lost.shape[1]), np.nan)
    if usable.any() and len(found.rows) >= _FEWEST_COHORTS:
        ages = data.ages[found.rows].astype(np.float64) + (WIDTH + data.years) / 2
        registered = found.registered[:, usable]
        lost = lost[:, usable]
        factor, variance, constant = _regress(registered, lost, found.chance[:, usable], ages)
        factor = np.where(factor > 0, factor, np.nan)
        completeness[usable] = 1 / factor
        error[usable] = np.sqrt(variance) / factor
        coverage[usable] = np.exp(constant)
        cells = np.ix_(found.rows, usable)
        x[cells] = registered
        y[cells] = lost
        fitted[cells] = constant + factor * registered
    return Estimate(completeness, error, x, y, fitted, np.isfinite(y), coverage)


def _products(shared: Floats, chance: Floats, columns: Floats) -> tuple[Floats, Floats]:
    """ln det V, and u'·V⁻¹·v for each pair of `columns`, where V = shared + diag(chance).

    This is Cholesky's factoring, for all candidates and populations at once, with the columns as a border.
    """
    size = len(chance)
    lower = np.empty((size + len(columns), size, shared.shape[-1], chance.shape[-1]))
    for age in range(size):
        lower[age:size, age] = shared[age:, age, :, None]
        lower[size:, age] = columns[:, age, None]
        lower[age, age] += chance[age]
        lower[age:, age] -= np.einsum("iacp,acp->icp", lower[age:, :age], lower[age, :age])
        lower[age:, age] /= np.sqrt(lower[age, age])
    border = lower[size:]
    return 2 * np.log(np.diagonal(lower)).sum(axis=-1), np.einsum("uacp,vacp->uvcp", border, border)


def _regress(x: Floats, y: Floats, chance: Floats, ages: Floats) -> tuple[Floats, Floats, Floats]:
    """Slope, its variance and the constant, averaged over the candidates by restricted likelihood."""
    moving = _migration_covariance(ages)
    misstated = np.diag(np.exp(2 * _MISSTATING_RISE * (ages - ages[-1])))
    shared = np.dstack([m**2 * moving + s**2 * misstated for m in _MIGRATION for s in _MISSTATING])
    columns = np.array([x, y, np.ones_like(x)])
    parts = [
        _products(shared, chance[:, at], columns[..., at]) for at in blocks(x.shape[1], shared.nbytes // 4)
    ]
    log_determinant, products = (np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))
    # Coverage adds one constant to all of V, so Sherman and Morrison's formula saves factoring it again.
    (xx, xy, x1), (_, yy, y1), (_, _, ones) = products
    coverage = _COVERAGE[:, None, None] ** 2
    shift = coverage / (1 + coverage * ones)
    xx = xx - shift * x1**2
    xy = xy - shift * x1 * y1
    yy = yy - shift * y1**2
    slopes = xy / xx
    deviance = log_determinant + np.log1p(coverage * ones) + np.log(xx) + yy - slopes * xy
    likelihood = np.exp((deviance.min(axis=(0, 1)) - deviance) / 2).reshape(-1, x.shape[1])
    # How common each candidate is, learnt from all the populations; two imaginary ones keep it open.
    prior = np.ones(len(likelihood))
    for _ in range(29):
        prior = prior * (likelihood @ (1 / (prior @ likelihood))) + 2 / len(prior)
    share = (prior[:, None] * likelihood / (prior @ likelihood)).reshape(slopes.shape)
    slope = (share * slopes).sum(axis=(0, 1))
    variance = (share * (1 / xx + (slopes - slope) ** 2)).sum(axis=(0, 1))
    constant = (share * (shift * (y1 - slopes * x1))).sum(axis=(0, 1))
    return slope, variance, constant
