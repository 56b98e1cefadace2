"""Reports on a user's own areas, whose names look like markup or formulas and must stay text."""

import shutil
from xml.etree import ElementTree

import pytest
from invented import CAUSES, COAST, MANY, NAMES, districts
from report_reading import (
    chart_rows,
    choose,
    html_text,
    misplaced_labels,
    number,
    opened,
    pdf_pages,
    plain,
    saved,
    settle,
    shown_table,
)

# As a spreadsheet must be given them, if it is to show them and not run them.
IN_CSV = {"'=1+1" if name == "=1+1" else name for name in NAMES}


@pytest.fixture(scope="module")
def house(bundled_file, tmp_path_factory):
    path = shutil.copy(bundled_file, tmp_path_factory.mktemp("odd") / "odd.duckdb")
    return districts(path)


@pytest.mark.parametrize("lang", ["en", "fa"])
def test_in_the_page_its_tooltips_and_its_downloads(house, browser, tmp_path, lang):
    house.report(tmp_path / "odd.html", area="Shire", lang=lang)
    with opened(browser, tmp_path / "odd.html", width=375) as page:
        assert page.locator("[data-name=map]").count() == 0
        assert {row["name"] for row in shown_table(page, "[data-name=provinces]")} == {"Shire", *NAMES}
        assert set(NAMES) <= set(map(plain, page.locator("#findings svg text").all_text_contents()))
        choose(page, year=1390, sex="male")
        page.focus("[data-name=ranks] .chart")
        for name in (NAMES[0], NAMES[1], NAMES[3], NAMES[2]):
            page.keyboard.press("ArrowDown")
            assert plain(page.inner_text("#tip")).startswith(name)
        page.keyboard.press("Enter")
        page.wait_for_selector("article:target")
        settle(page)
        assert "#panic()" in page.inner_text("article:target [data-name=life-table] figcaption")
        page.fill("#search", "</scr")
        page.check("input[name=compare][value='Shire/<b>']")
        settle(page)
        assert NAMES[3] in page.inner_text("#found")
        assert "<b>" in map(plain, page.locator("[data-name=compare] .legend li").all_inner_texts())
        assert page.locator("b, i, main script:not([type])").count() == 0
        assert {row["name"] for row in saved(page, "[data-name=ranks] .save")} == IN_CSV
        assert {row["name"] for row in saved(page, "[data-name=provinces] .save")} == {"Shire", *IN_CSV}
        assert {row["name_en"] for row in saved(page, "[data-file='life-tables.csv']")} == {"Shire", *IN_CSV}
        assert [row["name"] for row in saved(page, "#health .save")] == [
            "Heart disease",
            "'@Other",
            "<i>Injuries",
        ]
        assert misplaced_labels(page) == []
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        assert page.locator("article:target [data-name=life-table] .scroll.more").count() == 1
        # The search for misplaced labels does find them.
        page.add_style_tag(content=".chart text { letter-spacing: 1em; }")
        assert {len(found) for found in misplaced_labels(page)} == {2, 3}


def test_in_the_pdf_with_causes_and_health(house, tmp_path):
    house.report(tmp_path / "odd.pdf", area="Shire")
    pages = pdf_pages(tmp_path / "odd.pdf")
    text = " ".join(pages)
    held = house.sql(
        "SELECT name_en, e0, e0_low FROM series WHERE dataset = 'odd' AND year = 1392 AND sex = 'both'"
    )
    assert set(NAMES) <= set(held["name_en"])
    for name, e0, low in held.rows():
        assert f"{name} {e0:.1f} {low:.1f}" in text
    # Only the third is set apart by its limits, and nothing changed over the years.
    assert "Life was shortest in #panic()" in pages[0]
    assert "among the longest in <b>" in pages[0]
    assert "shows no clear change" in pages[0]
    assert "take the deaths as registered" in pages[0]

    assert all(cause in text for cause in CAUSES)
    shire_men = "area = 'Shire' AND year = 1392 AND sex = 'male' AND age = 0"
    gained = house.sql(
        f"SELECT max(years_gained) FROM cause_tables WHERE dataset = 'odd' AND {shire_men}"
    ).item()
    assert f"{gained:.1f}" in text.partition("Heart disease")[2].partition("Source")[0]
    healthy = house.sql(f"FROM healthy_life_expectancy WHERE recipe = 'registered' AND {shire_men}").row(
        0, named=True
    )
    assert "males 0 {ex:.1f} {healthy_ex:.1f} {unhealthy_ex:.1f}".format(**healthy) in text


def test_many_alike_areas_in_one_year_claim_no_order_and_fit_a_brief(house, tmp_path):
    house.report(tmp_path / "many.pdf", area="March")
    pages = pdf_pages(tmp_path / "many.pdf")
    assert len(pages) <= 8
    assert "but their limits overlap" in pages[0]
    assert "Only the two ends of the list are shown" in pages[0]
    house.report(tmp_path / "many.html", area="March")
    assert "too many areas for a profile of each" in html_text(tmp_path / "many.html", "profiles")
    assert all(name in html_text(tmp_path / "many.html", "figures") for name in MANY)


