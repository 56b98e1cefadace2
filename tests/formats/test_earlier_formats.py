"""What an earlier version saved opens whole. Never make these archives again with later code.

format-4.tar.xz was made by version 0.1.0: `build`; then `load` of four provinces of the invented country of
benchmarks/simulated_country.py, with two censuses, three years of deaths and child mortality; then `compute`
with `registered`, kept-adjusted.toml and kept-brass.toml. The first has the settings of that `adjusted`.

format-9.tar.xz was made by release 0.2: `load` of the tutorial's valley and of the registry in
sql/comparisons/invented_registry.py; then `compute` with `adjusted`, `registered`, kept-adjusted-2.toml
and kept-cohorts.toml.
"""

import json
import shutil
import warnings
from pathlib import Path

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import iranlife
from iranlife.pipeline import recipes
from iranlife.schemas.recipe import Recipe
from iranlife.sql import format as warehouse_format
from iranlife.sql.definitions import migrations

HERE = Path(__file__).parent
ARCHIVES = {1: "format-1.zip", 4: "format-4.tar.xz", 9: "format-9.tar.xz"}
INTERFACES = {4: "interface-0.1.0.txt", 9: "interface-0.2.txt"}
# Release 0.2 stored these from draws in single precision. They are now computed in double precision.
ONCE_STORED = ("series_changes", "series_ranks", "series_convergence")


def released_views(version):
    """Each view's columns."""
    lines = [line.partition(": ") for line in (HERE / INTERFACES[version]).read_text("utf-8").splitlines()]
    return {
        name.removeprefix("view "): columns.split() for name, _, columns in lines if name.startswith("view ")
    }


def unpacked(version, folder):
    shutil.unpack_archive(HERE / ARCHIVES[version], folder)
    return iranlife.open(folder / "iranlife.duckdb")


def selecting(view, columns, where="true"):
    chosen = ", ".join(f'"{column}"' for column in columns)
    return f"SELECT {chosen} FROM {view} WHERE {where} ORDER BY ALL"


def as_saved(house, queries):
    """Read through the views that the file itself holds, with no code of ours."""
    with duckdb.connect(house.path, read_only=True) as client:
        return [pl.DataFrame(client.sql(query)) for query in queries]


def with_sorted_notes(rows):
    """The order of a JSON object's keys means nothing."""
    if "notes" not in rows.columns:
        return rows
    notes = [text and json.dumps(json.loads(text), sort_keys=True) for text in rows["notes"]]
    return rows.with_columns(notes=pl.Series(notes, dtype=pl.String))


def require_same(house, queries, before):
    with warehouse_format.reading(house.path) as db:
        for query, rows in zip(queries, before, strict=True):
            try:
                now = db.frame(query).select(rows.columns)
                within = 1e-5 if any(f"FROM {view} " in query for view in ONCE_STORED) else 1e-9
                assert_frame_equal(
                    with_sorted_notes(now),
                    with_sorted_notes(rows),
                    check_dtypes=False,
                    rel_tol=1e-9,
                    abs_tol=within,
                )
            except AssertionError as error:
                raise AssertionError(query) from error


@pytest.mark.parametrize("version", ARCHIVES)
def test_an_earlier_warehouse_opens_whole_and_is_backed_up(version, tmp_path):
    house = unpacked(version, tmp_path)
    original = house.path.read_bytes()
    if version == 1:
        views = ("registrations", "population", "life_tables", "datasets")
        queries = [f"FROM {view} ORDER BY ALL" for view in views]
    else:
        queries = [selecting(view, columns) for view, columns in released_views(version).items()]
    before = as_saved(house, queries)
    assert sum(rows.height for rows in before) > (100 if version == 1 else 40_000)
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
@pytest.mark.parametrize(
    ("version", "dataset", "name", "tables", "source"),
    [
        (4, "invented", "kept-adjusted", 45, "warehouse"),
        (4, "invented", "kept-brass", 45, "file"),
        (9, "valley", "kept-adjusted-2", 90, "warehouse"),
        (9, "valley", "kept-cohorts", 90, "file"),
    ],
)
def test_a_saved_recipe_gives_the_numbers_it_gave(version, dataset, name, tables, source, tmp_path):
    house = unpacked(version, tmp_path)
    columns = released_views(version)
    views = ("life_tables", "completeness", "correction_steps", "sensitivity", "findings")
    # The wording of a message may improve.
    words = ("note", "message")
    queries = [
        selecting(view, [c for c in columns[view] if c not in words], f"recipe = '{name}'") for view in views
    ]
    before = as_saved(house, queries)
    assert before[0]["table_id"].n_unique() == tables
    if source == "file":
        house.remove_recipe(name)
    else:
        with duckdb.connect(house.path) as client:
            client.execute("UPDATE result_runs SET fingerprint = '' WHERE recipe = $1", [name])
    assert f"tables/{dataset}/{name}" in house.compute(HERE / f"{name}.toml" if source == "file" else name)
    require_same(house, queries, before)


def test_the_adjusted_of_release_0_2_keeps_its_settings():
    kept = Recipe.from_toml((HERE / "kept-adjusted-2.toml").read_text("utf-8"), "kept")
    built_in = Recipe.from_toml(recipes.built_in()["adjusted-0.2"], "built in")
    own = {"name", "description", "data"}
    assert built_in.model_dump(exclude=own) == kept.model_dump(exclude=own)
