"""Deaths by month, with each month's true exposure."""

from datetime import date, timedelta

import polars as pl
import pytest
from persiantools.jdatetime import JalaliDate
from samples import save

from iranlife import IranlifeError
from iranlife.schemas.calendar import registry_months

SOLAR_1395 = [31] * 6 + [30] * 6
BY_MONTH = """SELECT month, any_value(days) AS days, sum(deaths) AS deaths, any_value(gregorian) AS gregorian
    FROM deaths_by_month WHERE dataset = 'mine' GROUP BY ALL ORDER BY month"""


def months(house, tmp_path, rows, **options):
    """The file's months, once they are seen to add up to its year."""
    house.load(save(tmp_path / "deaths.csv", rows), "mine", **options)
    found = house.sql(BY_MONTH)
    year = house.sql("SELECT any_value(days), sum(deaths) FROM deaths WHERE dataset = 'mine'").row(0)
    assert (found["days"].sum(), found["deaths"].sum()) == year
    return found


def counts(header, year, parts):
    cells = [(sex, age) for sex in ("male", "female") for age in ("0-49", "50+")]
    return [header.split(), *([year, part, "Gilan", *cell, 10] for part in parts for cell in cells)]


def test_the_rule_gives_the_lengths_that_were_found_in_the_registry():
    assert registry_months(1395) == [33, 34, 28, 29, 30, 31, 32, 28, 31, 27, 30, 33]
    years = [366, 370, 371, 359, 363, 362, 366, 373, 362, 359, 363, 366]
    assert [sum(registry_months(year)) for year in range(1389, 1401)] == years


@pytest.mark.parametrize(
    ("year", "days"), [(1395, SOLAR_1395), (2016, [31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])]
)
def test_ordinary_months_have_calendar_lengths(bundled_house, tmp_path, year, days):
    found = months(bundled_house, tmp_path, counts("year month province sex age deaths", year, range(1, 13)))
    assert found["days"].to_list() == days
    assert set(found["gregorian"]) == {year == 2016}


def test_the_registrys_rule_is_applied_only_when_declared(bundled_house, tmp_path):
    rows = counts("y m prov sex age_group n", 1395, range(1, 13))
    [loaded] = bundled_house.load(save(tmp_path / "copy.csv", rows), "other")
    assert any("--months registry" in note for note in loaded.notes)
    assert months(bundled_house, tmp_path, rows)["days"].to_list() == SOLAR_1395
    declared = months(bundled_house, tmp_path, rows, months="registry")
    assert (declared["days"].to_list(), set(declared["deaths"])) == (registry_months(1395), {40})


def test_a_short_registry_year_is_whole_and_keeps_its_dates(bundled_house, tmp_path):
    months(bundled_house, tmp_path, counts("y m prov sex age_group n", 1392, range(1, 13)), months="registry")
    held = "SELECT DISTINCT days, whole_year, period_start, period_end FROM deaths WHERE dataset = 'mine'"
    assert bundled_house.sql(held).rows() == [(359, True, date(2013, 3, 21), date(2014, 3, 20))]


@pytest.mark.parametrize(("part", "year"), [("week", 1395), ("quarter", 1395), ("month", 2016)])
def test_the_rule_is_refused_for_anything_but_solar_months(bundled_house, tmp_path, part, year):
    path = save(tmp_path / "deaths.csv", counts(f"year {part} province sex age deaths", year, range(1, 5)))
    with pytest.raises(IranlifeError, match="not by Solar month"):
        bundled_house.load(path, "mine", months="registry")


def test_a_week_goes_to_the_month_of_its_middle_day(bundled_house, tmp_path):
    found = months(bundled_house, tmp_path, counts("year week province sex age deaths", 1396, range(1, 54)))
    middles = [JalaliDate(date(2017, 3, 21) + timedelta(weeks=week)).month for week in range(53)]
    assert found["days"].to_list() == [7 * middles.count(month) for month in range(1, 13)]


def test_iso_weeks_go_to_gregorian_months(bundled_house, tmp_path):
    found = months(bundled_house, tmp_path, counts("year week province sex age deaths", 2020, range(1, 54)))
    middles = [date.fromisocalendar(2020, week, 4).month for week in range(1, 54)]
    assert found["days"].to_list() == [7 * middles.count(month) for month in range(1, 13)]


@pytest.mark.parametrize("header", [["date", "age", "deaths"], ["date of death", "age", "cause"]])
def test_every_day_falls_in_its_solar_month(bundled_house, tmp_path, header):
    days = [date(1960, 1, 1) + timedelta(day) for day in range(23_500)]
    path = save(tmp_path / "days.csv", [header, *([day, "0+", 1] for day in days)])
    bundled_house.load(path, "mine", area="Gilan", sex="male")
    theirs = pl.DataFrame([(d.year, d.month) for d in map(JalaliDate, days)], orient="row")
    ours = bundled_house.sql("SELECT year, month, deaths, days FROM deaths_by_month WHERE dataset = 'mine'")
    assert set(ours.drop("days").rows()) == set(theirs.group_by(pl.all()).len().rows())
    assert (ours["days"] == ours["deaths"]).all()


@pytest.mark.parametrize(("calendar", "month"), [("solar", 2), ("gregorian", 5)])
def test_months_without_records_keep_their_days(bundled_house, tmp_path, calendar, month):
    rows = [["date of death", "age"], ["1395/02/31", 70], ["1395/06/20", 80]]
    found = months(bundled_house, tmp_path, rows, area="Gilan", calendar=calendar)
    assert (found.height, found.filter(pl.col("deaths") > 0)["month"][0]) == (12, month)
