import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from iranlife import IranlifeError, IranlifeWarning, life_table
from iranlife.schemas.contracts import Contract, ContractError
from iranlife.schemas.tables import LIFE_TABLE

AGES = np.array([0, 1, *range(5, 90, 5)])
RATES = np.append([0.02, 0.001], 0.0004 + 3e-5 * np.exp(0.095 * (AGES[2:] + 2.5)))


def counts(people=10_000.0, rates=RATES, ages=AGES):
    return pl.DataFrame({"age": ages, "deaths": rates * people, "population": people})


def changed(frame, age, **values):
    at = pl.col("age") == age
    return frame.with_columns(pl.when(at).then(v).otherwise(name).alias(name) for name, v in values.items())


@pytest.mark.parametrize(("name", "ax"), [("un_ak", "un"), ("pas_cd", "midpoint")])
def test_agrees_with_demotools(shared, name, ax):
    theirs = pl.read_csv(shared / f"checks/lifetable_demotools_{name}.csv", infer_schema_length=None)
    ours = life_table(
        theirs.select("province", "sex", "age", "deaths", "population"), ["province", "sex"], ax=ax
    )
    assert (ours["ex"] - theirs["ex"]).abs().max() < 1e-6


def test_agrees_with_phe_limits_included(shared):
    theirs = pl.read_csv(shared / "checks/life_expectancy_phe.csv")
    ours = life_table(theirs, ["province", "sex"], ax="chiang", limits="chiang")
    for mine, other in (("ex", "ex"), ("ex_low", "lower95"), ("ex_high", "upper95")):
        assert (ours[mine] - theirs[other]).abs().max() < 1e-6


def test_single_years_give_the_integral_of_a_known_hazard():
    fine = np.arange(0, 130, 0.001)
    alive = np.exp(-(0.002 * fine + 5e-5 / 0.09 * np.expm1(0.09 * fine)))
    years = np.add.reduceat(alive, np.arange(0, 110_001, 1000)) / 1000
    deaths = -np.diff(alive[:110_001:1000], append=0)
    table = life_table({"age": range(111), "deaths": deaths, "population": years}, a0=0.5)
    assert table["ex"][0] == pytest.approx(np.trapezoid(alive, fine), abs=0.002)


def test_a_group_without_deaths_is_not_certain():
    for limits in ("monte-carlo", "chiang"):
        table = life_table(changed(counts(1e10), 0, deaths=0.0, population=300.0), limits=limits)
        assert table["nqx"][0] == 0
        width = table["ex_high"] - table["ex_low"]
        assert width[0] > 0.3 > 0.01 > width[1]


def test_an_open_group_without_deaths_is_merged_and_said():
    with pytest.warns(IranlifeWarning, match="merged into 80"):
        table = life_table(changed(counts(), 85, deaths=0.0), limits="monte-carlo")
    assert table["age"][-1] == 80
    assert table["ex"][-1] == pytest.approx(2 / RATES[-2])
    assert "merged" in table["note"][-1]


@pytest.mark.parametrize("ax", ["un", "midpoint", "chiang"])
def test_a_very_high_rate_leaves_survivors(ax):
    table = life_table(changed(counts(), 80, deaths=5000.0), ax=ax)
    assert table["nqx"][-2] == pytest.approx(0.918, abs=0.001)


def test_closing_with_one_over_m():
    table = life_table(changed(counts(rates=RATES[:-1], ages=AGES[:-1]), 80, deaths=1250.0))
    assert table.select("ex", "closure").row(-1) == (8, "1/m")


@pytest.mark.parametrize("closure", ["kannisto", "ten-percent"])
def test_modelled_closures_continue_their_own_curve(closure):
    def hazard(x):
        odds = 2e-5 * 1.1**x
        return odds / (1 + odds) if closure == "kannisto" else odds

    ages = np.arange(60, 86)
    beyond = np.arange(85.0005, 140, 0.001)
    table = life_table({"age": ages, "nmx": hazard(ages + 0.5)}, closure=closure)
    assert table["ex"][-1] == pytest.approx(np.exp(-hazard(beyond).cumsum() / 1000).sum() / 1000, abs=0.002)
    assert table["closure"][0] == closure


def test_no_infant_rule_for_a_first_group_of_five_years():
    frame = counts(rates=RATES[1:], ages=np.arange(0, 90, 5))
    assert_frame_equal(life_table(frame, a0="ak"), life_table(frame, a0="cd"))
    assert life_table(frame)["n"][0] == 5


def test_a_table_may_start_at_sixty():
    table = life_table({"age": [60, 65], "nmx": [0.05, 0.05]})
    assert table["age"].to_list() == [60, 65]
    assert table["ex"][0] == pytest.approx(20, abs=0.05)


