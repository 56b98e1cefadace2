import polars as pl
import pytest
from samples import HEADER, LABELS, clean_rows, one_table, reading, save, tables

from iranlife import IranlifeError
from iranlife.catalog.constants import bundled

PROVINCES = bundled("provinces")["name_en"].to_list()


def total(rows, **labels):
    """Total rows over the labelled fields."""
    frame = pl.DataFrame(rows, HEADER, orient="row").with_columns(**{k: pl.lit(v) for k, v in labels.items()})
    return [list(row) for row in frame.group_by(HEADER[:4], maintain_order=True).sum().rows()]


def deaths(found):
    return found.counts.filter(measure="deaths")["value"].sum()


def tabled(house, dataset="mine"):
    house.compute("registered")
    return house.sql("FROM life_expectancy WHERE dataset = $dataset AND sex = 'both'", dataset=dataset)


@pytest.mark.parametrize(
    "labels",
    [
        {"province": "Iran"},
        {"sex": "both"},
        {"age": "Total"},
        {"year": "جمع"},
        {"province": "کل کشور", "sex": "both", "age": "all ages"},
    ],
)
def test_totals_are_checked_and_not_counted_twice(labels, tmp_path):
    rows = clean_rows(PROVINCES)
    stated = total(rows, **labels)
    assert deaths(reading(save(tmp_path / "file.csv", [HEADER, *stated, *rows]))) == sum(
        row[4] for row in rows
    )
    stated[0][4] += 1
    with pytest.raises(IranlifeError, match="row 2: this is a total"):
        reading(save(tmp_path / "file.csv", [HEADER, *stated, *rows]))
    assert deaths(reading(tmp_path / "file.csv", totals="ignore")) == sum(row[4] for row in rows)


def test_a_five_year_subtotal_beside_single_ages(tmp_path):
    rows = [["age", "deaths"], ["0-4", 15], *([age, age + 1] for age in range(5)), ["5+", 100]]
    assert deaths(reading(save(tmp_path / "file.csv", rows), area="IR", year="1395")) == 115


def test_a_total_column(tmp_path):
    rows = [["age", "مرد", "زن", "جمع"], ["0-4", 1, 2, 3], ["5+", 4, 5, 9], ["جمع", 5, 7, 12]]
    found = reading(save(tmp_path / "file.csv", rows), area="IR", year="1395", kind="deaths")
    assert deaths(found) == 12 == found.totals.filter(sex="both")["value"].item()


def test_rounded_figures_may_be_out_by_their_rounding(tmp_path):
    rows = [["age", "population (thousands)"], ["0-4", 10], ["5+", 20], ["Total", 31]]
    assert reading(save(tmp_path / "file.csv", rows), area="IR", year="1395").counts["value"].sum() == 30_000


def test_the_nation_beside_some_provinces_keeps_its_own_total(bundled_house, tmp_path):
    rows = clean_rows(["Gilan", "Kerman", "Fars"], [1395])
    path = save(tmp_path / "file.csv", [HEADER, *total(rows, province="Iran"), *rows[:76]])
    bundled_house.load(path, "mine")
    assert bundled_house.sql("SELECT sum(deaths) FROM deaths WHERE dataset = 'mine'").item() == sum(
        r[4] for r in rows
    )
    assert set(tabled(bundled_house)["area"]) == set(tables(path)["area"]) == {"IR", "IR-01", "IR-08"}


def test_a_province_missing_in_one_year_is_missing_not_zero(bundled_house, tmp_path):
    rows = [row for row in clean_rows(PROVINCES) if row[:2] != ["Qom", 1396]]
    bundled_house.load(save(tmp_path / "file.csv", [HEADER, *rows]), "mine")
    found = tabled(bundled_house)
    assert dict(found["year"].value_counts().rows()) == {1395: 32, 1396: 30}


def test_a_blank_year_across_the_columns_is_missing(tmp_path):
    rows = [["province", "1395", "1396"], ["Qom", 5, ""], ["Yazd", 6, 7]]
    counts = reading(save(tmp_path / "file.csv", rows), kind="births").counts
    assert counts.filter(area="IR-25")["year"].to_list() == [1395]


