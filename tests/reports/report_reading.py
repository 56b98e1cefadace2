"""Reading a report back, as its reader would."""

import csv
import io
import re
from contextlib import contextmanager
from html import unescape

from pypdf import PdfReader

_DIRECTION_MARKS = re.compile("[\u202a-\u202e\u2060\u2066-\u2069]")


def plain(text):
    return " ".join(_DIRECTION_MARKS.sub("", text).split())


def pdf_pages(path):
    return [plain(page.extract_text()) for page in PdfReader(path).pages]


def html_text(path, section):
    """One section's words as the file holds them, before any script runs."""
    markup = re.search(
        rf'<section id="{section}">(.*?)</section>', path.read_text(encoding="utf-8"), re.DOTALL
    )[1]
    markup = re.sub(r"<script.*?</script>", "", markup, flags=re.DOTALL)
    return plain(unescape(re.sub(r"<[^>]*>", " ", markup)))


def settle(page):
    page.wait_for_selector("body[aria-busy=false]")


@contextmanager
def opened(browser, path, width=1000):
    """The page once it is drawn. Any error, dialog or request for another file fails the test."""
    context = browser.new_context(viewport={"width": width, "height": 800}, offline=True)
    page, faults = context.new_page(), []
    page.set_default_timeout(120_000)
    page.on("console", lambda message: faults.append(message.text) if message.type == "error" else None)
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("dialog", lambda dialog: (faults.append(dialog.message), dialog.dismiss()))
    own = (path.as_uri(), "data:", "blob:")
    page.on("request", lambda request: None if request.url.startswith(own) else faults.append(request.url))
    page.goto(path.as_uri())
    settle(page)
    page.faults = faults
    yield page
    context.close()
    assert faults == []


def choose(page, **labels):
    for name, label in labels.items():
        options = page.locator(f"#chooser [name={name}] option").all_text_contents()
        page.select_option(f"#chooser [name={name}]", index=list(map(plain, options)).index(label))
    settle(page)


def shown_table(page, name):
    """Its rows, each a dictionary of the texts on the screen."""
    rows = page.locator(f"figure[data-name={name}] table").first.evaluate(
        """table => [...table.tBodies[0].rows].map(row => Object.fromEntries([...row.cells].map(
            cell => [table.tHead.rows[0].cells[cell.cellIndex].dataset.name, cell.innerText])))"""
    )
    return [{column: plain(text) for column, text in row.items()} for row in rows]


def saved(page, button):
    with page.expect_download() as download:
        page.locator(button).first.click()
    text = download.value.path().read_text(encoding="utf-8-sig")
    return list(csv.DictReader(io.StringIO(text)))
