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
