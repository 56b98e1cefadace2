import numpy as np
import pytest

from iranlife.schemas.rules import Rules
from iranlife.transforms.methods.ages import cohort_component as cc
from iranlife.transforms.methods.arrays import root
from iranlife.transforms.methods.life_table import engine

AGES = np.arange(101)


def tables(level=1.0):
    rates = level * np.outer(4e-4 + 3e-5 * np.exp(0.095 * AGES) + 0.02 * (AGES == 0), [1.2, 0.8])
    return engine.from_rates(AGES, rates, np.array([1.0, 0.0]), Rules())


@pytest.mark.parametrize("seed", range(5))
def test_the_balancing_equation_holds_even_where_more_would_leave_than_there_are(seed):
    random = np.random.default_rng(seed)
    people = random.uniform(0, 100, (101, 2, 3, 4))
    migrants = random.normal(0, 60, people.shape)
    births = random.uniform(0, 100, people.shape[1:])
    year = cc.one_year(people, cc.survival_ratios(tables())[..., None, None], births, migrants)
    assert year.people.min() >= 0
    assert year.people.sum(axis=0) == pytest.approx(people.sum(axis=0) + births - year.deaths + year.migrants)
    assert (year.migrants > migrants.sum(axis=0)).all()


@pytest.mark.parametrize(("fertility", "level"), [(1.4, 1.0), (2.1, 0.5), (4.0, 3.0)])
def test_constant_rates_lead_to_lotkas_stable_population(fertility, level):
    table = tables(level)
    survival = cc.survival_ratios(table)
    pattern = cc.fertility_pattern(100)
    people = np.random.default_rng(1).uniform(0, 100, (101, 2))
    nobody = np.zeros_like(people)
    for _ in range(700):
        before = people.sum()
        births = cc.by_sex(fertility * cc.mothers(people, survival, nobody, pattern))
        people = cc.one_year(people, survival, births, nobody).people
    lived = table.nlx[:, cc.FEMALE] / table.lx[0, cc.FEMALE]
    daughters = fertility * pattern * lived / 2.05
    growth = root(lambda r: 1 - daughters @ np.exp(-r * (AGES + 0.5)), -0.1, 0.1)
    assert np.log(people.sum() / before) == pytest.approx(growth, abs=1e-5)
    stable = (lived * np.exp(-growth * AGES))[:99]
    women = people[:99, cc.FEMALE]
    assert women / women.sum() == pytest.approx(stable / stable.sum(), rel=1e-3)


def test_the_pattern_of_fertility_has_the_mean_age_asked_for():
    for mean in (25.0, 29.0, 32.0):
        assert cc.fertility_pattern(100, mean) @ (AGES + 0.5) == pytest.approx(mean, abs=0.05)
