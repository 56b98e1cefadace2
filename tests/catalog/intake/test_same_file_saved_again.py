"""One clean file, saved in every other way that users do, gives the very same life tables."""

import json
import random
import zipfile
from collections import defaultdict
from datetime import date

import polars as pl
import pytest
import xlwt
from polars.testing import assert_frame_equal
from samples import ARABIC, HEADER, PERSIAN, clean_rows, save, tables, workbook

from iranlife.catalog.intake.options import Options

ROWS = clean_rows()
CLEAN = [HEADER, *ROWS]
IN_PERSIAN = {"Gilan": "گيلان", "Kerman": "كرمان", "male": "مرد", "female": "زن"}
PERSIAN_ROWS = [
    ["استان", "سال", "جنس", "گروه سني", "تعداد فوت", "جمعيت"],
    *([IN_PERSIAN.get(cell, cell) for cell in row] for row in ROWS),
]


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    found = tables(save(tmp_path_factory.mktemp("clean") / "clean.csv", CLEAN))
    assert found.select("deaths", "population").sum().row(0) == tuple(
        sum(row[i] for row in ROWS) for i in (4, 5)
    )
    assert found.select("area", "year", "sex").n_unique() == 8
    return found


def changed(column, change):
    return [
        HEADER,
        *([change(cell) if HEADER[i] in column else cell for i, cell in enumerate(row)] for row in ROWS),
    ]


def across(field, header_rows):
    """`field` laid across the columns, under what `header_rows` makes of (measure, label) pairs."""
    at = HEADER.index(field)
    labels = list(dict.fromkeys(row[at] for row in ROWS))
    cells = defaultdict(dict)
    for row in ROWS:
        cells[tuple(row[:at] + row[at + 1 : 4])] |= {
            ("deaths", row[at]): row[4],
            ("population", row[at]): row[5],
        }
    columns = [(measure, label) for measure in ("deaths", "population") for label in labels]
    keys = [name for name in HEADER[:4] if name != field]
    return [
        *header_rows(keys, columns),
        *([*key, *(found[c] for c in columns)] for key, found in cells.items()),
    ]


def joined(keys, columns):
    return [[*keys, *(f"{measure} {label}" for measure, label in columns)]]


def merged(keys, columns):
    first = [measure if label == columns[0][1] else "" for measure, label in columns]
    return [[*keys, *first], [*[""] * len(keys), *(label for _, label in columns)]]


def keys_below(keys, columns):
    return [
        [*[""] * len(keys), *(measure for measure, _ in columns)],
        [*keys, *(label for _, label in columns)],
    ]


def with_total_rows():
    rows = [HEADER]
    for start in range(0, len(ROWS), 19):
        table = ROWS[start : start + 19]
        sums = [[sum(row[i] for row in part) for i in (4, 5)] for part in (table, table[:2])]
        rows += [[*table[0][:3], "جمع", *sums[0]], *table, [*table[0][:3], "0-4", *sums[1]]]
    return [*rows, ["Total", "Total", "Total", "Total", *(sum(row[i] for row in ROWS) for i in (4, 5))]]


def written_once():
    return [HEADER, *([*(row[:3] if row[3] == "0" else ["", "", ""]), *row[3:]] for row in ROWS)]


def under_headings():
    rows = [["province", "year", "age", "deaths", "population"]]
    for row in ROWS:
        rows += [[row[2].title()]] * (row[3] == "0") + [[*row[:2], *row[3:]]]
    return rows


def ages(pattern, last, first="0"):
    def label(text):
        return first if text == "0" else last if text == "85+" else pattern.format(*map(int, text.split("-")))

    return changed(["age"], label)


COUNTS = ["deaths", "population"]
GRIDS = {
    "persian": PERSIAN_ROWS,
    "shuffled": [HEADER, *random.Random(1).sample(ROWS, len(ROWS))],
    "columns reversed": [row[::-1] for row in CLEAN],
    "titles and notes": [
        ["Deaths, by age"],
        [],
        *CLEAN,
        [],
        ["Source: invented, 1396"],
        ["* provisional"],
        ["Ours"],
    ],
    "empty rows and columns": [[], *(r for row in CLEAN for r in (["", *row[:3], "", *row[3:]], []))],
    "units": [HEADER, ["", "", "", "(years)", "(number)", "(persons)"], *ROWS],
    "header repeated": [*CLEAN[:40], HEADER, *CLEAN[40:]],
    "row numbers": [["", *HEADER], *([number, *row] for number, row in enumerate(ROWS))],
    "spaces and case": [[f" {str(cell).upper()} " for cell in row] for row in CLEAN],
    "other headers": [
        ["Province", "Year", "Gender", "Age group", "Number of deaths", "Mid-year population"],
        *ROWS,
    ],
    "registry's header": [["استان", "سال", "جنسیت", "سن", "تعداد مرگ (ثبت شده)", "جمعیت"], *ROWS],
    "persian digits": [[str(cell).translate(PERSIAN) for cell in row] for row in PERSIAN_ROWS],
    "arabic digits": changed(HEADER, lambda cell: str(cell).translate(ARABIC)),
    "thousands commas": changed(COUNTS, "{:,}".format),
    "thousands spaces": changed(COUNTS, lambda n: f"{n:,}".replace(",", "\u00a0")),
    "persian thousands": changed(COUNTS, lambda n: f"{n:,}".replace(",", "٬").translate(PERSIAN)),
    "decimals": changed([*COUNTS, "year"], "{:.1f}".format),
    "scientific": changed(COUNTS, "{:.8E}".format),
    "sex codes": changed(["sex"], {"male": 1, "female": 2}.get),
    "WHO's sexes": changed(["sex"], {"male": "MLE", "female": "FMLE"}.get),
    "area codes": changed(["province"], {"Gilan": "IR-01", "Kerman": "IR-08"}.get),
    "starting ages": ages("{}", "85"),
    "padded ages": ages("{:02}-{:02}", "85+", "<1"),
    "worded ages": ages("{} to {} years", "85 and over", "Under 1"),
    "persian ages": ages("{} تا {} ساله", "85 ساله و بیشتر", "کمتر از یک ساله"),
    "right to left": ages("{1}-{0}", "+85"),
    "WHO's ages": ages("AGE{}-{}", "AGE85PLUS", "AGELT1"),
    "excel's dates": changed(
        ["age"], lambda a: {"1-4": "04-Jan", "5-9": "09-May", "10-14": "Oct-14"}.get(a, a)
    ),
    "totals": with_total_rows(),
    "merged labels": written_once(),
    "headings": under_headings(),
    "long": [[*HEADER[:4], "measure", "value"], *([*r[:4], HEADER[i], r[i]] for r in ROWS for i in (4, 5))],
    **{
        f"{field} across, {shape.__name__}": across(field, shape)
        for field in HEADER[:4]
        for shape in (joined, merged, keys_below)
    },
}


