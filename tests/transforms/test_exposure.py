from datetime import date

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iranlife.transforms.counts import Counts
from iranlife.transforms.exposure import exposure
from iranlife.transforms.keys import Areas, Key, Period
from iranlife.transforms.methods.completeness.brass import brass_growth_balance
from iranlife.transforms.prepare.counts import share_unknown_ages, share_unknown_sex

AGES = np.arange(101)


def alive(age):
    return np.exp(-(0.001 * age + 3e-5 / 0.095 * np.expm1(0.095 * age)))


def with_a_bulge(year):
    """A closed population whose births peaked in 1982."""
    births = 1000 + 900 * np.exp(-(((year - AGES - 1982) / 9) ** 2))
    return births * alive(AGES + 0.5)


def lived(year, counts, **options):
    keys = [Key("IR", "both", Period(when - 621, date(when, 7, 2))) for when in counts]
    censuses = Counts.alike(keys, AGES, np.column_stack(list(counts.values())))
    return exposure([Period(year - 621, date(year, 1, 1), date(year, 12, 31))], censuses, Areas(), **options)


def test_between_censuses_growth_is_geometric():
    found = lived(2013, {2011: alive(AGES), 2015: 4 * alive(AGES)})
    assert found.years_lived.values[:, 0] == pytest.approx(2 * alive(AGES), rel=1e-3)
    assert not found.extrapolated


@pytest.mark.parametrize("year", [2017, 2020, 2009])
def test_beyond_them_a_bulge_moves_on_and_the_result_is_flagged(year):
    found = lived(year, {when: with_a_bulge(when) for when in (2011, 2016)})
    groups = np.arange(10, 90, 5)
    ours = np.add.reduceat(found.years_lived.values[:, 0], groups)[:-1]
    truth = np.add.reduceat(with_a_bulge(year), groups)[:-1]
    assert ours == pytest.approx(truth, rel=0.012)
    assert found.extrapolated


def test_a_population_is_not_carried_too_far():
    assert not lived(2023, {2011: alive(AGES), 2016: alive(AGES)}).years_lived.keys
    assert not lived(2018, {2016: alive(AGES)}).years_lived.keys
    assert lived(2017, {2016: alive(AGES)}).extrapolated


@given(st.lists(st.integers(0, 50), min_size=9, max_size=9))
def test_sharing_out_keeps_the_total(counts):
    cells = [(sex, age) for sex in ("male", "female", "unknown") for age in (0, 5, None)]
    rows = [("A", sex, age, None, float(n + (age == 5))) for (sex, age), n in zip(cells, counts, strict=True)]
    frame = pl.DataFrame(rows, ["area", "sex", "age", "n", "deaths"], orient="row").cast({"n": pl.Int32})
    shared = share_unknown_ages(share_unknown_sex(frame, ["area"], "deaths"), ["area", "sex"], ["deaths"])
    assert shared["deaths"].sum() == pytest.approx(frame["deaths"].sum())
    assert shared.height == 4


@given(st.floats(0.5, 1), st.floats(0, 0.03))
def test_growth_balance_finds_the_completeness_of_a_stable_population(completeness, growth):
    fine = np.arange(0.05, 120, 0.1)
    people = alive(fine) * np.exp(-growth * fine)
    deaths = people * (0.001 + 3e-5 * np.exp(0.095 * fine)) * completeness
    starts = np.arange(0, 900, 50)
    fit = brass_growth_balance(starts // 10, *(np.add.reduceat(x, starts)[:, None] for x in (deaths, people)))
    assert 1 / fit.slope[0] == pytest.approx(completeness, rel=0.01)
    assert fit.intercept[0] == pytest.approx(growth, abs=5e-4)
