from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import linregress

from iranlife import IranlifeError
from iranlife.transforms.methods.completeness.cohort_survival import cohort_survival, years_in_groups
from iranlife.transforms.methods.completeness.extinct_generations import extinct_generations
from iranlife.transforms.methods.completeness.growth_balance import generalized_growth_balance
from iranlife.transforms.methods.completeness.hybrid import hybrid
from iranlife.transforms.methods.completeness.intercensal import Intercensal
from iranlife.transforms.methods.completeness.lines import line_through
from iranlife.transforms.methods.completeness.shrinkage import common_signal, shrink

LINES = {"tukey": "resistant", "oldschool": "spread", "ols": "ols", "tls": "orthogonal"}
METHODS = (generalized_growth_balance, extinct_generations, hybrid, cohort_survival)
FIVES = np.arange(0, 90, 5)


def ddm_input(shared, row):
    name = row["dataset"].removesuffix("_no_migration")
    rows = pl.read_csv(shared / f"checks/completeness_input_{name}.csv", infer_schema_length=None).filter(
        sex=row["sex"]
    )
    rows = rows.filter(province=row["province"]) if "province" in rows.columns else rows
    first = rows["date1"][0]
    second = rows["date2"][0]
    years = (
        second - first
        if name == "moz"
        else (date.fromisoformat(second) - date.fromisoformat(first)).days / 365.25
    )
    pop1, pop2, deaths = rows.select("pop1", "pop2", "deaths").to_numpy().T[..., None].astype(float)
    migration = rows["mig"].to_numpy()[:, None] / years if row["dataset"] == "za" else 0 * pop1
    return Intercensal(
        rows["age"].to_numpy(), pop1, pop2, deaths / (years if name == "za" else 1), migration, years, deaths
    )


def test_agrees_with_ddm(shared):
    theirs = pl.read_csv(shared / "checks/completeness_ddm.csv", infer_schema_length=None)
    e_open = {
        (row["dataset"], row["province"], row["sex"]): row["e_open"]
        for row in theirs.filter(method="seg").iter_rows(named=True)
    }
    assert set(theirs["dataset"]) >= {"iran", "moz", "za"}
    for row in theirs.iter_rows(named=True):
        data = ddm_input(shared, row)
        ages = "auto" if row["trim"] == "auto" else (15, 65)
        expectancy = e_open[row["dataset"], row["province"], row["sex"]]
        if row["method"] == "ggb":
            fit = generalized_growth_balance(data, ages, LINES[row["line"]])
            assert fit.coverage[0] == pytest.approx(row["delta"], abs=0.002), row
        elif row["method"] == "seg":
            fit = extinct_generations(data, ages, expectancy)
        else:
            fit = hybrid(data, ages, "spread", expectancy)
        assert fit.completeness[0] == pytest.approx(row["completeness"], abs=0.01), row
        if row["method"] != "ggbseg":
            assert data.ages[fit.used[:, 0]][[0, -1]].tolist() == [row["age_from"], row["age_to"]], row


def stable(completeness=0.8, growth=0.02, years=5.0, coverage=1.0, migration=0.0):
    """A stable population, integrated finely. Migrants arrive at a rate that peaks at 25."""
    age = np.arange(0.005, 115, 0.01)
    force = 0.001 + 5e-5 * np.exp(0.095 * age)
    arriving = migration * np.exp(-(((age - 25) / 12) ** 2))
    density = 1e3 * np.exp(-growth * age - np.cumsum(force - arriving) * 0.01)
    people = np.add.reduceat(density * 1, FIVES * 100)[:, None]
    deaths = np.add.reduceat(density * force, FIVES * 100)[:, None]
    migrants = np.add.reduceat(density * arriving, FIVES * 100)[:, None]
    half = np.exp(growth * years / 2)
    return Intercensal(
        FIVES, coverage * people / half, people * half, completeness * deaths, migrants, years, deaths
    )


@settings(max_examples=20)
@given(st.floats(0.5, 1), st.floats(-0.005, 0.03), st.sampled_from([5.0, 7.5, 10.0]))
def test_each_method_finds_a_known_completeness(completeness, growth, years):
    for method in METHODS:
        assert method(stable(completeness, growth, years)).completeness[0] == pytest.approx(
            completeness, rel=0.025
        ), method


