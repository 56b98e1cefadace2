import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """The folder of public files and other tools' results, which is not part of the repository."""
    folder = Path(os.environ.get("IRANLIFE_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        reason = "needs the public files: set IRANLIFE_SHARED to the folder that holds data/ and checks/"
        (pytest.fail if os.environ.get("IRANLIFE_NO_SKIPS") else pytest.skip)(reason)
    return folder
