"""Population projections: their identities, a population whose future is known, and Iran."""

import shutil

import made_up_area
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import iranlife
from iranlife.catalog.constants import bundled
from iranlife.projections import project
from iranlife.schemas.forecast_settings import Forecasting
from iranlife.schemas.notes import decoded
from iranlife.schemas.planning_tables import PROJECTIONS
from iranlife.schemas.projection_assumptions import Assumptions, assumptions_of
from iranlife.transforms.results.population.projecting import Evidence, project_population

pytestmark = pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
KEYS = ["area", "sex", "year"]
ADDED = ("population", "aged_65_plus", "under_15", "births", "deaths", "net_migrants")
YEARS = range(1386, 1397)
# Single precision holds about seven digits of a population.
DIGITS = 2e-6


def tables(counts, parents):
    """With a table for each parent, from the sum of its parts."""
    counts = counts.with_columns(age=pl.col("age").str.extract(r"(\d+)").cast(int), exposure="population")
    for parent in dict.fromkeys(parents.values()):
        parts = counts.filter(pl.col("area").replace(parents) == parent, pl.col("area") != parent)
        summed = parts.group_by("sex", "year", "age").agg(pl.col("deaths", "exposure").sum())
        counts = pl.concat([counts, summed.with_columns(area=pl.lit(parent))], how="diagonal")
    counts = counts.select(*KEYS, "age", "deaths", "exposure").sort(*KEYS, "age")
    rows = iranlife.life_table(counts.select(*KEYS, "age", nmx=pl.col("deaths") / pl.col("exposure")), KEYS)
    return rows.join(counts, on=[*KEYS, "age"]).with_columns(
        e0=pl.col("ex").sort_by("age").first().over(KEYS),
        parent=pl.col("area").replace_strict(parents, default=None, return_dtype=pl.String),
        extrapolated=False,
    )


def projected(rows, last=1420, area="Land", births=None, fertility=None, migration=None):
    evidence = Evidence(
        rows, Forecasting(pandemic_years=()), bundled("long_run_pace"), False, "Land", births or {}
    )
    found = project_population(evidence, last, assumptions_of(area, fertility, migration))
    return found.totals[0], found.by_age[0]


@pytest.fixture(scope="module")
def country():
    """Two towns make a region, which with the hills makes the land."""
    sizes = {"Port": (30_000, 0.02), "Mill": (8_000, -0.01), "Hills": (20_000, -0.025)}
    counts = pl.concat(
        made_up_area.counts(area, YEARS, births, migration=moving) for area, (births, moving) in sizes.items()
    )
    return tables(counts, {"Port": "Coast", "Mill": "Coast", "Coast": "Land", "Hills": "Land"})


def assert_balanced(totals):
    rows = (
        totals.sort("area", "year")
        .with_columns(change=pl.col("population").diff().over("area"))
        .drop_nulls("change")
    )
    gap = rows["change"] - rows["births"] + rows["deaths"] - rows["net_migrants"]
    assert (gap.abs() / rows["population"]).max() < DIGITS


def assert_adds_up(totals, whole, parts):
    own = totals.filter(area=whole).sort("year")
    summed = totals.filter(pl.col("area").is_in(parts)).group_by("year").agg(pl.col(ADDED).sum()).sort("year")
    for name in ADDED:
        assert ((own[name] - summed[name]).abs() / own["population"]).max() < DIGITS


@pytest.mark.parametrize("seed", range(8))
def test_the_balancing_equation_holds_and_parts_add_up_under_any_assumptions(country, seed):
    random = np.random.default_rng(seed)
    area = str(random.choice(["Land", "Coast", "Mill", "Hills"]))
    fertility = [None, "low", "high", random.uniform(0, 6)][random.integers(4)]
    migration = [None, "none", "high", random.uniform(-15_000, 15_000)][seed % 4]
    totals, by_age = projected(country, area=area, fertility=fertility, migration=migration)
    assert_balanced(totals)
    assert_adds_up(totals, "Land", ["Coast", "Hills"])
    assert_adds_up(totals, "Coast", ["Port", "Mill"])
    ages = by_age.with_columns(summed=pl.col("population_by_age").list.sum()).pivot(
        "sex", index=["area", "year"], values="summed"
    )
    np.testing.assert_allclose(ages["male"] + ages["female"], totals["population"], rtol=1e-5)
    own = totals.filter(pl.col("year") > YEARS[-1], area=area)
    if isinstance(fertility, float):
        np.testing.assert_allclose(own["total_fertility_high"], fertility, rtol=1e-4)
    if isinstance(migration, float):
        np.testing.assert_allclose(own["net_migrants"], migration, atol=2)


