"""Results are never stale: whatever led to a set of files, they are those of a fresh build."""

import random
import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from ragged_register import death_rows, load, population_rows

import iranlife
from iranlife import comparisons
from iranlife.sql import definitions

pytestmark = pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
KEYS = ["area", "year", "sex", "age"]
# An area's code depends on whether its list or its data came first, so areas are compared by name.
NAMED = "SELECT name_en, {} FROM {} JOIN (SELECT area, name_en FROM areas) USING (area) ORDER BY ALL"
QUERIES = (
    "SELECT name_en, year, sex, dataset, e0 FROM series ORDER BY ALL",
    NAMED.format("dataset, recipe, year, sex, e0", "life_expectancy"),
    NAMED.format("sex, years, trend", "series_trends"),
    NAMED.format("year, sex, rank, areas, from_parent", "series_ranks"),
    NAMED.format("dataset, recipe, year, sex, rule", "findings"),
)


def counts(areas, years):
    deaths = death_rows(years, seed=1).group_by(KEYS).agg(pl.col("deaths").sum())
    return deaths.join(population_rows(years), on=KEYS).filter(pl.col("area").is_in(areas)).sort(KEYS)


def parts(*names):
    return pl.DataFrame({"name": ["Country", *names], "parent": [None] + len(names) * ["Country"]})


FILES = {
    "first-list": (parts("Alpha", "Beta"), {"kind": "areas"}),
    "second-list": (parts("Gamma"), {"kind": "areas"}),
    "long": (counts(["Alpha", "Beta"], [1390, 1391, 1392]), {"new_areas": True}),
    "short": (counts(["Beta", "Gamma"], [1392]), {"new_areas": True}),
}


def opened(bundled_file, path):
    path.mkdir()
    return iranlife.open(shutil.copy(bundled_file, path / "iranlife.duckdb"))


def add(house, name):
    rows, options = FILES[name]
    load(house, rows, name, **options)


@pytest.mark.parametrize("seed", range(3))
def test_any_order_of_loads_removals_and_computes_ends_as_a_fresh_build(bundled_file, tmp_path, seed):
    chance = random.Random(seed)
    house = opened(bundled_file, tmp_path / "worn")
    held = set()
    for name in [*chance.sample(list(FILES), 4), *chance.choices(list(FILES), k=3)]:
        if name in held:
            house.remove(name)
        else:
            add(house, name)
        held ^= {name}
        if chance.random() < 0.4:
            house.compute("registered")
    house.compute("registered")
    fresh = opened(bundled_file, tmp_path / "fresh")
    for name in FILES:
        if name in held:
            add(fresh, name)
    fresh.compute("registered")
    for query in QUERIES:
        assert_frame_equal(house.sql(query), fresh.sql(query))


@pytest.fixture
def house(bundled_file, tmp_path):
    house = opened(bundled_file, tmp_path / "house")
    add(house, "first-list")
    add(house, "long")
    house.compute("registered")
    return house


def test_a_parent_that_gains_a_part_loses_its_total(house):
    total = "FROM series WHERE area = 'Country'"
    assert house.sql(total).height == 9
    add(house, "second-list")
    house.compute("registered")
    assert house.sql(total).is_empty()


def test_a_changed_view_makes_the_results_out_of_date(house, monkeypatch):
    assert house.compute("registered") == []
    sql = definitions.views_sql()
    monkeypatch.setattr(definitions, "views_sql", lambda: sql + "\n-- Changed.")
    assert "tables/long/registered" in house.compute("registered")


def test_a_change_is_the_same_whether_or_not_its_recipe_is_named(house):
    asked = {"area": "Alpha", "sex": "male", "year_from": 1390, "year_to": 1392}
    named = comparisons.changes(house, recipe="registered", **asked)
    assert named["change"].item() == comparisons.changes(house, **asked)["change"].item()


def test_a_recipe_whose_causes_were_removed_is_named_and_passed_over(house, tmp_path):
    deaths = (
        counts(["Alpha"], [1390]).drop("population").join(pl.DataFrame({"cause": ["a", "b"]}), how="cross")
    )
    load(house, deaths, "by-cause")
    (tmp_path / "mine.toml").write_text('[data]\ndeaths = ["long"]\n[causes]\ndataset = "by-cause"\n')
    house.compute(tmp_path / "mine.toml")
    house.remove("by-cause")
    with pytest.warns(iranlife.IranlifeWarning, match="The recipe mine is passed over.*by-cause"):
        house.compute()
