"""A spreadsheet's error is never read as a blank, in any format."""

import struct
import zipfile

import pytest
import xlsxwriter
import xlwt
from samples import one_table, reading, save, tables, workbook

from iranlife import IranlifeError

CODES = {"#NULL!": 0, "#DIV/0!": 7, "#VALUE!": 15, "#REF!": 23, "#NAME?": 29, "#NUM!": 36, "#N/A": 42}
RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"


def cells(rows):
    return ((r, c, value) for r, row in enumerate(rows) for c, value in enumerate(row))


def zipped(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def xlsx(path, rows):
    with xlsxwriter.Workbook(path) as book:
        book.add_worksheet("Notes")
        sheet = book.add_worksheet("Gilan")
        for r, c, value in cells(rows):
            sheet.write(r, c, *(("=A1/B1", None, value) if value in CODES else (value,)))
    return path


def xls(path, rows):
    book = xlwt.Workbook()
    book.add_sheet("Notes")
    sheet = book.add_sheet("Gilan")
    for r, c, value in cells(rows):
        sheet.row(r).set_cell_error(c, CODES[value]) if value in CODES else sheet.write(r, c, value)
    book.save(path)
    return path


def xls_with_formula(path, rows):
    xls(path, [[xlwt.Formula("1/0") if value in CODES else value for value in row] for row in rows])
    [code] = [CODES[value] for *_, value in cells(rows) if value in CODES]
    no_result = b"\3\0\0\0\0\0\xff\xff"
    path.write_bytes(path.read_bytes().replace(no_result, bytes([2, 0, code]) + no_result[3:]))
    return path


def xlsb(path, rows, kind=3):
    def record(number, body=b""):
        return (
            bytes([number] if number < 128 else [number & 127 | 128, number >> 7]) + bytes([len(body)]) + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + record(145)
    for r, c, value in cells(rows):
        sheet += b"" if c else record(0, struct.pack("<I13x", r))
        at = struct.pack("<II", c, 0)
        if value in CODES:
            sheet += record(kind, at + bytes([CODES[value]]) + bytes(10 * (kind == 11)))
        else:
            sheet += (
                record(6, at + text(value))
                if isinstance(value, str)
                else record(5, at + struct.pack("<d", value))
            )
    listed = record(156, bytes(8) + text("rId1") + text("Gilan"))
    link = f'<Relationship Id="rId1" Type="{RELATIONS}/worksheet" Target="worksheets/sheet1.bin"/>'
    return zipped(
        path,
        {
            "xl/workbook.bin": record(131) + record(143) + listed + record(144) + record(157) + record(132),
            "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        },
    )


def ods(path, rows, stated='office:value-type="string" office:string-value="" calcext:value-type="error"'):
    def cell(value):
        kind = f'table:formula="of:=1/0" {stated}' if value in CODES else 'office:value-type="string"'
        return f"<table:table-cell {kind}><text:p>{value}</text:p></table:table-cell>"

    table = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    body = f'<office:spreadsheet><table:table table:name="Gilan">{table}</table:table></office:spreadsheet>'
    return zipped(
        path,
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:document-content>{body}</office:document-content>",
        },
    )


FORMATS = {
    "xlsx": xlsx,
    "xls": xls,
    "xls formula": xls_with_formula,
    "xlsb": xlsb,
    "xlsb formula": lambda path, rows: xlsb(path, rows, 11),
    "ods": ods,
    "ods of OpenOffice": lambda path, rows: ods(path, rows, 'office:value-type="float" office:value="0"'),
}


def with_error(row, column, error):
    rows = one_table()
    rows[row][column] = error
    return rows


@pytest.mark.parametrize("missing", ["refuse", "zero"])
@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
def test_an_error_is_refused_by_sheet_cell_and_value(tmp_path, write, missing):
    for error in CODES:
        with pytest.raises(IranlifeError) as refused:
            tables(write(tmp_path / "counts", with_error(16, 1, error)), missing=missing)
        assert f"sheet Gilan, row 17: cell B17 holds the error {error}." in str(refused.value)
        assert "--missing" not in str(refused.value)


@pytest.mark.parametrize("write", FORMATS.values(), ids=FORMATS)
def test_an_error_in_a_column_that_is_not_read_changes_nothing(tmp_path, write):
    rows = [[*row, {0: "remarks", 4: "#DIV/0!"}.get(number, "x")] for number, row in enumerate(one_table())]
    clean = tables(save(tmp_path / "clean.csv", one_table()))
    assert tables(write(tmp_path / "counts", rows))["ex"].equals(clean["ex"])


@pytest.mark.parametrize(("row", "column", "cell"), [(5, 0, "A6"), (0, 2, "C1")])
def test_an_error_as_a_label_or_a_header_is_refused(tmp_path, row, column, cell):
    with pytest.raises(IranlifeError, match=f"cell {cell} holds the error #N/A"):
        tables(xlsx(tmp_path / "counts.xlsx", with_error(row, column, "#N/A")))


def test_an_error_saved_as_csv_is_refused(tmp_path):
    with pytest.raises(IranlifeError, match="cell B17 holds the error #N/A"):
        tables(save(tmp_path / "counts.csv", with_error(16, 1, "#N/A")), missing="zero")


def test_an_error_among_individual_deaths_is_refused_or_set_aside(tmp_path):
    rows = [["date of death", "age", "sex"], ["1395/02/03", 70, "male"], ["1395/02/04", "#N/A", "male"]]
    path = xlsx(tmp_path / "deaths.xlsx", rows)
    with pytest.raises(IranlifeError, match="cell B3 holds the error #N/A"):
        reading(path)
    kept = reading(path, set_aside=True)
    assert (kept.records["age"].to_list(), kept.rejected["source_row"].to_list()) == ([70], [3])


@pytest.mark.parametrize("result", ["<v></v>", "<v/>", ""])
def test_a_formula_saved_without_its_result_is_refused(tmp_path, result):
    with zipfile.ZipFile(workbook(tmp_path / "whole.xlsx", Gilan=with_error(16, 1, 987654))) as whole:
        formula = f"<f>B15+B16</f>{result}".encode()
        parts = {name: whole.read(name).replace(b"<v>987654</v>", formula) for name in whole.namelist()}
    with pytest.raises(IranlifeError, match="cell B17 holds the error #NOT_CALCULATED!"):
        tables(zipped(tmp_path / "counts.xlsx", parts), missing="zero")


def test_a_chart_on_a_sheet_of_its_own_is_passed_over(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "counts.xlsx") as book:
        chart = book.add_chart({"type": "line"})
        chart.add_series({"values": "=Gilan!$B$2:$B$9"})
        book.add_chartsheet().set_chart(chart)
        sheet = book.add_worksheet("Gilan")
        for r, c, value in cells(one_table()):
            sheet.write(r, c, value)
    assert tables(path)["ex"].equals(tables(save(tmp_path / "clean.csv", one_table()))["ex"])
