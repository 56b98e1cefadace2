"""A gap in one area stays there, and is said."""

import re
import shutil
import warnings

import numpy as np
import polars as pl
import pytest
from ragged_register import AREAS, YEARS, Register, e0_of

import iranlife
from iranlife import comparisons
from iranlife.schemas.notes import decoded

pytestmark = pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")


@pytest.fixture(scope="module")
def whole(bundled_file, tmp_path_factory):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", iranlife.IranlifeWarning)
        return e0_of(Register.made(seed=1).computed(bundled_file, tmp_path_factory.mktemp("whole")))


def _without(piece, register, area, year, sex):
    here = pl.col("area") == area
    then = here & (pl.col("year") == year)
    deaths, people = register
    match piece:
        case "month":
            deaths = deaths.filter(~(then & (pl.col("month") == 1)))
        case "months of a sex":
            deaths = deaths.filter(~(then & (pl.col("sex") == sex) & pl.col("month").is_between(7, 9)))
        case "empty months":
            empty = then & (pl.col("sex") == sex) & (pl.col("month") > 10)
            deaths = deaths.with_columns(pl.when(empty).then(0).otherwise("deaths").alias("deaths"))
        case "year":
            deaths = deaths.filter(~then)
        case "empty year":
            deaths = deaths.with_columns(pl.when(then).then(0).otherwise("deaths").alias("deaths"))
        case "sex":
            deaths = deaths.filter(~(then & (pl.col("sex") == sex)))
        case "census":
            people = people.filter(~(here & (pl.col("year") == (1390, 1395)[year % 2])))
        case "area":
            deaths = deaths.filter(~here)
    return Register(deaths, people)


SAID = {
    "month": "gap-filled",
    "months of a sex": "gap-filled",
    "empty months": "gap-filled",
    "year": "missing-deaths",
    "empty year": "missing-deaths",
    "sex": "missing-deaths",
    "census": "census-filled",
    "area": None,
}


@pytest.mark.parametrize(("seed", "piece"), list(enumerate(SAID)))
def test_a_piece_taken_out_of_one_area_moves_no_other(whole, bundled_file, tmp_path, seed, piece):
    random = np.random.default_rng(seed)
    area, year, sex = (random.choice(among).item() for among in (AREAS, YEARS, ["male", "female"]))
    house = _without(piece, Register.made(seed=1), area, year, sex).computed(bundled_file, tmp_path)
    both = whole.join(e0_of(house), on=["area", "year", "sex"], how="left", suffix="_ragged")
    moved = (pl.col("e0") - pl.col("e0_ragged")).abs()
    others = both.filter(~pl.col("area").is_in([area, "Country"]))
    assert others["e0_ragged"].null_count() == 0
    assert others.select(moved.max()).item() < 0.2
    country = both.filter(area="Country")
    if piece == "area":
        assert country["e0_ragged"].count() == 0
        return
    assert country["e0_ragged"].null_count() == 0
    assert country.select(moved.max()).item() < 0.2
    assert both.filter(area=area).select(moved.max()).item() < 0.6
    found = house.sql(
        "SELECT DISTINCT name_en, rule FROM findings JOIN areas USING (area) WHERE recipe = 'trial'"
    ).rows()
    assert (area, SAID[piece]) in found
    assert ("Country", "census-filled" if piece == "census" else "gap-filled") in found
    lacks_a_table = both.filter(area=area, year=year)["e0_ragged"].has_nulls()
    assert lacks_a_table == (SAID[piece] == "missing-deaths")


def _shared_case(shared, bundled_file, tmp_path, case, recipe):
    house = iranlife.open(shutil.copy(bundled_file, tmp_path / "iranlife.duckdb"))
    folder = shared / "ragged" / case
    house.load(folder / "areas.csv", "mine", kind="areas")
    house.load([folder / "deaths.csv", folder / "population.csv"], "mine")
    house.compute(recipe)
    return house


def test_missing_months_are_not_a_fall_in_excess_deaths(shared, bundled_file, tmp_path):
    house = _shared_case(shared, bundled_file, tmp_path, "missing-months", "adjusted")
    year = house.sql("FROM excess_by_year WHERE area LIKE '%Beta' AND year = 1399 AND sex = 'male'").row(
        0, named=True
    )
    assert year["months"] == 9
    assert 20 < year["excess_percent"] < 45
    assert "3 months of this period are missing" in year["note"]


def _codes(rows):
    return {note.code for notes in rows["notes"] for note in decoded(notes)}


def test_a_filled_gap_is_said_beside_every_figure_that_rests_on_it(shared, bundled_file, tmp_path, run):
    house = _shared_case(shared, bundled_file, tmp_path, "missing-months", "adjusted")
    noted = comparisons.series(house).drop_nulls("note")
    assert set(noted.select("name_en", "year", "sex").rows()) == {
        (name, 1399, sex) for name in ("Land", "Beta") for sex in ("male", "both")
    }
    assert _codes(noted.filter(name_en="Land")) == {"part-filled"}
    ranked = comparisons.ranks(house).drop_nulls("note")
    assert set(ranked["table_id"]) == set(noted.filter(name_en="Beta")["table_id"])
    changes = comparisons.changes(house, area="Beta", sex="male")
    assert _codes(changes.filter(year_to=1399)) == {"rests-on-filled"}
    assert _codes(changes.filter(pl.col("year_to") < 1399)) == set()
    assert "rests-on-filled" in _codes(comparisons.compare(house, area=["Alpha", "Beta"], year=1399))
    assert "rests-on-filled" in _codes(comparisons.trends(house, area="Beta", sex="male", with_shocks=True))
    # The year of the gap is a crisis year, which the usual trend leaves out.
    assert "rests-on-filled" not in _codes(comparisons.trends(house, area="Beta", sex="male"))
    exported = run("export", "--db", house.path, "--area", "Beta", "--year", 1399, "--sex", "male")
    assert "3 months of deaths are missing" in exported.stderr
    house.report(tmp_path / "report.html", area="Land", year=1399)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "For Beta, some deaths or people are missing" in re.sub("[\u2066-\u2069]", "", page)


def test_a_group_says_that_a_gap_of_its_member_was_filled(shared, bundled_file, tmp_path):
    house = _shared_case(shared, bundled_file, tmp_path, "missing-months", "adjusted")
    pair = tmp_path / "pair.csv"
    pair.write_text("area,group\nAlpha,Pair\nBeta,Pair\n")
    house.load(pair, "pairs", kind="areas")
    house.compute("adjusted")
    noted = comparisons.groups(house, area="Pair", recipe="adjusted").drop_nulls("note")
    assert set(noted.select("year", "sex").rows()) == {(1399, "male"), (1399, "both")}
    assert _codes(noted) == {"rests-on-filled"}


def test_without_corrections_a_parent_with_an_empty_part_is_withheld(shared, bundled_file, tmp_path):
    house = _shared_case(shared, bundled_file, tmp_path, "zero-year", "registered")
    tables = house.sql("SELECT year, count(DISTINCT area) FROM series GROUP BY year").rows()
    assert dict(tables)[1393] == dict(tables)[1392] - 2
    assert house.sql(
        "SELECT DISTINCT name_en, year FROM findings JOIN areas USING (area) WHERE rule = 'missing-deaths'"
    ).rows() == [("Beta", 1393)]
