"""Files like the exports of statistics offices, with made-up figures.

In cases-2/CASES.csv, `code` is that of the refusal that a file gets. Its first advice must then give the
expected value.
"""

import csv
import io
import re
import shlex
from pathlib import Path

import polars as pl
import pytest
from click.testing import CliRunner
from samples import advice_in, reading, tables

import iranlife
from iranlife.cli import main

FOLDER = Path(__file__).parent / "cases-2"
CASES = list(csv.DictReader(io.StringIO((FOLDER / "CASES.csv").read_text(encoding="utf-8"))))


@pytest.fixture(scope="module")
def warehouse(tmp_path_factory):
    return tmp_path_factory.mktemp("harder") / "iranlife.duckdb"


def invoke(case, warehouse, *more):
    arguments = [str(FOLDER / case["file"]), *shlex.split(case["arguments"]), *more]
    if case["check"].startswith("load"):
        arguments = ["load", *arguments, "--dataset", case["file"], "--db", str(warehouse)]
    else:
        arguments = ["table", *arguments, "--format", "csv"]
    return CliRunner().invoke(main, arguments, catch_exceptions=False)


def value_of(case, warehouse, output):
    if case["check"].startswith("load"):
        infants = " AND age = 0" if "age 0" in case["check"] else ""
        query = f"SELECT sum(deaths) FROM deaths WHERE dataset = $name{infants}"
        return iranlife.open(warehouse).sql(query, name=case["file"]).item()
    found = pl.read_csv(io.StringIO(output), infer_schema_length=None).filter(age=0)
    return (found.filter(sex="male") if "male" in case["check"] else found)["ex"].item()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_it_is_read_or_its_advice_gives_the_right_value(case, warehouse):
    result = invoke(case, warehouse)
    if case["code"]:
        assert "refuse" in case["outcome"]
        assert result.exit_code == 2
        given = advice_in(f", give {case['arguments']}.")[0]
        refusal = iranlife.preview(FOLDER / case["file"], for_table="e0" in case["check"], **given).refusal
        assert (refusal.code, str(refusal)) == (case["code"], result.stderr.partition("Error: ")[2].strip())
        advice = re.search(r"(?m), give (--.*)\.$", result.stderr)
        if case["outcome"] == "refuse":
            assert advice is None
            assert "'Hospital' alone" in result.stderr
            return
        result = invoke(case, warehouse, *shlex.split(advice[1]))
    assert result.exit_code == 0, result.stderr
    expected = pytest.approx(float(case["expected"]), abs=float(case["tolerance"]) + 1e-6)
    assert value_of(case, warehouse, result.stdout) == expected


def test_statas_months_are_not_days():
    records = reading(FOLDER / "stata-monthly-dates.dta", area="Yazd").records
    assert records.height == 3000
    assert set(records["death_date"].dt.year()) == {2016, 2017}


def test_statas_years_are_not_days():
    counts = reading(FOLDER / "stata-yearly-dates.dta", area="Yazd").counts
    assert set(counts["period_start"].dt.year()) == {2016}


def test_years_with_no_population_do_not_stop_the_others():
    assert set(tables(FOLDER / "more-years-of-deaths-than-population")["year"]) == {1397, 1398}
