"""What an earlier version saved opens whole. Never make these archives again with later code.

format-4.tar.xz was made by version 0.1.0: `build`; then `load` of four provinces of the invented country of
benchmarks/simulated_country.py, with two censuses, three years of deaths and child mortality; then `compute`
with `registered` and the two kept-*.toml files. kept-adjusted.toml has the settings of that `adjusted`.
"""

import shutil
import warnings
from pathlib import Path

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import iranlife
from iranlife.sql import format as warehouse_format
from iranlife.sql.definitions import migrations

HERE = Path(__file__).parent
RELEASED_VIEWS = {
    name.removeprefix("view "): columns.split()
    for line in (HERE / "interface-0.1.0.txt").read_text("utf-8").splitlines()
    for name, _, columns in [line.partition(": ")]
    if name.startswith("view ")
}
ARCHIVES = {1: "format-1.zip", 4: "format-4.tar.xz"}


def unpacked(version, folder):
    shutil.unpack_archive(HERE / ARCHIVES[version], folder)
    return iranlife.open(folder / "iranlife.duckdb")


def selecting(view, columns=None, where="true"):
    chosen = ", ".join(f'"{column}"' for column in columns or RELEASED_VIEWS[view])
    return f"SELECT {chosen} FROM {view} WHERE {where} ORDER BY ALL"


def as_saved(house, queries):
    """Read through the views that the file itself holds, with no code of ours."""
    with duckdb.connect(house.path, read_only=True) as client:
        return [pl.DataFrame(client.sql(query)) for query in queries]


def require_same(house, queries, before):
    with warehouse_format.reading(house.path) as db:
        for query, rows in zip(queries, before, strict=True):
            try:
                now = db.frame(query).select(rows.columns)
                assert_frame_equal(now, rows, check_dtypes=False, rel_tol=1e-9, abs_tol=1e-9)
            except AssertionError as error:
                raise AssertionError(query) from error


@pytest.mark.parametrize("version", ARCHIVES)
def test_an_earlier_warehouse_opens_whole_and_is_backed_up(version, tmp_path):
    house = unpacked(version, tmp_path)
    original = house.path.read_bytes()
    first_views = ("registrations", "population", "life_tables", "datasets")
    queries = [f"FROM {view} ORDER BY ALL" for view in first_views]
    queries = queries if version == 1 else [selecting(view) for view in RELEASED_VIEWS]
    before = as_saved(house, queries)
    assert sum(rows.height for rows in before) > (40_000 if version == 4 else 100)
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", iranlife.IranlifeWarning)
        require_same(house, queries, before)
    if version < max(migrations()):
        assert any("being upgraded" in str(warning.message) for warning in said)
        assert (tmp_path / f"iranlife.duckdb.format-{version}.bak").read_bytes() == original
    if version == 1:
        assert "tables/invented/mine" in house.compute()
    assert house.verify()["passed"].all()


@pytest.mark.filterwarnings("ignore:.*being upgraded")
@pytest.mark.parametrize("source", ["warehouse", "file"])
def test_a_saved_recipe_gives_the_numbers_it_gave(source, tmp_path):
    house, name = unpacked(4, tmp_path), {"warehouse": "kept-adjusted", "file": "kept-brass"}[source]
    views = ("life_tables", "completeness", "correction_steps", "sensitivity", "findings")
    # The wording of a message may improve.
    words = ("note", "message")
    queries = [
        selecting(view, [c for c in RELEASED_VIEWS[view] if c not in words], f"recipe = '{name}'")
        for view in views
    ]
    before = as_saved(house, queries)
    assert before[0]["table_id"].n_unique() == 45
    if source == "file":
        house.remove_recipe(name)
    else:
        with duckdb.connect(house.path) as client:
            client.execute("UPDATE result_runs SET fingerprint = '' WHERE recipe = $1", [name])
    assert f"tables/invented/{name}" in house.compute(HERE / f"{name}.toml" if source == "file" else name)
    require_same(house, queries, before)