def test_moves_between_parts_sum_to_zero(country):
    closed, _ = projected(country, migration=0)
    last = closed.filter(year=1397)
    assert abs(last.filter(area="Land")["net_migrants"].item()) < 1
    assert (
        last.filter(area="Port")["net_migrants"].item()
        > 5000
        > -5000
        > last.filter(area="Hills")["net_migrants"].item()
    )
    usual, more = (
        projected(country, area="Mill", migration=given)[0].filter(year=1397, area="Land")
        for given in (None, 9000)
    )
    assert more["net_migrants"].item() == pytest.approx(usual["net_migrants"].item(), abs=1)


@pytest.mark.parametrize("moving", [0.0, 0.02])
def test_a_known_future_is_met(moving):
    """The made-up births are steady, so they are given. Its migration does not fade, and ours does."""
    counts = made_up_area.counts("Land", range(1386, 1407), migration=moving)
    births = {"Land": dict.fromkeys(range(1386, 1407), 50_000.0)}
    totals, _ = projected(tables(counts.filter(pl.col("year") <= 1396), {}), 1406, births=births)
    found = totals.row(-1, named=True)
    truth = counts.filter(year=1406)
    old = truth.filter(pl.col("age").is_in(made_up_area.LABELS[-5:]))["population"].sum()
    assert found["population"] == pytest.approx(truth["population"].sum(), rel=0.012 if moving else 0.001)
    assert found["aged_65_plus"] == pytest.approx(old, rel=0.005)
    assert found["population_low"] < truth["population"].sum() < found["population_high"]


def test_fertility_is_what_the_children_imply(country):
    totals, _ = projected(country, 1397)
    assert totals.filter(area="Mill")["births"][-1] == pytest.approx(8_000, rel=0.03)


def test_a_part_that_is_missing_changes_no_other(country):
    whole, _ = projected(country)
    ragged = country.filter((pl.col("area") != "Mill") | (pl.col("year") < 1396))
    without, _ = projected(ragged)
    both = whole.join(without, on=["area", "year"])
    assert set(both["area"]) == {"Land", "Coast", "Port", "Hills"}
    assert (both["population"] / both["population_right"] - 1).abs().max() < 0.003
    assert projected(ragged, area="Mill")[0]["base_year"][0] == 1395


def test_a_change_of_boundary_is_not_migration():
    counts = made_up_area.counts("Land", YEARS)
    grown = counts.with_columns(
        pl.col("deaths", "population") * pl.when(pl.col("year") > 1391).then(1.15).otherwise(1)
    )
    totals, _ = projected(tables(grown, {}), 1397)
    assert abs(totals["net_migrants"][-1]) < 0.0005 * totals["population"][-1]


@pytest.mark.parametrize("seed", range(4))
def test_hamlets_with_empty_ages_and_missing_years_keep_the_contract(seed):
    random = np.random.default_rng(seed)
    counts = pl.concat(
        made_up_area.counts(area, YEARS, births, seed=seed) for area, births in (("A", 12), ("B", 60))
    )
    counts = counts.with_columns(pl.col("population").clip(1))
    counts = counts.with_columns(deaths=pl.when(age="85+").then(pl.col("deaths").clip(1)).otherwise("deaths"))
    rows = tables(counts, {"A": "Land", "B": "Land"})
    kept = rows.select(KEYS).unique().sort(KEYS).sample(fraction=random.uniform(0.5, 1), seed=seed)
    evidence = Evidence(rows.join(kept, on=KEYS), Forecasting(), bundled("long_run_pace"), True, "IR")
    found = project_population(evidence, None, Assumptions())
    totals = PROJECTIONS.conform(pl.concat(found.totals))
    assert {*totals["area"], *found.refusals} == {"A", "B", "Land"}
    assert_balanced(totals)


