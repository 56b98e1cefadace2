"""From a workbook to a release, in a real browser. The two languages share the walk, which is long."""

import os
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import sync_playwright
from pypdf import PdfReader
from python_calamine import CalamineWorkbook
from workbench_tour import DRAWS, EXAMPLES, ONLY_LOOPBACK, Tour, next_year, workbench

import iranlife
from iranlife.pipeline.recipes import as_copy, built_in

pytestmark = pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")


def walk(folder, lang, steps):
    """In a thread of its own, since another test's Playwright may still hold this one."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        reason = "needs Chromium: install the package `chromium`"
        (pytest.fail if os.environ.get("IRANLIFE_NO_SKIPS") else pytest.skip)(reason)

    def run():
        with workbench(folder) as running, sync_playwright() as playwright:
            chromium = playwright.chromium.launch(executable_path=program, args=[ONLY_LOOPBACK])
            page = chromium.new_page(locale=lang, bypass_csp=True)
            page.route("**/results/figure/**", lambda route: route.abort())
            errors = []
            page.on("pageerror", lambda error: errors.append(error))

            def look(screen):
                assert page.locator("html").get_attribute("lang") == lang
                if screen in ("review", "results"):
                    report = Axe().run(page)
                    assert report.violations_count == 0, report.generate_snapshot()

            tour = Tour(page, lang, folder, look)
            tour.start(running.address)
            found = steps(tour)
            assert errors == [] and "key=" not in page.url
        assert list(running.temporary.iterdir()) == []
        return found

    with ThreadPoolExecutor(1) as thread:
        return thread.submit(run).result()


def cells(path):
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def test_in_persian_from_an_empty_folder_to_the_yearbook(bundled_house, run, tmp_path):
    def steps(tour):
        tour.load_the_valley()
        tour.change_an_assumption()
        assert tour.page.locator(".warning a[href*='source2=best']").count() == 1
        return tour.page.locator("#e0").inner_text(), *tour.download_in_persian()

    shown, yearbook, report = walk(tmp_path / "empty", "fa", steps)

    recipe = as_copy(built_in()["adjusted"]).replace('parts = "mixture"', 'parts = "whole"')
    (tmp_path / "mine.toml").write_text(recipe.replace("draws = 1000", f"draws = {DRAWS}"), encoding="utf-8")
    run("load", EXAMPLES / "made-up-areas.csv", "--dataset", "valley", "--kind", "areas", "--origin", "model")
    run("load", EXAMPLES / "made-up-valley.xlsx", "--dataset", "valley")
    run("compute", "--recipe", "mine.toml")
    query = (
        "SELECT table_id, age, nmx, ex, ex_low, ex_high FROM life_tables WHERE recipe = 'mine' ORDER BY ALL"
    )
    theirs = bundled_house.sql(query)
    assert theirs.height > 1000 and iranlife.open(tmp_path / "empty/iranlife.duckdb").sql(query).equals(
        theirs
    )

    e0 = theirs.filter(table_id="valley/mine/Valley/1395/both", age=0)["ex"].item()
    assert float(shown.replace("/", ".")) == round(e0, 2)
    numbers = [
        cell for rows in cells(yearbook).values() for row in rows for cell in row if type(cell) is float
    ]
    assert min(abs(number - e0) for number in numbers) < 0.006 and "دره" in str(cells(yearbook))
    assert PdfReader(report).root_object["/Lang"].startswith("fa")


def test_in_english_irans_series_gains_a_year_and_a_release(first_house, run, tmp_path):
    (tmp_path / "browser").mkdir()
    ours = iranlife.open(shutil.copy(first_house.path, tmp_path / "browser/iranlife.duckdb"))
    theirs = iranlife.open(shutil.copy(first_house.path, tmp_path / "iranlife.duckdb"))

    def steps(tour):
        tour.continue_irans_series()
        findings = tour.page.locator("main").inner_text()
        assert "have joined their register" in findings and "Iran, 1401" in re.sub(
            "[\u2066-\u2069]", "", findings
        )
        assert "no life table" not in findings
        tour.save_release("1404")

    walk(tmp_path / "browser", "en", steps)
    run("load", next_year(tmp_path), "--dataset", "deaths-1401", "--continues", "civil-registration")
    run("compute", "--recipe", "adjusted")
    query = "SELECT area, year, sex, e0, e0_low, e0_high FROM {} ORDER BY ALL"
    series = theirs.sql(query.format("series"))
    assert series.filter(year=1401).height == 3
    assert ours.sql(query.format("release_series")).equals(series)
