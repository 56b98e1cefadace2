"""The yearbook workbook, read back by another library and as XML."""

import re
from xml.etree import ElementTree
from zipfile import ZipFile

import pytest
from python_calamine import CalamineWorkbook
from samples import HEADER, clean_rows, save

pytestmark = pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
COLUMNS = ["nmx", "nqx", "nax", "lx", "ndx", "nlx", "tx", "ex", "ex_low", "ex_high"]
HOSTILE = [
    '=HYPERLINK("x")',
    "<r>a&P</r>",
    "a'b/c[1]:" + "x" * 40,
    "a'b/c[1]:" + "x" * 41,
    "Summary",
    "History",
]


def sheets_of(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def figures(sheet):
    return [row for row in sheet if isinstance(row[1], float)]


def words(sheet):
    return " ".join(cell for row in sheet for cell in row if isinstance(cell, str))


def parts(path):
    with ZipFile(path) as book:
        return {name: book.read(name).decode() for name in book.namelist()}


@pytest.mark.parametrize("lang", ["en", "fa"])
def test_its_numbers_equal_the_warehouses(first_house, tmp_path, lang):
    path = tmp_path / "yearbook.xlsx"
    year = first_house.yearbook(path, lang=lang)
    assert year == first_house.sql("SELECT max(year) FROM series").item()
    contents, summary, over_time, *areas, notes = (sheets := sheets_of(path)).values()
    series = first_house.sql("FROM series").rename({f"name_{lang}": "name"})
    rows = first_house.life_tables(series=True, year=year)
    assert len(areas) == 32
    for name, area in series.select("name", "area").unique().rows():
        own = [series.filter(area=area, sex=sex) for sex in ("both", "male", "female")]
        stored = [
            cell
            for one in own
            for row in rows.filter(table_id=one["table_id"][-1])[COLUMNS].rows()
            for cell in row
        ]
        assert [cell for row in figures(sheets[name]) for cell in row[1:]] == pytest.approx(stored, rel=1e-14)
        main = [row for row in summary if row[0] == name]
        trend = [row for row in over_time if row[0] == name]
        for one, shown, years in zip(own, main, trend, strict=True):
            *levels, children, adults = one["e0", "e0_low", "e0_high", "e60", "q0_5", "q15_45"].row(-1)
            assert shown[1:7] == pytest.approx([*levels, 1000 * children, 1000 * adults], rel=1e-14)
            assert years[1:-1] == pytest.approx(one["e0"].to_list(), rel=1e-14)
        assert name in words(contents)
    assert "SHA-256" in words(notes)
    for name, xml in parts(path).items():
        if re.search(r"worksheets/sheet\d+\.xml$", name):
            assert ('rightToLeft="1"' in xml) == (lang == "fa")
            assert 'paperSize="9"' in xml and 'fitToPage="1"' in xml
            assert 'state="frozen"' in xml or name.endswith("/sheet1.xml")
    if lang == "fa":
        assert set(re.findall("[A-Za-z]{4,}", words(summary) + words(areas[0]))) <= {"adjusted"}
    else:
        assert "crisis year" in words(summary)


def test_a_missing_year_is_said_and_a_release_is_cited(office, run):
    saved = office.save_release("spring")
    office.remove("office")
    done = run("export", "--format", "yearbook", "--release", "spring", "--ages", "single", "--out", "y.xlsx")
    assert "no table for 1396" in done.stderr
    sheets = sheets_of("y.xlsx")
    assert list(sheets) == ["Contents", "Summary", "Over time", "Gilan", "Kerman", "Notes"]
    assert [row[1:] for row in sheets["Summary"] if row[0] == "Yazd"] == [[*"–" * 7, "No table for 1396"]] * 3
    assert len(figures(sheets["Gilan"])) == 3 * 101
    assert "are not corrected" in words(sheets["Gilan"]) and "interpolated" in words(sheets["Gilan"])
    assert "Release spring" in words(sheets["Contents"]) and saved["checksum"] in words(sheets["Notes"])


def test_hostile_names_stay_text_and_simulated_data_are_marked(bundled_house, tmp_path):
    rows = clean_rows([f"place {number}" for number in range(len(HOSTILE))], [1395], ["female"])
    for row in rows:
        row[0] = HOSTILE[int(row[0][-1])]
    file = save(tmp_path / "=odd.csv", [HEADER, *rows])
    bundled_house.load(file, "odd", new_areas=True, origin="model", title="=1+1", citation="@SUM(A1)")
    bundled_house.compute("registered")
    bundled_house.yearbook(path := tmp_path / "odd.xlsx")
    sheets = sheets_of(path)
    assert len({name.casefold() for name in sheets}) == len(HOSTILE) + 4
    assert {row[0] for row in figures(sheets["Summary"])} == set(HOSTILE)
    assert all("simulated" in row[-1] for row in figures(sheets["Summary"]))
    assert "@SUM(A1)" in words(sheets["Notes"])
    for xml in parts(path).values():
        assert not any(element.tag.endswith("}f") for element in ElementTree.fromstring(xml).iter())
        assert 'TargetMode="External"' not in xml
        assert set(re.findall("location=\"'(.*?)'!A1\"", xml)) <= set(sheets)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "Name it with --out"),
        ("--out y.csv", "End y.csv with one of .xlsx"),
        ("--out y.ods", "End y.ods with one of .xlsx"),
        ("--out y.xlsx --year 1380", "You can choose from: 1395, 1396"),
        ("--out y.xlsx --area Fars", "no life table"),
    ],
)
def test_refusals(office, run, tmp_path, arguments, cause):
    assert cause in run("export", "--format", "yearbook", *arguments.split(), exits=2).stderr
    assert not list(tmp_path.glob("y.*"))
