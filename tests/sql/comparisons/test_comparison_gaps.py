"""Two life tables: common age groups, limits, and the split by age and cause."""

import numpy as np
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from invented_registry import AGES, COARSE, PEOPLE, RATES, load, registry, regrouped, table

from iranlife import IranlifeError, comparisons
from iranlife.schemas.rules import Rules
from iranlife.transforms.methods.life_table import engine

ROWS = registry()


def name(area, year, sex, dataset="invented"):
    return f"{dataset}/registered/{area}/{year}/{sex}"


def compared(house, a, b):
    return house.sql("FROM compare_tables($a, $b)", a=a, b=b).row(0, named=True)


def test_arriaga_matches_the_reference(real_house, shared):
    reference = pl.read_csv(shared / "checks" / "arriaga_female_minus_male.csv")
    a, b = (name("IR", 1395, sex, "civil-registration") for sex in ("male", "female"))
    found = real_house.sql("FROM gap_by_age($a, $b)", a=a, b=b)
    assert found["age"].to_list() == reference["age"].to_list()
    assert found["contribution"].sum() == pytest.approx(compared(real_house, a, b)["difference"], abs=1e-10)
    # The reference takes the census as the exposure, and the warehouse does not. The next test is exact.
    assert found["contribution"].sum() == pytest.approx(reference["total"].sum(), abs=0.02)


def test_arriaga_on_the_reference_tables_is_exact(bundled_house, shared, tmp_path):
    tables = pl.read_csv(shared / "checks" / "lifetable_demotools_un_ak.csv").filter(province="IR")
    with_rows = tables.rename({"person_years": "nlx"}).rename(str.lower)
    load(
        bundled_house,
        with_rows.select("sex", "age", "lx", "nlx", "ex"),
        "r",
        tmp_path,
        area="IR",
        year="1395",
    )
    bundled_house.compute("registered")
    found = bundled_house.sql("FROM gap_by_age('r/IR/1395/male', 'r/IR/1395/female')")
    reference = pl.read_csv(shared / "checks" / "arriaga_female_minus_male.csv")
    for ours, theirs in (("direct", "direct"), ("indirect", "indirect"), ("contribution", "total")):
        np.testing.assert_allclose(found[ours], reference[theirs], atol=1e-9)


def test_the_same_deaths_in_other_age_groups_do_not_differ(invented):
    found = compared(invented, name("IR-08", 1390, "female"), name("IR-08", 1390, "female", "coarse"))
    assert found["difference"] == pytest.approx(0, abs=1e-8)
    assert abs(found["own_e0_a"] - found["own_e0_b"]) > 0.02
    assert (found["age_groups"], found["open_age"], found["beyond_limits"]) == (17, 80, False)


def test_regrouping_agrees_with_the_engine_and_with_arriagas_own_formula(invented):
    a, b = (
        table(regrouped(ROWS.filter(area=area, year=1390, sex="female"), COARSE), "female")
        for area in ("IR-01", "IR-08")
    )
    ids = name("IR-01", 1390, "female"), name("IR-08", 1390, "female", "coarse")
    la, lb = a["lx"].to_numpy(), b["lx"].to_numpy()
    direct = la * (b["nlx"] / b["lx"] - a["nlx"] / a["lx"]).to_numpy() / 1e5
    indirect = np.append(b["tx"].to_numpy()[1:] * -np.diff(la / lb), 0) / 1e5
    found = comparisons.compare(invented, tables=ids, by="age")
    np.testing.assert_allclose(found["direct"], direct, atol=1e-7)
    np.testing.assert_allclose(found["indirect"], indirect, atol=1e-7)
    assert compared(invented, *ids)["e0_a"] == pytest.approx(a["ex"][0], abs=1e-7)


def test_the_rule_for_nax_in_sql_is_the_engines(invented):
    random = np.random.default_rng(8)
    rate, slope = np.exp(random.uniform(-11, 0.5, 500)), random.uniform(-1, 1, 500)
    rates = rate * np.exp(np.outer([-5, 0, 5, 5], slope))
    expected = engine.from_rates(np.array([5, 10, 15, 20]), rates, 1.0, Rules()).nax[1]
    query = "SELECT _kept_possible(_greville(5, m, k), 5, m) FROM (SELECT unnest($m) AS m, unnest($k) AS k)"
    found = invented.sql(query, m=rate.tolist(), k=slope.tolist())
    np.testing.assert_allclose(found.to_series(), expected, atol=1e-9)


@settings(max_examples=10)
@given(st.data())
def test_any_two_tables_split_exactly_and_reverse(invented, data):
    names = invented.sql("SELECT table_id FROM _tables() ORDER BY hash(table_id)")["table_id"].to_list()
    a, b = data.draw(st.sampled_from(names)), data.draw(st.sampled_from(names))
    there = compared(invented, a, b)
    back = invented.sql("SELECT sum(contribution) FROM gap_by_age($b, $a)", a=a, b=b).item()
    assert back == pytest.approx(-there["difference"], abs=1e-9)
    assert (
        there["difference_low"] is None
        or there["difference_low"] <= there["difference"] <= there["difference_high"]
    )


