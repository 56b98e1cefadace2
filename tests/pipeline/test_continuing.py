"""More years of a register get its corrections, and other datasets stay out of its series."""

import shutil

import polars as pl
import pytest
from ragged_register import Register, death_rows, e0_of, load, population_rows, quick_recipe
from samples import LABELS

import iranlife
from iranlife import comparisons
from iranlife.catalog.estimates import DATASET, SOURCE
from iranlife.pipeline.compute.populations import estimated_days
from iranlife.pipeline.compute.registries import Holdings
from iranlife.schemas.recipe import Recipe
from iranlife.sql.format import reading
from iranlife.transforms.mortality import Mortality

pytestmark = pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")
KEY = ["area", "year", "sex"]


def annual(deaths):
    return deaths.group_by("area", "year", "sex", "age", maintain_order=True).agg(pl.col("deaths").sum())


def copy_of(house, folder):
    folder.mkdir(exist_ok=True)
    return iranlife.open(shutil.copy(house.path, folder / "iranlife.duckdb"))


@pytest.fixture(scope="module")
def mine(bundled_file, tmp_path_factory):
    return Register.made(seed=1).computed(bundled_file, tmp_path_factory.mktemp("mine"))


def test_a_register_in_two_pieces_gives_what_it_gives_in_one(mine, bundled_file, tmp_path):
    deaths, people = Register.made(seed=1)
    house = Register(deaths.filter(pl.col("year") <= 1395), people).loaded(bundled_file, tmp_path)
    (loaded,) = load(house, annual(deaths.filter(pl.col("year") > 1395)), "later", continues="mine")
    assert "later continues mine" in " ".join(loaded.notes)
    house.compute(quick_recipe(tmp_path))
    both = e0_of(mine).join(e0_of(house), on=KEY)
    assert both.height == e0_of(mine).height
    assert (both["e0"] - both["e0_right"]).abs().max() < 0.05
    note = house.sql("SELECT DISTINCT note FROM life_expectancy WHERE year = 1397 AND area = 'Country'")[
        "note"
    ]
    assert note.str.contains("from later, which continues").all()
    with pytest.raises(iranlife.IranlifeError, match="must be removed first"):
        house.remove("mine")


