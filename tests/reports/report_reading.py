"""Reading a report back, as its reader would."""

import csv
import io
import json
import re
from contextlib import closing, contextmanager
from html import unescape

from axe_playwright_python.sync_playwright import Axe
from pypdf import PdfReader

_DIRECTION_MARKS = re.compile("[\u202a-\u202e\u2060\u2066-\u2069]")
# Their thousands of parts take axe a minute, and are of the kinds that it sees in the map and the trend.
_MANY_MARKS = (
    "section:not(#findings) .chart svg, article:not(:target), section:not(#figures, #profiles) tbody"
)


def plain(text):
    return " ".join(_DIRECTION_MARKS.sub("", text).split())


def pdf_pages(path):
    return [plain(page.extract_text()) for page in PdfReader(path).pages]


def html_text(path, section):
    """One section's words as the file holds them, before any script runs."""
    markup = re.search(
        rf'<section id="{section}">(.*?)</section>', path.read_text(encoding="utf-8"), re.DOTALL
    )[1]
    markup = re.sub(r"<svg.*?</svg>|<script.*?</script>", "", markup, flags=re.DOTALL)
    return plain(unescape(re.sub(r"<[^>]*>", " ", markup)))


def settle(page):
    page.wait_for_selector("body[aria-busy=false]")


@contextmanager
def opened(browser, path, width=1000, script=True, link=""):
    """The page once it is ready. Any error, dialog or request for another file fails the test."""
    size, phone = {"width": width, "height": 800}, width < 500
    context = browser.new_context(viewport=size, offline=True, has_touch=phone, java_script_enabled=script)
    page, faults = context.new_page(), []
    page.set_default_timeout(40_000)
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    own = (path.as_uri(), "data:", "blob:")
    page.on("request", lambda request: None if request.url.startswith(own) else faults.append(request.url))
    page.goto(path.as_uri() + link)
    if script:
        settle(page)
    with closing(context):
        yield page
    assert faults == []


def choose(page, **values):
    for name, value in values.items():
        page.select_option(f"select[name={name}]", str(value))
    settle(page)


def number(text):
    """A number as either language prints it."""
    return float(plain(text).translate(str.maketrans("۰۱۲۳۴۵۶۷۸۹/−", "0123456789.-", ",*")))


def misplaced_labels(page):
    """The labels of the charts in view that leave their drawing or touch another."""
    return page.evaluate("""() => [...document.querySelectorAll(".chart > svg")].flatMap(svg => {
        if (!svg.getBoundingClientRect().width) return [];
        const { width, height } = svg.viewBox.baseVal, name = svg.closest("figure").dataset.name;
        // A line of type is taller than its letters.
        const texts = [...svg.querySelectorAll("text")].filter(text => text.getClientRects().length);
        const boxes = texts.map(text => {
            const { x, width } = text.getBBox(), size = parseFloat(getComputedStyle(text).fontSize);
            const y = text.getAttribute("y") - 0.75 * size;
            return { text: text.textContent, x, right: x + width, y, foot: y + 0.9 * size };
        });
        const meet = (a, b) => a.x < b.right && b.x < a.right && a.y < b.foot && b.y < a.foot;
        return boxes.flatMap((a, place) => [
            ...(a.x < -0.5 || a.y < 0 || a.right > width + 0.5 || a.foot > height ? [[name, a.text]] : []),
            ...boxes.slice(place + 1).filter(b => meet(a, b)).map(b => [name, a.text, b.text]),
        ]);
    })""")


def shown_table(page, figure):
    """Its rows, each a dictionary of the texts on the screen."""
    rows = page.locator(f"{figure} table").first.evaluate(
        """table => [...table.tBodies[0].rows].map(row => Object.fromEntries([...row.cells].map(
            cell => [table.tHead.rows[0].cells[cell.cellIndex].dataset.name, cell.textContent])))"""
    )
    return [{column: plain(text) for column, text in row.items()} for row in rows]


def saved_file(page, button):
    """Its name and its rows."""
    with page.expect_download() as download:
        page.locator(button).first.click()
    text = download.value.path().read_text(encoding="utf-8-sig")
    return download.value.suggested_filename, list(csv.DictReader(io.StringIO(text)))


def saved(page, button):
    return saved_file(page, button)[1]


def chart_rows(page, figure):
    """The data behind a chart's marks."""
    held = json.loads(page.locator(f"{figure} script").first.text_content())
    columns = {}
    for name, _, values in held["columns"]:
        if isinstance(values, dict):
            values = [values["texts"][place] for place in values["places"]]
        columns[name] = values if isinstance(values, list) else [values] * held["count"]
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def serious_faults(page):
    """By axe-core, whose script comes with its Python package."""
    found = (
        Axe().run(page, {"exclude": [_MANY_MARKS]}, {"resultTypes": ["violations"]}).response["violations"]
    )
    serious = (fault for fault in found if fault["impact"] in ("serious", "critical"))
    return [(fault["id"], [node["html"][:120] for node in fault["nodes"][:3]]) for fault in serious]
