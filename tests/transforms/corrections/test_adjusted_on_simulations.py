from dataclasses import replace
from functools import cache
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from adjusted_simulation import KEY, Prepared, adjusted_recipe, results
from polars.testing import assert_frame_equal
from simulated_country import CLEAN, NATION, Scenario, simulate

from iranlife.schemas.correction_settings import Completeness
from iranlife.schemas.recipe import Limits, Recipe
from iranlife.transforms.corrections.completeness_intervals import intervals
from iranlife.transforms.corrections.inputs import GivenCompleteness, Inputs
from iranlife.transforms.corrections.order import correct
from iranlife.transforms.diagnosis.ages import age_findings, age_indices
from iranlife.transforms.diagnosis.findings import findings_frame
from iranlife.transforms.diagnosis.rates import diagnose
from iranlife.transforms.mortality import Draws
from iranlife.transforms.prepare.arrays import CENSUS, counts_frame
from iranlife.transforms.results import corrections
from iranlife.transforms.results.recipe_tables import RecipeTables

ADJUSTED = adjusted_recipe().model_copy(update={"limits": Limits(draws=200)})
PROVINCE = "SIM-03"
SMALL = "SIM-30"
AREA, AGE, DEATHS = map(pl.col, ("area", "age", "deaths"))


@cache
def country(scenario, seed=1):
    return simulate(scenario, seed)


def varied(**sections):
    return ADJUSTED.model_copy(update={"alternatives": {"other": sections}}).alternative("other")


def changed(base, where, factor):
    return replace(
        base, deaths=base.deaths.with_columns(deaths=pl.when(where).then(DEATHS * factor).otherwise(DEATHS))
    )


def applied_to(base, recipe=ADJUSTED, **inputs):
    corrected = Prepared(base).correct(recipe, **inputs)
    built = RecipeTables(corrected)
    chosen = corrected.trail["completeness"].parameters
    tables, rows = map(pl.concat, zip(*built.frames(), strict=True))
    return SimpleNamespace(
        tables=tables,
        rows=rows,
        completeness=chosen and corrections.completeness(corrected.final, chosen),
        steps=corrections.steps(corrected, built.e0),
        findings=findings_frame(corrected.final.findings),
    )


@pytest.fixture(scope="module")
def adjusted():
    return applied_to(country(Scenario(migration=0.01)))


def test_adjusted_beats_the_single_methods_under_migration():
    tables = results(Scenario(migration=0.01), 2, ADJUSTED).filter(AREA != NATION)
    errors = tables.select(
        (pl.col("adjusted", "Uncorrected", "GGB", "SEG", "Hybrid") - pl.col("true_e0")).abs().mean()
    )
    ours, uncorrected, *single = errors.row(0)
    assert ours < min(uncorrected / 2, *single)
    assert tables.select(pl.col("true_e0").is_between("ex_low", "ex_high").mean()).item() >= 0.9


def test_provinces_and_sexes_add_up(adjusted):
    rows = adjusted.rows.with_columns(deaths=pl.col("nmx") * pl.col("exposure"))
    for whole, by in ((AREA == NATION, "sex"), (pl.col("sex") == "both", "area")):
        sums = rows.group_by(by, "year", "age").agg(
            whole=DEATHS.filter(whole).sum(), parts=DEATHS.filter(~whole).sum()
        )
        np.testing.assert_allclose(sums["parts"], sums["whole"], rtol=1e-9)


def test_each_table_uses_one_completeness_and_the_steps_end_at_its_e0(adjusted):
    e0 = adjusted.rows.filter(age=0).sort(KEY)
    used = adjusted.completeness.filter("used").sort(KEY)
    assert used.select(KEY).rows() == e0.select(KEY).rows()
    assert (
        (used["low"] < used["completeness"]) & (used["completeness"] <= used["high"]) & (used["high"] <= 1)
    ).all()
    np.testing.assert_allclose(adjusted.steps.filter(step="consistency").sort(KEY)["e0"], e0["ex"])


def test_completeness_widens_the_limits_and_only_its_changes_reach_a_change(adjusted):
    def spreads(result):
        first, second = np.array(
            result.tables.filter(area=NATION, sex="male").sort("year")["e0_draws"].to_list()
        )
        return first.std(), (second - first).std()

    steady = varied(completeness={"drift": 0, "yearly_error": 0}, population={"error": 0})
    steady = steady.model_copy(update={"limits": ADJUSTED.limits})
    level, change = spreads(applied_to(country(Scenario(migration=0.01)), steady))
    assert level > 0.25 and change < 0.08
    assert spreads(adjusted)[1] > 1.3 * change


