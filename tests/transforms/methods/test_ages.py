import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy.optimize import minimize
from stable_population import AGES, counts, force, table_of

from iranlife.schemas.rules import Rules
from iranlife.transforms.methods.ages.indices import age_sex_accuracy, myers, whipple
from iranlife.transforms.methods.ages.king import karup_king, king_pivots, king_table
from iranlife.transforms.methods.ages.monotone import single_years
from iranlife.transforms.methods.ages.moving_average import moving_average
from iranlife.transforms.methods.ages.projection import births_implied, project
from iranlife.transforms.methods.ages.splitting import split, without_negatives
from iranlife.transforms.methods.ages.topals import topals
from iranlife.transforms.methods.life_table import engine


def test_age_indices_agree_with_demotools(shared):
    census = (
        pl.read_csv(shared / "checks/census_single_age.csv").drop_nulls().filter(province="IR").sort("age")
    )
    for row in pl.read_csv(shared / "checks/age_quality.csv").iter_rows(named=True):
        male = census.filter(year=row["year"], sex="male")["population"].to_numpy() * 1.0
        female = census.filter(year=row["year"], sex="female")["population"].to_numpy() * 1.0
        people = {"male": male, "female": female, "both": male + female}[row["sex"]]
        if row["index"] == "un_age_sex_accuracy":
            groups = min(row["age_max"] // 5 + 1, 20)
            ours = age_sex_accuracy(*(sex[: 5 * groups].reshape(-1, 5).sum(axis=1) for sex in (male, female)))
        else:
            ours = {"whipple": whipple, "myers": myers}[row["index"]](people, row["age_min"], row["age_max"])
        assert ours == pytest.approx(row["value"], rel=1e-9), row


def test_indices_at_their_extremes():
    falling = 200.0 - np.arange(101)
    rounded = 1.0 * (np.arange(101) % 10 == 0)
    assert whipple(falling) == pytest.approx(1)
    assert myers(falling) < 0.01
    assert (whipple(rounded), myers(rounded)) == pytest.approx((5, 90))


@pytest.mark.parametrize(
    ("method", "column"),
    [("sprague", "sprague"), ("beers", "beers_ordinary"), ("beers-modified", "beers_modified")],
)
def test_splitting_agrees_with_demotools(shared, method, column):
    groups = pl.read_csv(shared / "checks/splitting_input.csv")["population"].to_numpy() * 1.0
    theirs = pl.read_csv(shared / "checks/splitting_output.csv", infer_schema_length=None)[column]
    np.testing.assert_allclose(split(groups, method), theirs, rtol=1e-9)


@given(arrays(float, st.integers(6, 21), elements=st.floats(0, 1e6)), st.sampled_from(["sprague", "beers"]))
def test_splitting_keeps_each_group_and_can_be_kept_positive(groups, method):
    singles = without_negatives(split(groups, method), groups)
    assert (singles >= 0).all()
    np.testing.assert_allclose(singles[:-1].reshape(-1, 5).sum(axis=1), groups[:-1], atol=1e-6)


@pytest.mark.parametrize("width", [5, 10])
def test_the_moving_average_removes_heaping_and_keeps_the_total(width):
    smooth = 1000.0 - 5 * np.arange(101)
    heaped = smooth + np.resize([40, -10, -10, -10, -10], 101)
    averaged = moving_average(heaped, width)
    np.testing.assert_allclose(averaged[5:95], smooth[5:95], rtol=1e-3)
    assert (averaged.sum(), averaged[-1]) == pytest.approx((heaped.sum(), heaped[-1]))


def test_kings_formulas_are_exact_for_a_parabola():
    values = 3 + 0.5 * np.arange(50.0) + 0.02 * np.arange(50.0) ** 2
    np.testing.assert_allclose(karup_king(king_pivots(values.reshape(-1, 5).sum(axis=1))), values[7:43])


def test_graduations_recover_single_ages():
    truth = table_of(np.arange(86))
    king = king_table(AGES, *counts(AGES, growth=0.02))
    monotone = single_years(AGES, table_of(AGES))
    # Infant deaths lower the pivot at 7, and with it the curve up to the pivot at 17.
    np.testing.assert_allclose(king.nqx[17:78], truth.nqx[17:78], rtol=0.01)
    assert king.nlx[:2, 0] == pytest.approx([0.3, 0.4] * king.lx[:2, 0] + [0.7, 0.6] * king.lx[1:3, 0])
    np.testing.assert_allclose(monotone.nqx[10:], truth.nqx[10:], rtol=0.05)
    np.testing.assert_allclose(monotone.ex, truth.ex, atol=0.03)


@given(arrays(float, (len(AGES), 2), elements=st.floats(0, 0.3)))
def test_single_years_keep_the_survivors_whatever_the_rates(rates):
    table = engine.from_rates(AGES, rates + 0.1 * (AGES == 85)[:, None], 1.0, Rules())
    singles = single_years(AGES, table)
    np.testing.assert_allclose(singles.lx[AGES], table.lx, rtol=1e-9)
    assert (singles.ndx >= 0).all()


def test_topals_is_the_penalized_maximum_and_its_draws_follow_a_refit():
    middles = AGES[2:] + 2.5
    knots = (5, 25, 55, 85)
    expected = 500 * force(middles)[:, None]
    deaths = np.random.default_rng(4).poisson(expected * np.linspace(3, 0.8, len(middles))[:, None]) * 1.0
    deaths[1:3] = 0

    def loss(values):
        fitted = expected[:, 0] * np.exp(np.interp(middles, knots, values))
        return (fitted - deaths[:, 0] * np.log(fitted)).sum() + 2 * (np.diff(values) ** 2).sum()

    fit = topals(middles, deaths, expected, knots, 2.0)
    np.testing.assert_allclose(
        np.log(fit.ratio[:, 0]), np.interp(middles, knots, minimize(loss, np.zeros(4)).x), atol=1e-4
    )
    refit = topals(middles, deaths * 1.05, expected, knots, 2.0)
    np.testing.assert_allclose(
        fit.ratio * np.exp(np.einsum("tab,bt->at", fit.response(np.arange(deaths.shape[1])), 0.05 * deaths)),
        refit.ratio,
        rtol=0.003,
    )


def test_a_stable_population_is_projected_at_its_own_growth():
    singles = np.arange(101)
    people = counts(singles, growth=0.02)[1]
    table = table_of(singles)
    births = 1e5 * np.exp(0.02 * (np.arange(8) + 0.5))[:, None]
    moved = project(people, table, np.array([7.5]), births, np.zeros_like(people))
    np.testing.assert_allclose(moved[:95], people[:95] * np.exp(0.02 * 7.5), rtol=0.003)
    assert births_implied(people, table)[0] == pytest.approx(1e5 * np.exp(-0.02 * 2.5), rel=0.003)
    arrivals = 100.0 * (singles == 20)[:, None]
    gained = project(people, table, np.array([7.5]), births, arrivals) - moved
    assert gained.sum() == pytest.approx(750, rel=0.01)
