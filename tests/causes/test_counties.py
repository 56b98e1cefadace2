"""Made-up records on the real censuses' counties, where the truth is known."""

import csv
import json
import shutil
from collections import Counter

import made_up_deaths as made_up
import numpy as np
import polars as pl
import pytest
import small_areas as known

import iranlife
from iranlife import comparisons
from iranlife.catalog.counties import county_changes
from iranlife.pipeline.compute.counties import read_census
from iranlife.sql.format import reading

YEARS = (1393, 1394, 1395, 1396)
# Ilam gained Sirvan and Badreh between the censuses, and Chavar after them.
ILAM = "IR-16"
FEW_DRAWS = "limits.draws = 200\n"


def computed(real_house, folder, records, recipe=known.BORROWING):
    house = iranlife.open(shutil.copy(real_house.path, folder / "iranlife.duckdb"))
    records.rename({"date": "date of death"}).write_csv(folder / "deaths.csv")
    house.load(folder / "deaths.csv", "mine", origin="model")
    (folder / "borrowing.toml").write_text(FEW_DRAWS + recipe)
    (folder / "plain.toml").write_text(FEW_DRAWS + 'data.deaths = ["mine"]\nsmall_areas.residence = "none"\n')
    return house


def view(house, name, **wanted):
    return house.sql(f"FROM {name} WHERE dataset = 'mine'").filter(**({"recipe": "borrowing"} | wanted))


@pytest.fixture(scope="module")
def cells(real_house):
    return made_up.with_rates(known.with_every_age(made_up.census_people(real_house, YEARS, ILAM)), seed=5)


@pytest.fixture(scope="module")
def records(cells, tmp_path_factory):
    return known.write_records(cells, tmp_path_factory.mktemp("records") / "all.csv", 6, known.REGISTERED)


@pytest.fixture(scope="module")
def house(real_house, shared, records, tmp_path_factory):
    folder = tmp_path_factory.mktemp("counties")
    house = computed(real_house, folder, records)
    house.load(shared / "counties/IR-16.all.min.geojson", "map")
    house.compute([folder / "borrowing.toml", folder / "plain.toml"], pool="1394-1396")
    return house


def test_every_county_has_a_table_whose_limits_hold_the_truth(house, cells):
    assert view(house, "life_expectancy").height == (10 + 1) * len(YEARS) * 3
    held = known.held(house, cells, "borrowing")
    assert len(held["counties: e0"]) == 10 * len(YEARS) * 2
    for name in ("e0", "difference", "share", "q30_70"):
        assert np.mean([*held[f"counties: {name}"], *held[f"province: {name}"]]) > 0.88, name


def test_counties_take_the_provinces_correction_and_add_up_to_it(house):
    used = view(house, "completeness").filter("used")
    np.testing.assert_allclose(used["completeness"], known.REGISTERED)
    rows = view(house, "life_tables", year=1395).with_columns(dead=pl.col("nmx") * pl.col("exposure"))
    sums = rows.group_by(pl.col("area") == ILAM, "sex", "age").agg(pl.col("dead", "deaths", "exposure").sum())
    whole, parts = (sums.filter(area=flag).sort("sex", "age").drop("area", "sex") for flag in (True, False))
    np.testing.assert_allclose(parts, whole, rtol=1e-6, atol=1e-6)


def test_a_plain_table_is_deaths_over_the_censuss_people(house, records):
    rows = view(house, "life_tables", recipe="plain", area="IR-16/دهلران", year=1395, sex="male")
    own = records.filter(pl.col("date").str.starts_with("1395"), county="دهلران", sex="male")
    assert rows["deaths"].sum() == own.height
    np.testing.assert_allclose(rows["nmx"], rows["deaths"] / rows["exposure"])
    counted = house.sql(
        "SELECT sum(value) FROM counts WHERE county = 'دهلران' AND year = 1395 AND sex = 'male'"
    )
    assert rows["exposure"].sum() == pytest.approx(counted.item(), rel=0.002)


def test_borrowing_and_pooling_bring_counties_nearer_the_truth(house, cells, records):
    truth = {key: made_up.true_e0(own) for key, own in cells.group_by("county", "year", "sex")}

    def error(recipe):
        rows = view(house, "life_expectancy", recipe=recipe).filter(
            pl.col("area") != ILAM, pl.col("sex") != "both"
        )
        return np.std(
            [row["e0"] - truth[row["area"][6:], row["year"], row["sex"]] for row in rows.to_dicts()]
        )

    assert error("borrowing") < 0.7 * error("plain")
    pooled = view(house, "life_tables", recipe="borrowing-1394-1396", area=ILAM, sex="both")
    in_pool = records.filter(~pl.col("date").str.starts_with("1393"))
    assert set(pooled["year"]) == {1395} and pooled["deaths"].sum() == in_pool.height
    causes = view(house, "cause_measures", recipe="borrowing-1394-1396", area=ILAM, sex="both")
    assert causes["counted_deaths"].sum() == pytest.approx(in_pool.height)


