from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from planted_faults import Real, epidemic_kept, failed_registers, lapse_removed, planted_bursts

from iranlife.transforms.corrections import order
from iranlife.transforms.mortality import Draws

MONTHLY = "civil-registration-monthly"
YEARS = range(1389, 1401)
BEST = f"dataset = '{MONTHLY}' AND recipe = 'adjusted'"


def test_the_known_faults_are_found(real_house):
    found = real_house.sql(
        "FROM findings WHERE dataset = 'civil-registration' AND recipe IS NULL AND year = 1395"
    )
    deficit = found.filter(rule="infant-deficit", area="IR")
    assert deficit.height == 2 and (deficit["value"] / deficit["reference"]).is_between(0.45, 0.7).all()
    excess = found.filter(pl.col("age").is_in([25, 30]), rule="excess-at-age")
    assert sorted(excess.select("area", "sex", "age").rows()) == [
        ("IR-11", "female", 25),
        ("IR-11", "female", 30),
    ]
    assert (excess["value"] / excess["reference"]).is_between(6, 8).all()
    assert {"old-age-overstatement", "old-age-sex-ratio", "infant-to-child", "sex-ratio"} <= set(
        found.filter(area="IR")["rule"]
    )


def test_stored_age_indices_agree_with_demotools(real_house):
    indices = dict(
        real_house.sql(
            "SELECT age_index, value FROM age_indices WHERE (year, area, sex) = (1395, 'IR', 'both')"
        ).rows()
    )
    assert indices == pytest.approx({"whipple": 1.04127030, "myers": 0.80785122, "un-age-sex": 15.9959162})


def test_every_table_has_limits_a_grade_and_one_completeness(real_house):
    tables = real_house.sql("FROM life_expectancy WHERE recipe = 'adjusted'")
    assert tables.filter(dataset=MONTHLY)["year"].value_counts().sort("year").rows() == [
        (y, 96) for y in YEARS
    ]
    assert ((tables["e0_low"] < tables["e0"]) & (tables["e0"] < tables["e0_high"])).fill_null(False).all()
    assert set(tables["grade"]) == {"high", "medium", "low"}
    used = real_house.sql("FROM completeness WHERE recipe = 'adjusted' AND used")
    assert used.height == tables.height and used["completeness"].max() <= 1
    by_area = used.filter(dataset=MONTHLY).group_by("area", "sex").agg(pl.col("completeness").std())
    assert by_area["completeness"].median() < 0.01 < by_area["completeness"].max()


def test_no_ordinary_year_jumps_from_its_neighbours(real_house):
    rows = real_house.sql(
        f"FROM life_expectancy WHERE {BEST} AND year <= 1398 AND sex <> 'both' ORDER BY area, sex, year"
    )
    by_area = rows["e0"].to_numpy().reshape(32, 2, 10)
    # The nation's own steps, such as that after the hard year 1390, are no jump of a province.
    e0 = np.vstack([by_area[0], *(by_area[1:] - by_area[0])])
    for year in range(10):
        around = [other for other in range(10) if 0 < abs(other - year) <= 2]
        assert np.abs(e0[:, year] - np.median(e0[:, around], axis=1)).max() < 1.25


@pytest.mark.parametrize(
    ("area", "year", "month", "verdict"),
    [
        ("IR-03", 1389, 12, "backlog"),
        ("IR-14", 1393, 9, "backlog"),
        ("IR-05", 1396, 9, "real"),
        ("IR-01", 1398, 12, "real"),
        ("IR-23", 1400, 5, "real"),
        ("IR-23", 1393, 11, "unclear"),
    ],
)
def test_the_known_bursts_have_their_verdicts(real_house, area, year, month, verdict):
    rows = real_house.sql(f"FROM bursts WHERE {BEST}").filter(area=area, year=year, month=month)
    assert set(rows["verdict"]) == {verdict}
    assert (rows["removed"].sum() > 0) == (verdict == "backlog")


def test_the_weekly_files_agree_with_the_monthly_one(real_house):
    gaps = real_house.sql(
        """SELECT max(e0) - min(e0) AS gap FROM life_expectancy WHERE recipe = 'adjusted' AND area = 'IR'
        GROUP BY year, sex HAVING count(*) > 1"""
    )["gap"]
    assert gaps.len() == 7 and gaps.max() < 0.2