def test_a_change_in_coverage_misleads_only_extinct_generations():
    data = stable(coverage=0.96)
    assert hybrid(data).coverage[0] == pytest.approx(0.96, abs=0.002)
    assert hybrid(data).completeness[0] == pytest.approx(0.8, rel=0.03)
    assert extinct_generations(data).completeness[0] > 0.95


def test_migration_misleads_unless_it_is_given_or_fitted():
    known = stable(migration=0.02)
    unknown = replace(known, migration=0 * known.migration)
    for method in (generalized_growth_balance, extinct_generations, hybrid):
        assert method(known).completeness[0] == pytest.approx(0.8, rel=0.03)
        assert abs(method(unknown).completeness[0] - 0.8) > 0.06
    assert cohort_survival(unknown).completeness[0] == pytest.approx(0.8, rel=0.03)


@pytest.mark.parametrize("method", METHODS)
def test_no_deaths_give_no_estimate(method):
    data = stable()
    assert np.isnan(method(replace(data, deaths=0 * data.deaths, counted=0 * data.deaths)).completeness[0])


def test_ages_that_the_data_lack_are_refused():
    with pytest.raises(IranlifeError, match="from 5 to 80"):
        hybrid(stable(), (15, 85))


def test_a_cohort_spends_the_interval_somewhere():
    spent = years_in_groups(FIVES, 7.0)
    ages = (20 + np.arange(0.005, 5, 0.01))[:, None] + np.arange(0.005, 7, 0.01)
    counted = np.histogram(ages, [*FIVES, 200])[0] / ages.size * 7
    np.testing.assert_allclose(spent[4], counted, atol=0.01)


def test_lines():
    x = np.arange(11.0)[:, None]
    y = 1 + 2 * x + np.random.default_rng(1).normal(size=x.shape)
    assert line_through(x, y, "ols")[1][0] == pytest.approx(linregress(x[:, 0], y[:, 0]).slope)
    axis = np.linalg.eigh(np.cov(x[:, 0], y[:, 0]))[1][:, -1]
    assert line_through(x, y, "orthogonal")[1][0] == pytest.approx(axis[1] / axis[0])
    assert np.ravel(line_through(x, 1 + 2 * x + 50 * (x == 10), "resistant")) == pytest.approx(
        [1, 2], abs=1e-6
    )


def test_shrinking_beats_the_estimates_and_knows_its_error():
    random = np.random.default_rng(2)
    truth = random.normal(0, 0.1, 2000)
    errors = random.uniform(0.02, 0.3, 2000)
    estimates = truth + random.normal(0, errors)
    estimates[0] = np.nan
    mean, spread = shrink(estimates, errors)
    np.testing.assert_allclose(mean[1:], (estimates * 0.01 / (0.01 + errors**2))[1:], atol=0.02)
    assert (mean[0], spread[0]) == pytest.approx((0, 0.1), abs=0.01)
    assert np.std((mean - truth) / spread) == pytest.approx(1, abs=0.05)


def test_the_common_signal_leans_on_the_sounder_measure():
    random = np.random.default_rng(3)
    truth = random.normal(0, 0.25, 400)
    chance = np.full((2, 400), 0.05)
    measures = truth + random.normal(0, [[0.35], [0.1]], (2, 400)) + random.normal(0, chance)
    mean, spread, luck = common_signal(measures, chance)
    assert np.std(mean - truth) < 0.115
    assert np.std((mean - truth) / spread) == pytest.approx(1, abs=0.2)
    assert (luck < spread).all()


def test_ages_misstated_in_one_old_cohort_are_not_taken_for_unregistered_deaths():
    data = stable()
    first = data.first.copy()
    moved = 0.06 * first[FIVES == 75]
    first[FIVES == 75] += moved
    first[FIVES == 80] -= moved
    assert cohort_survival(data).completeness[0] == pytest.approx(0.8, rel=0.01)
    assert cohort_survival(replace(data, first=first)).completeness[0] == pytest.approx(0.8, rel=0.03)
