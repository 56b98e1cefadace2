"""The coherent forecast on invented series whose truth is known."""

import numpy as np
import polars as pl
import pytest

import iranlife
from iranlife.catalog.constants import bundled
from iranlife.schemas.annuity_terms import Terms
from iranlife.schemas.forecast_settings import Forecasting
from iranlife.transforms.methods.measures.li_lee import LiLee, Pace
from iranlife.transforms.prepare.forecast_rates import SERIES, panel
from iranlife.transforms.results.actuarial_tables import forecast_lives, values
from iranlife.transforms.results.forecast import forecast
from iranlife.transforms.results.projection import project

pytestmark = pytest.mark.filterwarnings("ignore:So few die")
AGES = np.array([0, 1, *range(5, 90, 5)])
RATES = 0.02 * np.exp(-2.0 * AGES) + 4e-4 + 3e-5 * 1.1 ** (AGES + 2.5)
LONG_RUN = bundled("long_run_pace").with_columns(fall=0.02, years=81.0)
YEARS = range(1389, 1401)
PANDEMIC = (1399, 1400)


def tables(levels):
    """`levels` gives ln m above RATES for each area, sex and year."""
    cells = [
        (*key, int(age), rate)
        for key, up in levels.items()
        for age, rate in zip(AGES, RATES * np.exp(up), strict=True)
    ]
    rows = iranlife.life_table(
        pl.DataFrame(cells, [*SERIES, "year", "age", "nmx"], orient="row"), [*SERIES, "year"]
    )
    return rows.with_columns(e0=pl.col("ex").first().over(*SERIES, "year"), exposure=None)


def steady(fall, pandemic=0.0, years=YEARS):
    return {
        (area, sex, year): level + 0.3 * (sex == "male") - fall * (year - 1389) + pandemic * (year >= 1399)
        for area, level in (("A", 0.0), ("B", 0.2))
        for sex in ("female", "male")
        for year in years
    }


def coherent(levels, **settings):
    settings.setdefault("pandemic_years", PANDEMIC)
    return forecast(tables(levels), None, Forecasting(**settings), LONG_RUN, borrows=True)


def test_the_pace_is_the_weighted_mean_and_the_pandemic_passes_or_lasts():
    # Nine years at 6% and 81 at 2% make 2.4%.
    truth = {
        key: steady(0.06, years=[1398])[*key[:2], 1398] - 0.024 * (key[2] - 1398)
        for key in steady(0, years=range(1401, 1441))
    }
    found = coherent(steady(0.06, pandemic=0.3)).rows
    assert set(found["own_share"]) == {0.1} and found["note"][0].startswith("10%")
    np.testing.assert_allclose(found["e0"], tables(truth).filter(age=0)["e0"], atol=1e-8)
    # In 1399 and 1400 the series is 0.3 - 0.036 and 0.3 - 0.072 above that line.
    raised = tables({key: up + 0.246 for key, up in truth.items()}).filter(age=0)["e0"]
    np.testing.assert_allclose(
        coherent(steady(0.06, pandemic=0.3), pandemic="lasts").rows["e0"], raised, atol=1e-8
    )
    counted = coherent(steady(0.06, pandemic=0.3), pandemic_years=()).rows
    assert set(counted["year_to"]) == {1400} and (counted["e0"] < found["e0"]).all()


def test_series_that_were_parting_stay_together_and_separate_fits_do_not():
    levels = {
        key: up - 0.03 * (key[2] - 1389) * (key[1] == "male")
        for key, up in steady(0.01, years=range(1389, 1399)).items()
    }

    def gaps(rows):
        return (
            rows.filter(area="A")
            .pivot("sex", index="year", values="e0")
            .select(pl.col("female") - pl.col("male"))
            .to_series()
        )

    assert gaps(coherent(levels, method="lee-carter").rows)[-1] < 0
    assert gaps(coherent(levels).rows).min() > 0


def test_series_of_other_lengths_share_the_trend_or_are_refused():
    levels = {
        key: up
        for key, up in steady(0.02).items()
        if key[0] == "A" or key[2] in (1390, 1391, 1393, 1394, 1396)
    }
    found = coherent(levels | {("C", "male", year): 0.0 for year in (1397, 1398, 1399, 1400)})
    whole = coherent(steady(0.02)).rows.join(found.rows, on=[*SERIES, "year"])
    assert whole.height == 160
    np.testing.assert_allclose(whole["e0"], whole["e0_right"], atol=1e-8)
    assert "has 2" in found.refusals.filter(area="C")["note"].item()


def test_a_series_that_ends_early_is_forecast_with_the_rest_and_a_wild_one_is_refused():
    levels = {key: up for key, up in steady(0.02, years=range(1389, 1399)).items() if key[::2] != ("B", 1398)}
    found = coherent(levels | {("C", "male", year): 0.6 * (-1) ** year for year in range(1389, 1399)})
    assert found.rows.equals(coherent(levels).rows) and found.rows.filter(area="B")["year"].min() == 1399
    assert "too uncertain" in found.refusals["note"].item()


def test_limits_cover_series_that_follow_the_model_and_the_draws_have_their_variance():
    random, years, count = np.random.default_rng(1), np.arange(15.0), 4000
    own = random.normal(0, 0.05, (count, 15))
    for year in range(1, 15):
        own[:, year] = 0.5 * own[:, year - 1] + np.sqrt(0.75) * own[:, year]
    still = Pace(np.zeros(1), np.zeros(1), 9)
    model = LiLee.fit(years[:10], own[None, :, :10], np.zeros((1, 10)), still, np.ones(1))
    assert model.persistence == pytest.approx(0.5, abs=0.1)
    errors = own[:, 10:] - model.logs(years[10:])[0]
    np.testing.assert_allclose(model.variance(years[10:])[0].mean(axis=0), errors.var(axis=0), rtol=0.15)
    walking = LiLee(**vars(model) | {"pace": Pace(np.zeros(1), np.full(1, 1e-4), 9)})
    common, alone = walking.errors(0, ahead := np.array([10, 12, 49]), 1, 20_000)
    np.testing.assert_allclose((0.01 * common + alone).var(axis=1), walking.variance(ahead)[0, 0], rtol=0.05)


def test_a_generation_lives_along_the_diagonal():
    found, _ = project(panel(tables(steady(0.02)))[0], Forecasting(pandemic_years=PANDEMIC), LONG_RUN, True)
    cohort = values(forecast_lives(found, "B", "male", 1395, True)(60), Terms(0.05))
    for age, year in ((60, 1395), (63, 1398), (75, 1410)):
        period = forecast_lives(found, "B", "male", year, False)(age)
        assert cohort.filter(age=age)["qx"].item() == pytest.approx(period.qx[0, 0], rel=1e-9)
    truth = iranlife.annuity(tables(steady(0.02, years=[1410])).filter(area="B", sex="male"), 0.05, age=75)
    assert period.qx[0, 0] == pytest.approx(truth["qx"][0], rel=1e-6)
    first = cohort.row(0, named=True)
    assert first["annuity_due_low"] < first["annuity_due"] < first["annuity_due_high"]
    assert first["qx_low"] == pytest.approx(first["qx_high"])
