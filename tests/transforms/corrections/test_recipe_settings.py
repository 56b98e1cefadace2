"""Each setting, reached as a user reaches it: files are loaded, a recipe is written, and SQL is read."""

import shutil

import numpy as np
import polars as pl
import pytest
from simulated_country import NATION, Scenario, simulate

import iranlife
from iranlife import IranlifeError
from iranlife.schemas.recipe import Recipe

# Deaths for every year between the censuses, so that nothing rests on how fast mortality fell.
COUNTRY = simulate(Scenario(years=tuple(range(7))), seed=3)
LABEL = pl.format("{}", "age") + pl.when(pl.col("n").is_null()).then(pl.lit("+")).when(pl.col("n") > 1).then(
    pl.format("-{}", pl.col("age") + pl.col("n") - 1)
).otherwise(pl.lit(""))


def load(house, rows, dataset, **options):
    path = house.path.with_name(f"{dataset}-{options['kind']}.csv")
    pl.DataFrame(rows).write_csv(path)
    house.load(path, dataset, **{"area": "IR"} | options)


@pytest.fixture(scope="module")
def loaded(bundled_file, tmp_path_factory):
    house = iranlife.open(shutil.copy(bundled_file, tmp_path_factory.mktemp("settings") / "iranlife.duckdb"))
    deaths = COUNTRY.deaths.filter(area=NATION).with_columns(age=LABEL)
    censuses = COUNTRY.censuses.filter(area=NATION).with_columns(age=LABEL)
    load(house, deaths.select("year", "sex", "age", "deaths"), "invented", kind="deaths")
    people = censuses.select("sex", "age", "population", year=pl.col("counted_on").dt.year() - 621)
    load(house, people, "invented", kind="population")
    return house.path


@pytest.fixture
def house(loaded, tmp_path):
    return iranlife.open(shutil.copy(loaded, tmp_path / "iranlife.duckdb"))


def compute(house, settings, data=""):
    path = house.path.with_name("mine.toml")
    path.write_text(f'data.deaths = ["invented"]\nlimits.draws = 40\n{data}\n{settings}', encoding="utf-8")
    house.compute(path)


def view(house, name, order="ALL"):
    return house.sql(f"FROM {name} WHERE recipe = 'mine' AND sex = 'male' ORDER BY {order}")


def differences(house, **alternatives):
    compute(house, "\n".join(f"[alternatives.{name}]\n{text}" for name, text in alternatives.items()))
    return dict(view(house, "sensitivity").filter(year=1395).select("alternative", "from_recipe").rows())


def test_every_method_of_completeness_comes_near_the_truth(house):
    methods = {
        name: f'completeness.method = "{name}"' for name in ("ggb", "seg", "hybrid", "cohort-survival")
    }
    lines = {
        line: f'completeness = {{method = "ggb", line = "{line}", ages = "auto"}}'
        for line in ("ols", "orthogonal", "resistant")
    }
    truth = COUNTRY.truth.filter(sex="male", year=1395).drop_nulls()
    deaths = COUNTRY.deaths.filter(pl.col("age") >= 5).join(truth, on=["area", "year", "sex"])
    share = deaths["deaths"].sum() / (deaths["deaths"] / deaths["true_completeness"]).sum()
    found = differences(
        house, **methods, **lines, given=f'completeness = {{method = "given", values.male = {share}}}'
    )
    assert found["given"] < -2
    assert list(found.values()) == pytest.approx([found["given"]] * 8, abs=0.35)


def test_each_year_takes_the_nearest_pair_of_censuses(house):
    people = COUNTRY.censuses.filter(pl.col("counted_on").dt.year() == 2016, area=NATION)
    later = people.select("sex", "population", age=LABEL, year=1400)
    load(house, later, "later", kind="population")
    compute(house, 'completeness.method = "ggb"', 'data.population = ["invented", "later"]')
    pairs = (
        view(house, "completeness_points")
        .filter(method="ggb")
        .select("year", pl.col("first_census").dt.year())
        .unique()
    )
    assert (dict(pairs.rows())[1392], dict(pairs.rows())[1396]) == (2011, 2016)


