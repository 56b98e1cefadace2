"""A wrong or unclear file gets a message with its place, its value and the option that settles it."""

import zipfile

import pytest
import xlsxwriter
from samples import HEADER, clean_rows, one_table, reading, save, tables, workbook

from iranlife import IranlifeError
from iranlife.catalog.intake import limits

ROWS = clean_rows(years=[1395])


def with_cell(row, column, value):
    rows = [list(cells) for cells in (HEADER, *ROWS)]
    rows[row - 1][HEADER.index(column)] = value
    return rows


def without(row):
    return [HEADER, *ROWS[: row - 2], *ROWS[row - 1 :]]


WRONG = {
    "negative": (with_cell(5, "deaths", -3), r"row 5: '-3' is a negative count.*--set-aside"),
    "text": (with_cell(5, "deaths", "few"), r"row 5: 'few' is not a number"),
    "blank": (with_cell(5, "deaths", ""), r"row 5: the deaths cell is blank.*--missing zero"),
    "no population": (with_cell(5, "population", 0), r"row 5: there are \d+ deaths but no population"),
    "overlap": (with_cell(5, "age", "8-14"), r"row 5: ages 8-14 overlap 5-9"),
    "gap": (without(6), r"row 6: ages 15-19 are missing"),
    "no infants": (without(2), r"row 2: ages 0 are missing"),
    "no open group": (without(20), r"row 19: ages 85\+ are missing"),
    "twice": (
        [HEADER, *ROWS, ROWS[3]],
        r"rows 5, 78: these rows give the same area, period, sex and age twice",
    ),
    "province": (
        with_cell(5, "province", "Kermansha"),
        r"row 5: 'Kermansha'.*Did you mean Kermanshah.*--set-aside",
    ),
    "registry's code": (with_cell(5, "province", "P0001"), r"row 5: 'P0001' is not a known area"),
    "sex": (with_cell(5, "sex", "3"), r"row 5: '3' is not a sex.*--value"),
    "year": (with_cell(5, "year", "95"), r"row 5: '95' is not a year"),
    "age": (with_cell(5, "age", "teens"), r"row 5: 'teens' is not an age.*--set-aside"),
    "lone date": (with_cell(8, "age", "Oct-14"), r"row 8: 'Oct-14' looks like an age range"),
    "total": (
        [HEADER, *ROWS, ["Gilan", 1395, "male", "Total", 1, 1]],
        r"row 78: this is a total.*--totals ignore",
    ),
    "no header": (ROWS, r"no header is recognised.*--column"),
    "no rows": ([HEADER], r"has a header but no rows"),
    "no area": ([row[1:] for row in (HEADER, *ROWS)], r"names no area.*--area"),
    "no year": ([[row[0], *row[2:]] for row in (HEADER, *ROWS)], r"names no year.*--year"),
    "two alike": ([[*HEADER[:5], "Deaths "], *ROWS], r"seem to hold the same thing.*--column"),
    "per thousand": ([["Population per 1,000"], HEADER, *ROWS], r"--scale 1000"),
    "no measure": ([["province", "year", "age", "male", "female"], ["Gilan", 1395, "0+", 1, 2]], r"--kind"),
    "stray column": (
        [["year", "province", "age", "male deaths", "femal deaths"], [1395, "Gilan", "0+", 1, 2]],
        "femal",
    ),
}


@pytest.mark.parametrize("name", WRONG)
def test_the_message_names_the_place_and_the_cure(name, tmp_path):
    rows, message = WRONG[name]
    with pytest.raises(IranlifeError, match=rf"(?s)file\.xlsx, sheet Rows.*{message}"):
        reading(workbook(tmp_path / "file.xlsx", Rows=rows))


def test_rows_are_counted_as_a_spreadsheet_counts_them(tmp_path):
    with pytest.raises(IranlifeError, match=r"file\.csv, row 8: '-3'"):
        reading(save(tmp_path / "file.csv", [["A title"], [], [], *with_cell(5, "deaths", -3)]))


def test_an_unquoted_separator_is_seen(tmp_path):
    with pytest.raises(IranlifeError, match=r"row 3: '500' has no header"):
        reading(save(tmp_path / "file.csv", [HEADER, ROWS[0], [*ROWS[1][:5], "12", "500"]]))


