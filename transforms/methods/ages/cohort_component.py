"""One year of the cohort-component method, by single ages.

    P(x+1, t+1) = P(x, t)·L(x+1) / L(x)      P(0, t+1) = B·L(0) / l(0)      B = Σ f(x)·W(x)

B is the year's births, f the fertility rates, and W the mean of the women at the year's start and end. The
open group z takes P(z-1) + P(z) at T(z) / T(z-1). Half of the year's net migrants arrive at its start and
half at its end. Ours: no count falls below 0, and the age pattern of fertility.

Age is the first axis. Any others, such as areas and draws, follow it and broadcast.
"""

from typing import NamedTuple

import numpy as np

from iranlife.schemas.sexes import MALE_SHARE
from iranlife.transforms.methods.arrays import Floats, along_ages
from iranlife.transforms.methods.life_table.engine import Columns

# The order of the sexes, on the axis after age.
MALE, FEMALE = 0, 1
FERTILE_AGES = range(15, 50)
# Round figures for a population that bears its children as late as Iran's does.
MEAN_AGE_OF_MOTHERS = 29.0
_SPREAD_OF_MOTHERS_AGES = 6.2
_SHARES_AT_BIRTH = np.array([MALE_SHARE["both"], 1 - MALE_SHARE["both"]])


class Year(NamedTuple):
    """The people at the year's end, by age, and the year's events over all ages.

    `migrants` are those who did move: no more can leave an age than it holds.
    """

    people: Floats
    births: Floats
    deaths: Floats
    migrants: Floats


def survival_ratios(table: Columns) -> Floats:
    """From a single-year table: the share of each cohort that survives a year, by its age at the end."""
    return np.concatenate(
        [table.nlx[:1] / table.lx[:1], table.nlx[1:-1] / table.nlx[:-2], table.tx[-1:] / table.tx[-2:-1]]
    )


def fertility_pattern(open_age: int, mean_age: float = MEAN_AGE_OF_MOTHERS) -> Floats:
    """Each single age's share of total fertility: a beta distribution over the fertile ages."""
    mean = (mean_age - FERTILE_AGES.start) / len(FERTILE_AGES)
    size = mean * (1 - mean) / (_SPREAD_OF_MOTHERS_AGES / len(FERTILE_AGES)) ** 2 - 1
    along = (np.arange(len(FERTILE_AGES)) + 0.5) / len(FERTILE_AGES)
    density = along ** (mean * size - 1) * (1 - along) ** ((1 - mean) * size - 1)
    shares = np.zeros(open_age + 1)
    shares[FERTILE_AGES] = density / density.sum()
    return shares


def a_year_older(people: Floats) -> Floats:
    """The same people if none died or moved. Age 0 is left empty."""
    older = np.zeros_like(people)
    older[1:] = people[:-1]
    older[-1] += people[-1]
    return older


def one_year(people: Floats, survival: Floats, births: Floats, migrants: Floats) -> Year:
    """A year with known births. `survival` is from `survival_ratios`, and `migrants` are net, by age."""
    start = np.maximum(people + migrants / 2, 0)
    at_risk = a_year_older(start)
    at_risk[0] = births
    survivors = at_risk * survival
    end = np.maximum(survivors + migrants / 2, 0)
    deaths = (at_risk - survivors).sum(axis=0)
    moved = (start - people).sum(axis=0) + (end - survivors).sum(axis=0)
    return Year(end, at_risk[0], deaths, moved)


def mothers(people: Floats, survival: Floats, migrants: Floats, pattern: Floats) -> Floats:
    """The year's births for each child of total fertility. The sexes are on the axis after age."""
    fertile = slice(FERTILE_AGES.start, FERTILE_AGES.stop)
    younger = slice(FERTILE_AGES.start - 1, FERTILE_AGES.stop - 1)
    women = people[:, FEMALE]
    arriving = migrants[:, FEMALE] / 2
    end = (women[younger] + arriving[younger]) * survival[fertile, FEMALE] + arriving[fertile]
    lived = np.maximum(women[fertile] + end, 0) / 2
    return np.asarray((along_ages(pattern[fertile], lived) * lived).sum(axis=0))


def by_sex(births: Floats) -> Floats:
    """Boys and girls, on a new first axis."""
    return np.asarray(np.multiply.outer(_SHARES_AT_BIRTH, births), dtype=births.dtype)
