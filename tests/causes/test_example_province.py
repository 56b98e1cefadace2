"""The guide's made-up province, whose counties have people of their own: pooled years, and its report."""

import gzip
import shutil

import made_up_deaths as made_up
import make_province_example as example
import polars as pl
import pytest
from pypdf import PdfReader

import iranlife
from iranlife import IranlifeError
from iranlife.catalog.intake.options import Options
from iranlife.pipeline.direct.file_tables import tables_from_files
from iranlife.sql.format import reading
from iranlife.sql.privacy import hide_small_counts

FILES = [
    example.FOLDER / f"made-up-county-{name}" for name in ("deaths.csv.gz", "people.csv.gz", "map.geojson")
]


@pytest.fixture(scope="module")
def house(bundled_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("plateau")
    house = iranlife.open(shutil.copy(bundled_file, folder / "iranlife.duckdb"))
    house.load(example.FOLDER / "made-up-counties.csv", "counties", kind="areas")
    house.load(FILES, "plateau", origin="model")
    (folder / "mine.toml").write_text('limits.draws = 200\nsmall_areas.method = "borrowed"\n')
    house.compute(folder / "mine.toml")
    return house


def test_the_files_are_those_that_their_tool_makes():
    for name, text in example.files().items():
        content = (example.FOLDER / name).read_bytes()
        assert (
            gzip.decompress(content) if name.endswith(".gz") else content
        ).decode().splitlines() == text.splitlines()


def test_its_counties_are_near_their_true_values(house):
    cells = made_up.with_rates(example.people(), seed=3)
    rows = house.sql("FROM life_expectancy JOIN areas USING (area) WHERE sex = 'both' AND parent = 'Plateau'")
    truths = [
        made_up.true_e0(cells.filter(county=name, year=year))
        for name, year in rows.select("name_en", "year").rows()
    ]
    assert rows.height == 18
    assert pl.Series(truths).is_between(rows["e0_low"], rows["e0_high"]).sum() >= 16


def test_table_pools_as_the_sum_of_the_years():
    with pytest.warns(iranlife.IranlifeWarning) as said:
        yearly = tables_from_files(FILES[:2], Options(), open_age=85)
        pooled = tables_from_files(FILES[:2], Options(), open_age=85, pool=["2017-2019"])
        with pytest.raises(IranlifeError, match="No table has every year of 1395-1398"):
            tables_from_files(FILES[:2], Options(), pool=["1395-1398"])
    assert sum("--pool 1396-1398" in str(one.message) for one in said) == 1
    sums = yearly.group_by("area", "sex", "age").agg(nmx=pl.col("deaths").sum() / pl.col("exposure").sum())
    beside = pooled.join(sums, on=["area", "sex", "age"])
    assert beside.height == sums.height
    assert beside["nmx"].to_list() == pytest.approx(beside["nmx_right"].to_list())
    assert pooled.select("year", "year_from", "year_to").unique().rows() == [(1397, 1396, 1398)]


@pytest.mark.parametrize("years", ["1398-1396", "1396", "recent"])
def test_what_is_no_run_of_years_is_refused(house, years):
    with pytest.raises(IranlifeError, match="not a run of years"):
        house.compute(pool=years)


def test_a_damaged_map_is_refused(bundled_house, tmp_path):
    (tmp_path / "map.geojson").write_text(
        '{"features": [{"geometry": {"type": "Polygon", "coordinates": 3}}]}'
    )
    with pytest.raises(IranlifeError, match="not a GeoJSON"):
        bundled_house.load(tmp_path / "map.geojson", "map")


def test_the_report_has_the_map_the_causes_and_the_villages(house, tmp_path):
    house.report(tmp_path / "report.pdf", area="Plateau", recipe="mine")
    text = " ".join(
        " ".join(page.extract_text() for page in PdfReader(tmp_path / "report.pdf").pages).split()
    )
    for words in (
        "The outlines are from",
        "Ischaemic heart disease",
        "SDG indicator 3.4.1",
        "Towns and villages",
    ):
        assert words in text


def test_a_report_can_leave_out_small_counts(house, tmp_path):
    least = "SELECT min(counted_deaths) FROM cause_measures WHERE counted_deaths > 0"
    with reading(house.path) as db:
        assert db.value(least) < 2
        hide_small_counts(db, 10)
        assert db.value(least) > 9.99
    assert house.sql(least).item() < 2
    house.report(tmp_path / "report.html", area="Highpass", recipe="mine", hide_below=10)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Causes with fewer than 10 deaths are left out" in page
    assert 'data-file="life-tables.csv"' not in page