def test_the_order_of_rows_changes_nothing(adjusted):
    base = country(Scenario(migration=0.01))
    deaths = base.deaths.sample(fraction=1, shuffle=True, seed=1)
    censuses = base.censuses.sample(fraction=1, shuffle=True, seed=1)
    again = applied_to(replace(base, deaths=deaths, censuses=censuses))
    for name, frame in vars(adjusted).items():
        assert_frame_equal(frame, getattr(again, name), check_exact=True)


@pytest.mark.parametrize("parts", ["pooled", "own", "whole"])
def test_too_many_deaths_are_never_reduced(parts):
    result = applied_to(changed(country(CLEAN), pl.lit(True), 1.3), varied(completeness={"parts": parts}))
    assert result.completeness.filter("used")["completeness"].min() == pytest.approx(1)
    nation = result.completeness.filter("used", area=NATION, sex="male", year=1395).row(0, named=True)
    assert nation["method"] == "as-registered" and "is above 1" in nation["note"]
    steps = result.steps.pivot("step", index=KEY, values="e0")
    np.testing.assert_allclose(steps["completeness"], steps["population"])


def test_what_is_fallen_back_on_is_said():
    base = country(Scenario())
    first = pl.col("counted_on") == pl.col("counted_on").min()

    def applied(censuses, **inputs):
        result = applied_to(replace(base, censuses=censuses), varied(), **inputs)
        return result.completeness.filter("used", area=SMALL, sex="male", year=1395).row(
            0, named=True
        ), result.findings

    row, _ = applied(base.censuses.filter(~first | (AREA != SMALL)))
    assert row["method"] == "whole" and f"Taken from {NATION}" in row["note"]
    assert row["low"] <= row["completeness"] * np.exp(-1.96 * 0.1)
    row, findings = applied(base.censuses.filter(~first))
    assert (row["method"], row["completeness"]) == ("as-registered", 1)
    assert findings.filter(rule="no-completeness").height == 32 * 3 * 2
    survey = GivenCompleteness("survey", 1, SMALL, 1394, "both", 0.7, 0.6, 0.8)
    row, _ = applied(base.censuses.filter(~first), completeness={(): [survey]})
    assert (row["completeness"], row["note"]) == (0.7, "Given by survey.")


def test_a_province_without_its_country_allows_for_migration():
    base = country(Scenario(migration=0.01))
    alone = applied_to(replace(base, deaths=base.deaths.filter(area=PROVINCE)))
    rows = alone.completeness.filter(sex="male", year=1395)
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
    result = applied_to(nested)
    rows = result.rows.filter(sex="male", year=1395).with_columns(deaths=pl.col("nmx") * pl.col("exposure"))
    counties = rows.filter(AREA.is_between(pl.lit("SIM-20"), pl.lit(SMALL)))
    assert counties["deaths"].sum() == pytest.approx(rows.filter(area="east")["deaths"].sum())
    known = counties.filter(age=0).join(simulated.truth, on=KEY)
    assert known.height == 11 and (known["ex"] - known["true_e0"]).abs().mean() < 0.7


def test_an_excess_is_kept_unless_the_recipe_removes_it():
    base = country(CLEAN)
    inflated = changed(base, (AREA == PROVINCE) & AGE.is_in([25, 30]), 8)

    def e0(one, recipe):
        return applied_to(one, recipe).rows.filter(area=PROVINCE, sex="male", year=1395, age=0)["ex"].item()

    loose = {"consistency": {"areas": False}}
    true = e0(base, varied(**loose))
    kept = e0(inflated, varied(**loose))
    assert kept < true - 2
    assert e0(inflated, varied(**loose, smoothing={"excess_limit": 1.5})) == pytest.approx(true, abs=0.5)


def test_a_village_gets_finite_tables_with_wide_limits():
    base = country(CLEAN)
    few = pl.when(AREA == SMALL).then(0.004).otherwise(1.0)
    deaths = base.deaths.with_columns((DEATHS * few).round())
    censuses = base.censuses.with_columns((pl.col("population") * few).round())
    village = applied_to(replace(base, deaths=deaths, censuses=censuses)).rows.filter(area=SMALL)
    assert (village["deaths"] == 0).any() and (village["nmx"] > 0).all()
    assert (
        village.filter(age=0)
        .select((pl.col("ex_high") - pl.col("ex_low") > 4).all() & pl.col("ex").is_between(65, 95).all())
        .item()
    )


