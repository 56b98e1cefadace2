"""Complete tables by single age, and the draws."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import iranlife
from iranlife import comparisons
from iranlife.pipeline.query.single_ages import single_ages
from iranlife.schemas.tables import LIFE_TABLE
from iranlife.transforms.results.complete_tables import by_single_age

AGES = np.array([0, 1, *range(5, 90, 5)])


@settings(max_examples=15)
@given(st.floats(0.3, 3), st.floats(1e-5, 6e-5), st.floats(0.085, 0.105))
def test_the_true_single_ages_of_a_known_law_are_recovered(children, level, slope):
    step = 0.01
    x = np.arange(0, 130, step) + step / 2
    hazard = children * (0.1 * np.exp(-8 * x) + 0.001 / (x + 0.1)) + 3e-4 + level * np.exp(slope * x)
    lx = np.exp(-np.append(0, np.cumsum(hazard * step)))
    tx = np.append(np.cumsum((lx[:-1] + lx[1:])[::-1])[::-1] * step / 2, 0)
    lx, tx = lx[::100], tx[::100]
    survivors, lived = np.append(lx[AGES], 0), -np.diff(tx[AGES], append=0)
    dying = -np.diff(survivors)
    nax = (lived - np.diff(AGES, append=0) * survivors[1:]) / dying
    abridged = {"age": AGES, "nqx": dying / lx[AGES], "nax": nax, "lx": lx[AGES], "ex": tx[AGES] / lx[AGES]}
    found = by_single_age(pl.DataFrame(abridged).with_columns(table_id=pl.lit("law")), 100)
    true_qx = 1 - lx[1:86] / lx[:85]
    assert found["nqx"][10:85].to_numpy() == pytest.approx(true_qx[10:], rel=0.03)
    assert found["nqx"][:10].to_numpy() == pytest.approx(true_qx[:10], rel=0.12)
    assert found["ex"][:86].to_numpy() == pytest.approx(tx[:86] / lx[:86], abs=0.02)


def test_every_estimate_keeps_its_survivors_expectancy_and_limits(first_house):
    stored = first_house.life_tables(series=True, year=1398)
    complete = first_house.life_tables(series=True, year=1398, ages="single")
    assert complete.schema == stored.schema
    assert complete["age"].to_list() == list(range(101)) * stored["table_id"].n_unique()
    LIFE_TABLE.check(complete)
    kept = ["table_id", "age", "lx", "tx", "ex", "ex_low", "ex_high"]
    assert_frame_equal(
        complete.join(stored, ["table_id", "age"], "semi").sort(kept[:2])[kept], stored[kept], rel_tol=1e-6
    )
    assert set(complete.filter(pl.col("age") > 0)["rate_origin"]) == {"modelled"}
    assert complete.filter(age=62)["ex_low"].count() == 0
    children = complete.filter(pl.col("age") < 5)
    assert children.select((pl.col("nqx").diff().over("table_id") < 0).all()).item()


def test_interpolated_rows_are_never_called_published(bundled_house):
    rows = bundled_house.life_tables(dataset="us-1959", ages="single")
    assert set(rows["origin"]) == {"computed"}
    assert "interpolated" in rows.filter(age=42)["note"].item()
    assert "curve" in rows.filter(age=100)["note"].item()
    assert_frame_equal(single_ages(rows, 110), rows)


def test_a_table_from_age_60_with_a_group_without_deaths():
    counts = {
        "age": [60, 65, 70, 75, 80],
        "deaths": [3, 0, 9, 14, 30],
        "population": [300, 260, 210, 160, 170],
    }
    table = iranlife.life_table(pl.DataFrame(counts), sex="male").with_columns(table_id=pl.lit("fund"))
    found = by_single_age(table, 100)
    assert found["age"].to_list() == list(range(60, 101))
    assert found.filter(pl.col("age").is_between(65, 69))["nqx"].sum() == 0
    assert found["ex"][0] == pytest.approx(table["ex"][0], abs=1e-6)


def test_the_hmd_layout_runs_to_110(office, run):
    wanted = "export --series --area Yazd --sex male --ages single --format hmd"
    title, _, _, *lines = run(*wanted.split()).stdout.splitlines()
    assert "period 1x1" in title
    assert [line.split()[1] for line in lines] == [*map(str, range(110)), "110+"]


def test_the_draws_give_the_limits_of_a_level_and_of_a_difference(first_house):
    draws = first_house.draws(series=True, year=1398, sex="female").pivot("area", index="draw", values="e0")
    assert draws["draw"].to_list() == list(range(1, 1001))
    fars = comparisons.series(first_house, area="Fars", year=1398, sex="female")
    limits = np.quantile(draws[fars["area"].item()], [0.025, 0.975])
    assert limits == pytest.approx(fars.select("e0_low", "e0_high").row(0), abs=0.06)
    gap = comparisons.compare(first_house, area=["IR", "IR-23"], year=1398, sex="female")
    limits = np.quantile(draws["IR-23"] - draws["IR"], [0.025, 0.975])
    assert limits == pytest.approx(gap.select("difference_low", "difference_high").row(0), abs=0.01)


def test_tables_without_draws_are_named(office, run):
    assert "have no draws" in run("export", "--dataset", "us-1959", "--draws", exits=2).stderr
    assert "e0 alone" in run("export", "--draws", "--ages", "single", exits=2).stderr
    assert "left out: iran-1363" in run("export", "--sex", "male", "--draws", "--out", "draws.parquet").stderr
    assert set(pl.read_parquet("draws.parquet")["dataset"]) == {"office", "yazd"}


def test_small_counts_are_hidden_or_the_export_is_refused(office, run):
    wanted = {"dataset": "office", "sex": "male"}
    plain = office.life_tables(**wanted)
    run("export", "--dataset", "office", "--sex", "male", "--hide-below", 60, "--out", "hidden.parquet")
    hidden = pl.read_parquet("hidden.parquet")
    assert_frame_equal(hidden, office.life_tables(**wanted, hide_below=60))
    small = hidden.filter(plain["deaths"].is_between(1, 59))
    assert small.height and small["deaths"].count() == small["nmx"].count() == 0
    for other in ("--ages single", "--draws", "--format hmd", "--format yearbook --out y.xlsx"):
        assert "does not go with" in run("export", "--hide-below", 5, *other.split(), exits=2).stderr