@given(
    st.floats(0.2, 6), st.sampled_from(["nmx", "nqx", "lx"]), st.sampled_from(["un", "midpoint", "chiang"])
)
def test_a_table_rebuilt_from_one_of_its_columns_is_the_same(level, column, ax):
    table = life_table(counts(rates=RATES * level ** np.linspace(1, 0.2, 19)), ax=ax)
    again = life_table(table.select("age", column, "ex"), ax=ax)
    assert again["ex"][0] == pytest.approx(table["ex"][0], abs=1e-6)


@given(st.lists(st.floats(0, 3), min_size=18, max_size=18), st.sampled_from(["un", "midpoint", "chiang"]))
def test_any_rates_give_a_possible_table(rates, ax):
    table = life_table({"age": AGES, "nmx": [*rates, 0.3]}, ax=ax)
    assert table["lx"].is_sorted(descending=True)
    assert table["ndx"].sum() == pytest.approx(100_000)


def test_limits_do_not_depend_on_the_other_tables_or_the_order_of_rows():
    one = counts().with_columns(place=pl.lit("b"))
    other = counts(500.0, RATES[1:], np.arange(0, 90, 5))
    together = pl.concat([other.with_columns(place=pl.lit("a")), one]).sample(
        fraction=1, shuffle=True, seed=1
    )
    assert_frame_equal(
        life_table(together, "place", limits="monte-carlo").filter(place="b"),
        life_table(one, "place", limits="monte-carlo"),
    )


@pytest.mark.parametrize("limits", ["monte-carlo", "chiang"])
def test_limits_hold_the_truth_95_times_in_100(limits):
    deaths = np.random.default_rng(3).poisson(RATES * 5000, (600, 19)).ravel()
    frame = pl.DataFrame({"id": np.repeat(range(600), 19), "age": np.tile(AGES, 600), "deaths": deaths})
    births = life_table(frame.with_columns(population=5000), "id", limits=limits, draws=400).filter(age=0)
    truth = life_table(counts())["ex"][0]
    assert ((births["ex_low"] < truth) & (truth < births["ex_high"])).mean() == pytest.approx(0.95, abs=0.025)


def test_unknown_ages_are_shared_out():
    unknown = pl.DataFrame({"age": [None], "deaths": [RATES.sum() * 1000], "population": [0.0]})
    table = life_table(pl.concat([counts(), unknown], how="vertical_relaxed"))
    assert table["nmx"].to_numpy() == pytest.approx(RATES * 1.1)


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (changed(counts(), 20, deaths=-1.0), "age 20.*negative"),
        (changed(counts(), 20, deaths=None), "age 20.*missing"),
        (changed(counts(), 20, population=0.0), "deaths but no population"),
        (counts().filter(pl.col("age") != 40), "age 35.*missing"),
        (pl.concat([counts(), counts()]), "occurs twice"),
        (counts().drop("population"), "needs deaths and population"),
        (counts(rates=RATES * 0), "no deaths"),
        (counts().with_columns(n=5), "does not end where"),
    ],
)
def test_bad_frames_are_refused_with_the_cause(frame, message):
    with pytest.raises(IranlifeError, match=message):
        life_table(frame)


@pytest.mark.parametrize("column", ["nmx", "nqx", "nax", "lx", "ndx", "nlx", "tx", "ex"])
def test_the_contract_catches_a_broken_identity(column):
    table = life_table(counts())
    with pytest.raises(ContractError, match="is false in"):
        LIFE_TABLE.check(changed(table, 40, **{column: pl.col(column) * 1.001}))


def test_a_contract_admits_nulls_only_where_it_says_so():
    contract = Contract("trial", "age n?")
    assert contract.conform(pl.DataFrame({"age": [85]})).rows() == [(85, None)]
    with pytest.raises(ContractError, match="'age is not null' is false"):
        contract.conform(pl.DataFrame({"n": [5]}))


@pytest.mark.parametrize("dtype", [pl.Int32, pl.UInt64, pl.Int128, pl.Float32, pl.Decimal(20, 2)])
def test_counts_of_any_numeric_type_give_the_same_table(dtype):
    whole = counts().with_columns(pl.col("deaths").round())
    assert_frame_equal(life_table(whole.cast({"deaths": dtype, "population": dtype})), life_table(whole))


def test_tables_keep_their_order_unless_ages_are_regrouped_as_in_the_first_release():
    frame = pl.concat(counts().with_columns(id=pl.lit(name)) for name in "ba")

    def order(tables):
        return tables["id"].unique(maintain_order=True).to_list()

    assert order(life_table(frame, "id")) == ["b", "a"]
    assert order(life_table(frame, "id", open_age=75)) == ["a", "b"]
    with pytest.warns(IranlifeWarning, match="merged"):
        assert order(life_table(changed(frame, 85, deaths=0.0), "id")) == ["a", "b"]


@pytest.mark.parametrize("rate", [12.0, 40.0])
def test_those_who_die_at_a_huge_rate_live_its_reciprocal(rate):
    table = life_table(changed(pl.DataFrame({"age": AGES, "nmx": RATES}), 80, nmx=rate))
    assert table["nax"][-2] == pytest.approx(1 / rate)
