"""An answer with no rows says why, on standard error."""

import shutil
from importlib.resources import files
from pathlib import Path

import pytest

import iranlife
from iranlife.sql.definitions import saved_queries

UPGRADED = "the results that this release adds are not computed yet"


@pytest.fixture
def old_house(tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "formats" / "format-4.tar.xz", tmp_path)
    return iranlife.open(tmp_path / "iranlife.duckdb")


def reasons(run):
    """What each saved query that prints only its header says."""
    results = {name: run("sql", name, "--format", "csv") for name in saved_queries()}
    return {name: done.stderr for name, done in results.items() if len(done.stdout.splitlines()) == 1}


@pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
def test_after_an_upgrade_until_all_is_computed(old_house, run):
    before = reasons(run)
    assert "The files of who-gho are not in this warehouse" in before.pop("iran-among-countries")
    assert len(before) >= 6
    assert all(UPGRADED in reason for reason in before.values())
    assert UPGRADED not in run("sql", "FROM areas WHERE area = 'none'").stderr
    assert UPGRADED in run("export", "--year", 1200, exits=2).stderr
    with pytest.warns(iranlife.IranlifeWarning, match=UPGRADED):
        assert old_house.sql("province-ranking").is_empty()

    old_house.compute("registered")
    assert UPGRADED in run("sql", "FROM life_tables LIMIT 0").stderr
    old_house.compute()
    after = reasons(run)
    assert all("The answer has no rows" in reason and UPGRADED not in reason for reason in after.values())
    assert "`iranlife build` adds them" in after["province-ranking"]
    old_house.build()
    built = reasons(run)
    assert "province-ranking" not in built
    assert not any("`iranlife build` adds them" in reason for reason in built.values())


def test_after_a_load_until_it_is_computed(bundled_house, run):
    query = "FROM life_expectancy WHERE dataset = 'mine' AND e0 < 0"
    run("load", files("iranlife") / "example" / "made-up-district.csv", "--dataset", "mine", "--new-areas")
    assert "Run `iranlife compute`" in run("sql", query).stderr
    run("compute")
    assert "meets the query's conditions" in run("sql", query).stderr


def test_a_view_that_has_no_data(bundled_house, run):
    assert "holds no data for rejected" in run("sql", "FROM rejected").stderr


@pytest.mark.parametrize(
    ("form", "printed"), [("table", "area\n----\n"), ("csv", "area\n"), ("json", "[\n]\n")]
)
def test_no_row_matches_and_the_output_is_unchanged(form, printed, bundled_house, run):
    done = run("sql", "SELECT area FROM areas WHERE area = $code", "--param", "code=none", "--format", form)
    assert done.stdout == printed
    assert "meets the query's conditions" in done.stderr


@pytest.mark.parametrize("name", ["none.csv", "none.xlsx", "none.parquet"])
def test_an_empty_file_is_explained(name, bundled_house, run):
    assert "The answer has no rows" in run("sql", "FROM areas LIMIT 0", "--out", name).stderr


def test_an_answer_with_rows_says_nothing(bundled_house, run):
    assert run("sql", "FROM areas").stderr == ""
