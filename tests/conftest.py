import gc
import os
import shutil
import warnings
from pathlib import Path

import pytest
from click.testing import CliRunner
from filelock import FileLock
from hypothesis import settings

import iranlife
from iranlife.cli import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    # The collector would otherwise walk every module and test again in each compute.
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    """The folder of public files and other tools' results, which is not part of the repository."""
    folder = Path(os.environ.get("IRANLIFE_SHARED", Path(__file__).parents[2] / "shared"))
    if not (folder / "data").is_dir():
        reason = "needs the public files: set IRANLIFE_SHARED to the folder that holds data/ and checks/"
        (pytest.fail if os.environ.get("IRANLIFE_NO_SKIPS") else pytest.skip)(reason)
    return folder


def _built_once(tmp_path_factory, name, make):
    """One build for the whole run, shared between pytest's workers."""
    base = tmp_path_factory.getbasetemp()
    path = (base.parent if os.environ.get("PYTEST_XDIST_WORKER") else base) / f"{name}.duckdb"
    with FileLock(f"{path}.lock"), warnings.catch_warnings():
        warnings.simplefilter("ignore", iranlife.IranlifeWarning)
        if not path.exists():
            make(iranlife.open(f"{path}.draft"))
            Path(f"{path}.draft").rename(path)
    return path


@pytest.fixture(scope="session")
def bundled_file(tmp_path_factory):
    """The published tables, without our estimates for the provinces."""
    return _built_once(tmp_path_factory, "bundled", lambda house: house.compute())


@pytest.fixture(scope="session")
def first_house(tmp_path_factory):
    """What a first `build` gives with no public file. Only to be read."""
    return iranlife.open(_built_once(tmp_path_factory, "first", lambda house: house.build()))


@pytest.fixture
def bundled_house(bundled_file, tmp_path):
    return iranlife.open(shutil.copy(bundled_file, tmp_path / "iranlife.duckdb"))


@pytest.fixture(scope="session")
def real_house(shared, tmp_path_factory):
    """Only to be read."""
    return iranlife.open(_built_once(tmp_path_factory, "real", lambda house: house.build(shared / "data")))


@pytest.fixture
def real_copy(real_house, tmp_path):
    return iranlife.open(shutil.copy(real_house.path, tmp_path / "iranlife.duckdb"))


@pytest.fixture
def run(tmp_path, monkeypatch):
    """The command line, in a folder where `bundled_house` and `real_copy` are the default --db."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("IRANLIFE_DB", raising=False)
    monkeypatch.delenv("IRANLIFE_LANG", raising=False)

    def invoke(*arguments, exits=0):
        result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
        assert result.exit_code == exits, result.output
        return result

    return invoke
