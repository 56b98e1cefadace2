"""Walks through the workbench in a browser, from an empty folder to a release, and draws its screens.

In Persian, it writes the pictures of docs/fa.md. The tests take the same walk. It needs Chromium.
"""

import argparse
import os
import shutil
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

from playwright.sync_api import Browser, Page, sync_playwright

import iranlife
from iranlife.schemas.messages import said
from iranlife.translator import translator

EXAMPLES = Path(iranlife.__file__).with_name("example")
IN_THE_GUIDE = ("home", "refusal", "review", "compute", "findings", "results", "changes")
DRAWS = "100"
ONLY_LOOPBACK = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
_PAGE_MILLISECONDS = 120_000
_JOB_MILLISECONDS = 600_000


class Running(NamedTuple):
    process: subprocess.Popen[str]
    address: str
    temporary: Path


@contextmanager
def workbench(folder: Path) -> Iterator[Running]:
    """`iranlife app` in that folder, with a temporary folder of its own inside it."""
    temporary = folder / "temporary"
    temporary.mkdir(parents=True, exist_ok=True)
    environment = {name: value for name, value in os.environ.items() if not name.startswith("IRANLIFE_")}
    command = [sys.executable, "-m", "iranlife", "app", "--no-browser"]
    with subprocess.Popen(
        command, cwd=folder, env=environment | {"TMPDIR": str(temporary)}, stdout=subprocess.PIPE, text=True
    ) as process:
        try:
            yield Running(process, process.stdout.readline().strip(), temporary)
        finally:
            process.terminate()


def misread_workbook(folder: Path) -> Path:
    """The tutorial's workbook, in which the header of the men's deaths says births."""
    path = folder / "made-up-valley.xlsx"
    with zipfile.ZipFile(EXAMPLES / path.name) as source, zipfile.ZipFile(path, "w") as copy:
        for name in source.namelist():
            copy.writestr(name, source.read(name).replace(b"Male deaths", b"Male births"))
    return path


def next_year(folder: Path) -> Path:
    """Made-up deaths of 1401 for Iran. They are not marked as simulated, which would keep them apart."""
    lines = ["area,year,sex,age,deaths"]
    ages = ["0", "1-4", *(f"{age}-{age + 4}" for age in range(5, 85, 5)), "85+"]
    hundreds = {
        "female": [42, 13, 9, 9, 14, 13, 15, 21, 28, 33, 42, 60, 92, 135, 175, 190, 200, 260, 420],
        "male": [52, 16, 12, 14, 42, 50, 48, 62, 76, 78, 88, 115, 160, 205, 230, 220, 205, 270, 450],
    }
    for sex, counts in hundreds.items():
        lines += [f"Iran,1401,{sex},{age},{100 * count}" for age, count in zip(ages, counts, strict=True)]
    path = folder / "deaths-1401.csv"
    path.write_text("\n".join(lines), encoding="utf-8")
    return path


