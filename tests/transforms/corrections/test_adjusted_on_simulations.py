from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest
from adjusted_simulation import KEY, adjusted_recipe, prepared, results
from polars.testing import assert_frame_equal
from simulated_country import CLEAN, NATION, Scenario, simulate

from iranlife.schemas.correction_settings import Completeness
from iranlife.schemas.recipe import Limits, Recipe
from iranlife.transforms.corrections.correct import Corrector
from iranlife.transforms.corrections.evidence import Evidence
from iranlife.transforms.corrections.intercensal import intercensal
from iranlife.transforms.diagnosis.ages import age_findings, age_indices
from iranlife.transforms.diagnosis.rates import diagnose
from iranlife.transforms.estimate import period_tables, tabulate

ADJUSTED = adjusted_recipe().model_copy(update={"limits": Limits(draws=200)})
PROVINCE, SMALL = "SIM-03", "SIM-30"
AREA, AGE, DEATHS = map(pl.col, ("area", "age", "deaths"))


@cache
def country(scenario, seed=1):
    return prepared(simulate(scenario, seed))


def varied(**sections):
    return ADJUSTED.model_copy(update={"alternatives": {"other": sections}}).alternative("other")


def changed(base, where, factor):
    deaths = pl.when(where).then(DEATHS * factor).otherwise(DEATHS)
    return Corrector(
        base.observed.with_columns(deaths=deaths), base.areas, base.children, Evidence(base.evidence.censuses)
    )


@pytest.fixture(scope="module")
def adjusted():
    return tabulate(country(Scenario(migration=0.01)).correct(ADJUSTED))


def test_adjusted_beats_the_single_methods_under_migration():
    tables = results(Scenario(migration=0.01), 2, ADJUSTED).filter(AREA != NATION)
    errors = tables.select(
        (pl.col("adjusted", "Uncorrected", "Brass", "GGB", "SEG", "Hybrid") - pl.col("true_e0")).abs().mean()
    )
    ours, uncorrected, *single = errors.row(0)
    assert ours < min(uncorrected / 2, *single)
    assert tables.select(pl.col("true_e0").is_between("ex_low", "ex_high").mean()).item() >= 0.9


def test_provinces_and_sexes_add_up(adjusted):
    rows = pl.concat(adjusted.rows).with_columns(deaths=pl.col("nmx") * pl.col("exposure"))
    for whole, by in ((AREA == NATION, "sex"), (pl.col("sex") == "both", "area")):
        sums = rows.group_by(by, "year", "age").agg(
            whole=DEATHS.filter(whole).sum(), parts=DEATHS.filter(~whole).sum()
        )
        np.testing.assert_allclose(sums["parts"], sums["whole"], rtol=1e-9)


def test_each_table_uses_one_completeness_and_the_steps_end_at_its_e0(adjusted):
    e0 = pl.concat(adjusted.rows).filter(age=0).sort(KEY)
    used = pl.concat(adjusted.completeness).filter("used").sort(KEY)
    assert used.select(KEY).rows() == e0.select(KEY).rows()
    assert (
        (used["low"] < used["completeness"]) & (used["completeness"] <= used["high"]) & (used["high"] <= 1)
    ).all()
    np.testing.assert_allclose(pl.concat(adjusted.steps).filter(step="consistency").sort(KEY)["e0"], e0["ex"])


def test_completeness_widens_the_limits_but_cancels_over_time(adjusted):
    first, second = np.array(
        pl.concat(adjusted.tables).filter(area=NATION, sex="male").sort("year")["e0_draws"].to_list()
    )
    assert first.std() > 0.25
    assert (second - first).std() < 0.08


def test_the_order_of_rows_changes_nothing(adjusted):
    base = country(Scenario(migration=0.01))
    observed, censuses = (
        frame.sample(fraction=1, shuffle=True, seed=1) for frame in (base.observed, base.evidence.censuses)
    )
    again = tabulate(Corrector(observed, base.areas, base.children, Evidence(censuses)).correct(ADJUSTED))
    for name in ("rows", "completeness", "points", "steps", "findings"):
        assert_frame_equal(
            *(pl.concat(getattr(each, name), how="diagonal") for each in (adjusted, again)),
            check_exact=True,
            check_row_order=False,
        )