def test_children_and_the_old_look_as_they_do_elsewhere(real_house):
    rows = real_house.sql(f"FROM life_tables WHERE {BEST} AND year = 1395 ORDER BY area, sex")
    both = rows.filter(sex="both")
    nation = rows.filter(area="IR", age=80)
    assert (both.filter(age=1)["nmx"] > both.filter(age=5)["nmx"]).sum() >= 29
    assert both.filter(age=5).sort("lx")["area"][0] == "IR-11"
    assert nation.filter(sex="female")["ex"].item() > nation.filter(sex="male")["ex"].item()


def test_a_register_with_too_many_deaths_is_given_none(real_house):
    qom = real_house.sql(
        f"FROM completeness WHERE {BEST} AND area = 'IR-25' AND year = 1395 AND sex = 'male'"
    )
    assert qom.filter(method="cohort-survival")["completeness"].item() > 1.1
    assert qom.filter("used")["completeness"].item() == 1
    assert real_house.sql(
        f"FROM findings WHERE {BEST} AND area = 'IR-25' AND rule = 'register-overfull'"
    ).height


@pytest.fixture(scope="module")
def real(real_house):
    return Real.read(real_house.path)


def test_planted_backlogs_go_and_planted_shocks_stay(real):
    plants = pl.concat(planted_bursts(real, seed) for seed in (2000, 2001))
    left = dict(plants.group_by("shock").agg(pl.col("adjusted").sum() / pl.col("registered").sum()).rows())
    assert left[False] < 0.2 and left[True] > 0.8


def test_a_failed_register_is_found(real):
    removed, held = failed_registers(real, [[4, 9, 14, 19, 24, 29]], 0.7)
    assert removed > 0.85 and held > 0.8


@pytest.mark.parametrize(("sex", "statistical_centre"), [("male", 72.5), ("female", 75.5)])
def test_the_nation_lies_between_the_official_and_the_uncorrected_figures(
    real_house, sex, statistical_centre
):
    chosen = f"dataset = '{MONTHLY}' AND area = 'IR' AND year = 1395 AND sex = $sex"
    e0 = dict(real_house.sql(f"SELECT recipe, e0 FROM life_expectancy WHERE {chosen}", sex=sex).rows())
    assert statistical_centre < e0["adjusted"] < e0["registered"]
    steps = real_house.sql(
        f"FROM correction_steps WHERE recipe = 'adjusted' AND {chosen} ORDER BY step_order", sex=sex
    )
    assert steps["e0"][0] == pytest.approx(e0["registered"])
    assert steps["step_change"].sum() == pytest.approx(e0["adjusted"] - e0["registered"])


def test_tabas_does_not_pass_for_unregistered_deaths(real_house):
    query = f"FROM completeness WHERE {BEST} AND (area, year, sex, method) = ('IR-29', 1395, 'male', 'seg')"
    assert 0.7 < real_house.sql(query)["completeness"].item() < 0.9


def test_the_stored_points_give_the_stored_estimates(real_house):
    pairs = real_house.sql(
        """SELECT avg(point_y) AS mean, any_value(completeness) AS stored
        FROM completeness_points JOIN completeness USING (dataset, recipe, area, year, sex, method)
        WHERE method IN ('seg', 'hybrid') AND in_fit GROUP BY dataset, recipe, area, year, sex, method"""
    )
    assert pairs.height > 400
    np.testing.assert_allclose(pairs["mean"], pairs["stored"])


def test_an_alternative_is_what_its_own_recipe_gives(real_house, real):
    alone = real.e0(real.corrected(replace(real.registry), real.recipe.alternative("seg")))
    query = f"FROM sensitivity WHERE {BEST} AND alternative = 'seg' AND area <> 'IR' AND sex <> 'both'"
    stored = real_house.sql(f"{query} ORDER BY area, sex DESC, year")
    assert stored["from_recipe"].mean() < -0.3
    np.testing.assert_allclose(stored["e0"], alone.ravel())


