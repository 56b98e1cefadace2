"""An invented country of 31 provinces whose true mortality is known. Nothing here is data about Iran.

It uses none of iranlife's demography: people die and move one year at a time, and are then miscounted.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl

Array = np.ndarray[Any, np.dtype[Any]]

PROVINCES, SEXES, NATION = 31, ("male", "female"), "SIM"
AREAS = [f"SIM-{number:02}" for number in range(PROVINCES)]
AGES = np.arange(111)
GROUPS = np.array([0, 1, *range(5, 100, 5)])
FIRST_CENSUS, FIRST_YEAR, INTERVAL = date(2011, 9, 23), 1390, 5
# Arrays are ages by sexes by provinces.
_AGE = AGES[:, None, None]


@dataclass(frozen=True)
class Scenario:
    """What is wrong with the country's data."""

    least_completeness: float = 0.6
    lost_infants: bool = True
    heaping: bool = True
    migration: float = 0.0
    # Census coverage that differs by province, date and age; overstated ages; completeness varying by age.
    harsh: bool = False
    # Years after the first census in which deaths were registered.
    years: tuple[int, ...] = (5, 6)


CLEAN = Scenario(least_completeness=1.0, lost_infants=False, heaping=False)


@dataclass(frozen=True)
class Country:
    """`deaths`, `censuses` and `child_mortality` are what its statisticians have; `truth` they lack."""

    areas: pl.DataFrame
    deaths: pl.DataFrame
    censuses: pl.DataFrame
    child_mortality: pl.DataFrame
    truth: pl.DataFrame


class _Mortality:
    def __init__(self, random: np.random.Generator) -> None:
        def varied(spread: float) -> Array:
            return np.exp(random.normal(0, spread, PROVINCES) + random.normal(0, spread / 3, (2, PROVINCES)))

        def by_sex(male: float, female: float) -> Array:
            return np.array([[male], [female]])

        poverty = varied(0.1)
        child = by_sex(0.0145, 0.013) * poverty**1.5 * varied(0.18)
        slope = by_sex(0.098, 0.112) * varied(0.04)
        odds = by_sex(0.031, 0.026) * poverty * varied(0.05) * np.exp(slope * (_AGE + 0.5 - 72))
        hump = by_sex(0.0009, 0.0002) * varied(0.3) * np.exp(-((np.log((_AGE + 0.5) / 25) / 0.35) ** 2))
        early = child * np.where(_AGE == 0, 1, 0.06 * np.exp(-0.6 * (_AGE - 1)))
        self.latest = early + hump + 0.0003 * poverty * varied(0.2) + odds / (1 + odds)
        adult = random.uniform(0.005, 0.025) + random.normal(0, 0.004, PROVINCES)
        self.decline = np.where(_AGE < 5, 0.04, adult * np.interp(_AGE, [50, 70, 100], [1.3, 1.0, 0.5]))

    def at(self, year: float) -> Array:
        """The force of mortality by single age, so many years after the first census."""
        rates: Array = self.latest * np.exp(-self.decline * (year - INTERVAL))
        return rates


def _years_lived(rates: Array) -> tuple[Array, Array]:
    """lx and Lx of a force of mortality that is constant in each year of age; infants die early in theirs."""
    alive = np.exp(-np.cumsum(rates, axis=0) + rates)
    lived = alive * -np.expm1(-rates) / rates
    lived[0], lived[-1] = 0.13 + 0.87 * alive[1], alive[-1] / rates[-1]
    return alive, lived


def life_expectancy(rates: Array) -> Array:
    e0: Array = _years_lived(rates)[1].sum(axis=0)
    return e0


def true_rates(seed: int, year: float) -> Array:
    """The provinces' death rates by single age, so many years after the first census."""
    return _Mortality(np.random.default_rng(seed).spawn(4)[0]).at(year)


