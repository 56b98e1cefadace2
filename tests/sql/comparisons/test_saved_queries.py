"""Each saved query's answer, held against the life tables and counts that it rests on."""

import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from iranlife import comparisons
from iranlife.sql.definitions import saved_queries

CHECKS = {}
# Answers are rounded to one decimal.
ROUNDED = 0.0501


def checks(name):
    return lambda check: CHECKS.setdefault(name, check)


@pytest.fixture(scope="module")
def answers(real_house):
    return {name: real_house.sql(name) for name in saved_queries()}


def e0(house, year, recipe="adjusted", sex="both"):
    rows = house.sql(
        """SELECT name_en, e0 FROM life_expectancy JOIN areas USING (area)
        WHERE dataset = 'civil-registration-monthly' AND year = $year AND recipe = $recipe AND sex = $sex""",
        year=year,
        recipe=recipe,
        sex=sex,
    )
    return dict(rows.rows())


def table(house, area, year, recipe="adjusted"):
    return house.life_tables(
        dataset="civil-registration-monthly", recipe=recipe, area=area, year=year, sex="both"
    )


def each(rows, values):
    return np.array([values[name] for name in rows["name_en"]])


@checks("national-trend")
def _(rows, house):
    assert rows.filter(dataset="iran-1390").select("male", "female", "origin").row(0) == (
        72.5,
        75.0,
        "reconstructed",
    )
    assert rows.filter(year=1382)["both_sexes"].item() == 71.6
    assert rows.filter(year=1395)["recipe"].to_list() == ["adjusted"]


@checks("life-expectancy")
def _(rows, house):
    assert (rows.height, set(rows["year"])) == (32, {1400})
    np.testing.assert_allclose(rows["female"], each(rows, e0(house, 1400, sex="female")), atol=ROUNDED)


@checks("provincial-trends")
def _(rows, house):
    years = range(1389, 1399)
    slopes = np.polyfit(years, [each(rows, e0(house, year)) for year in years], 1)[0]
    np.testing.assert_allclose(rows["trend"], slopes, atol=ROUNDED / 10)
    assert (rows.filter(than_the_nation="more")["trend"] > rows["trend"][0]).all()


@checks("province-ranking")
def _(rows, house):
    levels = e0(house, 1400)
    assert rows["name_en"].to_list() == sorted(set(levels) - {"Iran"}, key=levels.get, reverse=True)
    assert rows["rank"].to_list() == list(range(1, 32))


@checks("behind-the-nation")
def _(rows, house):
    levels = e0(house, 1400)
    assert rows["name_en"][0] == min(levels, key=levels.get)
    np.testing.assert_allclose(rows["from_nation"], each(rows, levels) - levels["Iran"], atol=ROUNDED)
    assert rows["high"].max() <= 0


@checks("pandemic-fall")
def _(rows, house):
    assert (rows.height, rows["name_en"][0]) == (32, "Iran")
    np.testing.assert_allclose(rows["e0_1399"], each(rows, e0(house, 1399)), atol=ROUNDED)
    np.testing.assert_allclose(
        rows["under_50"] + rows["at_50_79"] + rows["from_80"], rows["change"], atol=0.0201
    )


@checks("pandemic-fall-by-age")
def _(rows, house):
    before, after = (table(house, "IR", year).filter(age=70)["nmx"].item() for year in (1395, 1399))
    assert rows.filter(age=70)["rate_rise_percent"].item() == round(100 * (after / before - 1))
    fall = e0(house, 1399)["Iran"] - e0(house, 1395)["Iran"]
    assert rows["contribution"].sum() == pytest.approx(fall, abs=0.005 * rows.height)


@checks("excess-deaths")
def _(rows, house):
    deaths = rows["expected"] + rows["excess"]
    assert (rows.height, deaths[0], deaths[1:].sum()) == pytest.approx((32, 541_175, 541_175), rel=1e-3)
    np.testing.assert_allclose(rows["percent"], 100 * rows["excess"] / rows["expected"], atol=0.55)


@checks("provinces-converging")
def _(rows, house):
    levels = [value for name, value in e0(house, 1396).items() if name != "Iran"]
    found = rows.filter(year_to=1396)["spread_to"].item()
    assert found == round(np.std(levels, ddof=1), 2)


@checks("since-1363")
def _(rows, house):
    assert (rows.height, rows.filter(area="IR-urban", sex="male")["published_1363"].item()) == (8, 66.0)
    np.testing.assert_allclose(rows["gain"], rows["e0"] - rows["published_1363"], atol=3 * ROUNDED)


@checks("sex-gap")
def _(rows, house):
    gap = each(rows, e0(house, 1400, sex="female")) - each(rows, e0(house, 1400, sex="male"))
    np.testing.assert_allclose(rows["gap"], gap, atol=ROUNDED)
    direct = comparisons.compare(house, area=rows["name_en"][0], sex=["male", "female"])
    assert (rows.height, rows["low"][0]) == (31, round(direct["difference_low"].item(), 1))


@checks("effect-of-correction")
def _(rows, house):
    effect = each(rows, e0(house, 1400)) - each(rows, e0(house, 1400, "registered"))
    np.testing.assert_allclose(rows["effect"], effect, atol=ROUNDED)
    assert rows.height == 32


@checks("standardised-rates")
def _(rows, house):
    counts = table(house, rows["name_en"][0], 1400, "registered")
    assert rows["crude"][0] == round(1e5 * counts["deaths"].sum() / counts["exposure"].sum())
    assert np.corrcoef(rows["standardised"], each(rows, e0(house, 1400, "registered")))[0, 1] < -0.85


@checks("unequal-lifespans")
def _(rows, house):
    assert rows["life_disparity"].is_sorted(descending=True)
    own = table(house, rows["name_en"][0], 1400)
    # Those who die in a group lose less than the life expectancy at its start, and more than that at its end.
    most, least = ((own["ndx"] * ex).sum() / 1e5 for ex in (own["ex"], own["ex"].shift(-1).fill_null(0)))
    assert least < rows["life_disparity"][0] < most


@checks("iran-among-countries")
def _(rows, house):
    men = house.life_tables(dataset="who-gho", year=2012, sex="male").filter(age=0)
    found = rows.filter(year_ce=2012, sex="male").select("e0", "rank", "countries").row(0)
    assert found == (72.2, men.filter(pl.col("ex") > 72.1871).height + 1, 194)


@pytest.mark.parametrize("name", saved_queries())
def test_the_answer_is_right(real_house, answers, name):
    assert "?" in saved_queries()[name].question
    assert "origin" in answers[name].columns
    CHECKS[name](answers[name], real_house)


def test_nearly_every_query_has_an_answer_without_the_public_files(first_house):
    empty = [name for name in saved_queries() if first_house.sql(name).is_empty()]
    assert empty == ["iran-among-countries", "standardised-rates"]


def test_no_view_calls_the_if_that_older_clients_lack():
    files = list((Path(__file__).parents[3] / "sql/views").glob("*.sql"))
    assert files
    assert [path.name for path in files if re.search(r"\bif\((?!\))", path.read_text("utf-8"))] == []
