"""The report on the public files, against SQL. Each document is costly, so one test reads all of it."""

import re

import pytest
from report_reading import choose, html_text, opened, pdf_pages, plain, saved, shown_table

from iranlife.reports.area_report import area_report
from iranlife.reports.document import Chart, Choice, KeyFigures, Pair, Points, Table
from iranlife.reports.scope import Scope
from iranlife.reports.wording import Wording
from iranlife.sql.format import reading

GILAN = "area = 'IR-01' AND recipe = 'adjusted' AND year = 1396 AND sex = 'female'"
SPAN = "recipe = 'adjusted' AND year_from = 1395 AND year_to = 1399"
CHARTS = (
    "Life expectancy at birth, Iran",
    "Map of life expectancy",
    "The provinces in order",
    "The change by age",
    "Death rates by age",
    "Survival by age",
    "The logit fit",
    "Residuals of the fit",
    "Generalized growth balance",
    "Isoclines, females",
)


def one(house, sql):
    return house.sql(sql).row(0, named=True)


def signed(value):
    return f"{value:+.2f}".replace("-", "−")


def check_first_page(house, text):
    level = one(house, "FROM life_expectancy WHERE area = 'IR' AND recipe = 'adjusted' AND year = 1399")
    assert "{e0:.1f} years for both sexes (95% limits {e0_low:.1f} to {e0_high:.1f})".format(**level) in text
    fall = one(house, f"FROM province_changes WHERE area = 'IR' AND {SPAN}")
    size, least, most = (-fall[name] for name in ("change", "change_high", "change_low"))
    assert f"From 1395 to 1399 it fell by {size:.1f} years (limits {least:.1f} to {most:.1f})" in text
    above, below, count = house.sql(
        """SELECT count(*) FILTER (from_nation_low > 0), count(*) FILTER (from_nation_high < 0), count(*)
        FROM province_ranks WHERE recipe = 'adjusted' AND year = 1399"""
    ).row(0)
    assert f"put {above} above the nation and {below} below it; {count - above - below} cannot be" in text
    excess = one(house, "FROM excess_deaths WHERE area = 'IR' AND recipe = 'registered' AND year = 1399")
    assert f"507,511 deaths were registered: {excess['excess']:,.0f} " in text


def check_the_fall(house, page):
    changes = house.sql(f"SELECT c.*, name_en FROM province_changes c JOIN areas USING (area) WHERE {SPAN}")
    shown = {row["name"].rstrip("*"): row for row in shown_table(page, "changes")}
    assert len(shown) == len(changes) == 32
    for change in changes.to_dicts():
        row = shown[change["name_en"]]
        for name in ("change", "change_low", "change_high"):
            assert row[name] == signed(change[name])
        parts = [float(text.replace("−", "-")) for name, text in row.items() if name.startswith("ages_")]
        # Five parts, each rounded to two places.
        assert sum(parts) == pytest.approx(change["change"], abs=0.025)


def test_the_page_follows_the_reader_and_agrees_with_sql(real_house, browser, tmp_path):
    real_house.report(tmp_path / "report.html")
    gilan = one(real_house, f"FROM life_expectancy WHERE {GILAN}")
    with opened(browser, tmp_path / "report.html") as page:
        check_first_page(real_house, plain(page.inner_text("#findings")))
        check_the_fall(real_house, page)
        for title in CHARTS:
            figure = page.locator("figure", has=page.locator("figcaption", has_text=title)).first
            assert figure.locator(".chart svg .role-mark path").count() > 5, title
        assert shown_table(page, "life-table")[0]["ex"] != f"{gilan['e0']:.2f}"

        choose(page, area="Gilan", edition="1396", sex="females")
        rows = shown_table(page, "life-table")
        ex = real_house.sql(f"SELECT ex FROM life_tables WHERE {GILAN} ORDER BY age")["ex"]
        assert [row["ex"] for row in rows] == [f"{value:.2f}" for value in ex]
        assert rows[0]["ex_low"] == f"{gilan['e0_low']:.2f}"
        assert [row["ages"] for row in rows if "‡" in row["ages"]] == [
            "0‡",
            "1–4‡",
            "85–89‡",
            "90–94‡",
            "95+‡",
        ]
        assert page.inner_text("[data-name=provinces] tr.chosen td") == "Gilan"

        page.locator("#provinces .chart svg text", has_text="Gilan").first.hover()
        assert f"{gilan['e0']:.2f}" in page.inner_text("#vg-tooltip-element.visible")

        page.click("[data-name=provinces] th[data-name=e0]")
        order = [float(row["e0"]) for row in shown_table(page, "provinces")]
        assert len(order) == 32
        assert order == sorted(order)

        page.emulate_media(media="print")
        assert not page.is_visible("#chooser")
        assert page.evaluate("getComputedStyle(document.querySelector('th'), '::before').content") == '"Year"'
        page.emulate_media(media="screen")

        everything = saved(page, "[data-file='life-tables.csv']")
        at_birth = next(row for row in everything if row["table_id"] == gilan["table_id"])
        assert float(at_birth["ex"]) == pytest.approx(gilan["e0"], abs=1e-6)
        assert at_birth["origin"] == "model"


