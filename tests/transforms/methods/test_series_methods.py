"""The methods of a series, each against a slower route to the same answer or a known truth."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from iranlife.transforms.methods.ages.cohorts import OLDEST, populations
from iranlife.transforms.methods.ages.neighbouring_years import borrowing_years
from iranlife.transforms.methods.ages.topals import topals
from iranlife.transforms.methods.bursts.detection import BANDS, find_bursts
from iranlife.transforms.methods.bursts.runs import raised_months
from iranlife.transforms.methods.bursts.splitting import odd_months
from iranlife.transforms.methods.completeness.child_levels import child_levels
from iranlife.transforms.methods.completeness.mixture import mixture


@pytest.mark.parametrize("seed", range(10))
def test_the_runs_are_the_best_of_all_possible_ones(seed):
    random = np.random.default_rng(seed)
    deaths = random.poisson(100 * random.choice([1, 1.3, 1.8], 10))
    k = 100**2 / 50
    score = np.subtract(*(stats.nbinom.logpmf(deaths, k, k / (k + mean)) for mean in (150, 100)))
    paths = np.array(list(product((0, 1), repeat=10)))
    best = paths[(paths @ score - 10 * (np.diff(paths, prepend=0) == 1).sum(axis=1)).argmax()]
    found = raised_months(deaths * 1.0, np.full(10, 100.0), np.full(10, 50.0), np.array(1.5))
    assert found.tolist() == best.astype(bool).tolist()


def test_trend_season_and_uneven_months_make_no_burst():
    random = np.random.default_rng(2)
    time = 1390 + (np.arange(96) + 0.5) / 12
    days = np.tile(random.integers(25, 36, 96), (20, 1)) * 1.0
    daily = (
        np.geomspace(0.2, 8, 20)[:, None, None, None]
        * np.array([0.3, 0.2, 1, 2, 4])[:, None]
        * np.ones((2, 1, 1))
    )
    usual = daily * days[0] * np.exp(0.03 * (time - 1394) + 0.12 * np.cos(2 * np.pi * time))
    found = find_bursts(random.poisson(usual) * 1.0, days, time, BANDS)
    assert not found.local.any() and not found.in_wave.any()
    np.testing.assert_allclose(found.usual[10:].sum(axis=(1, 2)), usual[10:].sum(axis=(1, 2)), rtol=0.06)


def test_a_shock_inside_a_backlog_is_set_apart():
    backlog = np.array([[5.0, 5, 5, 0, 0], [40, 60, 60, 5, 0]])[..., None] * np.ones(10)
    assert not odd_months(backlog, backlog + 20).any()
    backlog[:, 3:, 6] += 300
    assert np.flatnonzero(odd_months(backlog, backlog + 20)).tolist() == [6]


@pytest.mark.parametrize("time", [-2.0, 2.0, 9.0])
def test_cohorts_of_very_different_sizes_are_followed(time):
    ages = np.arange(OLDEST + 1.0)[:, None]
    rates = 0.0001 * np.exp(0.08 * ages)

    def true(when):
        # The births of one decade are twice those of the others, and 1% a year move in at every age.
        born = 1000 * (1 + np.exp(-(((ages - when - 28) / 5) ** 2)))
        return born * np.exp(0.01 * when - 0.0001 / 0.08 * np.exp(0.08 * ages))

    [found] = populations(true(0), true(5), 5.0, lambda _: rates, [time])
    np.testing.assert_allclose(found[15:85], true(time)[15:85], rtol=0.005)
    at_fixed_ages = true(0) * (true(5) / true(0)) ** (time / 5)
    assert np.abs(at_fixed_ages / true(time) - 1)[15:85].max() > 0.05


def test_one_failed_register_is_found_and_a_healthy_area_is_left():
    random = np.random.default_rng(3)
    fits = random.normal(0, 0.04, (31, 2))
    levels = random.normal(0, 0.1, (31, 1)) * np.ones(2)
    # Both sexes fail in the first area and women in the second. The third is healthier, and its fit shows it.
    fits[0] = 0.36
    levels[0] = 0.36
    fits[1, 1] = 0.36
    levels[1, 1] = 0.36
    fits[2] = 0
    levels[2] = 0.36
    mean, spread = mixture(fits, np.full((31, 2), 0.05), levels)
    assert (mean[0] > 0.32).all() and mean[1, 1] > 0.3 > 0.06 > abs(mean[1, 0])
    assert (np.abs(mean[2]) < 0.04).all() and (spread > 0).all()


def test_child_levels_are_the_normal_posterior():
    random = np.random.default_rng(4)
    x = random.normal(0, 0.2, (2, 12))
    measures = random.normal(0, 0.3, (3, 12))
    errors = random.uniform(0.1, 0.5, (3, 12))
    measures[2, 4:] = np.nan
    prior = x.T @ np.diag([0.35**2, 0.4**2]) @ x + 0.17**2 * np.eye(12)
    seen = ~np.isnan(measures.ravel())
    centre = np.array([0.6, 0.5]) @ x
    picks = np.tile(np.eye(12), (3, 1))[seen]
    moments = []
    likelihoods = []
    for one in (errors, 0.6 * errors):
        total = picks @ prior @ picks.T + np.diag(one.ravel()[seen] ** 2)
        gain = prior @ picks.T @ np.linalg.inv(total)
        surprise = measures.ravel()[seen] - picks @ centre
        moments.append((centre + gain @ surprise, np.sqrt(np.diag(prior - gain @ picks @ prior))))
        likelihoods.append(stats.multivariate_normal(cov=total).pdf(surprise))
    np.testing.assert_allclose(child_levels(x, measures, [errors]), moments[0])
    both = np.average([mean for mean, _ in moments], axis=0, weights=likelihoods)
    np.testing.assert_allclose(child_levels(x, measures, [errors, 0.6 * errors])[0], both)


def test_neighbouring_years_calm_the_noise_and_keep_a_shock():
    middles = np.arange(7.5, 85, 5)
    years = np.arange(11)
    expected = np.outer(2 * np.exp(0.06 * middles), np.ones(11))
    true = np.ones_like(expected)
    true[middles < 50, 5] = 3
    deaths = np.random.default_rng(5).poisson(true * expected) * 1.0

    def line(dead, due):
        return topals(middles, dead, due, (5, 25, 45, 65, 85), 2.0)

    kernel = np.exp(-0.5 * ((years[:, None] - years) / 2.5) ** 2)
    found = borrowing_years(deaths, expected, lambda counts: counts @ kernel, line, np.zeros(1)).ratio
    borrowed = np.abs(np.log(found[:, years != 5])).mean()
    alone = np.abs(np.log(line(deaths, expected).ratio[:, years != 5])).mean()
    assert borrowed < 0.6 * alone
    assert found[middles < 45, 5].mean() > 2.4
