"""The search for changes in a register, on counts with a known truth."""

import numpy as np
import pytest

from iranlife.transforms.methods.completeness.combined import combined
from iranlife.transforms.methods.completeness.intercensal import Estimate
from iranlife.transforms.methods.registers.events import ALONE, AMONG_NEIGHBOURS, events
from iranlife.transforms.methods.registers.levels import alone, among_neighbours
from iranlife.transforms.methods.registers.rises import rises
from iranlife.transforms.methods.registers.slow_backlogs import slow_backlogs
from iranlife.transforms.results.standings import standings

YEARS = np.arange(1389, 1400)
EXPECTED = np.full((20, 2, len(YEARS)), 3000.0)
SEEDS = range(5)


def levels(factors, seed):
    falling = np.exp(-0.015 * np.arange(len(YEARS)))
    deaths = np.random.default_rng(seed).poisson(EXPECTED * falling * factors) * 1.0
    return among_neighbours(YEARS, deaths, EXPECTED)[0]


def effect(found):
    return sum((event.effect for event in found), np.zeros_like(EXPECTED))


@pytest.mark.parametrize("seed", SEEDS)
def test_a_lapse_a_shock_and_a_steady_fall_are_told_apart(seed):
    factors = np.ones_like(EXPECTED)
    factors[0, :, 4:7] = 0.7
    factors[1, 1, 6:] = 0.7
    factors[2, :, 5] = 1.3
    factors[3] = np.linspace(1, 0.85, len(YEARS))
    lapses, shocks = map(effect, events(levels(factors, seed), AMONG_NEIGHBOURS))
    np.testing.assert_allclose(lapses[:2], np.log(factors[:2]), atol=0.06)
    np.testing.assert_allclose(shocks[2], np.log(factors[2]), atol=0.06)
    assert abs(lapses[2:]).max() < 0.08


@pytest.mark.parametrize("crisis", [[0, 1], [4, 5, 6], [9, 10]])
def test_a_crisis_in_a_lone_area_is_no_lapse_of_its_other_years(crisis):
    deaths = EXPECTED[:1].copy()
    deaths[..., crisis] *= 1.3
    lapses, _ = events(alone(YEARS, deaths, EXPECTED[:1]), ALONE)
    assert not any(lapse.belief.any() for lapse in lapses)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_rise_is_registration_only_where_there_is_room_for_it(seed):
    factors = np.ones_like(EXPECTED)
    factors[:7] = np.exp(np.linspace(0, 0.25, len(YEARS)))
    room = np.full((20, 2), 0.4)
    room[6] = 0.01
    found = rises(levels(factors, seed), room)
    rise, unexplained = (
        values[:, 0, -1] - values[:, 0, 0] for values in (found.registration, found.unexplained)
    )
    np.testing.assert_allclose(rise[:6], 0.25, atol=0.07)
    assert rise[6:].max() < 0.05
    assert unexplained[6] > 0.15 > abs(unexplained[7:]).max()


@pytest.mark.parametrize("seed", SEEDS)
def test_one_bad_last_year_is_not_put_down_to_registration_but_the_limits_allow_for_that(seed):
    factors = np.ones_like(EXPECTED)
    factors[:7] = np.exp(np.linspace(0, 0.25, len(YEARS)))
    factors[0] = np.exp(np.linspace(0, 0.1, len(YEARS)))
    factors[0, :, -1] *= 1.2
    found = rises(levels(factors, seed), np.full((20, 2), 0.3))
    applied, allowed = (
        np.diff(values[0, 0, -2:]).item() for values in (found.registration, found.unexplained)
    )
    assert applied < np.log(1.2) / 3
    assert applied + allowed > 0.9 * np.log(1.2)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_slow_backlog_goes_and_a_fall_among_all_the_young_stays(seed):
    expected = (
        np.ones((20, 2, len(YEARS), 1)) * np.array([[100, 500, 1000, 2500], [80, 200, 600, 2200]])[:, None]
    )
    planted = np.zeros_like(expected)
    planted[0] = (
        np.array([[20, 60, 20, 0], [80, 240, 70, 0]])[:, None] * (1 - np.arange(11) / 5).clip(0)[:, None]
    )
    true = expected.copy()
    true[1, :, :, :2] *= np.linspace(1, 0.7, len(YEARS))[:, None]
    removed = slow_backlogs(
        YEARS, np.random.default_rng(seed).poisson(true + planted) * 1.0, expected
    ).removed
    assert removed[0, 1, :, 1].sum() == pytest.approx(planted[0, 1, :, 1].sum(), rel=0.25)
    assert removed[1:].sum() < 0.1 * planted.sum()


def test_the_surer_estimate_counts_for_more_and_one_alone_stands():
    def estimate(completeness, error):
        return Estimate(np.array(completeness), np.array(error), *[None] * 5)

    found = combined(estimate([0.8, 0.8], [0.02, 0.02]), estimate([0.9, np.nan], [0.04, np.nan]))
    np.testing.assert_allclose(found.completeness, [0.8**0.8 * 0.9**0.2, 0.8])


def test_a_standing_allows_for_the_number_of_areas_and_for_every_alternative():
    noise = np.random.default_rng(1).standard_normal(4000)
    readings = np.array([[2.6, 2.6], [2.6, 2.6], [4, 4], [4, 1], [-4, np.nan]])
    found = standings(readings, readings[:, :1] + noise, np.array([1, 31, 31, 31, 31]))
    assert found.to_list() == ["more", None, "more", None, "less"]
