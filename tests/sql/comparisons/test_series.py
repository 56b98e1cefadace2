"""The series, and its comparisons over time."""

import json
import shutil

import numpy as np
import polars as pl
import pytest
from invented_registry import ODD_NAMES, PROVINCES, counts, load
from polars.testing import assert_frame_equal
from scipy import stats

import iranlife
from iranlife import comparisons
from iranlife.schemas.notes import decoded


def codes(notes):
    return {one.code for one in decoded(notes)}


def test_twelve_years_of_every_province_have_one_row_each(real_house):
    rows = real_house.sql("FROM series")
    assert rows.height == rows.select("area", "year", "sex").n_unique() == 32 * 12 * 3
    assert rows.select("dataset", "recipe").unique().rows() == [("civil-registration-monthly", "adjusted")]
    assert (rows["year"].min(), rows["year"].max()) == (1389, 1400)
    assert rows.drop("note", "notes").null_count().sum_horizontal().item() == 0
    assert set(rows.drop_nulls("note")["name_en"]) == {"Yazd", "Qom", "Sistan and Baluchestan"}
    assert rows.select(pl.col("e0").is_between("e0_low", "e0_high", closed="none").all()).item()


def test_the_longer_dataset_comes_first_and_published_tables_stay_out(invented):
    rows = invented.sql("FROM series")
    assert not rows.select("area", "year", "sex").is_duplicated().any()
    assert set(rows["dataset"]) == {"invented", "falling", "odd"}


@pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
def test_a_loaded_table_stands_only_for_an_area_with_no_computed_one(invented, tmp_path):
    house = iranlife.open(shutil.copy(invented.path, tmp_path))
    table = house.life_tables(dataset="invented", area="Gilan", year=1390, sex="male").select("age", "nmx")
    places = pl.DataFrame({"area": ["IR-01", "IR-02"], "year": 1380, "sex": "male"})
    load(house, places.join(table, how="cross"), "given", tmp_path)
    assert house.sql("SELECT area, recipe FROM series WHERE dataset = 'given'").rows() == [("IR-02", None)]


def test_the_limits_of_changes_ranks_and_spreads_are_those_of_the_draws(first_house):
    tables = first_house.sql(
        """SELECT area, year, e0, e0_draws FROM series JOIN result_tables USING (table_id, area, year, sex)
        WHERE sex = 'female' AND area <> 'IR' ORDER BY area"""
    )
    first, last = (tables.filter(year=year) for year in (1390, 1397))
    before, after = (np.array(own["e0_draws"].to_list()) for own in (first, last))
    pair = "WHERE sex = 'female' AND year_from = 1390 AND year_to = 1397"
    changes = first_house.sql(f"FROM series_changes {pair} AND area <> 'IR' ORDER BY area")
    expected = np.quantile(after - before, [0.025, 0.975], axis=1).T
    np.testing.assert_allclose(changes["change_low", "change_high"], expected, atol=1e-6)
    ranks = first_house.sql("FROM series_ranks WHERE sex = 'female' AND year = 1397 ORDER BY area")
    places = np.quantile(stats.rankdata(-after, axis=0), [0.025, 0.975], axis=1, method="inverted_cdf")
    np.testing.assert_allclose(ranks["rank_low", "rank_high"], places.T, atol=0.5)
    spread = first_house.sql(f"FROM series_convergence {pair}")
    drawn = after.std(axis=0, ddof=1) - before.std(axis=0, ddof=1)
    reflected = 2 * (last["e0"].std() - first["e0"].std()) - np.quantile(drawn, [0.975, 0.025])
    assert spread["spread_change_low", "spread_change_high"].row(0) == pytest.approx(reflected, abs=1e-5)


def test_any_two_years_can_be_compared_and_their_ages_add_up(first_house):
    stored = first_house.sql("FROM series_changes")
    assert stored.height == 32 * 3 * 66
    asked = comparisons.changes(first_house, year_from=1392, year_to=2018, area="Ilam", sex="male")
    own = stored.filter(area="IR-16", sex="male", year_from=1392, year_to=1397)
    assert_frame_equal(asked["change", "change_low"], own["change", "change_low"], abs_tol=1e-4)
    ages = first_house.sql("FROM series_change_by_age(1392, 1397) WHERE area = 'IR-16' AND sex = 'male'")
    assert ages["contribution"].sum() == pytest.approx(own["change"].item())