class Tour:
    """Does what a user would, by the words on the screen. `look` is given each screen's name."""

    def __init__(self, page: Page, lang: str, folder: Path, look: Callable[[str], None]) -> None:
        self.page = page
        self.folder = folder
        self.look = look
        self._speaker = translator(lang)
        page.set_default_timeout(_PAGE_MILLISECONDS)

    def words(self, template: str, **values: object) -> str:
        return self._speaker.message(said(template, **values))

    def _settle(self) -> None:
        self.page.wait_for_selector("main:not(:has(#work))", timeout=_JOB_MILLISECONDS)
        self.page.wait_for_load_state()

    def press(self, words: str, role: str = "button", **values: object) -> None:
        """With the keyboard."""
        with self.page.expect_navigation():
            self.page.get_by_role(role, name=self.words(words, **values), exact=True).first.press("Enter")
        self._settle()

    def drop(self, file: Path) -> None:
        self.press("Add data", "link")
        with self.page.expect_navigation():
            self.page.locator("input[type=file]").set_input_files(file)
        self._settle()

    def download(self, button: str) -> Path:
        with self.page.expect_download(timeout=_JOB_MILLISECONDS) as coming:
            self.page.locator(button).press("Enter")
        path = self.folder / coming.value.suggested_filename
        coming.value.save_as(path)
        self.look("download")
        return path

    def start(self, address: str) -> None:
        self.page.goto(address)
        self.look("progress")
        self.page.reload()
        self._settle()
        self.look("home")

    def load_the_valley(self) -> None:
        page = self.page
        self.press("Add data", "link")
        self.look("data")
        self.drop(EXAMPLES / "made-up-areas.csv")
        self.look("refusal")
        page.locator("[name=dataset]").fill("valley")
        self.press("{condition}, press here", condition=said("If this is a list of areas"))
        self.press("Store the data")

        self.drop(misread_workbook(self.folder))
        self.look("misread")
        column = self.words("Meaning of the column {column}", column="Male births")
        page.get_by_label(column).select_option("Male deaths")
        page.locator("[name=dataset]").fill("valley")
        self.press("Check again")
        self.look("review")
        self.press("Store the data")

    def change_an_assumption(self) -> None:
        self.look("compute")
        self.press("Compute")
        self.look("findings")
        self.press("Change an assumption", "link")
        self.page.locator("[name='completeness.parts']").select_option("whole")
        self.page.locator("[name='limits.draws']").fill(DRAWS)
        self.press("Compute")
        self.press("See the results and download them", "link")
        self.look("results")

    def download_in_persian(self) -> tuple[Path, Path]:
        yearbook = self.download("#yearbook-fa")
        self.press("Go back", "link")
        return yearbook, self.download("#report-fa")

    def continue_irans_series(self) -> None:
        self.drop(next_year(self.folder))
        self.press("If these are more years of {register}, press here", register="civil-registration")
        self.press("Store the data")
        self.press("Compute")
        self.look("joined")

    def save_release(self, name: str) -> None:
        self.press("Releases", "link")
        self.page.locator("[name=release]").fill(name)
        self.press("Save the release")
        self.look("releases")

    def see_the_rest(self) -> None:
        self.press("Releases", "link")
        self.press("What has changed since", "link")
        self.look("changes")
        self.press("Results", "link")
        self.look("results-of-iran")
        self.press("All figures", "link")
        self.look("figures")
        self.press("Go back", "link")
        self.press("Compare with another", "link")
        self.page.locator("[name=year2]").select_option("1398")
        self.press("Compare")
        self.look("compare")
        self.press("Ask", "link")
        self.page.locator(".questions a").first.click()
        self._settle()
        self.look("ask")


def _draw(browser: Browser, lang: str, screens: Path | None) -> None:
    page = browser.new_page(locale=lang, viewport={"width": 1060, "height": 760})

    def look(name: str) -> None:
        page.wait_for_function("() => [...document.images].every(image => image.complete)")
        if screens:
            page.screenshot(path=screens / f"{name}-{lang}.png", full_page=True)
        if lang == "fa" and name in IN_THE_GUIDE:
            page.screenshot(path=Path(__file__).with_name("workbench") / f"{name}.png")

    with tempfile.TemporaryDirectory() as scratch, workbench(Path(scratch)) as running:
        tour = Tour(page, lang, Path(scratch), look)
        tour.start(running.address)
        tour.load_the_valley()
        tour.change_an_assumption()
        tour.download_in_persian()
        tour.save_release("1404")
        tour.continue_irans_series()
        tour.see_the_rest()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--lang", choices=("fa", "en"), default="fa")
    parser.add_argument("--screens", type=Path, help="a folder for a picture of every screen")
    arguments = parser.parse_args()
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=[ONLY_LOOPBACK])
        _draw(chromium, arguments.lang, arguments.screens)
