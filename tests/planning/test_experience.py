"""A fund's deaths against a stored table."""

import numpy as np
import polars as pl
import pytest
from scipy.stats import poisson

import iranlife
from iranlife.funds import experience
from iranlife.transforms.results.experience import actual_against_expected

pytestmark = pytest.mark.filterwarnings("ignore::iranlife.IranlifeWarning")


def fund(house, years, exposure, share=0.7, area="Tehran"):
    """Its deaths are a share of those of each year's own table, from age 55."""
    tables = pl.concat(house.life_tables(area=area, series=True, forecast=later) for later in (False, True))
    rows = tables.filter(pl.col("year").is_in(years), pl.col("sex") != "both", pl.col("age") >= 55)
    label = pl.format("{}-{}", "age", pl.col("age") + pl.col("n") - 1).fill_null(pl.format("{}+", "age"))
    lived = exposure * pl.col("nlx") / 100_000
    return rows.select(
        "year", "sex", age=label, deaths=(lived * pl.col("nmx") * share).round(), exposure=lived
    )


def test_a_fund_with_70_percent_of_the_tables_mortality_gets_that_factor_and_its_annuity(first_house):
    found = experience(first_house, fund(first_house, [1398, 1400, 1403], 100_000), area="Tehran")
    np.testing.assert_allclose(found.rows["ratio"], 0.7, atol=0.001)
    assert found.factor == pytest.approx(0.7, abs=1e-4) and len(found.tables) == 6
    assert found.rows.filter(sex="male")["age"].to_list() == [55, 60, 70, 80, 90, None]
    table = first_house.life_tables(area="Tehran", year=1398, sex="male", series=True)
    scaled = iranlife.life_table(table.select("age", "n", nmx=0.7 * pl.col("nmx")), sex="male")
    choices = {"area": "Tehran", "year": 1398, "sex": "male", "age": 60}
    valued = iranlife.annuity(first_house, 0.05, factor=0.7, **choices)["annuity_due"][0]
    # Scaling an age group's rate ignores that its people then live to be older, and so die faster.
    assert 0 < 1 - valued / iranlife.annuity(scaled, 0.05, age=60)["annuity_due"][0] < 0.002
    singles = iranlife.annuity(first_house, 0.05, **choices).select("age", qx=1 - (1 - pl.col("qx")) ** 0.7)
    assert valued == pytest.approx(iranlife.annuity(singles, 0.05)["annuity_due"][0], rel=1e-9)
    plain, lighter = (
        iranlife.annuity(first_house, 0.05, cohort=True, factor=factor, **choices) for factor in (None, "70%")
    )
    np.testing.assert_allclose(lighter["lx"] / 1e5, (plain["lx"] / 1e5) ** 0.7, rtol=1e-9)
    assert lighter["annuity_due_low"][0] > plain["annuity_due_low"][0]


def cells(deaths, expected):
    ages = 60 + np.arange(len(deaths))
    rows = pl.DataFrame({"age": ages, "deaths": np.array(deaths, float), "expected_deaths": expected})
    return rows.with_columns(n=1, sex=pl.lit("male"), year=1398, exposure=1.0)


def test_the_limits_are_exact_and_a_small_fund_is_believed_in_part():
    rows = actual_against_expected(cells([0, 1, 10, 259.5], [2.0, 2.0, 20.0, 517.0]), 1, False, 1082)
    low, high = (rows[name] * rows["expected_deaths"] for name in ("ratio_low", "ratio_high"))
    np.testing.assert_allclose(poisson.cdf([0, 1, 10], high[:3]), 0.025)
    np.testing.assert_allclose(poisson.sf([0, 9], low[1:3]), 0.025)
    assert low[0] == 0 and rows["credibility", "factor"].row(-1) == pytest.approx((0.5, 0.75))


def test_a_ratio_that_changes_with_age_is_pointed_out():
    with pytest.warns(iranlife.IranlifeWarning, match="One factor will not fit"):
        actual_against_expected(cells([500, 1000], [1000.0, 1000.0]), 1, False, 1082)


def test_single_ages_stop_and_years_may_be_pooled_or_absent(first_house):
    single = {"age": [70, 71, 72], "deaths": [20, 25, 30], "exposure": [1000, 1000, 1000]}
    table = iranlife.annuity(first_house, 0, sex="female", year=1398, age=70).head(3)
    found = experience(first_house, single, sex="female")
    assert found.rows["expected_deaths"][-1] == pytest.approx(
        (1000 * table["qx"] / (1 - table["qx"] / 2)).sum()
    )
    assert found.rows["age", "n"].row(0) == (70, 3)
    pooled = experience(first_house, single | {"year": ["1397-1399"] * 3}, sex="female")
    assert [name.split("/")[-2] for name in pooled.tables] == ["1397", "1398", "1399"]
    assert pooled.rows["exposure", "deaths"].row(-1) == pytest.approx((3000, 75))


def test_the_command_takes_each_rows_own_province_and_counts_no_total_twice(first_house, run, tmp_path):
    rows = pl.concat(
        fund(first_house, [1398], 50_000, 0.8, area).with_columns(province=pl.lit(area))
        for area in ("Gilan", "Fars")
    )
    totals = rows.group_by("year", "age", "province", maintain_order=True).agg(
        pl.col("deaths", "exposure").sum()
    )
    pl.concat([rows, totals.with_columns(sex=pl.lit("both"))], how="diagonal").write_csv(
        tmp_path / "fund.csv"
    )
    result = run("experience", "fund.csv", "--db", first_house.path, "--by-year", "--format", "csv")
    last = pl.read_csv(result.stdout.encode()).row(-1, named=True)
    assert (last["deaths"], last["ratio"]) == (rows["deaths"].sum(), pytest.approx(0.8, abs=0.001))
    assert "--factor 0.800" in result.stderr


@pytest.mark.parametrize(
    ("columns", "reason"),
    [
        ({"exposure": None}, "needs counts of deaths and exposure"),
        ({"year": [1370] * 2}, "--table-year"),
        ({"age": ["60-64", "unknown"]}, "no age"),
    ],
)
def test_what_cannot_be_compared_is_refused(first_house, columns, reason):
    given = {"age": ["60-64", "65-69"], "deaths": [5, 9], "exposure": [400, 350]} | columns
    with pytest.raises(iranlife.IranlifeError, match=reason):
        experience(first_house, {name: values for name, values in given.items() if values})