@pytest.mark.parametrize(
    ("cells", "separator"), [(["1.234", "77"], ","), (["1,234", "2,345", "1,23"], ","), (["۱/۲۳۴"], ",")]
)
def test_an_unclear_decimal_mark_is_asked_for(cells, separator, tmp_path):
    rows = [["year", "births"], *([1390 + i, cell] for i, cell in enumerate(cells))]
    with pytest.raises(IranlifeError, match="--decimal"):
        reading(save(tmp_path / "file.csv", rows, separator), area="IR")


def test_a_decimal_comma_in_a_semicolon_file(tmp_path):
    path = save(tmp_path / "file.csv", [["year", "births"], [1390, "12,5"], [1391, "1,234"]], ";")
    assert reading(path, area="IR").counts["value"].to_list() == [12.5, 1.234]


def test_persian_text_is_never_read_as_latin(tmp_path):
    (tmp_path / "file.csv").write_bytes(
        b"province,year,births\n" + bytes.fromhex("90ede1c7e4") + b",1395,5\n"
    )
    assert reading(tmp_path / "file.csv").counts["area"].to_list() == ["IR-01"]


def test_an_option_never_overrules_the_file(tmp_path):
    path = save(tmp_path / "file.csv", [HEADER, *ROWS])
    for name, value in (("year", "1390"), ("area", "Tehran")):
        with pytest.raises(IranlifeError, match=f"states its own {name}"):
            reading(path, **{name: value})


def test_an_unread_column_that_splits_rows_is_named_and_can_be_summed(tmp_path):
    path = save(tmp_path / "file.csv", [["year", "ward", "births"], [1395, "north", 5], [1395, "south", 7]])
    with pytest.raises(IranlifeError, match=r"parts that add up, give --column 'ward=detail'"):
        reading(path, area="IR")
    assert reading(path, area="IR", columns={"ward": "detail"}).counts["value"].sum() == 12


def test_a_table_with_a_bad_row_is_set_aside_whole(tmp_path):
    found = reading(save(tmp_path / "file.csv", with_cell(5, "deaths", -3)), set_aside=True)
    assert found.rejected["source_row"].sort().to_list() == list(range(2, 21))
    assert found.counts.filter(measure="deaths")["value"].sum() == sum(row[4] for row in ROWS[19:])


def test_absent_cells_are_nought_only_when_the_user_says_so(tmp_path):
    counts = reading(save(tmp_path / "file.csv", [row[:5] for row in without(6)]), missing="zero").counts
    assert counts.filter(area="IR-01", sex="male", age=15)["value"].to_list() == [0]


def test_a_table_needs_an_open_group(tmp_path):
    with pytest.raises(IranlifeError, match="not open"):
        tables(save(tmp_path / "file.csv", one_table()[:-1]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "is not CSV"),
        (b"PK\3\4 cut short", "damaged"),
        (b"\xd0\xcf\x11\xe0 cut short", "damaged"),
        (b"PAR1 cut short", "cannot be read"),
        (b"<html><table>", "web page"),
        (b'[{"age": {"from": 0}}]', "not one flat table"),
        (b'[{"age": 0', "not valid JSON"),
    ],
)
def test_what_is_not_a_table_is_refused(content, message, tmp_path):
    (tmp_path / "file.csv").write_bytes(content)
    with pytest.raises(IranlifeError, match=rf"file\.csv.*{message}"):
        reading(tmp_path / "file.csv")


def test_a_zip_that_expands_too_far_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "file.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("zeros.csv", b"0" * (limits.ZIP_RATIO_FROM_BYTES + 1))
    with pytest.raises(IranlifeError, match="expands to 100,000,001 bytes, and the limit is"):
        reading(tmp_path / "file.zip")


def test_a_sheet_with_a_cell_in_its_far_corner_is_refused(tmp_path):
    with xlsxwriter.Workbook(tmp_path / "file.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write(0, 0, "age")
        sheet.write(1_000_000, 16_000, "stray")
    with pytest.raises(IranlifeError, match=r"spans [\d,]+ cells, and the limit is"):
        reading(tmp_path / "file.xlsx")


def test_a_dry_run_says_why_when_no_row_is_left(bundled_house, run, tmp_path):
    save(tmp_path / "file.csv", [HEADER, *clean_rows(["Upland"])])
    said = run("load", "file.csv", "--dataset", "mine", "--dry-run", exits=2).stderr
    assert "'Upland' is not a known area" in said
