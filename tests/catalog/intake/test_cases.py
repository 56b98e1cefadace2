"""Files shaped like those that people in this field bring. Their figures are made up.

In cases/CASES.csv, `said` is what the refusal or the note must say, and `advice` is the option that it
offers.
"""

import csv
import io
import shlex
import shutil
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner

import iranlife
from iranlife.cli import main

FOLDER = Path(__file__).parent / "cases"
CASES = list(csv.DictReader(io.StringIO((FOLDER / "CASES.csv").read_text(encoding="utf-8"))))
LOADED = [case for case in CASES if case["check"].startswith("load")]
QUERIES = {
    "load: sum(deaths)": "SELECT sum(deaths) FROM deaths WHERE dataset = $name",
    "load: deaths at age 0": "SELECT sum(deaths) FROM deaths WHERE dataset = $name AND age = 0",
    "load, compute: e0": "SELECT e0 FROM life_expectancy WHERE dataset = $name",
}


def invoke(command, case, *more):
    arguments = [command, str(FOLDER / case["file"]), *shlex.split(case["arguments"]), *map(str, more)]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def expected(case):
    return pytest.approx(float(case["expected"]), abs=float(case["tolerance"]))


@pytest.mark.parametrize(
    "case", [case for case in CASES if case not in LOADED], ids=lambda case: case["file"]
)
def test_a_table_is_right_or_the_cause_is_named(case):
    result = invoke("table", case, "--format", "csv")
    if case["said"]:
        assert "refuse" in case["outcome"]
        assert result.exit_code == (0 if "note" in case["outcome"] else 2)
        assert case["said"] in result.stderr
        if not case["advice"]:
            return
        assert case["advice"] in result.stderr.replace("'", "")
        result = invoke("table", case, "--format", "csv", *shlex.split(case["advice"]))
    assert result.exit_code == 0, result.stderr
    tables = pl.read_csv(io.StringIO(result.stdout), infer_schema_length=None).filter(age=0)
    assert (tables.filter(sex="male") if "male" in case["check"] else tables)["ex"][0] == expected(case)


@pytest.fixture(scope="module")
def house(bundled_file, tmp_path_factory):
    path = shutil.copy(bundled_file, tmp_path_factory.mktemp("cases"))
    for case in LOADED:
        result = invoke("load", case, "--dataset", case["file"], "--db", path)
        assert result.exit_code == 0, result.stderr
    iranlife.open(path).compute("registered")
    return iranlife.open(path)


@pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
@pytest.mark.parametrize("case", LOADED, ids=lambda case: case["file"])
def test_what_is_loaded_is_right(case, house):
    assert house.sql(QUERIES[case["check"]], name=case["file"]).item() == expected(case)


def test_table_and_a_dry_run_say_how_the_file_was_understood(house):
    case = {"file": "years-in-title.csv", "arguments": "--sex male --area Yazd"}
    table = invoke("table", case)
    dry = invoke("load", case, "--dataset", "mine", "--dry-run", "--db", house.path)
    assert "'Deaths' = deaths" in table.stderr
    assert "Deaths       deaths" in dry.stdout
    for said in ("deaths at ages 0 … 85+, for 2015-2017", "in persons", "3 years of exposure"):
        assert said in table.stderr
        assert said in dry.stderr
