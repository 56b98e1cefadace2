"""Reading and loading files in Persian."""

import re

import polars as pl
import pytest

from iranlife.catalog.intake.reasons import message_of, worded

HEADER = "سن,فوت,جمعیت"
ROWS = [f"{age}-{age + 4},{10 + age**2 // 9},{40_000 - 400 * age}" for age in range(0, 85, 5)]
ROWS += ["85+,900,5000"]
RECORDS = ["کد ملی,سن,تاریخ فوت", "1,70,1395/02/01", "1,70,1395/02/01", "2,60,1395/13/01"]
PLACED = ("--area", "IR-23", "--year", "1395")
FILES = {
    "good": ([HEADER, *ROWS], 0, "جمع کل به نفر"),
    "negative": ([HEADER, "0-4,-3,40000", *ROWS[1:]], 2, "«-3» تعدادی منفی است"),
    "unparsed": ([HEADER, "0-4,چند,40000", *ROWS[1:]], 2, "«چند» عدد نیست"),
    "gap": ([HEADER, *ROWS[:3], *ROWS[4:]], 2, "سنین 15-19 جا افتاده است"),
    "total": ([HEADER, *ROWS, "جمع,5,5"], 2, "فوت در آن 5 است"),
    "headless": (["الف,ب", *["1,2"] * 9], 2, "سرستونی شناخته نشد"),
    "records": (RECORDS, 2, "1395/13/01"),
}


def english_in(text):
    """Options, their values and the file's name are rightly in Latin letters."""
    return re.findall("[A-Za-z]{2,}", re.sub(r"--[a-z-]+( '[^']*'| [a-z]+)?|a\.csv|mine|`\w+`", "", text))


def written(folder, lines):
    (folder / "a.csv").write_text("\n".join(lines), encoding="utf-8")
    return "a.csv"


@pytest.mark.parametrize("case", ["good", "negative", "unparsed", "gap", "total", "headless"])
def test_table_leaves_no_english(run, tmp_path, case):
    lines, exits, expected = FILES[case]
    shown = run("table", written(tmp_path, lines), *PLACED, "--lang", "fa", exits=exits).stderr
    assert expected in shown
    assert english_in(shown) == []


@pytest.mark.parametrize("case", ["good", "negative", "records"])
def test_a_dry_run_leaves_no_english_sentence(run, tmp_path, bundled_house, case):
    lines, exits, expected = FILES[case]
    load = "load", written(tmp_path, lines), "--dataset", "mine", "--dry-run", *PLACED
    shown = run(*load, "--lang", "fa", exits=exits)
    assert expected in shown.output
    assert english_in(shown.stderr) == []
    assert not re.search("[a-z]+ [a-z]+", shown.stdout)


def test_what_is_stored_stays_english(run, tmp_path, bundled_house):
    load = "load", written(tmp_path, RECORDS[:3]), "--dataset", "mine", "--set-aside", *PLACED
    assert "فوت همین شخص در سطر 2 آمده است" in run(*load, "--lang", "fa").stdout
    query = "SELECT reason FROM rejected UNION ALL SELECT note FROM catalog_files WHERE dataset = 'mine'"
    stored = run("sql", query, "--format", "csv", "--lang", "fa").stdout
    assert "the same person's death is in row 2" in stored and "a.csv names no sex" in stored


def test_a_reason_quotes_any_cell_as_it_is():
    cells = pl.DataFrame({"text": ["{text}", "", "a\x1fb", None]})
    reasons = cells.select(worded("'{text}' is '{text}'", text="text")).to_series()
    assert [reason and message_of(reason) for reason in reasons] == [
        "'{text}' is '{text}'",
        "'' is ''",
        "'a\x1fb' is 'a\x1fb'",
        None,
    ]
