"""The atlas in a browser: its size, and a change of year against the time to load it.

python benchmarks/atlas_page.py [WAREHOUSE]

It needs Playwright and a `chromium` on the PATH. Without a warehouse, it builds one from the bundled data.
"""

import shutil
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser, sync_playwright
from timing import row

import iranlife

# Each time ends when the page is no longer busy and the browser has painted it.
WAIT = """window.painted = async () => {
    while (document.body?.ariaBusy !== "false") await new Promise(done => setTimeout(done));
    await new Promise(done => requestAnimationFrame(() => setTimeout(done)));
    return performance.now();
};
window.loaded = painted();"""
CHANGE = """async year => {
    const list = document.querySelector("select[name=year]");
    const start = performance.now();
    list.value = year;
    list.dispatchEvent(new Event("change", { bubbles: true }));
    return await painted() - start;
}"""


def visit(browser: Browser, path: Path) -> tuple[float, list[float]]:
    """The milliseconds to load the page, and those to change to each of its other years."""
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.add_init_script(WAIT)
    page.goto(path.as_uri())
    load = page.evaluate("loaded")
    years = page.locator("select[name=year] option:not(:checked)").evaluate_all(
        "all => all.map(one => one.value)"
    )
    changes = [page.evaluate(CHANGE, year) for year in years]
    page.close()
    return load, changes


def main(warehouse: str | None = None) -> None:
    with TemporaryDirectory() as scratch, sync_playwright() as playwright:
        house = iranlife.open(warehouse or Path(scratch, "iranlife.duckdb"))
        if warehouse is None:
            house.build()
        offline = ["--host-resolver-rules=MAP * ~NOTFOUND"]
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=offline)
        for lang in ("en", "fa"):
            path = Path(scratch, f"{lang}.html")
            house.report(path, lang=lang)
            row(f"The atlas ({lang}): size", f"{path.stat().st_size / 1e6:.2f} MB", "under 6 MB")
            # The quickest load is the hardest one to beat.
            load, changes = min(visit(browser, path) for _ in range(2))
            usual = median(changes)
            measured = f"{usual / load:.3f} ({usual:.0f} ms of {load:.0f} ms; the first, {changes[0]:.0f} ms)"
            row(f"The atlas ({lang}): a change of year against loading", measured, "at most 0.1")


if __name__ == "__main__":
    main(*sys.argv[1:2])
