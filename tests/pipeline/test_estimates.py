"""Our bundled estimates: they are what a fresh build gives, hold no counts, and give way."""

import shutil

import polars as pl
import pytest
import samples
from polars.testing import assert_frame_equal

import iranlife
from iranlife import bundling, comparisons
from iranlife.catalog.descriptors import descriptors
from iranlife.catalog.estimates import DATASET, FILE, SOURCE, unpacked

STALE = "Write the estimates again: python -m iranlife.bundling FOLDER_OF_PUBLIC_FILES"


def test_a_first_build_has_every_province_in_every_year(first_house):
    rows = first_house.sql("FROM series")
    assert rows.height == rows.select("area", "year", "sex").n_unique() == 32 * 12 * 3
    assert rows.drop("note", "notes").null_count().sum_horizontal().item() == 0
    assert "Yazd" in rows.drop_nulls("note")["name_en"]
    assert rows.select("dataset", "recipe", "origin").unique().rows() == [(DATASET, "adjusted", "computed")]
    assert first_house.verify()["passed"].all()


def test_they_are_small_and_hold_no_source_counts(first_house):
    assert FILE.stat().st_size < 2_000_000
    counts = f"""SELECT deaths, exposure FROM life_tables WHERE dataset = '{DATASET}'
        UNION SELECT deaths, exposure FROM group_life_tables
        UNION SELECT deaths, expected_deaths FROM _excess(true)
        UNION SELECT excess, excess_low FROM excess_by_month"""
    assert first_house.sql(counts).rows() == [(None, None)]


def test_they_are_what_a_fresh_build_gives(first_house, real_house):
    assert list(descriptors()[DATASET].made_from) == bundling.made_from(real_house), STALE
    kept = bundling.stored_frames(first_house, DATASET)
    for name, fresh in bundling.stored_frames(real_house, SOURCE).items():
        numbers = fresh.select(pl.col(pl.Float64)).columns
        assert_frame_equal(*(rows.drop(*numbers, "e0_draws", strict=False) for rows in (kept[name], fresh)))
        for column in numbers:
            # The open group's nax is worked out again from its rate.
            close = {"abs_tol": 0.51 / 10 ** bundling.DECIMALS[column], "rel_tol": 1e-6}
            # Draws are in single precision, whose last digit differs between processors.
            close["abs_tol"] += 5e-5 * (column in ("ex_low", "ex_high", "e0_low", "e0_high"))
            assert_frame_equal(kept[name].select(column), fresh.select(column), **close)


def test_what_they_keep_for_later_years_is_what_a_fresh_build_learns(real_house):
    kept = unpacked()[0]
    for name, fresh in bundling.frames_for_later_years(real_house).items():
        numbers = fresh.select(pl.col(pl.Float64)).columns
        assert_frame_equal(kept[name].drop(numbers), fresh.drop(numbers))
        for column in numbers:
            close = {"abs_tol": 0.51 / 10 ** bundling.DECIMALS[column], "rel_tol": 1e-9}
            assert_frame_equal(kept[name].select(column), fresh.select(column), **close)


@pytest.mark.parametrize(
    ("view", "columns", "within"),
    [
        ("series", "e0, e0_low, e0_high, e60, q0_5", 0.001),
        ("series_changes", "change, change_low, change_high", 0.04),
        ("series_trends", "trend, trend_low, trend_high", 0.005),
        ("series_convergence", "spread_change, spread_change_low, spread_change_high", 0.02),
        ("series_ranks", "rank_low, rank_high", 1),
    ],
)
def test_the_views_over_time_are_those_of_a_fresh_build(first_house, real_house, view, columns, within):
    kept, fresh = (house.sql(f"SELECT {columns} FROM {view}") for house in (first_house, real_house))
    assert kept.height >= 96
    assert (kept - fresh).select(pl.all().abs().max()).max_horizontal().item() <= within, STALE


def test_fresh_results_take_their_place(real_house):
    assert real_house.sql("FROM life_expectancy WHERE dataset = $name", name=DATASET).is_empty()


def test_a_warehouse_that_was_never_built_is_without_them(bundled_house):
    assert bundled_house.sql("FROM series").is_empty()


@pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
def test_a_comparison_takes_the_users_own_tables_before_them(first_house, tmp_path):
    house = iranlife.open(shutil.copy(first_house.path, tmp_path))
    labels = ["0", "1-4", *(f"{age}-{age + 4}" for age in samples.AGES[2:-1]), f"{samples.AGES[-1]}+"]
    rows = pl.DataFrame({"age": labels, "deaths": (50_000 * samples.RATES).round(), "population": 50_000})
    rows.join(pl.DataFrame({"area": ["Gilan", "Fars"]}), how="cross").write_csv(tmp_path / "mine.csv")
    house.load(tmp_path / "mine.csv", "mine", year="1395", sex="both")
    house.compute("registered")
    assert comparisons.compare(house, area=["Gilan", "Fars"])["table_a"].item().startswith("mine/")
    assert comparisons.compare(house, area=["Ilam", "Qom"])["table_a"].item().startswith(DATASET)
    assert set(house.sql("FROM series")["dataset"]) == {DATASET}
