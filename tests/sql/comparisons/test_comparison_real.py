"""The comparisons on the public files."""

import duckdb
import numpy as np
import polars as pl
import pytest
from invented_registry import COARSE, table

from iranlife import comparisons
from iranlife.schemas.notes import decoded

FALL = {"year_from": 1395, "year_to": 1399, "sex": "both"}
WEEKLY = ["civil-registration", "civil-registration-pandemic"]


@pytest.mark.parametrize("recipe", ["registered", "adjusted"])
def test_the_fall_is_shown_for_every_province(real_house, recipe):
    found = comparisons.changes(real_house, recipe=recipe, **FALL)
    assert found["area"].n_unique() == found.height == 32
    assert not found["regrouped"].any() and found["table_to"].str.contains("monthly").all()
    assert (found["change_low"] < found["change"]).all()
    assert (found["change"] < found["change_high"]).all()
    by_age = comparisons.changes(real_house, recipe=recipe, by_age=True, **FALL)
    summed = by_age.group_by("area").agg(pl.col("contribution").sum()).sort("area")
    np.testing.assert_allclose(summed["contribution"], found.sort("area")["change"], atol=1e-10)


def test_the_national_fall_is_that_of_regrouped_counts(real_house):
    found = comparisons.compare(real_house, year=[1395, 1399], dataset=WEEKLY, recipe="registered")
    found = found.row(0, named=True)
    assert "fewer people at 80+" in found["note"] and "different datasets" in found["note"]
    assert (found["e0_a"], found["e0_b"]) == pytest.approx((78.0, 74.5), abs=0.1)
    rows = real_house.life_tables(dataset=WEEKLY[0], recipe="registered", area="IR", year=1395, sex="both")
    start = COARSE[np.searchsorted(COARSE, rows["age"].to_numpy(), side="right") - 1]
    regrouped = rows.select("deaths", population="exposure").with_columns(age=start)
    assert found["e0_a"] == pytest.approx(table(regrouped, "both")["ex"][0], abs=1e-7)


def test_a_modelled_open_group_is_not_weighted_by_exposure(real_house):
    """That would raise the adjusted e0 of 1395 by some 0.3 years, and the fall with it."""
    found = comparisons.compare(real_house, year=[1395, 1399], dataset=WEEKLY).row(0, named=True)
    assert found["table_a"] == "civil-registration/adjusted/IR/1395/both"
    assert found["e0_a"] == pytest.approx(found["own_e0_a"], abs=0.03)


def test_convergence_that_rests_on_one_province_says_so(real_house):
    """Uncorrected, one province's backlog is enough to widen the spread."""
    asked = {"sex": "female", "recipe": "registered"}
    found = comparisons.convergence(real_house, **asked).drop_nulls("note").row(0, named=True)
    said = dict(decoded(found["notes"])[0].values)
    others = comparisons.changes(real_house, year_from=said["first"], year_to=said["last"], **asked)
    others = others.filter(~pl.col("name_en").is_in(["Iran", said["area"]]))
    assert (others.height, said["before"], said["after"]) == (
        30,
        *(f"{others[name].std():.2f}" for name in ("e0_from", "e0_to")),
    )
    assert abs(float(said["after"]) - float(said["before"])) < abs(found["spread_change"]) / 2


def test_distance_from_the_nation(real_house):
    found = comparisons.ranks(real_house, area="Ilam", year=1395, sex="male", recipe="registered").row(
        0, named=True
    )
    direct = comparisons.compare(
        real_house, area=["Iran", "Ilam"], year=2016, sex="male", recipe="registered"
    )
    assert direct.select("difference", "difference_low", "difference_high").row(0) == pytest.approx(
        (found["from_nation"], found["from_nation_low"], found["from_nation_high"])
    )
    assert "share some deaths" in direct["note"].item()


def test_the_groups_of_1363_hold_every_death_but_ilams(real_house):
    query = """SELECT sum(deaths) FROM {} WHERE dataset = 'civil-registration' AND recipe = 'registered'
        AND year = 1395 AND sex = 'both' AND {}"""
    grouped = real_house.sql(query.format("group_life_tables", "area LIKE 'IR-urban-_'")).item()
    assert grouped + real_house.sql(query.format("life_tables", "area = 'IR-16'")).item() == 359_549
    found = comparisons.long_view(
        real_house, area="IR-urban-2", sex="male", dataset=WEEKLY[0], recipe="registered"
    )
    assert found.select("year", "origin").rows() == [
        (1363, "published"),
        (1395, "computed"),
        (1396, "computed"),
    ]
    assert found["change"][1] == pytest.approx(found["e0"][1] - 61.18)


def test_only_uncorrected_counts_give_excess_deaths(real_house):
    found = real_house.sql("FROM excess_deaths WHERE year = 1399 AND sex = 'both'")
    assert set(found["recipe"]) == {"registered"}
    nation = found.filter(area="IR").row(0, named=True)
    assert (nation["deaths"], nation["baseline_from"], nation["baseline_to"]) == (507_013, 1394, 1398)
    assert found.filter(pl.col("area") != "IR")["deaths"].sum() == 507_013


def test_a_plain_client_gets_the_same_rows_with_any_number_of_threads(invented):
    views = ["province_ranks", "province_changes", "convergence", "long_view", "series_changes", "series"]
    views += ["excess_deaths", "standardised_rates", "lifespan_inequality"]
    answers = []
    for threads in (1, 4):
        with duckdb.connect(str(invented.path), read_only=True, config={"threads": threads}) as client:
            answers.append([client.execute(f"FROM {view}").fetchall() for view in views])
    assert all(answers[0])
    assert answers[0] == answers[1]