def _first_population(random: np.random.Generator, mortality: _Mortality) -> Array:
    """Some 75 million, with the bulge at 20-29 that a fast fall in fertility leaves."""
    sizes = 13 / np.arange(1, PROVINCES + 1) ** 0.75 - 0.45
    born = np.interp(
        AGES, [0, 8, 14, 21, 27, 33, 45, 56, 66, 78, 90, 110], [68, 58, 60, 86, 94, 72, 53, 38, 21, 21, 9, 4]
    )
    youth = np.exp(random.normal(0, 0.006, PROVINCES) * (30 - _AGE))
    history = np.exp(random.normal(0, 0.05, PROVINCES) * np.sin(_AGE / 5 + random.uniform(0, 6.3, PROVINCES)))
    people = born[:, None, None] * youth * history * np.exp(-np.cumsum(mortality.at(-5), axis=0))
    people *= np.array([[1.04], [1.0]])
    counted: Array = np.round(people / people.sum(axis=(0, 1)) * sizes / sizes.sum() * 75e6)
    return counted


def _schedule(random: np.random.Generator) -> Array:
    """Rogers-Castro curves of each province's own: children, work, perhaps retirement, and a floor."""

    def between(low: float, high: float) -> Array:
        return random.uniform(low, high, PROVINCES) * random.uniform(0.92, 1.08, (2, PROVINCES))

    since = _AGE - between(17, 27)
    work = np.exp(-between(0.05, 0.16) * since - np.exp(-between(0.15, 0.5) * since))
    retiring = (
        between(0, 0.15) * (random.random(PROVINCES) < 0.3) * np.exp(-(((_AGE - between(57, 67)) / 6) ** 2))
    )
    curve: Array = between(0.15, 0.45) * np.exp(-0.1 * _AGE) + work + retiring + between(0.02, 0.15)
    return curve


def _migration_rates(random: np.random.Generator, people: Array, most: float) -> Array:
    """Arrivals less departures, which have different age patterns, netting to at most `most` a year."""
    if not most:
        return np.zeros_like(people)
    net = random.uniform(-most, most, PROVINCES)
    sizes = people.sum(axis=(0, 1))
    net = np.clip(net - np.average(net, weights=sizes), -most, most)
    rates = np.zeros_like(people)
    for sign in (1, -1):
        curve = _schedule(random)
        rates += (
            sign * curve * (most / 2 + np.maximum(sign * net, 0)) * sizes / (curve * people).sum(axis=(0, 1))
        )
    # Every migrant leaves one province for another.
    balanced: Array = rates - (rates * people).sum(axis=2, keepdims=True) / np.maximum(
        people.sum(axis=2, keepdims=True), 1
    )
    return balanced


def _year_on(random: np.random.Generator, people: Array, rates: Array, moving: Array, births: Array) -> Array:
    hazard = (rates + np.concatenate([rates[1:], rates[-1:]])) / 2
    hazard[0] = 0.13 * rates[0] + rates[1] / 2
    left = random.binomial(people.astype(int), np.exp(-hazard)) * (1 + moving)
    older: Array = np.concatenate([[random.poisson(births * np.exp(-0.87 * rates[0]))], left[:-1]])
    older[-1] += left[-1]
    return np.round(older)


def _misreported(counts: Array, heaping: Array, overstating: Array) -> Array:
    """Some adults give the nearest multiple of five, and some of the old add five years."""
    moved = counts * overstating * np.interp(_AGE, [60, 90], [0, 1]) * (_AGE <= 105)
    counts = counts - moved + np.roll(moved, 5, axis=0)
    rounding = counts * heaping * np.interp(_AGE, [15, 25, 80], [0, 0.7, 1.5])
    heaped: Array = counts - rounding
    np.add.at(heaped, np.round(AGES / 5).astype(int) * 5, rounding)
    return heaped