def test_births_of_other_people_are_not_used(country):
    usual, _ = projected(country)
    assert_frame_equal(projected(country, births={"Land": {1397: 900.0}})[0], usual)


def test_iran_meets_the_statistical_centres_total_with_no_public_file(first_house):
    stored = first_house.sql("FROM projections")
    nation = stored.filter(area="IR").join(bundled("iran_vital_totals").cast({"year": pl.Int32}), on="year")
    assert (nation["population"] / nation["population_thousands"] / 1000 - 1).abs().max() < 0.02
    assert nation["births"][-1] == pytest.approx(nation["births_right"][-2:].mean(), rel=1e-5)
    assert_balanced(stored)
    assert_adds_up(stored, "IR", sorted(set(stored["area"]) - {"IR"}))
    fertility = stored.filter(pl.col("area") != "IR", year=1410).sort("total_fertility")["name_en"]
    assert (fertility[0], fertility[-1]) == ("Gilan", "Sistan and Baluchestan")
    read = first_house.lineage(stored["table_id"][0])
    assert {"iran-estimates", "iran-vital-totals"} <= set(read["input_dataset"]) and set(read["origin"]) == {
        "model"
    }


def test_the_function_gives_what_is_stored_and_the_public_files_change_little(first_house, real_house):
    found = project(first_house, area="گیلان", year_to=2051)
    wanted = "WHERE area = 'IR-01' AND year BETWEEN 1401 AND 1430"
    assert_frame_equal(found.years, first_house.sql(f"FROM projections {wanted}"))
    assert_frame_equal(
        found.by_age, first_house.sql(f"FROM projections_by_age {wanted}"), check_row_order=False
    )
    fresh = real_house.sql(f"FROM projections {wanted}")
    for name in ("population", "population_high", "aged_65_plus"):
        np.testing.assert_allclose(found.years[name], fresh[name], rtol=0.002)


def test_the_command_states_its_assumptions(first_house, run):
    given = ("project", "--db", first_house.path, "--area", "Qom", "--to", 1405)
    result = run(*given, "--fertility", "1405=2,1420=2.4", "--ages", "single", "--format", "csv")
    rows = pl.read_csv(result.stdout.encode())
    assert rows.height == 5 * 3 * 96 and rows["table_id"].null_count() == rows.height
    assert "do not cover fertility" in result.stderr
    for wrong in (("--fertility", "many"), ("--fertility", 20), ("--migration", 900_000), ("--from", 1380)):
        assert wrong[0] in run(*given, *wrong, exits=2).stderr


def test_a_town_with_two_censuses_and_one_year_of_deaths(first_house, tmp_path):
    house = iranlife.open(shutil.copy(first_house.path, tmp_path))
    counts = made_up_area.counts("Newtown", range(1390, 1396), 3000, migration=0.03)
    counts = counts.group_by("area", "year", "age", maintain_order=True).agg(
        pl.col("deaths", "population").sum()
    )
    made_up_area.load(house, counts.filter(year=1395).drop("population"), "town", new_areas=True)
    made_up_area.load(house, counts.filter(pl.col("year").is_in([1390, 1395])).drop("deaths"), "town")
    house.compute("registered")
    found = project(house, area="Newtown", year_to=1410)
    codes = [one.code for one in decoded(found.years["notes"][0])]
    assert {"mortality-long-run", "fertility-guided", "migration-implied"} <= set(codes)
    young_adults = counts.filter(pl.col("age").is_in(made_up_area.LABELS[5:9]), year=1395)["population"].sum()
    assert found.years["net_migrants"][0] == pytest.approx(0.03 * young_adults * 22 / 20, rel=0.15)
    # The nation's fertility fell by about a third.
    assert 0.6 < found.years["total_fertility"][-1] / found.years["total_fertility"][0] < 0.8
    assert set(found.by_age["sex"]) == {"both"}
    assert_balanced(house.sql("FROM projections WHERE name_en = 'Newtown'"))
