"""What a reader does with the atlas, on a phone and in both languages."""

import re
from unicodedata import normalize
from urllib.parse import parse_qs, urlsplit

import pytest
from pypdf import PdfReader
from report_reading import (
    chart_rows,
    choose,
    misplaced_labels,
    number,
    opened,
    plain,
    saved_file,
    serious_faults,
    settle,
    shown_table,
)

PHONE = 375
KERMANSHAH = "IR-05"
PROFILE = f"#profile-{KERMANSHAH}"
PRINTED = 0.05 + 1e-6


@pytest.fixture(scope="module", params=["en", "fa"])
def lang(request):
    return request.param


@pytest.fixture(scope="module")
def open_page(browser, pages, lang):
    with opened(browser, pages[lang], PHONE) as page:
        yield page


@pytest.fixture
def page(open_page):
    """As it was opened. Opening it again for each test would be slow."""
    open_page.evaluate("""() => {
        history.replaceState(null, "", location.pathname);
        location.hash = "findings";
        document.activeElement.blur();
    }""")
    open_page.wait_for_selector("#findings:target")
    settle(open_page)
    return open_page


def table_of(house, area, year, sex):
    sql = """SELECT *, (SELECT ex FROM life_tables t WHERE t.table_id = series.table_id AND age = 65) AS e65
    FROM series WHERE area = $area AND year = $year AND sex = $sex"""
    return house.sql(sql, area=area, year=year, sex=sex).row(0, named=True)


def numbers_in(text):
    return [number(found) for found in re.findall(r"\d+(?:[./]\d+)?", plain(text))]


def open_profile(page):
    page.click(f".key a[href='{PROFILE}']")
    page.wait_for_selector(f"{PROFILE}:target")
    settle(page)


def lists(page):
    return [page.input_value(f"select[name={name}]") for name in ("year", "sex", "measure")]


def test_it_opens_on_the_latest_figure_and_maps_the_latest_ordinary_year(first_house, page):
    latest = first_house.sql("FROM provisional WHERE area = 'IR' AND sex = 'both' ORDER BY year DESC").row(
        0, named=True
    )
    first = page.locator("#findings .headlines").first
    assert "‡" in first.locator("dt").inner_text()
    expected = [latest["e0"], latest["year"], latest["year_ce"], (latest["year_ce"] + 1) % 100]
    assert numbers_in(first.inner_text())[:4] == pytest.approx(expected, abs=PRINTED)
    ordinary = first_house.sql(
        "SELECT max(year) FROM series ANTI JOIN crisis_tables USING (table_id) WHERE area = 'IR'"
    )
    assert lists(page)[0] == str(ordinary.item()) == "1398"
    assert numbers_in(page.inner_text("[data-name=map] figcaption")) == [1398, 2019, 20]
    ticks = numbers_in(" ".join(page.locator("[data-name=trend] .narrow text").all_text_contents()))
    assert {1395, 2016} <= set(ticks)
    of_un = [row for row in chart_rows(page, "[data-name=long-view]") if row["year"] == 1361]
    assert {row["sex"]: row["e0"] for row in of_un} == {"male": 45.2, "female": 61.3}


def test_a_link_says_all_that_the_page_shows(first_house, browser, pages, page, lang):
    choose(page, year=1396, sex="male", measure="q15_45_per_1000")
    page.check("input[name=compare][value=IR-16]")
    page.click("[data-name=provinces] th[data-name=e60] button")
    open_profile(page)
    parts = urlsplit(page.url)
    assert parse_qs(parts.query)["area"] == [KERMANSHAH]
    shown = page.inner_text("main")

    with opened(browser, pages[lang], PHONE, link=f"?{parts.query}#{parts.fragment}") as other:
        for _ in ("in a fresh browser", "after a reload"):
            assert lists(other) == ["1396", "male", "q15_45_per_1000"]
            assert other.inner_text("main") == shown
            assert 0 <= other.locator(f"{PROFILE} h3").bounding_box()["y"] < 400
            risk = 1000 * table_of(first_house, KERMANSHAH, 1396, "male")["q15_45"]
            assert number(other.locator(f"{PROFILE} dt").first.inner_text()) == round(risk)
            other.reload()
            settle(other)

    page.go_back()
    settle(page)
    assert not page.is_visible(PROFILE)
    assert lists(page) == ["1396", "male", "q15_45_per_1000"]
    page.go_back()
    page.go_back()
    settle(page)
    assert lists(page) == ["1396", "male", "e0"]
    assert {row["sex"] for row in chart_rows(page, "[data-name=map]")} == {"male"}


