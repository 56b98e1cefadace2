"""Charts on their own, and reports that compare areas."""

import re
from xml.etree import ElementTree

import pytest
from report_reading import html_text, pdf_pages, plain

import iranlife
from iranlife.reports import figures
from iranlife.reports.charts.sheet import sheet
from iranlife.reports.wording import Wording
from iranlife.sql.format import reading


def texts_of(svg):
    """The text of a figure, which must be well-formed XML."""
    return [plain(text.text) for text in ElementTree.fromstring(svg).iterfind(".//{*}text")]


def test_the_map_alone_has_every_name_and_figure_and_its_source(first_house):
    figure = first_house.figure("map", year=2017, sex="men")
    texts = texts_of(figure._repr_svg_())
    assert figure.title == texts[0] == "Life expectancy at birth, 1396 (2017–18), males"
    for name, e0 in first_house.sql(
        "SELECT name_en, e0 FROM series WHERE year = 1396 AND sex = 'male' AND area <> 'IR'"
    ).rows():
        assert name in " ".join(texts)
        assert f"{e0:.1f}" in texts
    assert "Source: “Our estimates" in " ".join(texts)
    assert "<a " not in figure.svg


@pytest.mark.parametrize("lang", ["en", "fa"])
def test_every_chart_stands_alone_with_its_text_inside_the_sheet(first_house, browser, lang):
    say = Wording(lang)
    with reading(first_house.path) as db:
        drawn = {name: sheet(say, chart) for name, chart in figures.named_charts(db, say)}
    assert {"map", "trend", "ranks", "compare", "forecast", "long-view", "maps"} <= drawn.keys()
    page = browser.new_page()
    # One copy of the typeface serves all.
    without_fonts = [re.sub("<style>.*?</style>", "", svg, flags=re.DOTALL) for svg in drawn.values()]
    page.set_content("".join([drawn["map"], *without_fonts]))
    outside = page.evaluate("""async () => {
        await document.fonts.ready;
        return [...document.querySelectorAll("body > svg text")].filter(text => {
            const [own, sheet] = [text, text.closest("body > svg")].map(part => part.getBoundingClientRect());
            return own.left < sheet.left || own.right > sheet.right || own.bottom > sheet.bottom;
        }).map(text => text.textContent);
    }""")
    page.close()
    assert outside == []


def test_the_command_writes_each_format_and_lists_the_names(first_house, run, tmp_path):
    options = ("--db", first_house.path, "--area", "Kermanshah", "--area", "Ilam", "--measure", "q0_5")
    assert run("figure", *options).stdout.split()[4] == "compare"
    for name in ("two.svg", "two.png", "two.pdf"):
        run("figure", "compare", *options, "--out", name)
    risk = first_house.sql(
        "SELECT q0_5 FROM series WHERE area = 'IR-16' AND year = 1400 AND sex = 'both'"
    ).item()
    assert f"{1000 * risk:.1f}" in texts_of((tmp_path / "two.svg").read_text(encoding="utf-8"))
    [printed] = pdf_pages(tmp_path / "two.pdf")
    assert f"{1000 * risk:.1f}" in printed
    assert "Kermanshah, 1396. The earthquake" in printed
    png = (tmp_path / "two.png").read_bytes()
    assert png.startswith(b"\x89PNG")
    # 183.5 mm at 300 dots an inch.
    assert int.from_bytes(png[16:20]) == pytest.approx(183.5 / 25.4 * 300, abs=1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("long-veiw", "Did you mean long-view"),
        ("long-view --out x.jpg", "End x.jpg with one of .svg, .png, .pdf"),
        ("long-view --measure e60", "no figure 'long-view' for these choices"),
        ("long-view --measure height", "They have: e0, e60, e65, q0_5, q15_45"),
        ("--out x.svg", "Name the figure"),
        ("compare --area Iran --area IR", "two or more different areas"),
        ("compare --area Iran --area Fars --year 1390", "give no year"),
    ],
)
def test_a_mistake_is_explained_and_nothing_is_written(bundled_house, run, tmp_path, options, message):
    assert message in " ".join(run("figure", *options.split(), exits=2).output.split())
    assert [path.name for path in tmp_path.iterdir()] == ["iranlife.duckdb"]


def test_python_lists_the_figures_and_refuses_an_unknown_ending(bundled_house, tmp_path):
    assert "long-view" in bundled_house.figures()["name"]
    with pytest.raises(iranlife.IranlifeError, match="iranlife figure"):
        bundled_house.report(tmp_path / "f.svg")


def test_three_areas_are_compared_over_the_years(first_house, run, tmp_path):
    areas = ("--area", "Tehran", "--area", "Ilam", "--area", "Iran")
    run("report", "--db", first_house.path, "--compare", *areas, "--sex", "female", "--out", "three.html")
    text = html_text(tmp_path / "three.html", "years")
    held = first_house.sql(
        "FROM series WHERE area IN ('IR', 'IR-16', 'IR-23') AND sex = 'female' AND year = 1395"
    )
    for row in held.to_dicts():
        assert "{name_en} 1395 2016–17 {e0:.1f} {e0_low:.1f} {e0_high:.1f}".format(**row) in text
    assert "profile" not in html_text(tmp_path / "three.html", "findings")


def test_a_comparison_gives_each_grade_and_calls_no_doubtful_difference_real(first_house, tmp_path):
    lowest = first_house.sql("FROM series WHERE grade = 'low' AND sex = 'both' ORDER BY e0").row(
        0, named=True
    )
    highest = first_house.sql(
        "FROM series WHERE sex = 'both' AND year = $year ORDER BY e0 DESC", year=lowest["year"]
    ).row(0, named=True)
    first_house.report(tmp_path / "two.html", compare=[lowest["table_id"], highest["table_id"]])
    text = html_text(tmp_path / "two.html", "findings")
    assert f"Trust is low for: {lowest['name_en']}" in text
    assert "For {name_en}, {year}, both sexes, trust is {grade}.".format(**highest) in text
    assert "is not established" in text
    assert "The difference is real" not in text
    assert all(table["name_en"] in html_text(tmp_path / "two.html", "lines") for table in (lowest, highest))
    assert (
        "open its profile"
        not in (tmp_path / "two.html").read_text(encoding="utf-8").partition('id="state"')[0]
    )