def test_limits_on_the_fall_reach_the_alternatives_that_the_recipe_doubts(real_house):
    fall = real_house.sql("FROM series_changes").filter(area="IR", sex="both", year_from=1395, year_to=1399)
    others = real_house.sql(
        """SELECT max(e0) FILTER (year = 1399) - max(e0) FILTER (year = 1395) FROM sensitivity
        WHERE dataset = 'civil-registration-monthly' AND recipe = 'adjusted' AND area = 'IR' AND sex = 'both'
            AND alternative IN ('reported-old-ages', 'official-projection') GROUP BY alternative"""
    ).to_series()
    assert len(others) == 2 and others.is_between(*fall.select("change_low", "change_high").row(0)).all()


@pytest.mark.parametrize(
    ("options", "last"), [({}, 1398), ({"with_shocks": True}, 1400), ({"year_to": 1394}, 1394)]
)
def test_a_trend_is_the_line_through_the_years_without_a_shock(first_house, options, last):
    found = comparisons.trends(first_house, area="Gilan", sex="female", **options).row(0, named=True)
    rows = first_house.sql("FROM series WHERE sex = 'female' AND year <= $last", last=last)
    own, nation = (np.polyfit(*rows.filter(area=area)["year", "e0"], 1)[0] for area in ("IR-01", "IR"))
    assert (found["year_to"], found["trend"], found["from_parent"]) == pytest.approx(
        (last, own, own - nation)
    )
    assert found["trend_low"] < own < found["trend_high"]
    assert ("shocks-left-out" in codes(found["notes"])) == (not options)


def test_a_year_on_earlier_boundaries_is_not_set_against_a_later_one(invented):
    pairs = invented.sql("SELECT area, year_from, year_to FROM series_changes WHERE sex = 'male'")
    assert pairs.filter(area="IR-23").rows() == [("IR-23", 1390, 1391)]
    assert pairs.filter(area="IR-01").height == 3


def test_a_users_own_areas_are_ranked_among_themselves(invented):
    found = comparisons.ranks(invented, dataset="odd")
    assert (set(found["area"]), found["rank"].to_list()) == (set(ODD_NAMES), [1, 2, 3])
    assert found["e0"].is_sorted(descending=True)


@pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
def test_years_that_were_not_treated_alike_say_so(invented, tmp_path):
    """An estimate of completeness reaches ten years, so to 1390 and not to 1391. Qom's 1392 is another
    dataset's, and stays out of the series.
    """
    house, random = iranlife.open(shutil.copy(invented.path, tmp_path)), np.random.default_rng(0)
    given = pl.DataFrame({"area": list(PROVINCES), "year": 1380, "completeness": 0.8})
    load(house, given, "given", tmp_path, kind="completeness")
    load(house, counts("IR-25", 1392, "male", 0.8, 300, random), "later", tmp_path)
    recipe = '[data]\ndeaths = ["invented"]\n[completeness]\nmethod = "given"\ndatasets = ["given"]'
    (tmp_path / "mixed.toml").write_text(f"format = 1\n{recipe}", encoding="utf-8")
    house.compute([tmp_path / "mixed.toml", "registered"])
    asked = {"sex": "male", "recipe": "mixed"}
    changes = comparisons.changes(house, area="Gilan", year_from=1388, **asked)
    assert [codes(notes) for notes in changes["notes"]] == [set(), {"completeness-in-one"}]
    pair = comparisons.compare(house, area="Gilan", year=[1390, 1391], **asked)
    assert "completeness-in-one" in codes(pair["notes"].item())
    spread = comparisons.convergence(house, year_from=1390, year_to=1391, **asked)
    assert "years-treated-differently" in codes(spread["notes"].item())
    assert house.sql("SELECT DISTINCT dataset FROM series WHERE area = 'IR-25'").rows() == [("falling",)]
    trend = comparisons.trends(house, area="Gilan", with_shocks=True, **asked)
    assert "years-treated-differently" in codes(trend["notes"].item())


def test_the_steps_lead_from_the_registered_table_to_the_series(real_house, run):
    asked = ("--area", "Gilan", "--year", 1395, "--sex", "female", "--format", "json")
    steps, (best,) = (
        json.loads(run("--db", real_house.path, "compare", name, *asked).stdout)
        for name in ("steps", "series")
    )
    registered = real_house.life_tables(
        dataset=best["dataset"], recipe="registered", area="Gilan", year=1395, sex="female"
    )["ex"][0]
    assert steps[0]["e0"] == pytest.approx(registered, abs=0.01)
    assert steps[0]["e0"] + sum(step["step_change"] for step in steps) == pytest.approx(best["e0"])
    assert (steps[-1]["grade"], steps[-1]["e0_low"]) == (best["grade"], best["e0_low"])
