"""Draws and their limits, against SciPy's distribution and NumPy's quantiles."""

import numpy as np
import pytest
from scipy import stats

from iranlife.schemas.rules import Rules
from iranlife.transforms.methods.life_table.engine import from_rates
from iranlife.transforms.methods.life_table.limits import draw_deaths, percentile_limits
from iranlife.transforms.results.ranks import rank_limits

MEANS = np.array([0.02, 0.5, 1, 3.7, 9.9, 21, 140.25, 2600, 9999, 50])


@pytest.mark.parametrize("means", [MEANS, MEANS[:4], np.append(1e12, MEANS)])
def test_draws_from_quantiles_follow_the_poisson_distribution(means):
    drawn = draw_deaths(means[:, None], 100_000, seed=1, quantiles=True)[:, 0]
    for mean, counts in zip(means[:-1], drawn, strict=False):
        values, times = np.unique(counts, return_counts=True)
        # Chance alone gives up to 0.006 in 100,000 draws, and the quantiles add 1 in 2,048.
        assert np.abs(times.cumsum() / len(counts) - stats.poisson.cdf(values, mean)).max() < 0.007
        assert counts.var() == pytest.approx(mean, rel=0.06)
    assert np.abs(np.corrcoef(drawn) - np.eye(len(means))).max() < 0.015


def test_a_tables_draws_from_quantiles_do_not_depend_on_the_tables_beside_it():
    together = draw_deaths(np.column_stack([MEANS / 7, MEANS]), 50, seed=1, quantiles=True)
    assert (together[:, 1:] == draw_deaths(MEANS[:, None], 50, seed=1, quantiles=True)).all()


@pytest.mark.parametrize("draws", [1, 2, 40, 41, 999, 1000])
def test_limits_are_numpys_percentiles(draws):
    drawn = np.random.default_rng(draws).normal(size=(3, 5, draws)).round(2)
    before = drawn.copy()
    assert np.allclose(percentile_limits(drawn), np.percentile(drawn, [2.5, 97.5], axis=-1), atol=1e-12)
    assert (drawn == before).all()


@pytest.mark.parametrize("draws", [40, 80, 120, 333, 1000])
def test_the_range_of_a_rank_holds_the_central_draws(draws):
    random = np.random.default_rng(draws)
    e0 = random.normal(72, 1, 30)
    drawn = e0[:, None] + random.normal(0, 0.5, (30, draws))
    low, high = rank_limits(e0, drawn)
    best, worst = np.quantile(stats.rankdata(-drawn, axis=0), [0.025, 0.975], axis=1, method="inverted_cdf")
    own = stats.rankdata(-e0)
    assert (low == np.minimum(best, own)).all() and (high == np.maximum(worst, own)).all()


def test_a_certain_death_in_single_precision_leaves_later_ages_a_life_expectancy():
    ages = np.array([0, 1, *range(5, 100, 5)])
    rates = np.full((21, 1), 0.01)
    rates[-9:-1] = 40
    double = from_rates(ages, rates.astype("f8"), 0.5, Rules()).ex
    single = from_rates(ages, rates.astype("f4"), 0.5, Rules()).ex
    assert single == pytest.approx(double, rel=1e-4)
