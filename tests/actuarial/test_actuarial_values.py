"""Actuarial values against Makeham's law, an independent package, direct sums and the identities."""

import numpy as np
import polars as pl
import pyliferisk
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

import iranlife
from iranlife import IranlifeError, IranlifeWarning
from iranlife.transforms.methods.measures import actuarial

ABRIDGED = np.array([0, 1, *range(5, 90, 5)])


def makeham(ages):
    return np.exp(-0.00022 * ages - 2.7e-6 * (1.124**ages - 1) / np.log(1.124))


def table(first=20, last=130, **more):
    ages = np.arange(first, last + 1)
    return pl.DataFrame({"age": ages, "lx": 1e5 * makeham(ages) / makeham(first), **more})


def at(rows, age):
    return rows.row(by_predicate=pl.col("age") == age, named=True)


@pytest.mark.parametrize(
    "rows",
    [
        table(),
        table(last=110),
        table().with_columns(pl.col("lx").round(2)),
        table(last=121).select("age", qx=1 - pl.col("lx").shift(-1) / pl.col("lx")).drop_nulls(),
    ],
    ids=["whole", "cut at 110", "rounded to nought", "qx"],
)
def test_makehams_check_from_a_file(rows, run, tmp_path):
    rows.write_csv(tmp_path / "makeham.csv")
    found = pl.read_csv(
        run("annuity", "makeham.csv", "--interest", "0.05", "--format", "csv").stdout.encode(),
        infer_schema_length=None,
    )
    assert found["age"][0] == 20
    assert at(found, 65)["annuity_due"] == pytest.approx(13.54979, abs=5e-6)
    assert at(found, 65)["assurance"] == pytest.approx(0.354772, abs=5e-7)


@pytest.mark.parametrize("interest", [0.0, 0.05, 0.18])
def test_values_agree_with_pyliferisk(interest):
    ours = iranlife.annuity(table(0, 120), interest, term=15, rising=0.03)
    theirs, lr = pyliferisk.Actuarial(lx=[*table(0, 120)["lx"], 0.0], i=interest), pyliferisk
    for age in (0, 20, 45, 65, 90):
        expected = {
            "Dx": theirs.Dx[age],
            "Nx": theirs.Nx[age],
            "Sx": lr.Sx(theirs, age),
            "Cx": theirs.Cx[age],
            "Mx": theirs.Mx[age],
            "Rx": lr.Rx(theirs, age),
            "annuity_due": lr.aax(theirs, age),
            "annuity_immediate": lr.ax(theirs, age),
            "annuity_temporary": lr.aaxn(theirs, age, 15),
            "annuity_deferred": lr.taax(theirs, age, 15),
            "annuity_rising": lr.qaax(theirs, age, 0.03),
            "assurance": lr.Ax(theirs, age),
            "term_assurance": lr.Axn(theirs, age, 15),
            "pure_endowment": lr.nEx(theirs, age, 15),
            "endowment_assurance": lr.AExn(theirs, age, 15),
            "premium_endowment": lr.AExn(theirs, age, 15) / lr.aaxn(theirs, age, 15),
        }
        assert {name: at(ours, age)[name] for name in expected} == pytest.approx(expected, rel=1e-9)
        # The package only approximates monthly values. The textbook's are α(12)·ä - β(12).
        i = interest or 1e-5
        i12, d12 = 12 * ((1 + i) ** (1 / 12) - 1), 12 * (1 - (1 + i) ** (-1 / 12))
        monthly = (i * i / (1 + i) * lr.aax(theirs, age) - i + i12) / (i12 * d12)
        assert at(ours, age)["annuity_monthly"] == pytest.approx(monthly, abs=1e-4)


def test_monthly_and_couples_values_are_the_sums_of_their_payments():
    women = table(sex="female").with_columns(lx=1e5 * (pl.col("lx") / 1e5) ** 0.6)
    both = pl.concat([table(sex="male"), women])
    found = iranlife.annuity(both, 0.18, sex="male", spouse_gap=-4, to_age=65)
    years, months = np.arange(70), np.arange(70 * 12) / 12
    he, she = makeham(60 + years) / makeham(60), (makeham(56 + years) / makeham(56)) ** 0.6
    monthly = np.interp(months, years, he) / 1.18**months / 12
    expected = {
        "annuity_joint": he * she @ 1.18**-years,
        "annuity_last_survivor": (1 - (1 - he) * (1 - she)) @ 1.18**-years,
        "annuity_reversionary": (1 - he) * she @ 1.18**-years,
        "annuity_monthly": monthly.sum(),
        "annuity_deferred_monthly": monthly[60:].sum(),
    }
    assert {name: at(found, 60)[name] for name in expected} == pytest.approx(expected, rel=1e-9)
    assert (at(found, 23)["annuity_joint"], at(found, 65)["annuity_deferred"]) == (None, None)


