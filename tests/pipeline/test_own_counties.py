"""Made-up counties of a province that the bundled estimates cover too."""

import shutil

import numpy as np
import polars as pl
import pytest
from samples import AGES, LABELS

import iranlife
from iranlife import IranlifeWarning, comparisons

COUNTIES, YEARS = ["Calm", "Quiet", "Shaken", "Failing"], range(1392, 1398)
MIDDLES = np.array(AGES) + np.diff(AGES, append=95) / 2
PEOPLE = np.diff(AGES, append=90) * 3000 * np.exp(-((MIDDLES / 68) ** 3))
RATES = np.where(MIDDLES < 1, 0.012, 0.0004 + 0.00004 * np.exp(0.095 * MIDDLES))


@pytest.fixture(scope="module")
def house(first_house, tmp_path_factory):
    folder, random, deaths, people = tmp_path_factory.mktemp("counties"), np.random.default_rng(1), [], []
    for county, year, sex in ((c, y, s) for c in COUNTIES for y in YEARS for s in ("male", "female")):
        place = "Gilan", county, year, sex
        people += [(*place, *cell) for cell in zip(LABELS, PEOPLE.round(), strict=True)]
        for month in range(1, 13):
            due = PEOPLE * RATES / 12 * (0.7 if county == "Failing" and year >= 1396 else 1)
            due += PEOPLE * 0.004 * ((county, year, month) == ("Shaken", 1394, 8))
            deaths += [(*place, *cell, month) for cell in zip(LABELS, random.poisson(due), strict=True)]
    keys = ["province", "county", "year", "sex", "age"]
    files = {
        "areas": pl.DataFrame({"name": COUNTIES, "parent": "Gilan"}),
        "deaths": pl.DataFrame(deaths, [*keys, "deaths", "month"], orient="row"),
        "people": pl.DataFrame(people, [*keys, "population"], orient="row"),
        "shares": pl.DataFrame({"province": "Gilan", "county": COUNTIES, "year": 1395, "completeness": 1.0}),
    }
    house = iranlife.open(shutil.copy(first_house.path, folder / "iranlife.duckdb"))
    for name, rows in files.items():
        rows.write_csv(folder / f"{name}.csv")
        house.load(folder / f"{name}.csv", "office", **{"kind": "areas"} if name == "areas" else {})
    house.compute("adjusted")
    return house


def test_an_earthquake_is_one_month_long_and_no_alternative_removes_it(house):
    assert house.sql("SELECT DISTINCT year, month, verdict FROM bursts WHERE dataset = 'office'").rows() == [
        (1394, 8, "real")
    ]
    shaken = comparisons.series(house, area="Shaken", year=1394, sex="both").row(0, named=True)
    calm = comparisons.series(house, area="Calm", year=1394, sex="both").row(0, named=True)
    assert shaken["e0"] < calm["e0"] - 7
    assert shaken["e0_high"] - shaken["e0_low"] < 2 * (calm["e0_high"] - calm["e0_low"])


def test_a_register_that_fails_in_some_years_is_corrected_and_named(house):
    found = house.sql("SELECT DISTINCT area, year FROM findings WHERE rule = 'register-fell' ORDER BY ALL")
    assert found.rows() == [(area, year) for area in ("IR-01", "IR-01/Failing") for year in (1396, 1397)]
    e0 = house.sql(
        "SELECT avg(e0) FROM series WHERE area = 'IR-01/Failing' GROUP BY year >= 1396"
    ).to_series()
    assert abs(e0[0] - e0[1]) < 1


@pytest.mark.parametrize(
    ("question", "given"),
    [
        (comparisons.trends, {}),
        (comparisons.trends, {"year_from": 1393}),
        (comparisons.trends, {"dataset": "office", "with_shocks": True}),
        (comparisons.changes, {"year_from": 1392, "year_to": 1397}),
    ],
)
def test_a_gain_that_a_failing_register_makes_comes_with_a_warning(house, question, given):
    with pytest.warns(IranlifeWarning) as said:
        question(house, area="Failing", sex="both", **given)
    assert any("The rest is restored" in str(one.message) for one in said)


def test_a_trend_before_the_register_failed_has_no_warning(house, recwarn):
    assert comparisons.trends(house, area="Failing", sex="both", year_to=1395, with_shocks=True).height == 1
    assert not [one for one in recwarn if "The rest is restored" in str(one.message)]


def _deaths_by_area(path, names):
    rows = [(name, "male", 1395, label, 10) for name in names for label in LABELS]
    pl.DataFrame(rows, ["area", "sex", "year", "age", "deaths"], orient="row").write_csv(path)
    return path


def test_a_county_is_not_taken_for_the_province_of_its_name(first_house, tmp_path):
    house, names = iranlife.open(shutil.copy(first_house.path, tmp_path)), ["Yazd", "Meybod", "Ardakan"]
    deaths = _deaths_by_area(tmp_path / "deaths.csv", names)
    with pytest.warns(IranlifeWarning, match="'Yazd' is taken for the whole province"):
        house.load(deaths, "office", new_areas=True, dry_run=True)
    pl.DataFrame({"name": names, "parent": "Yazd"}).write_csv(tmp_path / "areas.csv")
    house.load(tmp_path / "areas.csv", "office", kind="areas")
    with pytest.raises(iranlife.IranlifeError, match="area:Yazd=IR-21/Yazd"):
        house.load(deaths, "office")
    house.load(deaths, "office", values={"area": {"Yazd": "IR-21/Yazd"}})
    house.load(_deaths_by_area(tmp_path / "provinces.csv", ["Yazd", "Qom"]), "provinces")
    held = "SELECT list(DISTINCT area ORDER BY area) FROM deaths WHERE dataset = $name"
    assert house.sql(held, name="office").item().to_list() == [f"IR-21/{name}" for name in sorted(names)]
    assert house.sql(held, name="provinces").item().to_list() == ["IR-21", "IR-25"]


def test_the_counties_are_ranked_and_not_set_against_another_sources_province(house):
    ranks = comparisons.ranks(house, dataset="office", year=1393, sex="both")
    assert sorted(ranks["rank"]) == [1, 2, 3, 4]
    own = house.sql("FROM life_expectancy WHERE table_id = 'office/adjusted/IR-01/1393/both'")["e0"].item()
    assert ranks["from_parent"].to_list() == pytest.approx((ranks["e0"] - own).to_list())
    assert house.sql("FROM series_ranks WHERE parent = 'IR-01'")["from_parent"].count() == 0


def test_the_provinces_report_follows_the_source_of_its_counties(house, tmp_path):
    house.report(tmp_path / "report.html", area="Gilan")
    own = house.sql("FROM life_expectancy WHERE table_id = 'office/adjusted/IR-01/1397/both'")["e0"].item()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert f"Life expectancy in 1397 (2018–19) was {own:.1f} years" in page
