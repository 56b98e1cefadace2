"""Faults of one year's file, planted in a register whose mortality never changes."""

import warnings

import polars as pl
import pytest
from ragged_register import AREAS, Register, death_rows, e0_of, load, population_rows, quick_recipe
from samples import AGES, LABELS

import iranlife
from iranlife.schemas.notes import decoded

pytestmark = pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")

LAST = pl.col("year") == 1397
BETA = LAST & (pl.col("area") == "Beta")
AGE = pl.col("age").replace_strict(LABELS, [int(age) for age in AGES])


@pytest.fixture(scope="module")
def register():
    return Register.made(seed=1)


@pytest.fixture(scope="module")
def truth(register, bundled_file, tmp_path_factory):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", iranlife.IranlifeWarning)
        return register.computed(bundled_file, tmp_path_factory.mktemp("truth"))


def scaled(deaths, where, factor):
    return deaths.with_columns(pl.col("deaths") * pl.when(where).then(factor).otherwise(1.0))


def relabelled(deaths, where, **labels):
    changed = deaths.with_columns(
        pl.when(where).then(label).otherwise(column).alias(column) for column, label in labels.items()
    )
    return changed.group_by(pl.exclude("deaths"), maintain_order=True).sum()


def codes(house, area, year=1397):
    """Those that stand beside the area's figure for both sexes."""
    notes = house.sql(
        """SELECT said.notes FROM _cautions() said JOIN life_expectancy USING (table_id)
        JOIN areas USING (area) WHERE name_en = $area AND year = $year AND sex = 'both'""",
        area=area,
        year=year,
    )
    return {note.code for text in notes["notes"] for note in decoded(text)}


def errors(house, truth):
    both = e0_of(truth).join(e0_of(house), on=["area", "year", "sex"], how="left").filter(sex="both")
    return both.with_columns(error=(pl.col("e0") - pl.col("e0_right")).abs())


def test_a_sound_register_has_no_caution(truth):
    assert truth.sql("SELECT count(*) FROM _cautions() WHERE contains(table_id, 'trial')").item() == 0


MENDED = {
    "young adults": (lambda rows: scaled(rows, BETA & AGE.is_between(15, 39), 0), "ages-filled"),
    "one old group": (lambda rows: scaled(rows, LAST & (AGE == 70), 0), "ages-filled"),
    "last months": (lambda rows: scaled(rows, BETA & (pl.col("month") > 9), 0.5), "months-filled"),
    "last month everywhere": (
        lambda rows: scaled(rows, LAST & (pl.col("month") == 12), 0.1),
        "months-filled",
    ),
    "a month within": (lambda rows: scaled(rows, BETA & (pl.col("month") == 5), 0.2), "months-filled"),
}


@pytest.mark.parametrize("fault", MENDED)
def test_missing_deaths_are_no_gain(register, truth, bundled_file, tmp_path, fault):
    damage, code = MENDED[fault]
    house = register._replace(deaths=damage(register.deaths)).computed(bundled_file, tmp_path)
    found = errors(house, truth)
    assert found["error"].null_count() == 0
    assert found["error"].max() < 0.3
    assert codes(house, "Beta") == {code}
    assert codes(house, "Country") & {"part-filled", "parts-filled"}
    assert codes(house, "Beta", 1396) == set()


def test_months_that_are_made_up_for_are_not_filled(register, truth, bundled_file, tmp_path):
    late = scaled(
        scaled(register.deaths, BETA & (pl.col("month") == 5), 0.2), BETA & (pl.col("month") == 6), 1.8
    )
    house = register._replace(deaths=late).computed(bundled_file, tmp_path)
    assert "months-filled" not in codes(house, "Beta")


def test_an_early_open_group_takes_the_ages_of_the_other_years(register, truth, bundled_file, tmp_path):
    house = register._replace(deaths=register.deaths.filter(~LAST)).loaded(bundled_file, tmp_path)
    coarse = relabelled(register.deaths.filter(LAST), AGE >= 65, age=pl.lit("65+"))
    load(house, coarse.group_by("area", "year", "sex", "age").agg(pl.sum("deaths")), "new", continues="mine")
    house.compute(quick_recipe(tmp_path))
    assert errors(house, truth)["error"].max() < 0.3
    assert codes(house, "Beta") == codes(house, "Country") == {"open-group-split"}


def test_registered_rates_with_empty_ages_carry_an_error(register, bundled_file, tmp_path):
    faulty = register._replace(deaths=scaled(register.deaths, BETA & (AGE == 70), 0))
    house = faulty.loaded(bundled_file, tmp_path)
    house.compute("registered")
    noted = house.sql("SELECT name_en, year, sex FROM series WHERE contains(notes, 'empty-ages')")
    assert set(noted.rows()) == {("Beta", 1397, sex) for sex in ("male", "female", "both")}