def test_causes_sum_to_all_causes(real_copy, shared):
    path = shared / "data/iran_deaths_by_cause_2015_2019.csv"
    real_copy.load(path, dataset="gbd", kind="deaths", area="IR", year="2015-2019")
    real_copy.compute("registered")
    rows = real_copy.sql("FROM cause_tables WHERE dataset = 'gbd'")
    assert rows["cause"].n_unique() == 17 and set(rows["sex"]) == {"male", "female", "both"}
    sums = rows.group_by("table_id", "age").agg(
        pl.col("cause_nqx", "eventual_share").sum(), pl.col("nqx").first()
    )
    np.testing.assert_allclose(sums["cause_nqx"], sums["nqx"], rtol=1e-12)
    np.testing.assert_allclose(sums["eventual_share"], 1)
    assert rows["years_gained"].min() > -1e-9
    source = pl.read_csv(path).filter(sex="male", age=60)
    heart = rows.filter(sex="male", cause="Ischemic heart disease")
    assert heart.filter(age=60)["cause_share"].item() == pytest.approx(
        source.filter(cause="Ischemic heart disease")["deaths"].item() / source["deaths"].sum()
    )
    assert heart.filter(age=0)["years_gained"].item() == rows.filter(sex="male", age=0)["years_gained"].max()


def test_a_local_epidemic_keeps_its_fall_and_a_lapse_is_undone(real):
    assert epidemic_kept(real, [7], first_month=12 * 8 + 4) > 0.8
    assert lapse_removed(real, [9, 19], np.where(np.arange(1389, 1401) == 1396, 0.7, 1), seed=1) > 0.7


def test_the_manuals_new_correction_reaches_a_real_shock_and_the_draws(real, monkeypatch):
    page = (Path(__file__).parents[3] / "docs/architecture.md").read_text(encoding="utf-8")
    example = {}
    exec(page.split("```python\n")[1].split("```")[0], example)
    assert "at the very end of `OF_RATES`" in page
    before = real.corrected(real.registry)
    earthquake = np.array([before.final.keys.places.index(("IR-05", 1396, "female"))])
    assert before.trail["shocks-aside"].result.shocks[:, earthquake].any()
    drawn = before.drawn(earthquake, Draws(40, 1)).rates
    added = SimpleNamespace(settings=lambda recipe: 0.1, fit=example["fit"], apply=example["apply"])
    monkeypatch.setitem(order.OF_RATES, "duplicates", added)
    after = real.corrected(real.registry)
    np.testing.assert_allclose(after.final.rates, 0.9 * before.final.rates)
    np.testing.assert_allclose(after.drawn(earthquake, Draws(40, 1)).rates, 0.9 * drawn)


def test_a_county_that_changed_province_makes_no_gain_and_its_doubt_is_said(real_house):
    trends = real_house.sql("FROM series_trends WHERE sex = 'both'")
    trend = dict(trends.select("area", "trend").rows())
    assert abs(trend["IR-29"] - trend["IR"]) < 0.04
    assert real_house.sql(f"SELECT area, year FROM breaks WHERE {BEST}").rows() == [("IR-21", 1393)]
    assert "a break in 1393" in trends.filter(area="IR-21")["note"].item()
    changes = real_house.sql("FROM series_changes WHERE area = 'IR-21' AND sex = 'both' AND year_from = 1391")
    assert changes["note"].is_not_null().to_list() == (changes["year_to"] >= 1393).to_list()
    assert set(changes.filter(pl.col("year_to") >= 1393)["grade"]) == {"low"}


def test_kurdistans_slow_backlog_is_listed_and_its_limits_cover_both_readings(real_house):
    years = real_house.sql(f"SELECT year FROM bursts WHERE {BEST} AND area = 'IR-12' AND month IS NULL")[
        "year"
    ]
    assert {1389, 1390, 1391} <= set(years)
    gain = "FROM series_changes WHERE (area, sex, year_from, year_to) = ('IR-12', 'both', 1389, 1398)"
    low, high, standing = real_house.sql(gain).select("change_low", "change_high", "standing").row(0)
    assert low < 1.6 and high > 3.0 and standing is None


def test_children_die_at_least_as_often_as_another_register_counted(real_house, shared):
    theirs = pl.read_csv(shared / "checks/other_registers.csv").filter(
        source="who-mortality-database", year=1395
    )
    tables = f"FROM life_tables WHERE {BEST} AND (area, year, sex) = ('IR', 1395, 'both')"
    implied = dict(real_house.sql(f"SELECT age, nmx * exposure {tables}").rows())
    for age, labels in ((1, ["1", "2", "3", "4", "1-4"]), (5, ["5", "5-9"])):
        counted = theirs.filter(pl.col("age").is_in(labels))["deaths"].sum()
        assert 0.9 * counted < implied[age] < 1.4 * counted
