"""The atlas in a browser: its size, and a change of year against the time to load it.

python benchmarks/atlas_page.py [WAREHOUSE]

It needs Playwright and a `chromium` on the PATH. Without a warehouse, it builds one from the bundled data.
"""

import shutil
import sys
from itertools import pairwise
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from playwright.sync_api import Browser, sync_playwright
from timing import row

import iranlife

PAINTED = "() => new Promise(done => requestAnimationFrame(() => setTimeout(done)))"
CHANGE = """year => {
    const list = document.querySelector("select[name=year]");
    list.value = year;
    list.dispatchEvent(new Event("change", { bubbles: true }));
}"""


def visit(browser: Browser, path: Path) -> tuple[float, list[float]]:
    """The milliseconds to load the page, and those to change to each of four other years.

    They are the processor time of the page's own thread, which other work on the machine does not spoil.
    """
    page = browser.new_page(viewport={"width": 1280, "height": 800})
    page.set_default_timeout(120_000)
    tools = page.context.new_cdp_session(page)
    tools.send("Performance.enable", {"timeDomain": "threadTicks"})

    def time_when_painted() -> float:
        page.wait_for_function("() => document.body.ariaBusy === 'false'", polling=100)
        page.evaluate(PAINTED)
        metrics = {one["name"]: one["value"] for one in tools.send("Performance.getMetrics")["metrics"]}
        return 1000 * metrics["TaskDuration"]

    page.goto(path.as_uri())
    times = [time_when_painted()]
    years = page.evaluate("[...document.querySelector('select[name=year]').options].map(one => one.value)")
    for year in years[-4:]:
        page.evaluate(CHANGE, year)
        times.append(time_when_painted())
    page.close()
    return times[0], [after - before for before, after in pairwise(times)]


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
            load, changes = visit(browser, path)
            usual = median(changes)
            measured = f"{usual / load:.3f} ({usual:.0f} ms of {load:.0f} ms; the first, {changes[0]:.0f} ms)"
            row(f"The atlas ({lang}): a change of year against loading", measured, "at most 0.1")


if __name__ == "__main__":
    main(*sys.argv[1:2])
