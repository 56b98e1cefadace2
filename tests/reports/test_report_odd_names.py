"""Names that look like markup or formulas stay text. The counts are invented."""

import shutil
import warnings

import pytest
from report_reading import choose, opened, pdf_pages, plain, saved, shown_table

import iranlife

NAMES = ("<script>", "=1+1", "#panic()", "</script><b>")
AGES = ("0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85+")
# As a spreadsheet must be given them, if it is to show them and not run them.
IN_CSV = {"<script>", "'=1+1", "#panic()", "</script><b>"}


@pytest.fixture(scope="module")
def house(bundled_file, tmp_path_factory):
    """The first two areas differ by less than chance, and the third has twice their deaths."""
    folder = tmp_path_factory.mktemp("odd")
    house = iranlife.open(shutil.copy(bundled_file, folder / "odd.duckdb"))
    (folder / "areas.csv").write_text("name,parent\n" + "".join(f"{name},Shire\n" for name in NAMES))
    rows = [
        f"{name},1390,male,{ages},{round(level * (20 + 3 * 1.5**place))},{50_000 - 1_500 * place}\n"
        for name, level in zip(NAMES, (1, 1.01, 2, 1.3), strict=True)
        for place, ages in enumerate(AGES)
    ]
    (folder / "counts.csv").write_text("area,year,sex,age,deaths,population\n" + "".join(rows))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", iranlife.IranlifeWarning)
        house.load(folder / "areas.csv", "shire", kind="areas")
        house.load(folder / "counts.csv", "odd")
        house.compute("registered")
    return house


@pytest.mark.parametrize("lang", ["en", "fa"])
def test_in_the_page_and_its_downloads(house, browser, tmp_path, lang):
    house.report(tmp_path / "odd.html", area="Shire", lang=lang)
    with opened(browser, tmp_path / "odd.html", width=375) as page:
        assert {row["name"] for row in shown_table(page, "provinces")} == {"Shire", *NAMES}
        assert set(NAMES) <= set(map(plain, page.locator("#provinces svg text").all_text_contents()))
        choose(page, area="</script><b>")
        assert "</script><b>" in page.inner_text("[data-name=life-table] figcaption")
        assert page.locator("main b").count() == 0
        assert {row["name"] for row in saved(page, "[data-name=provinces] .save")} == {"Shire", *IN_CSV}
        assert {row["name_en"] for row in saved(page, "[data-file='life-tables.csv']")} == {"Shire", *IN_CSV}

        assert page.evaluate("getComputedStyle(document.body).direction") == (
            "rtl" if lang == "fa" else "ltr"
        )
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        assert page.locator("[data-name=life-table] .scroll.more").count() == 1


def test_in_the_pdf(house, tmp_path):
    house.report(tmp_path / "odd.pdf", area="#panic()")
    pages = pdf_pages(tmp_path / "odd.pdf")
    assert pages[0].startswith("Mortality in #panic()")
    held = house.sql("SELECT name_en, e0 FROM life_expectancy JOIN areas USING (area) WHERE dataset = 'odd'")
    assert set(NAMES) <= set(held["name_en"])
    for name, e0 in held.rows():
        assert f"{name} {e0:.2f}" in " ".join(pages)


@pytest.mark.parametrize(("second", "real"), [("=1+1", False), ("#panic()", True)])
def test_a_comparison_is_called_real_only_when_its_limits_say_so(house, run, tmp_path, second, real):
    pair = ("--area", "<script>", "--area", second, "--sex", "male")
    run("report", "--db", house.path, "--compare", *pair, "--out", "two.pdf")
    named = "SELECT name_en, table_id FROM life_expectancy JOIN areas USING (area) WHERE dataset = 'odd'"
    ids = dict(house.sql(named).rows())
    gap = house.sql(f"FROM compare_tables('{ids['<script>']}', '{ids[second]}')").row(0, named=True)
    assert gap["difference"] < 0
    assert (gap["difference_high"] < 0) == real
    text = pdf_pages(tmp_path / "two.pdf")[0]
    assert f"First: <script>, 1390, males. Second: {second}, 1390, males." in text
    assert (f"is {-gap['difference']:.1f} years lower in the second table" in text) == real
    assert ("The difference is real." in text) == real
    assert ("include zero, so no difference is shown" in text) != real
