"""Files like the exports of statistics offices, with made-up figures.

In cases-2/CASES.csv, `code` is that of the refusal that a file gets. Its first advice must then give the
expected value.
"""

import csv
import io
from pathlib import Path

import pytest
from samples import advice_in, options_in, reading, tables

import iranlife
from iranlife.catalog.intake.refusals import merged

FOLDER = Path(__file__).parent / "cases-2"
CASES = list(csv.DictReader(io.StringIO((FOLDER / "CASES.csv").read_text(encoding="utf-8"))))


def value_of(case, options):
    path = FOLDER / case["file"]
    if not case["check"].startswith("load"):
        found = tables(path, **options).filter(age=0)
        return (found.filter(sex="male") if "male" in case["check"] else found)["ex"].item()
    found = reading(path, **options)
    deaths = found.counts
    if found.records is not None:
        deaths = found.records.join(found.rejected, on="source_row", how="anti").with_columns(value=1)
    return (deaths.filter(age=0) if "age 0" in case["check"] else deaths)["value"].sum()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_it_is_read_or_its_advice_gives_the_right_value(case):
    options = options_in(case["arguments"])
    if case["code"]:
        assert "refuse" in case["outcome"]
        refusal = iranlife.preview(FOLDER / case["file"], for_table="e0" in case["check"], **options).refusal
        assert refusal.code == case["code"]
        if case["outcome"] == "refuse":
            assert advice_in(refusal) == []
            assert "'Hospital' alone" in str(refusal)
            return
        options = merged(options, advice_in(refusal)[0])
    expected = pytest.approx(float(case["expected"]), abs=float(case["tolerance"]) + 1e-6)
    assert value_of(case, options) == expected


def test_statas_months_are_not_days():
    records = reading(FOLDER / "stata-monthly-dates.dta", area="Yazd").records
    assert records.height == 3000
    assert set(records["death_date"].dt.year()) == {2016, 2017}


def test_statas_years_are_not_days():
    counts = reading(FOLDER / "stata-yearly-dates.dta", area="Yazd").counts
    assert set(counts["period_start"].dt.year()) == {2016}


def test_years_with_no_population_do_not_stop_the_others():
    assert set(tables(FOLDER / "more-years-of-deaths-than-population")["year"]) == {1397, 1398}