def test_a_link_with_values_that_the_page_lacks_shows_its_first_choice(page):
    page.evaluate("""() => {
        history.pushState(null, "", "?year=1300&sex=<b>&measure=constructor&area=toString&compare=XX&sort=]");
        dispatchEvent(new PopStateEvent("popstate"));
    }""")
    settle(page)
    assert lists(page) == ["1398", "both", "e0"]
    assert page.locator(".key .marked, [data-name=compare]").count() == 0


def test_a_profile_follows_the_year_the_sex_and_the_measure(first_house, page):
    table = table_of(first_house, KERMANSHAH, 1396, "female")
    iran = table_of(first_house, "IR", 1396, "female")
    choose(page, year=1396, sex="female")
    open_profile(page)
    leading = [number(text) for text in page.locator(f"{PROFILE} dt").all_inner_texts()[:2]]
    assert leading == pytest.approx([table["e0"], table["e0"] - iran["e0"]], abs=PRINTED)
    rates = [
        row["rate"]
        for row in chart_rows(page, f"{PROFILE} [data-name=death-rates]")
        if row["area"] == KERMANSHAH
    ]
    held = first_house.sql(
        "SELECT nmx FROM life_tables WHERE table_id = $id AND n > 0 ORDER BY age", id=table["table_id"]
    )
    assert rates == pytest.approx(list(1000 * held["nmx"]), abs=0.006)
    gap = first_house.sql("FROM gap_by_age($a, $b) ORDER BY age", a=iran["table_id"], b=table["table_id"])
    bars = [row["contribution"] for row in chart_rows(page, f"{PROFILE} [data-name=gap-by-age]")]
    assert bars == pytest.approx(list(gap["contribution"]), abs=0.0051)
    assert number(shown_table(page, f"{PROFILE} [data-name=correction-steps]")[-1]["e0"]) == round(
        table["e0"], 2
    )
    completeness = first_house.sql(
        "SELECT completeness FROM completeness JOIN series USING (dataset, recipe, area, year, sex)"
        f"WHERE used AND area = '{KERMANSHAH}' AND sex = 'female' ORDER BY year"
    )
    printed = [number(row["completeness"]) for row in shown_table(page, f"{PROFILE} [data-name=years]")]
    assert printed == pytest.approx(list(completeness["completeness"]), abs=0.0051)

    choose(page, measure="e65")
    leading = [number(text) for text in page.locator(f"{PROFILE} dt").all_inner_texts()[:2]]
    assert leading == pytest.approx([table["e65"], iran["e65"]], abs=PRINTED)
    assert number(page.locator("#findings dt").first.inner_text()) == pytest.approx(iran["e65"], abs=PRINTED)
    line = {
        (row["area"], row["year"]): row["e65"]
        for row in chart_rows(page, f"{PROFILE} [data-name=area-trend]")
    }
    assert line[KERMANSHAH, 1396] == pytest.approx(table["e65"], abs=PRINTED)
    assert misplaced_labels(page) == []


