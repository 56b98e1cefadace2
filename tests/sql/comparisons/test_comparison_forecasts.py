import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from invented_registry import AGES, RATES, falling_series, table

from iranlife import IranlifeError, IranlifeWarning, annuity, comparisons
from iranlife.schemas.rules import Rules
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.measures.lee_carter import lee_carter, random_walk
from iranlife.transforms.results.forecast import forecast


def test_lee_carter_matches_the_references_svd(shared):
    rates = pl.read_csv(shared / "checks" / "leecarter_input.csv").sort("age", "period")
    by_age, by_period = (
        pl.read_csv(shared / "checks" / f"leecarter_{name}.csv") for name in ("age", "period")
    )
    fit = lee_carter(rates["mx"].to_numpy().reshape(by_age.height, 1, by_period.height))
    np.testing.assert_allclose(fit.ax[:, 0], by_age["ax"], atol=1e-10)
    np.testing.assert_allclose(fit.bx[:, 0], by_age["bx_svd"], atol=1e-10)
    np.testing.assert_allclose(fit.kt[:, 0], by_period["kt_svd"], atol=1e-10)


@given(st.integers(0, 2**32 - 1))
def test_rates_made_by_the_model_give_it_back(seed):
    random = np.random.default_rng(seed)
    bx, kt = random.dirichlet(np.ones(len(AGES))), random.normal(size=12).cumsum()
    kt -= kt.mean()
    fit = lee_carter((RATES[:, None] * np.exp(np.outer(bx, kt)))[:, None])
    np.testing.assert_allclose(fit.bx[:, 0], bx, atol=1e-9)
    np.testing.assert_allclose(fit.kt[:, 0], kt, atol=1e-9)


def test_limits_cover_95_percent_of_random_walks_seen_at_uneven_years():
    years = np.array([0, 1, 2, 5, 6, 10, 11, 12, 15, 20])
    walks = np.random.default_rng(4).normal(-0.3, 0.5, (31, 20_000)).cumsum(axis=0)
    change, margin = random_walk(years.astype(float), walks[years], np.array([1.0, 10.0]))
    covered = np.abs((walks[[21, 30]] - walks[20]).T - change) < margin
    np.testing.assert_allclose(covered.mean(axis=0), 0.95, atol=0.005)


def series(rates):
    """Rows for `forecast`, from rates that are ages by years."""
    e0 = engine.from_rates(AGES, rates, 1.0, Rules()).ex[0]
    return pl.concat(
        pl.DataFrame({"age": AGES, "nmx": rates[:, i]}).with_columns(
            area=pl.lit("X"),
            sex=pl.lit("male"),
            year=1380 + i,
            closure=pl.lit("1/m"),
            e0=e0[i],
            n=-pl.col("age").diff(-1),
            nlx=1.0,
            exposure=pl.lit(None, pl.Float64),
        )
        for i in range(rates.shape[1])
    )


def test_a_steady_fall_is_carried_on_for_as_long_as_it_was_seen():
    rates = RATES[:, None] * np.exp(np.outer(np.linspace(-0.05, -0.01, len(AGES)), np.arange(23)))
    found = forecast(series(rates[:, :12])).rows
    assert found["year"].to_list() == list(range(1392, 1403))
    np.testing.assert_allclose(
        found["e0"], engine.from_rates(AGES, rates[:, 12:], 1.0, Rules()).ex[0], atol=1e-8
    )


@pytest.mark.parametrize(
    ("rates", "reason"),
    [
        (RATES[:, None] * 0.98 ** np.arange(9), "this series has 9"),
        (RATES[:, None] * 0.98 ** np.arange(12) * (AGES != 10)[:, None], "rate is zero"),
        (RATES[:, None] * np.random.default_rng(0).lognormal(0, 0.1, (len(AGES), 15)), "No one trend"),
        (RATES[:, None] * np.ones(12), "No one trend"),
    ],
)
def test_a_series_that_cannot_bear_a_forecast_is_refused(rates, reason):
    found = forecast(series(rates))
    assert found.rows.is_empty()
    assert reason in found.refusals["note"].item()


def test_the_view_and_the_function_agree(invented):
    found = comparisons.forecast(invented, area="Qom")
    assert found.drop("name_en").rows() == invented.sql("FROM forecasts").rows()
    assert set(found["method"]) == {"lee-carter"}
    assert (found.height, set(found["origin"])) == (11, {"model"})
    past = [table(falling_series().filter(year=year), "male")["ex"][0] for year in (1380, 1391)]
    assert found["e0"][-1] - past[1] == pytest.approx(past[1] - past[0], rel=0.1)
    assert (found["e0_high"] - found["e0_low"]).diff().min() > 0
    listed = invented.sql("SELECT area FROM forecast_series WHERE forecastable")
    assert listed["area"].to_list() == ["IR-25"]


def test_a_users_own_series_can_borrow_the_long_run_pace_and_be_followed_as_a_generation(invented):
    found = comparisons.forecast(invented, area="Qom", method="coherent")
    assert (found.height, found["own_share"][0], found["table_id"].count()) == (40, 11 / 76, 0)
    with pytest.warns(IranlifeWarning, match="as registered"):
        cohort = annuity(invented, 0.05, area="Qom", dataset="falling", cohort=True)
    assert cohort["year"][0] == 1392 and cohort["ex"][0] > found["e0"][-1]


def test_short_series_and_long_horizons_are_refused(invented):
    with pytest.raises(IranlifeError, match=r"needs 10 years' tables.*has 3"):
        comparisons.forecast(invented, area="Gilan")
    with pytest.raises(IranlifeError, match="spans 11 years"):
        comparisons.forecast(invented, area="Qom", years=12)


def test_a_printed_series_is_forecast_though_nobody_reaches_its_oldest_ages(shared, bundled_house):
    bundled_house.load(shared / "data/mltper_1x1.txt", "hmd")
    bundled_house.compute("registered")
    found = comparisons.forecast(bundled_house, area="USA", sex="male", years=20)
    past = bundled_house.sql("SELECT e0 FROM life_expectancy WHERE dataset = 'hmd' ORDER BY year")["e0"]
    # Falling rates give less each year as they fall. The series ends in a pandemic, whose effect passes.
    assert 0 < (found["e0"][-1] - past.max()) / 20 < (past[-1] - past[0]) / (len(past) - 1)
    assert (found["e0_low"] < found["e0"]).all()
