import os
import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="session")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        reason = "needs Chromium: install the package `chromium`"
        (pytest.fail if os.environ.get("IRANLIFE_NO_SKIPS") else pytest.skip)(reason)
    with sync_playwright() as playwright:
        # No name resolves, so the browser's own background services reach no host either.
        chromium = playwright.chromium.launch(
            executable_path=program, args=["--host-resolver-rules=MAP * ~NOTFOUND"]
        )
        yield chromium
        chromium.close()


@pytest.fixture(scope="session")
def pages(first_house, tmp_path_factory):
    """The atlas of a first build, in each language."""
    folder = tmp_path_factory.mktemp("atlas")
    for lang in ("en", "fa"):
        first_house.report(folder / f"{lang}.html", lang=lang)
    return {lang: folder / f"{lang}.html" for lang in ("en", "fa")}