def test_the_script_draws_a_profile_as_the_report_does(browser, pages, lang, page):
    """The first choice is drawn in Python, and the same choice again in the browser."""
    figures = """() => [...document.querySelectorAll("#profile-IR-11 [data-live] figure")].map(figure => ({
        words: [...figure.querySelectorAll("figcaption, li, th, td, text")].map(
            part => part.textContent.replace(/[\\u202a-\\u202e\\u2066-\\u2069]/g, "").trim()).sort(),
        spots: figure.querySelector(".chart svg")?.dataset.spots.split(/[, ]/).map(Number) ?? [],
        paths: figure.querySelector(".chart svg")?.querySelectorAll("path:not(.marked-year)").length,
    }))"""
    drawn_first = page.evaluate(figures)
    choose(page, year=1390, sex="male")
    page.click(".key a[href='#profile-IR-11']")
    settle(page)
    assert page.evaluate(figures) != drawn_first
    choose(page, year=1398, sex="both")
    drawn_again = page.evaluate(figures)
    assert len(drawn_again) == 5
    for first, again in zip(drawn_first, drawn_again, strict=True):
        assert again["words"] == first["words"]
        assert again["spots"] == pytest.approx(first["spots"], abs=2)


def test_a_province_is_found_by_name_and_marked_everywhere(page, lang):
    assert page.locator("[data-name=map] .key li").count() == 31
    # The Persian name is typed with an Arabic kaf, and the other language's name works too.
    for typed in ("kermansh", "كرمانشاه"):
        page.fill("#search", "")
        page.fill("#search", typed)
        settle(page)
        assert page.get_attribute("[data-name=map] use.marked", "href") == f"#{KERMANSHAH}"
    for name in ("ranks", "gains", "falls", "panels", "sex-gaps"):
        assert page.locator(f"[data-name={name}] .marked").count() == 1, name
    choose(page, year=1392)
    band = page.locator("[data-name=ranks] .marked").bounding_box()
    name = {"en": "Kermanshah", "fa": "کرمانشاه"}[lang]
    label = page.locator("[data-name=ranks] text", has_text=name).bounding_box()
    assert band["y"] < label["y"] + label["height"] / 2 < band["y"] + band["height"]
    assert page.get_attribute("[data-name=provinces] tr.marked", "data-area") == KERMANSHAH
    page.press("#search", "Enter")
    page.wait_for_selector(f"{PROFILE}:target")
    page.fill("#search", "Kerman")
    settle(page)
    assert page.get_attribute("[data-name=map] use.marked", "href") == "#IR-08"
    page.fill("#search", "Atlantis")
    settle(page)
    assert page.inner_text("#found")
    assert page.locator("[data-name=map] .marked").count() == 0


def test_any_provinces_are_compared_with_their_limits_and_events(first_house, page, lang):
    for box in page.locator("input[name=compare]:checked").element_handles():
        box.uncheck()
    for area in (KERMANSHAH, "IR-03", "IR-23"):
        page.check(f"input[name=compare][value={area}]")
    choose(page, sex="male", measure="e60")
    rows = chart_rows(page, "[data-name=compare]")
    held = first_house.sql(
        """SELECT area, year, round(ex, 1), round(ex_low, 1), round(ex_high, 1) FROM life_tables
        WHERE table_id IN (SELECT table_id FROM series) AND age = 60 AND sex = 'male'
            AND area IN ('IR-05', 'IR-03', 'IR-23')"""
    )
    assert {tuple(row[key] for key in ("area", "year", "e60", "e60_low", "e60_high")) for row in rows} == set(
        held.rows()
    )
    events = {(row["area"], row["year"]): row["event"] for row in rows}
    earthquake, backlog = {"en": ("earthquake", "backlog"), "fa": ("زلزله", "معوق")}[lang]
    assert earthquake in events[KERMANSHAH, 1396]
    assert backlog in events["IR-03", 1389]
    assert events[KERMANSHAH, 1397] is None
    assert misplaced_labels(page) == []
    open_profile(page)
    assert earthquake in map(
        plain, page.locator(f"{PROFILE} [data-name=area-trend] text").all_text_contents()
    )


