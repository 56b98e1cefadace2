"""The stored forecast and the annuities on it, and the constants that are estimated from public files."""

import derive_constants
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import iranlife
from iranlife import comparisons
from iranlife.catalog.constants import bundled

pytestmark = pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")


def test_the_bundled_constants_are_those_of_a_fresh_build(real_house):
    for name, rows in derive_constants.derived(real_house).items():
        assert_frame_equal(rows, bundled(name), check_dtypes=False, rel_tol=1e-6, abs_tol=1e-12)


def test_forty_years_ahead_women_outlive_men_and_the_provinces_have_not_parted(first_house):
    ahead, past = first_house.sql("FROM series_forecast"), first_house.sql("FROM series")
    assert (ahead.height, ahead["year"].min(), past["year"].max()) == (3 * (31 * 44 + 40), 1401, 1400)
    by_sex = ahead.pivot("sex", index=["area", "year"], values="e0")
    assert ((by_sex["female"] > by_sex["both"]) & (by_sex["both"] > by_sex["male"])).all()
    spread = ahead.filter(sex="both").group_by("year").agg(pl.col("e0").std())["e0"]
    assert spread.max() < 1.1 * past.filter(sex="both", year=1398)["e0"].std()
    ordered = ahead["e0_low", "e0_low80", "e0", "e0_high80", "e0_high"].to_numpy()
    assert (np.diff(ordered) > 0).all() and set(ahead["origin"]) == {"model"}


def test_a_stored_forecast_has_its_table_and_lineage_and_is_what_the_function_gives(first_house):
    found = comparisons.forecast(first_house, area="Gilan", sex="female", years=41)
    assert found["table_id"].null_count() == 1
    row = found.row(39, named=True)
    table = first_house.sql("FROM forecast_tables WHERE table_id = $name ORDER BY age", name=row["table_id"])
    assert table["ex", "ex_low", "ex_high"].row(0) == pytest.approx(
        (row["e0"], row["e0_low"], row["e0_high"])
    )
    np.testing.assert_allclose(
        iranlife.life_table(table["age", "n", "nmx"], sex="female")["lx"], table["lx"], rtol=1e-5
    )
    assert {"long-run-pace", "iran-estimates"} <= set(first_house.lineage(row["table_id"])["input_dataset"])
    valued = iranlife.annuity(first_house, 0, area="Gilan", sex="female", year=1440).row(0, named=True)
    assert valued["ex"] == pytest.approx(row["e0"], abs=1e-6)
    assert (valued["ex_low"], valued["ex_high"]) == pytest.approx((row["e0_low"], row["e0_high"]), abs=0.6)


def test_forecast_tables_are_whole_and_can_be_exported(first_house):
    rows = first_house.life_tables(area="IR", sex="male", series=True, forecast=True)
    assert rows.columns == first_house.life_tables(area="IR", sex="male").columns
    assert rows["year"].unique().sort().to_list() == list(range(1401, 1445))
    assert set(rows["origin"]) == {"model"} and set(rows["year_ce"] - rows["year"]) == {621}
    table = rows.filter(year=1420)
    again = iranlife.life_table(table["age", "n", "nmx"], sex="male")
    for name in ("nqx", "nax", "lx", "ndx", "nlx", "tx", "ex"):
        np.testing.assert_allclose(table[name], again[name], rtol=1e-5)
    with pytest.raises(iranlife.IranlifeError, match="--forecast"):
        first_house.life_tables(area="IR", year=1420)


@pytest.mark.parametrize("year", [1300, 1382, 2000])
def test_a_generation_cannot_start_before_the_series(first_house, year):
    with pytest.raises(iranlife.IranlifeError, match="serve the years 1389 to"):
        iranlife.annuity(first_house, 0.1, cohort=True, year=year)


def test_an_annuity_says_that_it_is_not_of_the_present_year(first_house):
    with pytest.warns(iranlife.IranlifeWarning, match=r"for the year 1401.*give --year 14\d\d"):
        assert iranlife.annuity(first_house, 0.1, cohort=True, age=60)["year"][0] == 1401


def test_annuities_on_stored_tables(first_house):
    choices = {"area": "تهران", "sex": "female", "age": 60, "spouse_gap": 3}
    period = iranlife.annuity(first_house, 0.18, **choices).row(0, named=True)
    stored = first_house.sql("FROM series WHERE area = 'IR-23' AND sex = 'female' AND year = 1398").row(
        0, named=True
    )
    assert (period["source"], period["ex"]) == (stored["table_id"], pytest.approx(stored["e60"]))
    cohort = iranlife.annuity(first_house, 0.18, cohort=True, **choices)
    assert cohort["age", "year", "origin"].row(5) == (65, 1406, "model")
    unchanging, improving = (
        iranlife.annuity(first_house, 0.18, year=1405, cohort=follows, **choices) for follows in (False, True)
    )
    for name in ("annuity_due", "annuity_joint"):
        assert unchanging[name][0] < improving[name][0] < improving[f"{name}_high"][0]
    every = iranlife.annuity(
        first_house, 0.18, cohort=True, every_age=True, **choices | {"age": 95, "year": 1436}
    )
    assert every["annuity_joint"][0] == pytest.approx(cohort.filter(age=95)["annuity_joint"].item())