def test_smoothing_and_graduating_change_e0_little(house):
    graduations = {
        name: f'graduation.method = "{name}"'
        for name in ("monotone", "king", "sprague", "beers", "beers-modified")
    }
    smoothings = {
        f"people-{name}": f'population.smoothing = "{name}"'
        for name in ("moving-average", "sprague", "beers-modified")
    }
    found = differences(
        house,
        **graduations,
        **smoothings,
        rule='old_ages.curve = "ten-percent"',
        ahead='population.source = "projected"',
    )
    assert len(found) == 10
    assert all(0 < abs(change) < 0.9 for name, change in found.items() if name != "people-sprague"), found


def test_a_graduated_table_has_single_ages_and_limits(house):
    compute(house, 'graduation.method = "king"\npopulation.smoothing = "moving-average"')
    rows = view(house, "life_tables", "age").filter(year=1395)
    assert rows["age"].to_list() == list(range(86))
    assert ((rows["ex_low"] < rows["ex"]) & (rows["ex"] < rows["ex_high"])).all()
    steps = view(house, "correction_steps", "step_order").filter(year=1395)
    assert (
        steps["step"].to_list() == ["registered", "population", "final"] and steps["e0"][-1] == rows["ex"][0]
    )


def test_a_projection_with_the_right_mortality_meets_the_next_census(house):
    compute(house, 'population.source = "projected"\ncompleteness.method = "hybrid"')
    projected = view(house, "life_tables", "age").filter(pl.col("age").is_between(5, 75), year=1395)
    census = COUNTRY.censuses.filter(pl.col("counted_on").dt.year() == 2016, area=NATION, sex="male")
    np.testing.assert_allclose(
        projected["exposure"], census["population"][5:80].to_numpy().reshape(-1, 5).sum(axis=1), rtol=0.025
    )


def test_loaded_migration_and_completeness_are_used(house):
    def used():
        return view(house, "completeness").filter("used", year=1395).row(0, named=True)

    compute(house, 'completeness.method = "seg"')
    closed = used()["completeness"]
    ages = ["0-19", "20-39", "40+"]
    leaving = {
        "sex": ["male"] * 3 + ["female"] * 3,
        "age": ages * 2,
        "net migration": [0, -300_000, -100_000] * 2,
    }
    load(house, leaving, "moves", kind="migration", year="1391-1394")
    compute(house, 'completeness.method = "seg"', 'data.migration = ["moves"]')
    # Those who left are no longer taken for unregistered deaths.
    assert used()["completeness"] > closed + 0.03
    load(house, {"year": [1394], "sex": ["male"], "completeness": [0.9]}, "survey", kind="completeness")
    compute(house, 'completeness = {method = "given", datasets = ["survey"]}')
    assert (used()["completeness"], used()["note"]) == (0.9, "Given by survey.")
    inputs = set(house.sql("FROM lineage WHERE recipe = 'mine'")["input_dataset"])
    # The long-run pace is an input of the forecast.
    assert inputs == {"invented", "survey", "long-run-pace"}


def test_infants_by_a_separation_factor(house):
    births = {year: 600_000 + 20_000 * (year - 1390) for year in range(1390, 1397)}
    rows = [
        {"year": year, "sex": sex, "births": count}
        for year, count in births.items()
        for sex in ("male", "female")
    ]
    load(house, rows, "invented", kind="births")
    compute(house, 'children = {method = "births", separation = 0.2}')
    died = dict(COUNTRY.deaths.filter(area=NATION, sex="male", age=0).select("year", "deaths").rows())
    found = dict(view(house, "child_mortality_from_births").filter(year=1395).select("method", "q0_1").rows())
    period = 0.8 * died[1395] / births[1395] + 0.2 * died[1395] / births[1394]
    assert found == pytest.approx(
        {"period": period, "cohort": (0.8 * died[1395] + 0.2 * died[1396]) / births[1395]}
    )
    assert view(house, "life_expectancy").filter(year=1395)["q0_1"].item() == pytest.approx(period)


def test_cohorts_are_traced_to_five_by_year_of_birth(house):
    rows = [
        {
            "year": year,
            "age": str(age),
            "birth year": year - age - older,
            "deaths": (90, 8, 6, 4, 2)[age] // (1 + older),
        }
        for year in range(1390, 1396)
        for age in range(5)
        for older in (0, 1)
    ]
    rows += [{"year": year, "age": "5+", "birth year": None, "deaths": 500} for year in range(1390, 1396)]
    load(house, rows, "traced", kind="deaths", sex="male")
    load(house, {"year": range(1390, 1396), "births": [10_000] * 6}, "traced", kind="births", sex="male")
    path = house.path.with_name("mine.toml")
    path.write_text('data.deaths = ["traced"]\nchildren.method = "births"', encoding="utf-8")
    house.compute(path)
    cohort = view(house, "child_mortality_from_births").filter(year=1390, method="cohort")
    assert cohort.select("q0_1", "q0_5", "traced").row(0) == pytest.approx((0.0135, 0.0165, True))