def test_swapped_sexes_give_no_table(register, truth, bundled_file, tmp_path):
    other = pl.col("sex").replace({"male": "female", "female": "male"})
    # As in real registers, far more men than women die young.
    deaths = scaled(register.deaths, (pl.col("sex") == "male") & AGE.is_between(15, 55), 1.8)
    house = register._replace(deaths=relabelled(deaths, BETA, sex=other)).computed(bundled_file, tmp_path)
    lacking = errors(house, truth).filter(pl.col("error").is_null())
    assert lacking.select("area", "year").rows() == [("Beta", 1397)]
    assert (
        house.sql("SELECT count(*) FROM findings WHERE rule = 'sexes-swapped' AND recipe = 'trial'").item()
        == 2
    )


def test_a_year_loaded_twice_is_doubted_and_leaves_the_year_before(register, bundled_file, tmp_path):
    crisis = scaled(register.deaths, pl.col("year").is_in([1394, 1395]), 1.3)
    houses = []
    for factor in (1, 2):
        (folder := tmp_path / str(factor)).mkdir()
        houses.append(register._replace(deaths=scaled(crisis, LAST, factor)).computed(bundled_file, folder))
    sound, doubled = houses
    assert errors(doubled, sound).filter(year=1396)["error"].max() < 0.3
    assert codes(doubled, "Country") == {"step-unexplained"}
    assert codes(doubled, "Country", 1396) == set()


def test_faults_that_stay_in_the_figure_are_said_beside_it(register, bundled_file, tmp_path):
    twice = scaled(register.deaths, BETA & (pl.col("month") == 5), 2)
    ageless = LAST & (pl.col("area") == "Alpha") & (pl.col("month") == 2)
    deaths = relabelled(twice, ageless, age=pl.lit("unknown"))
    house = register._replace(deaths=deaths).computed(bundled_file, tmp_path)
    assert "burst-kept" in codes(house, "Beta")
    assert "ages-unknown" in codes(house, "Alpha")


def test_deaths_of_no_known_area_are_not_counted_beside_their_stand_in(
    register, truth, bundled_file, tmp_path
):
    blank = relabelled(register.deaths, BETA & (pl.col("month") > 6), area=pl.lit("unknown"))
    house = register._replace(deaths=blank).computed(bundled_file, tmp_path)
    assert errors(house, truth)["error"].max() < 0.3
    assert codes(house, "Beta") == {"months-filled"}


@pytest.mark.parametrize("code", ["population-ends-early", "population-of-another-size"])
def test_an_odd_later_population_is_not_used(register, truth, bundled_file, tmp_path, code):
    people = population_rows([1397])
    if code == "population-ends-early":
        people = relabelled(people.rename({"population": "deaths"}), AGE >= 65, age=pl.lit("65+"))
        people = people.rename({"deaths": "population"})
    else:
        people = people.with_columns(pl.col("population") / pl.when(BETA).then(1000).otherwise(1))
    house = register.loaded(bundled_file, tmp_path)
    load(house, people, "new", continues="mine", population_is="estimate")
    house.compute(quick_recipe(tmp_path))
    found = errors(house, truth)
    assert found["error"].null_count() == 0
    assert found["error"].max() < 0.3
    assert codes(house, "Beta") == {code}


@pytest.mark.parametrize(("months", "factor"), [(range(1, 13), 0.3), ([11, 12], 0.2)])
def test_a_refused_total_is_not_summed_for_its_whole(register, bundled_file, tmp_path, months, factor):
    house = register.loaded(bundled_file, tmp_path)
    totals = death_rows([1398, 1399], seed=2).group_by("area", "year", "month").agg(pl.sum("deaths"))
    short = (pl.col("area") == "Beta") & (pl.col("year") == 1399) & pl.col("month").is_in(list(months))
    load(house, scaled(totals, short, factor).sort("area", "year", "month"), "totals", continues="mine")
    house.compute("registered")
    estimated = house.sql("SELECT name_en, year FROM provisional WHERE sex = 'both'")
    assert {(name, 1398) for name in ("Country", *AREAS)} <= set(estimated.rows())
    assert set(estimated.filter(year=1399)["name_en"]) - {"Iran"} == set(AREAS) - {"Beta"}


def test_totals_that_are_all_thin_are_refused_with_a_finding(register, bundled_file, tmp_path):
    house = register.loaded(bundled_file, tmp_path)
    totals = death_rows([1398], seed=2).group_by("year", "month").agg(pl.sum("deaths")).sort("month")
    load(house, scaled(totals, pl.col("month") == 12, 0.2), "totals", continues="mine", area="Country")
    house.compute("registered")
    assert house.sql("FROM provisional WHERE name_en = 'Country'").is_empty()
    assert house.sql("SELECT year FROM findings WHERE rule = 'totals-thin'").rows() == [(1398,)]