@pytest.mark.parametrize("parts", ["pooled", "own", "whole"])
def test_too_many_deaths_are_never_reduced(parts):
    corrected = changed(country(CLEAN), pl.lit(True), 1.3).correct(varied(completeness={"parts": parts}))
    assert corrected.completeness.applied["completeness"].min() == pytest.approx(1)
    nation = corrected.completeness.applied.filter(area=NATION, sex="male", year=1395).row(0, named=True)
    assert nation["method"] == "as-registered" and "is above 1" in nation["note"]
    steps = pl.concat(corrected.steps).pivot("step", index=KEY, values="e0")
    np.testing.assert_allclose(steps["completeness"], steps["registered"])


def test_what_is_fallen_back_on_is_said():
    base = country(Scenario())
    censuses = base.evidence.censuses

    def applied(evidence):
        corrected = Corrector(base.observed, base.areas, base.children, evidence).correct(ADJUSTED)
        return corrected.completeness.applied.filter(area=SMALL, sex="male", year=1395).row(
            0, named=True
        ), pl.concat(corrected.findings)

    row, _ = applied(Evidence(censuses.filter(AREA != SMALL)))
    assert row["method"] == "whole" and f"Taken from {NATION}" in row["note"] and row["error"] >= 0.1
    one_census = Evidence(censuses.filter(year=1395))
    row, findings = applied(one_census)
    assert (row["method"], row["completeness"]) == ("as-registered", 1)
    assert findings.filter(rule="no-completeness").height == 32 * 3 * 2
    loaded = pl.DataFrame(
        {"area": [SMALL], "year": 1394, "sex": "both", "completeness": 0.7, "low": 0.6, "high": 0.8}
    )
    row, _ = applied(
        replace(one_census, completeness=loaded.with_columns(preference=1, dataset=pl.lit("survey")))
    )
    assert (row["completeness"], row["note"]) == (0.7, "Given by survey.")


def test_a_province_without_its_country_allows_for_migration():
    base = country(Scenario(migration=0.01))
    alone = Corrector(
        base.observed.filter(area=PROVINCE), base.areas, base.children, Evidence(base.evidence.censuses)
    )
    rows = pl.concat(tabulate(alone.correct(ADJUSTED)).completeness).filter(sex="male", year=1395)
    assert (
        rows.filter("used")["completeness"].item()
        == rows.filter(method="cohort-survival")["completeness"].item()
    )


def test_counties_are_pooled_within_provinces_within_the_nation():
    simulated = simulate(Scenario(migration=0.01), 1)
    areas = simulated.areas.with_columns(
        parent=pl.when(AREA >= "SIM-20").then(pl.lit("east")).otherwise("parent")
    )
    nested = replace(
        simulated,
        areas=pl.concat([areas, pl.DataFrame({"area": ["east"], "parent": [NATION]})]),
        deaths=simulated.deaths.filter(AREA != NATION),
        censuses=simulated.censuses.filter(AREA != NATION),
    )
    result = tabulate(prepared(nested).correct(ADJUSTED))
    rows = (
        pl.concat(result.rows)
        .filter(sex="male", year=1395)
        .with_columns(deaths=pl.col("nmx") * pl.col("exposure"))
    )
    counties = rows.filter(AREA.is_between(pl.lit("SIM-20"), pl.lit(SMALL)))
    assert counties["deaths"].sum() == pytest.approx(rows.filter(area="east")["deaths"].sum())
    known = counties.filter(age=0).join(simulated.truth, on=KEY)
    assert known.height == 11 and (known["ex"] - known["true_e0"]).abs().mean() < 0.7


def test_an_excess_is_kept_unless_the_recipe_removes_it():
    base = country(CLEAN)
    inflated = changed(base, (AREA == PROVINCE) & AGE.is_in([25, 30]), 8)

    def e0(corrector, recipe):
        return (
            pl.concat(corrector.correct(recipe).steps)
            .filter(area=PROVINCE, sex="male", year=1395, step="consistency")["e0"]
            .item()
        )

    loose = {"consistency": {"areas": False}}
    true, kept = e0(base, varied(**loose)), e0(inflated, varied(**loose))
    assert kept < true - 2
    assert e0(inflated, varied(**loose, smoothing={"excess_limit": 1.5})) == pytest.approx(true, abs=0.5)