def test_on_a_phone_the_first_column_stays_and_the_map_can_be_read(page):
    box = page.locator("[data-name=provinces] .scroll")
    name = box.locator("td").first
    before = name.bounding_box()["x"]
    assert box.evaluate(
        "box => { box.scrollBy(document.dir === 'rtl' ? -300 : 300, 0); return box.scrollLeft }"
    )
    assert name.bounding_box()["x"] == pytest.approx(before, abs=1)
    on_screen = "text => parseFloat(getComputedStyle(text).fontSize) * text.getScreenCTM().a"
    assert page.locator("[data-name=map] .figures text").first.evaluate(on_screen) >= 11
    assert misplaced_labels(page) == []
    assert page.evaluate("document.documentElement.scrollWidth") == PHONE


def test_a_life_table_explains_its_symbols_and_persian_has_no_stray_english(page, lang):
    choose(page, year=1391, measure="e60")
    open_profile(page)
    note = page.inner_text(f"{PROFILE} [data-name=life-table] .note")
    symbols = {"nmx", "nqx", "nax", "lx", "ndx", "nLx", "Tx", "ex"}
    assert symbols <= set(re.findall("[A-Za-z]+", note))
    if lang == "fa":
        words = " ".join(
            page.inner_text(part) for part in (PROFILE, "#chooser", "#compare", "#provinces", "#figures")
        )
        assert set(re.findall("[A-Za-z]+", words.replace("iranlife build --download", ""))) <= symbols


def test_a_saved_file_has_its_own_name_and_says_its_area_year_and_sex(page):
    choose(page, year=1396, sex="male")
    open_profile(page)
    buttons = [
        f"{PROFILE} [data-name={name}] .save" for name in ("life-table", "gap-by-age", "death-rates", "years")
    ]
    files = dict(
        saved_file(page, button)
        for button in [*buttons, "[data-name=provinces] .save", "#whole .table .save"]
    )
    assert len(files) == 6
    assert "life-table-IR-05-1396-male.csv" in files
    for rows in files.values():
        assert all(row["area"] and row["name"] and row["year"] and row["sex"] == "male" for row in rows)
        assert not any("\n" in cell for row in rows for cell in row.values())
    assert saved_file(page, "[data-name=map] .save")[0] == "map-1396-male-e0.csv"


def test_the_first_page_and_the_tables_round_a_difference_alike(first_house, page):
    for year in (1389, 1393, 1396, 1400):
        choose(page, year=year)
        gap = first_house.sql(
            f"SELECT max(e0) - min(e0) FROM series_ranks WHERE year = {year} AND sex = 'both'"
        ).item()
        assert numbers_in(page.locator("#findings .lead dt").nth(1).inner_text()) == [round(gap, 1)]


def test_an_accessibility_check_finds_no_serious_fault(page):
    choose(page, year=1396, sex="male")
    open_profile(page)
    assert serious_faults(page) == []


def test_printing_strands_no_heading_and_no_caution(page, lang, tmp_path):
    page.pdf(path=tmp_path / "printed.pdf", format="A4")
    headings = {plain(text) for text in page.locator("h2").all_text_contents()}
    printed = [sheet.extract_text().splitlines() for sheet in PdfReader(tmp_path / "printed.pdf").pages]
    # pypdf may give a right-to-left line backwards, and in the letters' joined forms.
    letters = {"".join(sorted(heading.replace(" ", ""))) for heading in headings}
    is_heading = [
        ["".join(sorted(normalize("NFKC", plain(line)).replace(" ", ""))) in letters for line in lines]
        for lines in printed
    ]
    assert sum(map(sum, is_heading)) >= 4
    assert not any(lines[-1] for lines in is_heading)
    assert min(map(len, printed[:-1])) > 6
    if lang == "en":
        assert "not official statistics" in normalize("NFKC", " ".join(printed[0]))
