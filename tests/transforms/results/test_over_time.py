"""Shocks, the baseline of excess deaths, and limits over time, against known truth."""

from pathlib import Path

import numpy as np
import polars as pl
import pytest

from iranlife.transforms.methods.measures.shocks import shock_years
from iranlife.transforms.results.excess_deaths import excess_deaths
from iranlife.transforms.results.monthly_counts import MonthlyCounts

AREAS, AGES, TIME = 12, np.arange(0, 85, 5), 1390 + (np.arange(96) + 0.5) / 12
STANDARD = np.linspace(9, 1, len(AGES))


@pytest.mark.parametrize(
    ("mortality", "shocks"),
    [
        ([5, 4, 3, 2, 1, 0], []),
        ([0, 0, 0, 3, 4, 0], [3, 4]),
        ([0, 0, 2], [2]),
        # A rise that lasts, and a population so small that it always jumps about.
        ([0, 0, 3, 3, 3, 3, 3, 3], []),
        ([0, 2, 0, 2, -1, 2, 0], []),
    ],
)
def test_years_of_shock(mortality, shocks):
    years = np.arange(len(mortality))
    assert years[shock_years(years, np.array(mortality, dtype=float), 1)].tolist() == shocks


def simulated(seed, wave=0.6):
    """Ageing areas with seasons, trends and uneven months. Half of the last year has a wave."""
    random = np.random.default_rng(seed)
    days = np.tile(random.integers(25, 36, len(TIME)), (AREAS, 1)) * 1.0
    since, age = TIME - TIME[0], AGES[:, None]
    people = random.uniform(1e4, 2e5, (AREAS, 2, 1, 1)) * np.exp(-((age / 60) ** 3) + age / 2000 * since)
    lived = people * days[:, None, None] / 365.25
    trend = random.normal(-0.02, 0.005, (AREAS, 1, 1, 1)) * since + 0.1 * np.cos(2 * np.pi * TIME)
    noise = random.normal(0, 0.03, (AREAS, 1, 1, 96)) + random.normal(0, 0.015, (AREAS, 1, 1, 8)).repeat(
        12, -1
    )
    usual = lived * (5e-4 + 4e-5 * np.exp(0.095 * age)) * np.exp(trend + noise)
    more = usual * wave * (TIME > 1397.5)
    names = [f"A{area}" for area in range(AREAS)]
    members, deaths = np.vstack([np.eye(AREAS), np.ones(AREAS)]), random.poisson(usual + more) * 1.0
    arrays = AGES, TIME, deaths, lived, days, days < 0
    return MonthlyCounts([*names, "all"], members, ["male", "female"], *arrays, set(range(1390, 1398))), more


def test_the_baseline_ends_before_a_wave_and_its_limits_hold_the_wave():
    held = []
    for seed in range(5):
        counts, more = simulated(seed)
        rows = excess_deaths(counts, STANDARD).filter(pl.col("age").is_null(), sex="both", year_from=1397)
        assert set(rows["baseline_to"]) == {1396}
        assert rows.filter(area="all", unit="all")["excess"].item() == pytest.approx(more.sum(), rel=0.1)
        months = rows.filter(pl.col("area") != "all", unit="month")
        true = more[..., -12:].sum(axis=(1, 2)).ravel()
        held += months.select(pl.lit(true).is_between("excess_low", "excess_high")).to_series().to_list()
    assert 0.92 < np.mean(held) < 0.99


def test_a_standardised_rate_is_the_weighted_sum_of_the_rates():
    counts, _ = simulated(0)
    rows = excess_deaths(counts, STANDARD).filter(area="all", sex="female", unit="year", year_from=1393)
    deaths, lived = (own[:, 1, :, 36:48].sum(axis=(0, 2)) for own in (counts.deaths, counts.lived))
    by_hand = [
        1e5 * np.average((deaths / lived)[ages], weights=STANDARD[ages]) for ages in (AGES >= 0, AGES < 15)
    ]
    assert rows["standardised_rate"][:2].to_list() == pytest.approx(by_hand)


def test_a_burst_does_not_move_the_baseline():
    counts, _ = simulated(0, wave=0)
    deaths, burst = counts.deaths.copy(), counts.in_burst.copy()
    deaths[0, ..., 90] *= 3
    burst[0, 90] = True
    calm = counts._replace(in_burst=burst)
    first, second = (excess_deaths(one, STANDARD) for one in (calm, calm._replace(deaths=deaths)))
    np.testing.assert_allclose(first["expected_deaths"], second["expected_deaths"])
    assert second["deaths"].sum() > first["deaths"].sum()


def test_an_area_without_a_baseline_has_no_excess_and_neither_has_its_whole():
    counts, _ = simulated(0)
    for late in (counts.deaths, counts.lived, counts.days):
        late[0, ..., :84] = 0
    assert set(excess_deaths(counts, STANDARD)["area"]) == set(counts.areas) - {"A0", "all"}


def test_limits_on_a_change_hold_the_truth_with_uncertain_populations_and_registers(monkeypatch):
    """Two countries share too few national errors for a closer bound. The benchmark has twelve."""
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "benchmarks")
    from change_coverage import AS_IN_IRAN, FIRST_SEED, trial

    rows = pl.concat(trial(AS_IN_IRAN, FIRST_SEED + country, draws=100) for country in range(2))
    changes = rows.filter(pl.col("subject").str.starts_with("change"))
    assert changes.height == 2 * 31 * 2 * 55
    assert 0.9 < changes["held"].mean() < 0.99
