import re
from pathlib import Path

import numpy as np
import polars as pl
import pytest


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


def test_every_province_has_an_adjusted_table_with_limits(real_house):
    tables = real_house.sql("FROM life_expectancy WHERE recipe = 'adjusted'")
    assert sorted(tables.group_by("year").len().rows()) == [(1395, 96), (1396, 96), (1399, 32)]
    assert ((tables["e0_low"] < tables["e0"]) & (tables["e0"] < tables["e0_high"])).fill_null(False).all()
    used = real_house.sql("FROM completeness WHERE recipe = 'adjusted' AND used")
    assert used.height == tables.height and used["completeness"].max() <= 1
    assert used.filter(year=1399)["note"].str.contains("Borrowed from civil-registration").all()


@pytest.mark.parametrize(("sex", "statistical_centre"), [("male", 72.5), ("female", 75.5)])
def test_the_nation_lies_between_the_official_and_the_uncorrected_figures(
    real_house, sex, statistical_centre
):
    chosen = "area = 'IR' AND year = 1395 AND sex = $sex"
    e0 = dict(real_house.sql(f"SELECT recipe, e0 FROM life_expectancy WHERE {chosen}", sex=sex).rows())
    assert statistical_centre < e0["adjusted"] < e0["registered"]
    steps = real_house.sql(
        f"FROM correction_steps WHERE recipe = 'adjusted' AND {chosen} ORDER BY step_order", sex=sex
    )
    assert steps["e0"][0] == pytest.approx(e0["registered"])
    assert steps["step_change"].sum() == pytest.approx(e0["adjusted"] - e0["registered"])


def test_tabas_does_not_pass_for_unregistered_deaths(real_house):
    query = "FROM completeness WHERE (area, year, sex, method) = ('IR-29', 1395, 'male', 'seg')"
    assert 0.7 < real_house.sql(query)["completeness"].item() < 0.9


def test_the_stored_points_give_the_stored_estimates(real_house):
    pairs = real_house.sql(
        """SELECT avg(point_y) AS mean, any_value(completeness) AS stored
        FROM completeness_points JOIN completeness USING (dataset, recipe, area, year, sex, method)
        WHERE method IN ('seg', 'hybrid') AND in_fit GROUP BY dataset, recipe, area, year, sex, method"""
    )
    assert pairs.height > 400
    np.testing.assert_allclose(pairs["mean"], pairs["stored"])


def test_an_alternative_is_what_its_own_recipe_gives(real_copy, tmp_path):
    text = real_copy.sql("SELECT toml FROM recipes WHERE recipe = 'adjusted'").item().split("[limits]")[0]
    text = text.replace('name = "adjusted"', 'name = "mine"').replace("decline = 0.015", "decline = 0.0")
    (tmp_path / "mine.toml").write_text(text + '[limits]\nmethod = "none"', encoding="utf-8")
    real_copy.compute(tmp_path / "mine.toml")
    pairs = real_copy.sql(
        """SELECT s.e0, mine.e0 AS mine, from_recipe FROM sensitivity s JOIN life_expectancy mine
        USING (dataset, area, year, sex)
        WHERE s.recipe = 'adjusted' AND alternative = 'no-decline' AND mine.recipe = 'mine'"""
    )
    assert pairs.height == 224 and pairs["from_recipe"].mean() < -0.3
    np.testing.assert_allclose(pairs["e0"], pairs["mine"])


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


def test_the_manual_quotes_the_steps_as_they_are(real_house):
    manual = (Path(__file__).parents[3] / "docs/corrections.md").read_text(encoding="utf-8")
    quoted = re.findall(r"^\| `([a-z-]+)`[^|]*\| \**([\d.]+)\** \| \**([\d.]+)\** \|$", manual, re.MULTILINE)
    steps = real_house.sql("FROM correction_steps WHERE (recipe, area, year) = ('adjusted', 'IR', 1395)")
    assert len(quoted) == 5
    for step, men, women in quoted:
        e0 = dict(steps.filter(step=step).select("sex", "e0").rows())
        assert (float(men), float(women)) == pytest.approx((e0["male"], e0["female"]), abs=0.006)
