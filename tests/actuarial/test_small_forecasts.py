"""Chance in the counts is not change in the trend, and a crisis is not the future."""

import numpy as np
import polars as pl
import pytest

import iranlife
from iranlife.catalog.constants import bundled
from iranlife.schemas.forecast_settings import Forecasting
from iranlife.transforms.methods.measures.steadying import steadied_level, steadied_logs
from iranlife.transforms.results.cohort_tables import cohort_tables
from iranlife.transforms.results.forecast import forecast

pytestmark = pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
AGES = np.array([0, 1, *range(5, 90, 5)])
RATES = 0.01 * np.exp(-3.0 * AGES) + 2e-4 + 3e-5 * 1.1 ** (AGES + 2.5)
SHARES = np.append(np.diff(AGES), 5) * np.exp(-0.012 * AGES - (AGES / 75) ** 5)
YEARS = np.arange(1380, 1395)


def tables(rates, years, exposure=None, area="A"):
    rows = pl.DataFrame(
        {"year": np.repeat(years, len(AGES)), "age": np.tile(AGES, len(years)), "nmx": rates.T.ravel()}
    )
    made = iranlife.life_table(rows, ["year"], sex="male")
    return made.with_columns(
        area=pl.lit(area),
        sex=pl.lit("male"),
        e0=pl.col("ex").first().over("year"),
        exposure=None if exposure is None else pl.Series(np.tile(exposure, len(years))),
    )


def falling(years):
    return RATES[:, None] * np.exp(-0.015 * (years - 1380))


def observed(people, seed, faster=0.0):
    exposure = people * SHARES / SHARES.sum()
    deaths = np.random.default_rng(seed).poisson(
        falling(YEARS) * np.exp(-faster * (YEARS - 1380)) * exposure[:, None]
    )
    return tables(deaths / exposure[:, None], YEARS, exposure)


def ten_years_on(rows, **settings):
    return forecast(rows, 10, Forecasting(**settings), bundled("long_run_pace")).rows.row(-1, named=True)


def test_limits_hold_the_truth_and_narrow_as_the_population_grows():
    truth = tables(falling(np.array([1404])), [1404])["e0"][0]
    widths = []
    for people in (25_000, 250_000, 2_500_000):
        found = pl.DataFrame(ten_years_on(observed(people, seed)) for seed in range(6))
        assert (found["e0_low"] < truth).all() and (truth < found["e0_high"]).all()
        assert found["e0"].mean() == pytest.approx(truth, abs=1 if people < 1e5 else 0.3)
        widths.append((found["e0_high"] - found["e0_low"]).mean())
    assert 10 > widths[0] > widths[1] > widths[2]


def test_lee_carter_on_few_deaths_says_that_its_limits_are_not_usable():
    assert "not usable" in ten_years_on(observed(1_000_000, 1, faster=0.05), method="lee-carter")["note"]


def test_steadying_keeps_rates_that_are_sure_and_mends_those_that_are_not():
    random = np.random.default_rng(2)
    true = falling(YEARS)[:, None] * random.lognormal(0, 0.02, (len(AGES), 1, len(YEARS)))
    many = np.full(true.shape, 1e11)
    np.testing.assert_allclose(steadied_logs(YEARS * 1.0, true * many, many), np.log(true), atol=1e-4)
    few = np.full(true.shape, 5000.0)
    deaths = random.poisson(true * few)
    errors = [
        np.abs(logs - np.log(true)).mean()
        for logs in (steadied_logs(YEARS * 1.0, deaths * 1.0, few), np.log(np.maximum(deaths, 0.5) / few))
    ]
    assert errors[0] < 0.4 * errors[1]


def test_the_steadied_level_has_the_error_that_it_states():
    random = np.random.default_rng(3)
    true = random.normal(-0.02, 0.02, (15, 4000)).cumsum(axis=0)
    seen = true + random.normal(0, 0.06, true.shape)
    found = [steadied_level(np.arange(15.0), level, np.full(15, 0.06**2), 0.02) for level in seen.T]
    errors = np.array([level[-1] for level, _ in found]) - true[-1]
    assert errors.var() == pytest.approx(found[0][1][-1, -1], rel=0.08)


def test_one_area_with_later_years_does_not_set_the_trend_of_all():
    alike = [tables(falling(YEARS), YEARS, area=area) for area in "BCDE"]
    longer = np.arange(1380, 1398)
    lower = falling(longer) * np.where(longer > 1394, 0.8, 1)
    settings = Forecasting(pandemic_years=())
    usual, found = (
        forecast(pl.concat([*alike, own]), 10, settings, bundled("long_run_pace")).rows
        for own in (tables(falling(YEARS), YEARS), tables(lower, longer))
    )
    np.testing.assert_allclose(found.filter(area="B")["e0"][:10], usual.filter(area="B")["e0"])
    first = found.filter(area="A").row(0, named=True)
    assert (first["year"], first["e0"]) == (
        1398,
        pytest.approx(tables(0.8 * falling(np.array([1398])), [1398])["e0"][0]),
    )


def test_a_cohort_does_not_keep_the_rates_of_a_crisis():
    rates = falling(YEARS) * np.where(YEARS >= 1393, 1.4, 1)
    cohort, calm = (
        pl.concat(cohort_tables(tables(own, YEARS[: own.shape[1]]), [1330])) for own in (rates, rates[:, :-2])
    )
    assert cohort.filter(year=1393)["nqx"].item() > 1.3 * calm.filter(year=1393)["nqx"].item()
    assert cohort.filter(year=1395)["ex"].item() == pytest.approx(calm.filter(year=1395)["ex"].item())
