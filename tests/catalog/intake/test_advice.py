"""A refusal is data, its advice works, and there is always a way through."""

import pickle
from datetime import date, timedelta

import polars as pl
import pytest
from samples import HEADER, clean_rows, one_table, reading, save, tables, workbook

import iranlife
from iranlife import Refusal
from iranlife.catalog.intake import limits
from iranlife.catalog.intake.formats.statistical_files import _as_period
from iranlife.previews import Cell

NAMES, *ROWS = one_table()
E0 = pytest.approx(iranlife.life_table(pl.DataFrame(ROWS, NAMES, orient="row"))["ex"][0])


def refusal_of(path, **options):
    return iranlife.preview(path, for_table=True, **options).refusal


def changed(row, column, value):
    rows = [list(cells) for cells in (NAMES, *ROWS)]
    rows[row - 1][column] = value
    return rows


MENDABLE = {
    "a misspelt age": (changed(5, 0, "teens"), "bad-cell", Cell("file.xlsx", "S", 5, "A")),
    "exchanged columns": (
        [["age", "population", "deaths"], *ROWS],
        "unlike-units",
        Cell("file.xlsx", "S", 1, "C"),
    ),
    "people in thousands": (
        [NAMES, *([a, d, p / 1000] for a, d, p in ROWS)],
        "unlike-units",
        Cell("file.xlsx", "S", 1, "C"),
    ),
    "a wrong total": (
        [NAMES, *ROWS, ["Total", 7, sum(row[2] for row in ROWS)]],
        "total-differs",
        Cell("file.xlsx", "S", 21, "B"),
    ),
    "two versions": (
        [
            [*NAMES, "version"],
            *([*row, "final"] for row in ROWS),
            *([a, d // 2, p, "draft"] for a, d, p in ROWS),
        ],
        "repeated-rows",
        Cell("file.xlsx", "S", 21, "B"),
    ),
    "English headers of its own": (
        [["age", "departed", "remaining"], *ROWS],
        "no-measure",
        Cell("file.xlsx", "S", 1, "B"),
    ),
}


@pytest.mark.parametrize("name", MENDABLE)
def test_the_cell_at_fault_is_named_and_the_first_remedy_gives_the_right_table(name, tmp_path):
    rows, code, cell = MENDABLE[name]
    path = workbook(tmp_path / "file.xlsx", S=rows)
    refusal = refusal_of(path)
    assert refusal.code == code
    assert cell in refusal.cells
    assert refusal.remedies[0].settles
    assert tables(path, **refusal.remedies[0].options)["ex"][0] == E0


def test_advice_that_would_not_work_is_not_given(tmp_path):
    refusal = refusal_of(save(tmp_path / "file.csv", changed(5, 1, -3)))
    assert refusal.remedies == []
    assert str(refusal).endswith("is a negative count. Correct the file.")


def test_advice_for_large_files_is_said_to_be_untried(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "TRIED_BYTES", 10)
    refusal = refusal_of(save(tmp_path / "file.csv", changed(5, 1, -3)))
    assert [one.settles for one in refusal.remedies] == [None]
    assert "has not been tried" in str(refusal)


def test_a_refused_file_still_shows_its_grid_and_its_columns(tmp_path):
    shown = iranlife.preview(
        save(tmp_path / "file.csv", [["A title"], *changed(15, 1, "")]), for_table=True, rows=3
    )
    [sheet] = shown.sheets
    assert sheet.rows == {
        1: ["A title", "", ""],
        2: NAMES,
        3: list(map(str, ROWS[0])),
        16: ["60-64", "", str(ROWS[13][2])],
    }
    assert [(one.letter, one.meaning) for one in sheet.tables[0].columns] == list(
        zip("ABC", NAMES, strict=True)
    )
    assert set(NAMES) < set(iranlife.MEANINGS)
    assert shown.refusal.remedies[0].arguments == ["--missing", "zero"]
    assert pickle.loads(pickle.dumps(shown.refusal)).cells == [Cell("file.csv", None, 16, "B")]


@pytest.mark.parametrize("names", ["ABC", "123", ("#1", "#2", "#3")])
def test_a_column_is_named_by_its_letter_or_its_number(names, tmp_path):
    path = save(tmp_path / "file.csv", [["?", "?", "?"], *ROWS])
    assert tables(path, columns=dict(zip(names, NAMES, strict=True)))["ex"][0] == E0


def test_a_block_is_named_by_its_range(tmp_path):
    clutter = [["age", "deaths", 5, 6, 7, 8]] * 70
    path = workbook(
        tmp_path / "file.xlsx", S=[*clutter, *([9, 9, *row, 9] for row in (NAMES, *ROWS)), *clutter]
    )
    assert tables(path, cells="C71:E90")["ex"][0] == E0
    assert (
        tables(path, cells="C72:E90", header_row=0, columns=dict(zip("CDE", NAMES, strict=True)))["ex"][0]
        == E0
    )


@pytest.mark.parametrize(
    "options",
    [
        {"values": {"sex": {"0": "male"}}},
        {"columns": {"tedad": "deaths"}},
        {"columns": {"Z": "ignore"}},
        {"where": {"ward": "a"}},
        {"cells": "X1:Z9"},
    ],
)
def test_an_option_that_matches_nothing_is_an_error(options, tmp_path):
    assert refusal_of(save(tmp_path / "file.csv", [NAMES, *ROWS]), **options).code == "option-matches-nothing"


def test_a_mapping_file_may_explain_more_than_one_file_holds(tmp_path):
    (tmp_path / "m.toml").write_text('[columns]\ntedad = "deaths"\n[values.sex]\n0 = "male"')
    assert refusal_of(save(tmp_path / "file.csv", [NAMES, *ROWS]), mapping=tmp_path / "m.toml") is None


def test_a_year_among_several_is_chosen_or_asked_about(tmp_path):
    path = save(tmp_path / "file.csv", [HEADER, *clean_rows()])
    assert set(tables(path, year=1396, area="Gilan")["area", "year"].rows()) == {("IR-01", 1396)}
    assert iranlife.preview(path, year=1396).refusal.remedies[0].options == {"where": {"year": "1396"}}


def periods(tmp_path, header, rows, **options):
    counts = reading(save(tmp_path / "file.csv", [header, *rows]), area="IR", **options).counts
    return counts.sort("period_start")["period_start", "period_end", "value"].rows()


@pytest.mark.parametrize("pattern", ["2019M{:02}", "2019-{:02}", "{}/2019", "2019-{:02}-15", "01.{:02}.2019"])
def test_months_as_offices_write_them(pattern, tmp_path):
    found = periods(
        tmp_path, ["date", "deaths"], ([pattern.format(m), 50 - m] for m in range(1, 13)), date_order="dmy"
    )
    assert found[1] == (date(2019, 2, 1), date(2019, 2, 28), 48)


def test_a_date_that_ends_its_week(tmp_path):
    rows = ([date(2019, 1, 5) + timedelta(weeks=week), 90 - week] for week in range(52))
    assert periods(tmp_path, ["Week Ending Date", "deaths"], rows)[0] == (
        date(2018, 12, 30),
        date(2019, 1, 5),
        90,
    )


@pytest.mark.parametrize(("year", "start"), [(2014, date(2013, 12, 29)), (2015, date(2014, 12, 29))])
def test_week_53_shows_whose_weeks_they_are(year, start, tmp_path):
    assert (
        periods(tmp_path, ["year", "week", "deaths"], ([year, week, 99 - week] for week in range(1, 54)))[0][
            0
        ]
        == start
    )


def test_an_unknown_week_is_shared_out(tmp_path):
    rows = [*([f"2019W{week:02}", 10] for week in range(1, 53)), ["2019W99", 26]]
    assert {value for _, _, value in periods(tmp_path, ["time", "deaths"], rows)} == {10.5}


def test_a_season_that_rises_is_no_running_total(tmp_path):
    rows = [[2020, month, deaths] for month, deaths in enumerate([100, 104, 131, 160], 1)]
    assert [value for _, _, value in periods(tmp_path, ["year", "month", "deaths"], rows)] == [
        100,
        104,
        131,
        160,
    ]


def test_running_totals_that_never_start_again(tmp_path):
    rows = [[2019 + at // 12, at % 12 + 1, 10 * (at + 1)] for at in range(24)]
    with pytest.raises(Refusal, match="running totals"):
        periods(tmp_path, ["year", "month", "deaths"], rows)
    assert {row[2] for row in periods(tmp_path, ["year", "month", "deaths"], rows, running_totals="yes")} == {
        10
    }


@pytest.mark.parametrize(
    ("value", "written_as", "label"),
    [(date(1960, 8, 13), "%tq", "2016Q2"), (2913.0, "%tw", "2016W2"), (date(2016, 5, 1), "MOYR8", "2016M5")],
)
def test_the_date_units_of_stata_and_spss(value, written_as, label):
    assert _as_period(pl.Series([value]), written_as).item() == label


def records(tmp_path, name, cells, **options):
    rows = [[f"1396/{at % 12 + 1}/{at % 28 + 1}", "MF"[at % 2], at * 37 % 95, cells(at)] for at in range(300)]
    return reading(
        save(tmp_path / "file.csv", [["date of death", "sex", "age", name], *rows]), area="IR", **options
    ).records


HARMLESS = {
    "hospital code": lambda at: 100 + at % 40,
    "latitude": lambda at: 35 + at % 17 / 10,
    "birth weight": lambda at: 2.5 + at % 20 / 10,
    "autopsy": lambda at: ("yes", "no")[at % 3 > 0],
    "married": lambda at: "never" if at * 37 % 95 < 18 else "yes",
    "file number": lambda at: 5000 + 3 * at,
}


@pytest.mark.parametrize("name", HARMLESS)
def test_a_harmless_column_is_left_unread(name, tmp_path):
    assert records(tmp_path, name, HARMLESS[name]).height == 300


def test_fractional_weights_are_known_in_any_language_and_keep_their_sum(tmp_path):
    with pytest.raises(Refusal, match="how many deaths") as refused:
        records(tmp_path, "faktor", lambda at: 1.25 + at % 4)
    weighted = records(tmp_path, "faktor", lambda at: 1.25 + at % 4, **refused.value.remedies[0].options)
    assert weighted.height == 300 * 2.75