def test_unknown_age_sex_and_place_are_kept_and_then_shared_out(bundled_house, tmp_path):
    rows = clean_rows(PROVINCES, [1395])
    unknown = [
        ["Qom", 1395, "male", "نامشخص", 50, ""],
        ["Qom", 1395, 9, "70-74", 30, ""],
        ["نامشخص", 1395, "male", "0", 7, ""],
    ]
    bundled_house.load(save(tmp_path / "file.csv", [HEADER, *rows, *unknown]), "mine")
    bundled_house.compute("registered")
    kept = "SELECT sum(deaths) FROM deaths WHERE dataset = 'mine' AND (age IS NULL OR sex = 'unknown')"
    assert bundled_house.sql(kept).item() == 80
    for area, name, added in (("IR-25", "Qom", 80), ("IR", None, 87)):
        table = bundled_house.life_tables(dataset="mine", area=area, sex="both")
        assert table["deaths"].sum() == pytest.approx(sum(r[4] for r in rows if name in (None, r[0])) + added)
        assert table.height == 19


def counties(tmp_path):
    rows = clean_rows(["Rasht", "Lahijan"], [1395])
    return save(
        tmp_path / "file.csv", [["province", "county", *HEADER[1:]], *(["Gilan", *row] for row in rows)]
    )


def test_counties_make_their_province_only_when_they_are_known_to_be_all(bundled_house, tmp_path):
    bundled_house.load(counties(tmp_path), "mine")
    assert set(tabled(bundled_house)["area"]) == {"IR-01/Rasht", "IR-01/Lahijan"}
    listed = [["name", "name_fa", "parent"], ["Rasht", "رشت", "Gilan"], ["Lahijan", "لاهیجان", "Gilan"]]
    bundled_house.load(save(tmp_path / "areas.csv", listed), "counties", kind="areas")
    assert set(tabled(bundled_house)["area"]) == {"IR-01", "IR-01/Rasht", "IR-01/Lahijan"}
    assert bundled_house.sql("SELECT name_fa FROM areas WHERE area = 'IR-01/Rasht'").item() == "رشت"


def test_any_hierarchy(bundled_house, tmp_path):
    listed = [["area", "parent"], ["A1", "A"], ["A2", "A"], ["B", "Utopia"], ["A", "Utopia"], ["Utopia", ""]]
    bundled_house.load(save(tmp_path / "areas.csv", listed), "places", kind="areas")
    rows = clean_rows(["A1", "A2", "B"], [2016])
    bundled_house.load(save(tmp_path / "file.csv", [["area", *HEADER[1:]], *rows]), "mine")
    assert set(tabled(bundled_house)["area"]) == {"A1", "A2", "A", "B", "Utopia"}
    assert bundled_house.life_tables(area="Utopia", sex="both")["deaths"].sum() == sum(row[4] for row in rows)


def test_provinces_under_a_new_name_form_a_group(bundled_house, tmp_path):
    listed = [["area", "group"], ["Gilan", "Caspian"], ["مازندران", "Caspian"]]
    bundled_house.load(save(tmp_path / "areas.csv", listed), "regions", kind="areas")
    assert set(bundled_house.sql("SELECT member FROM area_groups WHERE area = 'Caspian'")["member"]) == {
        "IR-01",
        "IR-02",
    }
    assert bundled_house.sql("SELECT parent FROM areas WHERE area = 'IR-01'").item() == "IR"


def test_countries_are_known_by_name(tmp_path):
    rows = [["country", "year", "births"], ["Iran", 2016, 1], ["Austria", 2016, 2], ["TUR", 2016, 3]]
    assert reading(save(tmp_path / "file.csv", rows)).counts["area"].to_list() == ["IR", "AUT", "TUR"]


@pytest.mark.parametrize(("unit", "parts", "days"), [("month", 12, 365), ("week", 53, 371)])
def test_months_and_weeks_make_a_year_only_when_all_are_there(unit, parts, days, bundled_house, tmp_path):
    people = [[age, count] for age, _, count in one_table()]
    rows = [[unit, "age", "deaths"], *([part + 1, age, 2] for part in range(parts) for age in LABELS)]
    given = {"area": "Qom", "year": "1396"}
    for name, kept in (("mine", rows), ("part", rows[:-38])):
        bundled_house.load([save(tmp_path / "d.csv", kept), save(tmp_path / "p.csv", people)], name, **given)
    assert tabled(bundled_house, "part").is_empty()
    table = bundled_house.life_tables(dataset="mine")
    years = 1 if unit == "month" else days / 365.2425
    assert table["nmx"][0] == pytest.approx(2 * parts / (people[1][1] * years))
    assert tables(save(tmp_path / "d.csv", rows), tmp_path / "p.csv", **given)["ex"][0] == pytest.approx(
        table["ex"][0]
    )


def test_deaths_over_a_run_of_years_have_that_many_years_of_exposure(tmp_path):
    path = save(tmp_path / "file.csv", one_table())
    assert tables(path, year="1390-1394")["nmx"].to_numpy() == pytest.approx(
        tables(path)["nmx"].to_numpy() / 5
    )