def test_far_years_with_other_ages_and_an_estimate_show_no_gain(mine, tmp_path):
    house = copy_of(mine, tmp_path)
    oldest = pl.col("age").replace(dict.fromkeys(LABELS[-2:], "80+"))
    load(house, annual(death_rows([1401, 1403], seed=2).with_columns(oldest)), "later", continues="mine")
    # An estimate that is a little wrong would ruin completeness, were it taken for a census.
    load(house, population_rows([1403]).with_columns(pl.col("population") * 101 // 100), "estimate")
    house.compute(quick_recipe(tmp_path))
    tables = house.sql(
        "FROM life_expectancy WHERE recipe = 'trial' AND area = 'Country' AND sex = 'both' ORDER BY year"
    )
    assert tables["year"].to_list() == [*range(1390, 1398), 1401, 1403]
    assert tables["e0"].max() - tables["e0"].min() < 0.5
    widths = (tables["e0_high"] - tables["e0_low"]).to_list()
    assert widths[-1] > widths[3]
    used = house.sql("SELECT completeness FROM completeness WHERE used AND area = 'Country' AND year = 1403")
    assert used["completeness"].to_list() == pytest.approx([0.85] * 3, abs=0.02)
    assert house.sql("SELECT DISTINCT year FROM findings WHERE rule = 'population-estimate'").item() == 1403


def test_a_new_census_starts_a_new_interval(mine, tmp_path):
    house = copy_of(mine, tmp_path)
    load(house, death_rows(range(1398, 1402), seed=2), "later", continues="mine")
    load(house, population_rows([1401]), "later", "census", population_is="census")
    house.compute(quick_recipe(tmp_path))
    query = "SELECT year, note FROM completeness WHERE used AND area = 'Country' AND sex = 'male'"
    notes = dict(house.sql(query).rows())
    assert "2011" in notes[1391] and "2022" not in notes[1391]
    assert "2022" in notes[1399]


def test_a_step_at_the_join_is_a_finding_and_no_gain(mine, tmp_path):
    house = copy_of(mine, tmp_path)
    fewer = annual(death_rows([1398, 1399], seed=2)).with_columns(pl.col("deaths") * 7 // 10)
    load(house, fewer, "later", continues="mine")
    house.compute(quick_recipe(tmp_path))
    assert house.sql("SELECT DISTINCT year FROM findings WHERE rule = 'break'").rows() == [(1398,)]
    e0 = e0_of(house).filter(area="Country", sex="both")["e0"]
    assert abs(e0[-1] - e0[0]) < 0.6


def test_a_continuation_that_does_not_fit_is_refused_whole(mine, tmp_path):
    house = copy_of(mine, tmp_path)
    for rows, continues, reason in (
        (death_rows([1397, 1398], 2), "mine", "1397, which mine has already"),
        (death_rows([1398], 2), "mien", "Did you mean mine"),
        (death_rows([1398], 2), "un-igme", "no register of deaths"),
        (death_rows([1403], 2), "civil-registration", "no area that civil-registration has"),
    ):
        with pytest.raises(iranlife.IranlifeError, match=reason):
            load(house, annual(rows), "later", continues=continues)
    assert house.sql("FROM datasets WHERE dataset = 'later'").is_empty()


def _fund(years):
    """Healthy members, whose file is labelled Iran."""
    deaths = annual(death_rows(years, 3)).filter(area="Alpha").with_columns(pl.col("deaths") * 6 // 10)
    return deaths.join(population_rows(years), on=[*KEY, "age"]).with_columns(area=pl.lit("Iran"))


def test_a_funds_file_stays_out_of_the_nations_series_unless_it_is_preferred(first_house, tmp_path):
    house = copy_of(first_house, tmp_path)
    rows = _fund(range(1390, 1404))
    (loaded,) = load(house, rows, "fund")
    assert any("--continues civil-registration" in note and "--prefer" in note for note in loaded.notes)
    house.compute("adjusted")
    nation = "SELECT DISTINCT dataset FROM series WHERE area = 'IR'"
    assert house.sql(nation).item() == DATASET
    load(house, rows, "fund", prefer=True)
    assert house.sql(nation).item() == "fund"


def _rates_of_1398_as_1403(real_house):
    rows = real_house.sql(
        """SELECT area, 1403 AS year, sex, age, round(deaths * 365 / days) AS deaths,
            round(exposure * 365 / days) AS population
        FROM life_tables JOIN raw_periods USING (dataset, area, year)
        WHERE dataset = $source AND recipe = 'adjusted' AND year = 1398 AND area <> 'IR' AND sex <> 'both'
        ORDER BY ALL""",
        source=SOURCE,
    )
    assert rows.null_count().sum_horizontal().item() == 0
    return rows


def test_an_old_years_rates_in_a_new_year_are_no_gain_with_or_without_the_files(
    real_house, first_house, tmp_path
):
    rows = _rates_of_1398_as_1403(real_house)
    found = []
    for name, start in (("public", real_house), ("bundled", first_house)):
        house = copy_of(start, tmp_path / name)
        load(house, rows, "new", continues="civil-registration")
        house.compute("adjusted")
        series = house.sql("FROM series WHERE year = 1403 ORDER BY area, sex")
        assert series.height == 96 and series["grade"].null_count() == 0
        by_age = comparisons.changes(house, area="IR", sex="both", year_from=1398, year_to=1403, by_age=True)
        assert abs(by_age.filter(pl.col("age") >= 15)["contribution"].sum()) < 0.1
        assert house.sql("FROM breaks WHERE year = 1403").is_empty()
        found.append(series["e0"])
    apart = (found[0] - found[1]).abs()
    # With the files, a new year also revises what was learnt of a province's register. Without them it
    # cannot.
    assert apart[:3].max() < 0.15 and apart.mean() < 0.15 and apart.max() < 0.3


def test_a_lone_new_year_that_lacks_a_province_keeps_the_nation(real_house, first_house, tmp_path):
    rows = _rates_of_1398_as_1403(real_house).drop("population")
    found = []
    for name, deaths in (("whole", rows), ("ragged", rows.filter(pl.col("area") != "IR-01"))):
        house = copy_of(first_house, tmp_path / name)
        load(house, deaths, "new", continues="civil-registration")
        house.compute("adjusted")
        found.append(house.sql("SELECT area, sex, e0, note FROM series WHERE year = 1403"))
    both = found[0].join(found[1], on=["area", "sex"])
    assert both.height == 93
    assert (both["e0"] - both["e0_right"]).abs().max() < 0.2
    assert both.filter(area="IR")["note_right"].null_count() == 0


def test_a_build_with_only_some_public_files_keeps_the_bundled_estimates(shared, first_house, tmp_path):
    house = copy_of(first_house, tmp_path)
    (tmp_path / "data").mkdir()
    for name in ("iranprovs_mortality_monthly.csv", "population2016census.zip"):
        shutil.copy(shared / "data" / name, tmp_path / "data")
    house.build(tmp_path / "data")
    assert house.sql("FROM series").equals(first_house.sql("FROM series"))


@pytest.mark.parametrize("dataset", ["mine", "people-1403"])
def test_a_later_population_takes_no_year_away_and_is_no_census(real_copy, tmp_path, dataset):
    deaths = f"""SELECT area, year, sex, age, deaths FROM deaths
        WHERE dataset = '{SOURCE}' AND area = 'IR-01' AND whole_year ORDER BY ALL"""
    load(real_copy, real_copy.sql(deaths), "mine")
    people = """SELECT area, 1403 AS year, sex, age, population FROM population
        WHERE dataset = 'census-1395' AND area = 'IR-01' AND age IS NOT NULL ORDER BY ALL"""
    load(real_copy, real_copy.sql(people), dataset, "people")
    with reading(real_copy.path) as db:
        held = Holdings(db)
        registry = held.chosen("mine", Recipe(name="plain")).registry
        assert {key.period.year for key in Mortality.of(registry).keys} == set(range(1389, 1401))
        (estimated,) = estimated_days(held, ["census-1390", "census-1395", dataset])
    assert estimated.year == 2024