def test_the_gap_between_towns_and_villages_splits_by_age_and_cause(house):
    asked = {"dataset": "mine", "recipe": "borrowing", "area": ILAM, "year": 1395, "sex": "both"}
    gap = comparisons.residence(house, **asked).row(0, named=True)
    assert "may class a place" in gap["note"]
    for by in ("age", "cause"):
        assert comparisons.residence(house, **asked, by=by)["contribution"].sum() == pytest.approx(
            gap["difference"]
        )


def test_later_counties_outlines_are_joined_to_the_censuss(house):
    outlines = house.sql("FROM outlines")
    assert set(outlines["area"]) == set(view(house, "life_expectancy")["area"]) - {ILAM}
    assert {json.loads(shape)["type"] for shape in outlines["geometry"]} == {"Polygon"}


def test_a_ragged_register(real_house, records, cells, tmp_path):
    """Each year has another fault, and one county is written in English throughout."""
    county = pl.col("county")
    year = pl.col("date").str.head(4).cast(int)
    every = pl.int_range(pl.len())
    rows = records.filter(
        ~((year == 1394) & (county == "مهران")), ~((year == 1395) & (county == "دهلران") & (every % 3 > 0))
    )
    rows = rows.with_columns(
        county=pl.when(year == 1393, county == "بدره")
        .then(pl.lit("دره شهر"))
        .when(year == 1396, county == "ایلام", every % 9 == 0)
        .then(pl.lit("چوار"))
        .when(year == 1396, every % 50 == 1)
        .then(pl.lit("Atlantis"))
        .otherwise(county.replace("ابدانان", "Abdanan County"))
    )
    house = computed(real_house, tmp_path, rows)
    house.compute(tmp_path / "borrowing.toml")
    tables = view(house, "life_expectancy", sex="both")
    held = set(tables.select("area", "year").rows())
    absent = {(area, year) for area, _ in held for year in YEARS} - held
    assert absent == {("IR-16/بدره", 1393), ("IR-16/مهران", 1394), (ILAM, 1394)}
    assert ("IR-16/Abdanan County", 1394) in held and "IR-16/چوار" not in tables["area"]
    for area, counties, when in (
        ("دره شهر", ["دره شهر", "بدره"], 1393),
        ("ایلام", ["ایلام"], 1396),
        ("ایلام", ["ایلام"], 1394),
        ("دهلران", ["دهلران"], 1395),
    ):
        found = tables.filter(area=f"{ILAM}/{area}", year=when).row(0, named=True)
        truth = made_up.true_e0(cells.filter(county.is_in(counties), year=when))
        assert found["e0_low"] - 0.3 < truth < found["e0_high"] + 0.3, area
    rules = set(view(house, "findings").select("rule", "area").rows())
    assert {
        ("county-unknown", "IR-16/Atlantis"),
        ("counties-missing", ILAM),
        ("county-too-low", "IR-16/دهلران"),
    } <= rules
    ranked = comparisons.ranks(house, dataset="mine", recipe="borrowing", year=1395, sex="both")
    assert ranked.height == 9 and "IR-16/دهلران" not in ranked["area"]
    joined = view(house, "cause_measures", area="IR-16/ایلام", year=1396, sex="both")
    assert joined["counted_deaths"].sum() == pytest.approx(
        rows.filter(year == 1396, county.is_in(["ایلام", "چوار"])).height
    )


def test_the_splits_are_those_of_the_official_codes(real_house, shared):
    with reading(real_house.path) as db:
        census = read_census(db, ["census-1390", "census-1395"])
    with (shared / "counties/county_many_to_one_mapping_table.csv").open() as file:
        history = list(csv.DictReader(file))

    def name(code):
        return census.names(f"IR-{code[:2]}").find(code)

    between = {(name(row["1395"]), name(row["1390"])) for row in history if row["1390"] != row["1395"]}
    after = Counter(name(row["1395"]) for row in history if row["1395"] != row["1402"])
    ours = [(census.names(one.province), one) for one in county_changes() if one.change == "split"]
    earlier = {
        (names.find(one.county), names.find(one.came_from))
        for names, one in ours
        if not names.is_later(one.county)
    }
    later = Counter(names.find(one.came_from) for names, one in ours if names.is_later(one.county))
    # Tabas changed its province. Eshqabad left it after the last year of the codes.
    assert between - earlier == {("طبس", None)} and earlier <= between
    assert later - after == {"طبس": 1} and not after - later