@pytest.mark.parametrize("name", GRIDS)
def test_other_spellings_and_layouts(name, expected, tmp_path):
    assert_frame_equal(tables(save(tmp_path / "file.csv", GRIDS[name])), expected)
    assert_frame_equal(tables(workbook(tmp_path / "file.xlsx", Sheet1=GRIDS[name])), expected)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1256"])
@pytest.mark.parametrize(("separator", "newline"), [(",", "\r\n"), (";", "\n"), ("\t", "\r"), ("|", "\n")])
def test_other_encodings_and_separators(encoding, separator, newline, expected, tmp_path):
    assert_frame_equal(
        tables(save(tmp_path / "file.csv", PERSIAN_ROWS, separator, encoding, newline)), expected
    )


@pytest.mark.parametrize("number", ["{:.1f}", "{:,}", "{:,.2f}"])
def test_continental_numbers_in_a_semicolon_file(number, expected, tmp_path):
    rows = changed(COUNTS, lambda n: number.format(n).translate(str.maketrans(".,", ",.")))
    assert_frame_equal(tables(save(tmp_path / "file.csv", rows, ";")), expected)


def xls(path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Sheet1")
    for number, row in enumerate(PERSIAN_ROWS):
        for column, cell in enumerate(row):
            sheet.write(number, column, cell)
    book.save(path)


def apart(folder):
    folder.mkdir()
    save(folder / "a.csv", [row[:5] for row in CLEAN])
    workbook(folder / "b.xlsx", Sheet1=[[*row[:4], row[5]] for row in CLEAN])
    (folder / "README.md").write_text("Not data")
    return folder


def zipped(path):
    with zipfile.ZipFile(path, "w") as archive:
        for file in apart(path.with_name("folder")).iterdir():
            archive.write(file, f"data/{file.name}")


def sheet_a_sex(path):
    sheets = {s: [[*r[:2], *r[3:]] for r in CLEAN if r[2] in ("sex", s)] for s in ("male", "female")}
    workbook(path, Contents=[["Contents"], [1, "Men"], [2, "Women"]], **sheets)


def typed_dates(path):
    dates = {"1-4": date(2024, 1, 4), "5-9": date(2024, 9, 5), "10-14": date(2014, 10, 1)}
    workbook(path, Sheet1=changed(["age"], lambda label: dates.get(label, label)))


FRAME = pl.DataFrame(ROWS, HEADER, orient="row")
CONTAINERS = {
    "xls": xls,
    "xlsx": lambda path: workbook(path, Sheet1=CLEAN),
    "parquet": FRAME.write_parquet,
    "json records": FRAME.write_json,
    "json lines": FRAME.write_ndjson,
    "json columns": lambda path: path.write_text(json.dumps(FRAME.to_dict(as_series=False))),
    "aligned text": lambda path: path.write_text(
        "\n".join("".join(f"{c:>12}" for c in row) for row in CLEAN)
    ),
    "folder": apart,
    "zip": zipped,
    "a sheet for each sex": sheet_a_sex,
    "ages typed as dates": typed_dates,
}


@pytest.mark.parametrize("name", CONTAINERS)
def test_containers_are_known_by_content(name, expected, tmp_path):
    CONTAINERS[name](tmp_path / "named.csv")
    assert_frame_equal(tables(tmp_path / "named.csv"), expected)


def test_options_map_what_is_not_recognised(expected, tmp_path):
    rows = [["ost", "sal", "jens", "sen", "fot", "jam"], *changed(["sex"], {"male": 0, "female": 1}.get)[1:]]
    (tmp_path / "map.toml").write_text(
        '[columns]\nost = "province"\nsal = "year"\njens = "sex"\nsen = "age"\nE = "deaths"\n'
        '[values.sex]\n0 = "male"\n1 = "female"\n'
    )
    options = Options.chosen(tmp_path / "map.toml", columns={"jam": "population"})
    assert_frame_equal(tables(save(tmp_path / "file.csv", rows), **options.model_dump()), expected)


def test_load_reads_what_table_reads(expected, bundled_house, run, tmp_path):
    run("load", save(tmp_path / "file.csv", GRIDS["sex across, merged"], ";", "utf-16"), "--dataset", "mine")
    run("compute", "--recipe", "registered")
    stored = bundled_house.life_tables(dataset="mine").filter(pl.col("sex") != "both")
    columns = ["area", "year", "sex", "age", "deaths", "exposure", "ex"]
    assert_frame_equal(stored.select(columns), expected.select(columns))