def test_a_village_gets_finite_tables_with_wide_limits():
    base = country(CLEAN)
    few = pl.when(AREA == SMALL).then(0.004).otherwise(1.0)
    observed = base.observed.with_columns((DEATHS * few).round(), pl.col("exposure") * few)
    censuses = base.evidence.censuses.with_columns((pl.col("population") * few).round())
    rows = pl.concat(
        tabulate(Corrector(observed, base.areas, base.children, Evidence(censuses)).correct(ADJUSTED)).rows
    )
    village = rows.filter(area=SMALL)
    assert (village["deaths"] == 0).any() and (village["nmx"] > 0).all()
    assert (
        village.filter(age=0)
        .select((pl.col("ex_high") - pl.col("ex_low") > 4).all() & pl.col("ex").is_between(65, 95).all())
        .item()
    )


def test_ages_without_deaths_are_not_bridged():
    base = country(Scenario())
    adults = base.observed.with_columns(deaths=pl.when(AGE >= 30).then(DEATHS))
    result = tabulate(
        Corrector(adults, base.areas, base.children, Evidence(base.evidence.censuses)).correct(varied())
    )
    assert pl.concat(result.rows)["age"].min() == 30
    assert {"no-child-estimate", "no-completeness"} <= set(pl.concat(result.findings)["rule"])


def rules_fired(corrector):
    indices = age_indices(corrector.evidence.censuses, ["area", "year"], "population")
    return pl.concat(
        [*diagnose(corrector.observed, corrector.areas, corrector.children), *age_findings(indices)]
    )


@pytest.mark.parametrize("seed", range(1, 6))
def test_clean_data_raise_nothing(seed):
    assert rules_fired(country(CLEAN, seed)).is_empty()


@pytest.mark.parametrize(
    ("rule", "where", "factor"),
    [
        ("excess-at-age", AGE == 30, 5),
        ("deficit-at-age", AGE == 20, 0.1),
        ("age-curve", AGE == 60, 1.7),
        ("sex-ratio", (AGE == 50) & (pl.col("sex") == "female"), 4),
        ("adult-level", AGE >= 5, 0.4),
        ("year-change", pl.col("year") == 1396, 0.8),
        ("year-change-at-age", (pl.col("year") == 1396) & (AGE == 45), 2),
        ("infant-to-child", AGE == 0, 0.15),
        ("old-age-overstatement", AGE >= 90, 0.4),
    ],
)
def test_a_planted_fault_is_found_where_it_is(rule, where, factor):
    findings = rules_fired(changed(country(CLEAN), (AREA == PROVINCE) & where, factor))
    assert set(findings.filter(rule=rule)["area"]) == {PROVINCE}


def test_lost_infants_and_heaping_are_found():
    assert {"infant-deficit", "whipple", "myers"} <= set(rules_fired(country(Scenario()))["rule"])


def test_a_plain_recipe_corrects_nothing():
    rows = pl.concat(
        tabulate(country(Scenario()).correct(Recipe(name="plain", limits=Limits(method="none")))).rows
    )
    np.testing.assert_allclose(rows["nmx"], rows["deaths"] / rows["exposure"])


def test_the_assumed_fall_in_mortality_is_slower_among_the_old():
    base = country(CLEAN)
    (falling,), (level,) = (
        intercensal(base.observed, base.evidence.censuses, None, Completeness(decline=decline))
        for decline in (0.02, 0.0)
    )
    pace = np.log(falling.data.deaths / level.data.deaths)[:, 0] / falling.stack.keys["lag"][0]
    by_age = dict(zip(level.data.ages, pace, strict=True))
    assert by_age[65] == pytest.approx(0.02, rel=0.03)
    assert by_age[20] > 0.03 > 0.012 > by_age[85] > 0


def test_an_areas_child_mortality_rests_on_the_years_around_it():
    base = country(CLEAN)
    unlucky = changed(base, (AREA == SMALL) & (AGE < 5) & (pl.col("year") == 1396), 0.5)
    recipe = varied(consistency={"areas": False, "sexes": False})
    before, after = (
        period_tables(each.correct(recipe)).filter(area=SMALL, sex="male", age=0).sort("year")["nmx"]
        for each in (base, unlucky)
    )
    first, second = after / before
    assert 0.7 < first < 0.95
    assert second == pytest.approx(first, rel=0.03)