def test_ages_without_deaths_are_not_bridged():
    base = country(Scenario())
    result = applied_to(replace(base, deaths=base.deaths.filter(AGE >= 30)), varied())
    assert result.rows["age"].min() == 30
    assert {"no-child-estimate", "no-completeness"} <= set(result.findings["rule"])


def rules_fired(base):
    ready = Prepared(base)
    people = counts_frame(ready.observed.registry.censuses, CENSUS, "population")
    indices = age_indices(people, ["area", "year"], "population")
    return pl.concat([*diagnose(ready.observed, ready.areas, ready.children), *age_findings(indices)])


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
    rows = applied_to(country(Scenario()), Recipe(name="plain", limits=Limits(method="none"))).rows
    np.testing.assert_allclose(rows["nmx"], rows["deaths"] / rows["exposure"])


def test_the_assumed_fall_in_mortality_is_slower_among_the_old():
    base = country(CLEAN)
    (falling,) = intervals(Prepared(base).observed, {}, Completeness(decline=0.02))
    (level,) = intervals(Prepared(base).observed, {}, Completeness(decline=0.0))
    pace = np.log(falling.data.deaths / level.data.deaths)[:, 0] / falling.lag[0]
    by_age = dict(zip(level.data.ages, pace, strict=True))
    assert by_age[65] == pytest.approx(0.02, rel=0.03)
    assert by_age[20] > 0.03 > 0.012 > by_age[85] > 0


def test_an_areas_child_mortality_rests_on_the_years_around_it():
    base = country(CLEAN)
    unlucky = changed(base, (AREA == SMALL) & (AGE < 5) & (pl.col("year") == 1396), 0.5)
    recipe = varied(consistency={"areas": False, "sexes": False})
    before = applied_to(base, recipe).rows.filter(area=SMALL, sex="male", age=0).sort("year")["nmx"]
    after = applied_to(unlucky, recipe).rows.filter(area=SMALL, sex="male", age=0).sort("year")["nmx"]
    first, second = after / before
    assert 0.7 < first < 0.95
    assert second == pytest.approx(first, rel=0.03)


def test_an_alternative_restarts_at_the_first_correction_that_differs():
    ready = Prepared(country(Scenario()))
    other = varied(old_ages={"fit_from": 65})
    inputs = Inputs({ADJUSTED.children: ready.estimates})
    first = correct(ready.observed, ADJUSTED, inputs)
    restarted = correct(ready.observed, other, inputs, first)
    afresh = correct(ready.observed, other, inputs, None)
    kept = [name for name, step in restarted.trail.items() if step is first.trail[name]]
    assert kept[-2:] == ["completeness", "children"]
    np.testing.assert_array_equal(restarted.final.rates, afresh.final.rates)
    assert not np.allclose(restarted.final.rates, first.final.rates)


def test_a_tables_draws_do_not_depend_on_its_block():
    corrected = Prepared(country(Scenario())).correct(ADJUSTED)
    draws = Draws(50, seed=1)
    together = corrected.drawn(np.array([3, 40, 41]), draws).rates
    alone = corrected.drawn(np.array([40]), draws).rates
    np.testing.assert_allclose(together[:, 1], alone[:, 0], rtol=1e-12)
    assert (alone.std(axis=2) > 0).all()


@pytest.mark.parametrize(
    "sections",
    [
        {},
        {"smoothing": {"method": "none"}, "old_ages": {"curve": "kannisto"}},
        {"old_ages": {"curve": "none"}, "table": {"closure": "kannisto"}},
        {"graduation": {"method": "monotone"}},
    ],
)
def test_draws_in_single_precision_give_the_limits_of_double_precision(sections, monkeypatch):
    recipe = varied(**sections).model_copy(update={"limits": Limits(draws=200, sampling="quantiles")})
    corrected = Prepared(changed(country(CLEAN), AREA == SMALL, 0.02)).correct(recipe)
    assert corrected.drawn(np.arange(1), Draws.of(recipe.limits)).rates.dtype == np.float32

    def limits():
        return pl.concat(rows for _, rows in RecipeTables(corrected).frames())["ex_low", "ex_high"].to_numpy()

    single = limits()
    monkeypatch.setattr(Draws, "precision", np.dtype(np.float64))
    assert 0 < np.abs(single / limits() - 1).max() < 2e-6