@given(st.integers(0, 2**32 - 1), st.sampled_from([-0.02, 0.0, 0.05, 0.18, 0.6]), st.integers(1, 70))
def test_the_identities_hold(seed, interest, term):
    qx, other = np.random.default_rng(seed).uniform(0, 0.3, (2, 50))
    qx[-1] = other[-1] = 1
    ages, lx, d = np.arange(50), np.append(1, np.cumprod(1 - qx[:-1])), interest / (1 + interest)
    v, sums = (
        actuarial.one_life(qx, interest, np.full(50, term), 0.1),
        actuarial.commutation(ages, lx, qx, interest),
    )
    net = actuarial.one_life(qx, (1 + interest) / 1.1 - 1, np.full(50, term))
    pair = actuarial.couple(qx, other, interest)
    for left, right in [
        (v["assurance"], 1 - d * v["annuity_due"]),
        (v["endowment_assurance"], 1 - d * v["annuity_temporary"]),
        (v["annuity_due"], sums["Nx"] / sums["Dx"]),
        (v["assurance"], sums["Mx"] / sums["Dx"]),
        (v["annuity_deferred"], np.append(sums["Nx"], np.zeros(term))[term:] / sums["Dx"]),
        (v["premium"], 1 / v["annuity_due"] - d),
        (v["annuity_rising"], net["annuity_due"]),
        (pair["annuity_last_survivor"], v["annuity_due"] + pair["annuity_reversionary"]),
    ]:
        np.testing.assert_allclose(left, right, rtol=1e-9, atol=1e-12)
    assert ((v["annuity_immediate"] < v["annuity_monthly"]) & (v["annuity_monthly"] < v["annuity_due"])).all()


@settings(max_examples=12)
@given(st.floats(0.3, 4), st.sampled_from(["un", "midpoint", "chiang"]), st.integers(0, 14))
def test_single_ages_keep_lx_and_ex(level, ax, first):
    rates = level * (0.02 * np.exp(-2.0 * ABRIDGED) + 4e-4 + 3e-5 * 1.1 ** (ABRIDGED + 2.5))
    abridged = iranlife.life_table({"age": ABRIDGED[first:], "nmx": rates[first:]}, sex="male", ax=ax)
    found = iranlife.annuity(abridged, 0).join(abridged, on="age")
    np.testing.assert_allclose(found.select("lx", "ex"), found.select("lx_right", "ex_right"), rtol=1e-8)


def test_an_abridged_law_gives_the_laws_own_annuity():
    # Single years spread their deaths evenly, so the law's ex is given on that footing.
    whole = iranlife.annuity(table(), 0.05).with_columns(
        ex=pl.col("lx").cum_sum(reverse=True) / pl.col("lx") - 0.5
    )
    found = iranlife.annuity(
        whole.filter(pl.col("age") % 5 == 0, pl.col("age") <= 95)["age", "lx", "ex"], 0.05
    )
    np.testing.assert_allclose(found["annuity_due"][:71], whole["annuity_due"][:71], atol=0.002)
    np.testing.assert_allclose(found["qx"][:75], whole["qx"][:75], rtol=0.02)


def test_a_table_that_stops_early_says_so_and_one_that_ends_is_not_carried_on():
    with pytest.warns(IranlifeWarning, match="stops at 90 with 41.8% still alive"):
        assert iranlife.annuity(table(last=90), 0.05)["age"][-1] == 120
    found = iranlife.annuity({"age": [97, 98, 99, 100], "lx": [80, 40, 10, 0]}, 0)
    expected = [(97, 80, 1.625), (98, 40, 1.25), (99, 10, 1)]
    np.testing.assert_allclose(found["age", "lx", "annuity_due"], expected)


def test_the_workbook_has_its_values_and_its_basis(run, tmp_path):
    table().write_csv(tmp_path / "=mine.csv")
    run(
        "annuity", "=mine.csv", "--interest", "18%", "--rising", "0.1", "--spouse-gap", "0", "--out", "a.xlsx"
    )
    book = CalamineWorkbook.from_path(tmp_path / "a.xlsx")
    (names, *rows), basis = (book.get_sheet_by_name(name).to_python() for name in ("Values", "Basis"))
    expected = iranlife.annuity(table(), 0.18)["annuity_due"]
    np.testing.assert_allclose([row[names.index("annuity_due")] for row in rows], expected, rtol=1e-12)
    said = {item: text for _, item, text in basis}
    assert rows[0][names.index("source")] == "=mine.csv" and said["Interest"].startswith("18%")
    assert "general population, not of insured lives" in said["Population"]
    assert set(names) - set(said) == {"interest", "area", "year", "sex", "origin", "source"}


@pytest.mark.parametrize(
    ("rows", "choices", "message"),
    [
        (table(), {"interest": 18}, "write --interest 0.18"),
        (table(), {"interest": float("nan")}, "not a number"),
        (table(), {"rising": 10}, "write --rising 0.1"),
        (table(), {"term": 0}, "whole number"),
        (table(), {"term": 5, "to_age": 60}, "not both"),
        (table(), {"age": 10}, "runs from 20"),
        (table(last=50), {}, "stops at 50"),
        (table(), {"cohort": True}, "stored series"),
        (table().filter(pl.col("age") != 40), {}, "age 39.*missing"),
        (table().with_columns(pl.col("lx").reverse()), {}, "lx rises"),
        (table().select("age", qx=2.5), {}, "per 1,000"),
        (table().select("age", value="lx"), {}, "needs lx, qx or mx"),
        (pl.concat([table(sex="male"), table(sex="female")]), {}, "--sex: female, male"),
        (table(sex="male"), {"sex": "female"}, "no life table for sex female"),
    ],
)
def test_mistakes_are_refused(rows, choices, message):
    with pytest.raises(IranlifeError, match=message):
        iranlife.annuity(rows, **{"interest": 0.05} | choices)
