"""A release stays as it was saved, and its differences are explained."""

import csv
import hashlib
import io
import shutil
from pathlib import Path

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from samples import HEADER, clean_rows, contents, save

import iranlife
from iranlife import IranlifeError, IranlifeWarning
from iranlife.sql import definitions

pytestmark = pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
ODD = "=1+1'; --"
MINE = 'format = 1\nname = "mine"\n[data]\ndeaths = ["yazd"]\n[ages]\nopen = {}\n'


@pytest.fixture(scope="module")
def released_file(office_file, tmp_path_factory):
    house = iranlife.open(shutil.copy(office_file, tmp_path_factory.mktemp("released") / "iranlife.duckdb"))
    house.save_release("Spring", note="As printed")
    return house.path


@pytest.fixture
def released(released_file, tmp_path):
    return iranlife.open(shutil.copy(released_file, tmp_path / "iranlife.duckdb"))


def altered(house, sql):
    with duckdb.connect(house.path) as client:
        client.execute(sql)


def test_a_changed_file_is_named_and_only_its_figures_move(released, run, tmp_path):
    assert released.release_diff("spring").summary == ["No estimate differs."]
    before = released.sql("FROM series")
    rows = clean_rows()
    for row in rows:
        if row[:3] == ["Kerman", 1396, "male"]:
            row[4] = round(1.2 * row[4])
    file = save(tmp_path / "deaths.csv", [HEADER, *rows])
    released.load(file, "office", overlap="replace")
    with pytest.warns(IranlifeWarning, match="only seem withdrawn"):
        released.release_diff("Spring")
    assert "Run `iranlife compute` first" in run("release", "save", "early", exits=2).stderr
    released.compute("registered")

    found = released.release_diff("Spring")
    moved = found.estimates.filter(pl.col("change").abs() > 1e-6)
    assert moved.select("name_en", "year", "sex").rows() == [
        ("Kerman", 1396, "male"),
        ("Kerman", 1396, "both"),
    ]
    assert "Yazd" not in found.estimates["name_en"]
    place = {"name_en": "Kerman", "year": 1396, "sex": "male"}
    was, now = before.filter(**place), released.sql("FROM series").filter(**place)
    assert -3 < moved["change"][0] == now["e0"].item() - was["e0"].item() < -1
    assert moved["q15_45_change"][0] == now["q15_45"].item() - was["q15_45"].item()
    assert set(found.estimates["moved_by"]) == {"office/deaths.csv"}
    checksum = hashlib.sha256(file.read_bytes()).hexdigest()
    assert found.inputs.select("input_kind", "input_to").rows() == [("file", checksum)]

    released.save_release(ODD)
    printed = run("release", "diff", "Spring", ODD, "--format", "csv")
    assert len(list(csv.DictReader(io.StringIO(printed.stdout)))) == found.estimates.height
    assert f"now begins {checksum[:12]}" in printed.stderr
    back = released.release_diff(ODD, "Spring").estimates
    assert back["change"].to_list() == (-found.estimates["change"]).to_list()
    assert released.releases()["release"].to_list() == ["Spring", ODD]


def test_a_changed_setting_and_a_new_version_are_named(office, tmp_path, monkeypatch):
    recipe = tmp_path / "mine.toml"
    recipe.write_text(MINE.format(85))
    office.compute(recipe)
    office.save_release("first")
    recipe.write_text(MINE.format(70))
    monkeypatch.setattr(iranlife, "__version__", "9.9")
    office.compute(recipe)
    found = office.release_diff("first")
    assert set(found.estimates.select("from_view", "recipe", "revision", "moved_by").rows()) == {
        ("life_expectancy", "mine", "moved", "setting ages.open; iranlife 9.9")
    }
    assert "The setting ages.open changed from 85 to 70." in found.summary


def test_a_release_outlives_its_dataset_but_keeps_none_of_its_deaths(released, run):
    """It also fails if a report comes to need a table that a release leaves out."""
    released.report("before.html", area="Gilan")
    series = released.sql("FROM series")
    released.remove("office")
    run("export", "--dataset", "office", exits=2)
    run("report", "--area", "Gilan", "--release", "Spring", "--out", "after.html")
    assert Path("after.html").read_bytes() == Path("before.html").read_bytes()
    frozen = released.sql("FROM release_series").drop("release")
    assert_frame_equal(frozen, series.select(frozen.columns))
    gone = released.release_diff("Spring").estimates
    assert set(gone.select("revision", "moved_by").rows()) == {("withdrawn", "office/deaths.csv")}
    assert gone.height == series.filter(dataset="office").height == 12
    assert not released.sql("FROM release_archive WHERE table_name IN ('raw_counts', 'raw_records')").height
    assert "office/deaths.csv" in released.sql("FROM release_lineage")["input"]


def test_a_release_follows_later_migrations_and_keeps_its_own_series(released, tmp_path, monkeypatch):
    series = released.sql("FROM series")
    later = tmp_path / "900_later.sql"
    later.write_text(
        """ALTER TABLE result_correction_steps ADD COLUMN later INTEGER DEFAULT 7;
        CREATE TABLE result_later AS SELECT DISTINCT run_id FROM result_tables;"""
    )
    known = definitions.migrations() | {900: later}
    fewer = "; CREATE OR REPLACE VIEW series AS FROM life_expectancy JOIN areas USING (area) WHERE false;"
    views = definitions.views_sql() + fewer
    monkeypatch.setattr(definitions, "migrations", lambda: known)
    monkeypatch.setattr(definitions, "views_sql", lambda: views)
    assert released.sql("FROM series").is_empty()
    with pytest.warns(IranlifeWarning, match="saved series is kept"), released.release("Spring") as old:
        assert_frame_equal(old.sql("FROM series").select(series.columns), series)
        assert "tables/office/registered" in old.sql("FROM result_later")["run_id"]
        assert set(old.sql("FROM result_correction_steps")["later"]) == {7}
    assert not old.path.exists()
    released.save_release("later")
    assert (
        released.sql("SELECT release FROM release_archive WHERE table_name = 'result_later'").item()
        == "later"
    )


def test_a_release_is_not_overwritten_or_removed_by_accident(released, run):
    before = contents(released)
    for name in ("Spring", " spring "):
        assert "already saved" in run("release", "save", name, exits=2).stderr
    for name in ("", "a\nb", "x" * 61, "\u202e"):
        assert "visible characters" in run("release", "save", name, exits=2).stderr
    assert "add --yes" in run("release", "remove", "Spring", exits=2).stderr
    assert "Did you mean Spring?" in run("export", "--release", "Sprung", exits=2).stderr
    assert contents(released) == before
    run("release", "save", "SPRING", "--replace")
    assert released.releases().select("release", "note").rows() == [("SPRING", None)]
    run("release", "remove", "spring", "--yes")
    assert {rows for name, rows, _ in contents(released) if name.startswith("release_")} == {0}
    assert "no release yet" in run("release", "list").stderr


def test_changes_by_another_program_are_noticed(released):
    altered(released, "UPDATE result_table_rows SET ex = ex + 1 WHERE starts_with(table_id, 'yazd')")
    assert "No file, setting or version explains 3" in released.release_diff("Spring").summary[-1]
    altered(released, "DELETE FROM release_archive WHERE table_name = 'result_findings'")
    with pytest.raises(IranlifeError, match="does not match its checksum"):
        released.life_tables(release="Spring")