def test_sullivan(house):
    load(
        house,
        {"age": ["15-59", "60+"], "prevalence": [0.1, 0.4]},
        "disability",
        kind="prevalence",
        sex="both",
    )
    compute(house, "")
    table = {row["age"]: row for row in view(house, "life_tables").filter(year=1395).iter_rows(named=True)}
    healthy = view(house, "healthy_life_expectancy", "age").filter(year=1395)
    assert healthy["age"][0] == 15
    wanted = (0.9 * (table[15]["tx"] - table[60]["tx"]) + 0.6 * table[60]["tx"]) / table[15]["lx"]
    assert healthy["healthy_ex"][0] == pytest.approx(wanted)


def test_a_cohort_follows_the_diagonal(house):
    compute(house, 'cohorts.born = [1330, 1420]\ngraduation.method = "monotone"')
    cohort = view(house, "cohort_tables", "age")
    periods = view(house, "life_tables")
    assert cohort["age"][0] == 60 and cohort["rate_basis"][:7].to_list() == ["observed"] * 6 + ["held"]
    assert cohort["nqx"][1] == pytest.approx(
        periods.filter(pl.col("year").is_in([1391, 1392]), age=61)["nqx"].mean()
    )
    assert cohort["ex"][6] == pytest.approx(periods.filter(year=1396, age=66)["ex"].item())
    assert house.sql("FROM findings WHERE rule = 'no-cohort-table'")["value"].to_list() == [1420]


def test_causes_from_another_dataset_share_out_a_tables_deaths(house):
    rows = {
        "age": ["0-49", "50+"] * 3,
        "cause": ["injury"] * 2 + ["heart"] * 2 + ["rare"] * 2,
        "deaths": [60, 10, 39, 89, 1, 1],
    }
    load(house, rows, "causes", kind="deaths", year="1394", sex="male")
    compute(house, 'causes = {dataset = "causes", most = 2}')
    found = view(house, "cause_tables").filter(year=1395)
    assert set(found["cause"]) == {"injury", "heart", "All other causes"}
    assert found.filter(cause="injury", age=50)["eventual_share"].item() == pytest.approx(0.1)
    assert set(house.sql("FROM findings WHERE rule = 'no-causes' AND recipe = 'mine'")["sex"]) == {
        "female",
        "both",
    }


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('completeness.method = "hybird"', "'hybrid'"),
        ("completeness.ages = [15, 62]", "rising ages from 5, 10, 15"),
        ("completeness.ages = [15, 85]", "below open_age"),
        ("completeness.values.male = 0.9", 'only with method = "given"'),
        ('completeness = {method = "given", values.male = 1.2}', "less than or equal to 1"),
        ("smoothing.penalti = 2", "Did you mean penalty"),
        ("smoothing.knots = [40, 20]", "two or more rising ages"),
        ("old_ages.fit_from = 80", "ten years or more"),
        ('old_ages.curve = "kannisto"\nages.open = 80', "ages.open is below"),
        ('old_ages.curve = "kannisto"\ntable.closure = "kannisto"', "closes the table itself"),
        ('smoothing.method = "topals"\nlimits.method = "chiang"', "Chiang's limits cannot"),
        ("alternatives.a.completeness.declin = 0", "alternatives.a: there is no setting completeness.declin"),
        ('alternatives.a.data.population = ["x"]', "not data"),
    ],
)
def test_mistakes_are_explained(text, said):
    with pytest.raises(IranlifeError, match=said):
        Recipe.from_toml(text, "mine.toml", name="mine")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            'completeness = {method = "given", datasets = ["un-igme"]}',
            "completeness from un-igme, which holds none",
        ),
        ('causes.dataset = "invented"', "causes from invented, which holds none"),
    ],
)
def test_a_dataset_without_what_is_wanted_is_refused(house, text, said):
    with pytest.raises(IranlifeError, match=said):
        compute(house, text)


def test_given_values_stay_with_their_method():
    text = 'completeness = {method = "given", values.male = 0.9}\nalternatives.a.completeness.method = "ggb"'
    assert Recipe.from_toml(text, "mine.toml", name="mine").alternative("a").completeness.values == {}
