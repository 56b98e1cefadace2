"""Excess deaths by month, on the public files and on a user's own weeks."""

from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest
from invented_registry import AGES, PEOPLE, RATES, load

from iranlife import comparisons
from iranlife.schemas.errors import IranlifeError


def test_the_years_to_1396_predict_the_deaths_of_1397(real_house):
    found = comparisons.monthly_excess(
        real_house, by="year", area="IR", sex="both", year=1397, baseline_to=1396
    )
    deaths, expected, last = found.select("deaths", "expected_deaths", "baseline_to").row(0)
    assert (deaths, last) == pytest.approx((372_582, 1396), rel=1e-3)
    assert expected == pytest.approx(deaths, rel=0.03)


def test_months_ages_sexes_and_provinces_add_up(real_house):
    cells = real_house.sql(
        "FROM excess_by_month_and_age WHERE area <> 'IR' AND sex <> 'both' AND year = 1399"
    )
    year = real_house.sql("FROM excess_by_year WHERE area = 'IR' AND sex = 'both' AND year = 1399")
    counts = ["deaths", "expected_deaths", "excess"]
    assert cells[counts].sum().row(0) == pytest.approx(year[counts].row(0))
    assert year.select("baseline_to", "days").row(0) == (1398, 363)


def test_backlogs_are_no_excess_and_an_earthquake_is(real_house):
    months = real_house.sql("FROM excess_by_month")
    backlog = months.filter(area="IR-03", sex="female", year=1389, month=12).row(0, named=True)
    assert backlog["deaths"] < 1.5 * backlog["expected_deaths"] < 8594 / 4
    assert months.filter(area="IR-05", sex="both", year=1396, month=9)["excess_low"].item() > 100


def test_the_incomplete_last_month_is_marked_and_in_no_total(real_house):
    marked = "SELECT DISTINCT year, month FROM excess_by_month WHERE notes LIKE '%month-incomplete%'"
    assert real_house.sql(marked).rows() == [(1401, 7)]
    assert real_house.sql("SELECT DISTINCT year_to, month_to FROM excess_since_baseline").rows() == [
        (1401, 6)
    ]


@pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
def test_a_users_own_weeks_give_the_excess_that_was_planted(bundled_house, tmp_path):
    """Men only, in Gregorian weeks, with a winter peak and falling rates. Ten weeks of 2020 have 80% more."""
    random, weeks, planted = np.random.default_rng(4), [], 0
    for week in range(5 * 52 + 1):
        day = date(2016, 1, 4) + timedelta(weeks=week)
        usual = (
            10 * PEOPLE * RATES * 7 / 365.25 * np.exp(0.1 * np.cos(week * 14 * np.pi / 365.25) - week / 2600)
        )
        more = 0.8 * usual * (225 <= week < 235)
        planted += more.sum()
        counts = {"age": AGES, "deaths": random.poisson(usual + more)}
        weeks.append(pl.DataFrame(counts).with_columns(year=day.isocalendar()[0], week=day.isocalendar()[1]))
    load(bundled_house, pl.concat(weeks), "weeks", tmp_path, area="Qom", sex="male")
    people = pl.DataFrame({"age": AGES, "population": np.round(10 * PEOPLE).astype(int)})
    people = people.join(pl.DataFrame({"year": range(2016, 2021)}), how="cross")
    load(bundled_house, people, "people", tmp_path, area="Qom", sex="male")
    recipe = 'format = 1\n[bursts]\nmethod = "signature"\n[limits]\nmethod = "none"\n'
    (tmp_path / "mine.toml").write_text(recipe + '[data]\ndeaths = ["weeks"]', encoding="utf-8")
    bundled_house.compute(tmp_path / "mine.toml")
    total = comparisons.monthly_excess(bundled_house, by="all", recipe="mine").row(0, named=True)
    assert (total["area"], total["sex"], total["months"]) == ("IR-25", "male", 12)
    assert total["excess"] == pytest.approx(planted, rel=0.1)
    assert total["excess_low"] < planted < total["excess_high"]
    with pytest.raises(IranlifeError, match="it can end in 1396, 1397, 1398"):
        comparisons.monthly_excess(bundled_house, recipe="mine", baseline_to=1399)