@pytest.mark.parametrize(("second", "real"), [("=1+1", False), ("#panic()", True)])
def test_a_comparison_is_called_real_only_when_its_limits_say_so(house, run, tmp_path, second, real):
    pair = ("--area", "<b>", "--area", second, "--sex", "male", "--recipe", "registered")
    run("report", "--db", house.path, "--compare", *pair, "--out", "two.pdf")
    named = "SELECT name_en, table_id FROM series WHERE dataset = 'odd' AND year = 1392 AND sex = 'male'"
    ids = dict(house.sql(named).rows())
    gap = house.sql(f"FROM compare_tables('{ids['<b>']}', '{ids[second]}')").row(0, named=True)
    assert gap["difference"] < 0
    assert (gap["difference_high"] < 0) == real
    text = pdf_pages(tmp_path / "two.pdf")[0]
    assert f"First: <b>, 1392, males. Second: {second}, 1392, males." in text
    assert (f"is {-gap['difference']:.1f} years lower in the second table" in text) == real
    assert ("The difference is real." in text) == real
    assert ("include zero, so no difference is shown" in text) != real


@pytest.mark.parametrize("lang", ["en", "fa"])
def test_in_a_figure_and_in_a_report_on_several_areas(house, tmp_path, lang):
    figure = house.figure("compare", tmp_path / "odd.pdf", area=NAMES, lang=lang)
    drawing = ElementTree.fromstring(figure.svg)
    assert set(NAMES) <= {plain(text.text) for text in drawing.iterfind(".//{*}text")}
    assert drawing.find(".//{*}script") is None
    assert "panic" in pdf_pages(tmp_path / "odd.pdf")[0]
    house.report(tmp_path / "odd.html", area=NAMES, lang=lang)
    assert all(name in html_text(tmp_path / "odd.html", "years") for name in NAMES)
    assert NAMES[3] not in (tmp_path / "odd.html").read_text(encoding="utf-8")


def test_a_ragged_and_partly_corrected_register_says_so_where_the_figures_stand(house, browser, tmp_path):
    house.report(tmp_path / "coast.html", area="Bay", recipe="partly")
    mixed = "Not corrected for unregistered deaths: "
    with opened(browser, tmp_path / "coast.html", width=375) as page:
        first = page.inner_text("#findings")
        assert "estimates, corrected for unregistered deaths" not in first
        assert "<Dune>" in first.partition("These do not:")[2]
        assert "<Dune>" in page.inner_text("[data-name=ranks] .note").partition(mixed)[2]

        for box in page.locator("input[name=compare]:checked").element_handles():
            box.uncheck()
        for area in COAST[1:]:
            page.check(f"input[name=compare][value='Coast/{area}']")
        settle(page)
        assert f"{mixed}<Dune>." in page.inner_text("[data-name=compare] .note")
        assert [
            row["year"] for row in chart_rows(page, "[data-name=compare]") if row["area"] == "Coast/Cove"
        ] == [
            1390,
            1392,
            1394,
        ]
        # No solid line crosses a year that has no table: Cove has three points, and Dune two runs.
        solid = page.locator("[data-name=compare] path[stroke-width='1.9']").evaluate_all(
            "all => all.map(one => one.getAttribute('d'))"
        )
        assert [path.count("M") for path in solid] == [3, 2]

        page.select_option("select[name=measure]", label="cause: <i>Injuries")
        settle(page)
        assert "there is no figure for Bay" in page.inner_text("#findings")
        choose(page, year=1392)
        sql = "SELECT standardised_rate FROM cause_measures WHERE recipe = 'partly' AND area = 'Coast/Bay'"
        rate = house.sql(f"{sql} AND year = 1392 AND cause = '<i>Injuries'").item()
        assert number(page.locator("#findings dt").first.inner_text()) == pytest.approx(rate, abs=0.5)
        assert "<i>Injuries" in page.inner_text("[data-name=ranks] figcaption")
    assert (
        "<i>Injuries"
        in house.figure("ranks", area="Bay", recipe="partly", year=1392, measure="<i>Injuries").title
    )


def test_an_area_without_the_chosen_year_says_which_year_it_shows(house, browser, tmp_path):
    house.report(tmp_path / "coast.html", area="Coast", recipe="partly")
    with opened(browser, tmp_path / "coast.html", link="?year=1391#profile-Coast_2f_Cove") as page:
        assert "Cove has no table for 1391. Its figures here are those of 1394." in page.inner_text(
            "article:target"
        )
        assert "1394" in page.inner_text("article:target [data-name=life-table] figcaption")
