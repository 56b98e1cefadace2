import shutil

import pytest
from samples import HEADER, clean_rows, save

import iranlife


@pytest.fixture(scope="session")
def office_file(bundled_file, tmp_path_factory):
    """An office's own invented deaths: Gilan and Kerman in one dataset, and Yazd in another."""
    folder = tmp_path_factory.mktemp("office")
    house = iranlife.open(shutil.copy(bundled_file, folder / "iranlife.duckdb"))
    house.load(save(folder / "deaths.csv", [HEADER, *clean_rows()]), "office")
    house.load(save(folder / "yazd.csv", [HEADER, *clean_rows(["Yazd"], [1395])]), "yazd")
    house.compute("registered")
    return house.path


@pytest.fixture
def office(office_file, tmp_path):
    return iranlife.open(shutil.copy(office_file, tmp_path / "iranlife.duckdb"))