def test_the_pdf_has_the_same_values(real_house, tmp_path):
    real_house.report(tmp_path / "report.pdf")
    pages = pdf_pages(tmp_path / "report.pdf")
    check_first_page(real_house, pages[0])
    gilan = one(real_house, f"FROM life_expectancy WHERE {GILAN}")
    whole = " ".join(pages[2:])
    women = whole.partition("Life expectancy at birth in the provinces, 1396, females")[2].partition(
        "Source:"
    )[0]
    assert "Gilan {e0:.2f} {e0_low:.2f} {e0_high:.2f}".format(**gilan) in women
    assert all(title in whole for title in CHARTS)
    for checksum in real_house.sql("SELECT sha256 FROM files WHERE dataset = 'civil-registration'")["sha256"]:
        assert checksum in whole

    listed = int(re.search(r"Quality of the data[ .]*(\d+)", pages[1])[1])
    assert "Quality of the data" in pages[listed - 1]
    assert all(page.endswith(f"Mortality in Iran {number}") for number, page in enumerate(pages, 1))
    # Every page that holds a part of these long tables has their heading.
    with_rows = [page for page in pages if re.search(r"[a-z]( \d\d\.\d\d){4} \S+( \d\.\d{3}){3} ", page)]
    assert all("Area Registered Adjusted" in page for page in with_rows)
    assert any(page.startswith("Area Registered Adjusted") for page in with_rows)
    assert not re.search(rb"/Subtype ?/Image", (tmp_path / "report.pdf").read_bytes())


def test_one_dataset_of_a_full_warehouse_is_not_taken_for_the_bundled_data(real_house, tmp_path):
    real_house.report(tmp_path / "who.html", dataset="who-gho")
    text = html_text(tmp_path / "who.html", "findings")
    assert "WHO life tables" in text
    assert "bundled" not in text


def texts(blocks):
    for block in blocks:
        if isinstance(block, Choice):
            yield from texts(part for table in block.options.values() for part in block.blocks(table))
        elif isinstance(block, Pair):
            yield from texts(block.charts)
        elif isinstance(block, Chart):
            yield from (block.title, block.note, *(entry.label for entry in block.legend))
        elif isinstance(block, Table):
            yield from (block.title, block.note, *(cell.text for row in block.rows for cell in row.cells))
        elif isinstance(block, KeyFigures | Points):
            rows = block.points if isinstance(block, Points) else block.figures
            yield from (text for row in rows for text in row)
        elif block.kind not in ("code", "recipe"):
            yield block.text


def test_the_persian_report_leaves_only_citations_in_english(real_house):
    with reading(real_house.path) as db:
        report, _ = area_report(Scope(db, Wording("fa"), None, None, None))
        words = set(
            texts(block for part in report.sections if part.name != "sources" for block in part.blocks)
        )
    isolated = {part for text in words for part in re.findall("\u2066(.*?)\u2069", text)}
    citations = set(real_house.sql("SELECT source FROM published_life_expectancy")["source"])
    assert {part for part in isolated if re.search("[a-z]+ [a-z]+", part)} <= citations
    outside = {re.sub("\u2066.*?\u2069|iranlife", "", text) for text in words}
    assert [text for text in outside if re.search("[0-9]|[a-z]{4}", text)] == []