def test_limits_after_regrouping_match_a_direct_simulation(invented):
    random, e0 = np.random.default_rng(1), []
    for area in ("IR-05", "IR-08"):
        rows = regrouped(ROWS.filter(area=area, year=1390, sex="male"), COARSE)
        drawn = random.poisson(rows["deaths"].to_numpy()[:, None], (len(COARSE), 20_000))
        e0.append(
            engine.from_rates(COARSE, drawn / rows["population"].to_numpy()[:, None], 1.0, Rules()).ex[0]
        )
    low, high = np.quantile(e0[1] - e0[0], [0.025, 0.975])
    found = compared(invented, name("IR-05", 1390, "male"), name("IR-08", 1390, "male", "coarse"))
    # A percentile of 1,000 draws has a standard error of 2% of the interval's width.
    assert (found["difference_low"], found["difference_high"]) == pytest.approx(
        (low, high), abs=0.07 * (high - low)
    )
    assert found["beyond_limits"]


def test_published_tables_keep_their_e0_and_have_no_limits(invented):
    found = compared(invented, "iran-1363/IR-urban/1363/male", "iran-1390/IR/1390/male")
    assert (found["e0_a"], found["e0_b"]) == (found["own_e0_a"], 72.5)
    assert (found["origin_a"], found["origin_b"]) == ("published", "reconstructed")
    assert found["difference_low"] is found["beyond_limits"] is None
    assert "smaller towns" in found["note"]
    assert "no limits" in found["note"]


def test_notes_name_what_the_limits_cannot_say(invented):
    assert (
        "share some deaths"
        in compared(invented, name("IR-01", 1390, "male"), name("Pair", 1390, "both"))["note"]
    )
    assert compared(invented, name("IR-01", 1390, "male"), name("IR-08", 1390, "female"))["note"] is None
    split = compared(invented, name("IR-23", 1388, "male"), name("IR-23", 1390, "male"))
    assert "held IR-30 in only one" in split["note"]


def test_an_unknown_table_is_named_in_sql(invented):
    for macro in ("compare_tables", "gap_by_age"):
        with pytest.raises(IranlifeError, match="is named nowhere"):
            invented.sql(f"FROM {macro}('iran-1390/IR/1390/male', 'nowhere')")


def test_without_draws_the_limits_come_from_the_tables_own(bundled_house, tmp_path):
    load(bundled_house, ROWS.filter(year=1390, sex="male"), "mine", tmp_path)
    (tmp_path / "chiang.toml").write_text('name = "chiang"\n[limits]\nmethod = "chiang"\n')
    bundled_house.compute(tmp_path / "chiang.toml")
    found = comparisons.compare(bundled_house, area=["IR-01", "IR-08"], sex="male", recipe="chiang").row(
        0, named=True
    )
    own = bundled_house.sql(
        "SELECT e0_high - e0 FROM life_expectancy WHERE area IN ('IR-01', 'IR-08')"
    ).to_series()
    assert found["limits_from"] == "own limits"
    assert found["difference_high"] - found["difference"] == pytest.approx(np.hypot(*own))
    assert comparisons.ranks(bundled_house, recipe="chiang")["rank_low"].null_count() == 6


def test_a_gap_goes_to_the_cause_that_made_it(bundled_house, tmp_path):
    """Kerman has Gilan's deaths, and more injuries at 15-34. At 60-64 it swaps one cause for the other."""
    people = np.round(PEOPLE * 50)
    base, young = np.round(people * RATES / 2), (AGES >= 15) & (AGES < 35)
    swap = np.round(base * 0.2) * (AGES == 60)
    cells = {
        ("IR-01", "heart"): base,
        ("IR-01", "injury"): base,
        ("IR-08", "heart"): base - swap,
        ("IR-08", "injury"): base * (1 + 2 * young) + swap,
    }
    deaths = pl.concat(
        pl.DataFrame({"area": area, "cause": cause, "age": AGES, "deaths": died})
        for (area, cause), died in cells.items()
    )
    counted = pl.concat(
        pl.DataFrame({"area": area, "age": AGES, "population": people}) for area in ("IR-01", "IR-08")
    )
    load(bundled_house, deaths, "causes", tmp_path, year="1390", sex="male")
    load(bundled_house, counted, "people", tmp_path, year="1390", sex="male")
    bundled_house.compute("registered")
    asked = {"area": ["Gilan", "Kerman"], "sex": "male"}
    gap = comparisons.compare(bundled_house, **asked)["difference"].item()
    found = comparisons.compare(bundled_house, **asked, by="cause")
    assert found["contribution"].sum() == pytest.approx(gap, abs=1e-8)
    # What the swap moves is what e0 would gain if those deaths were prevented.
    whole = pl.DataFrame({"age": AGES, "deaths": 2 * base, "population": people})
    moved = (
        table(whole.with_columns(pl.col("deaths") - swap), "male")["ex"][0] - table(whole, "male")["ex"][0]
    )
    assert found.filter(cause="heart")["contribution"].item() == pytest.approx(moved, rel=0.05)
    assert found["note"].null_count() == 2