def _long(counts: Array, ages: Array, name: str, **keys: Any) -> pl.DataFrame:
    """The provinces and their sum, in the groups that start at `ages`."""
    grouped = np.round(np.add.reduceat(counts, ages, axis=0))
    values = np.concatenate([grouped, grouped.sum(axis=2, keepdims=True)], axis=2)
    cells = pl.DataFrame({"area": [*AREAS, NATION]}).join(pl.DataFrame({"sex": SEXES}), how="cross")
    groups = pl.DataFrame({"age": ages}, schema={"age": pl.Int32}).with_columns(n=-pl.col("age").diff(-1))
    frame = cells.join(groups, how="cross").sort("area", "sex", "age")
    order = np.argsort([*AREAS, NATION])
    return frame.with_columns(pl.Series(name, values[:, ::-1, order].T.ravel()), **keys)


def _day(year: float) -> date:
    return FIRST_CENSUS + timedelta(days=round(365.25 * year))


def simulate(scenario: Scenario, seed: int) -> Country:
    """The same seed gives the same true mortality and first population in every scenario."""
    nature, moves, chance, faults = np.random.default_rng(seed).spawn(4)
    mortality = _Mortality(nature)
    people = [_first_population(nature, mortality)]
    moving = _migration_rates(moves, people[0], scenario.migration)
    for year in range(max(INTERVAL, *scenario.years)):
        births = people[0][0] * 1.03 * 1.015**year
        people.append(_year_on(chance, people[-1], mortality.at(year + 0.5), moving, births))

    share = faults.random(PROVINCES) + faults.normal(0, 0.08, (2, PROVINCES))
    completeness = 1 - (1 - scenario.least_completeness) * np.clip(share, 0, 1)
    infants = faults.uniform(0.4, 0.8, PROVINCES) ** scenario.lost_infants
    tilt = faults.normal(0, 0.05, PROVINCES) * scenario.harsh * np.clip((_AGE - 60) / 30, -1.5, 1)
    registered = np.minimum(completeness * np.exp(tilt) * np.where(_AGE == 0, infants, 1), 1)
    heaping = faults.uniform(0.005, 0.07, PROVINCES) * scenario.heaping
    overstating = faults.uniform(0, 0.15, PROVINCES) * scenario.harsh
    young_men = np.exp(-(((_AGE - 25) / 10) ** 2)) * np.array([[1], [0.3]])

    censuses = []
    for year in (0, INTERVAL):
        missed = faults.uniform(0, 0.03, PROVINCES) + faults.uniform(0, 0.04, PROVINCES) * young_men
        counted = _misreported(people[year] * (1 - missed * scenario.harsh), heaping, overstating)
        censuses.append(_long(counted, AGES[:101], "population", counted_on=pl.lit(_day(year))))

    deaths, truth, children = [], [], []
    outside_error = np.exp(faults.normal(0, 0.07))
    for year in scenario.years:
        rates, when = mortality.at(year), pl.lit(FIRST_YEAR + year, pl.Int32)
        seen = _misreported(chance.poisson(rates * people[year] * registered), 1.5 * heaping, overstating)
        period = {
            "period_start": pl.lit(_day(year - 0.5)),
            "period_end": pl.lit(_day(year + 0.5) - timedelta(1)),
        }
        deaths.append(_long(seen, GROUPS, "deaths", year=when, **period))
        national = np.average(rates, weights=people[year] + 1e-9, axis=2, keepdims=True)
        e0 = life_expectancy(np.concatenate([rates, national], axis=2))
        for row, sex in enumerate(SEXES):
            shares = [*completeness[row], None]
            known = pl.DataFrame({"area": [*AREAS, NATION], "true_e0": e0[row], "true_completeness": shares})
            truth.append(known.with_columns(sex=pl.lit(sex), year=when))
            q0_1, q0_5 = -np.expm1(-np.cumsum(national[:5, row, 0])[[0, 4]]) * outside_error
            children.append({"area": NATION, "on": _day(year), "sex": sex, "q0_1": q0_1, "q0_5": q0_5})
    areas = pl.DataFrame({"area": [NATION, *AREAS], "parent": [None, *[NATION] * PROVINCES]})
    return Country(areas, pl.concat(deaths), pl.concat(censuses), pl.DataFrame(children), pl.concat(truth))
