"""Cohort-component projection, a year of age and of time at a step.

    P(x+1, t+1) = P(x, t)·L(x+1) / L(x)      P(0, t+1) = B·L(0) / l(0)

B is the year's births. The open group z takes P(z-1) + P(z) at T(z) / T(z-1). Half of the year's net migrants
arrive at its start and half at its end. Ours: no count falls below 0, and a part year is interpolated.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table.engine import Columns


def step(people: Floats, table: Columns, births: Floats, migration: Floats) -> Floats:
    start = np.maximum(people + migration / 2, 0)
    moved = np.empty_like(start)
    moved[0] = births * table.nlx[0] / table.lx[0]
    moved[1:-1] = start[:-2] * table.nlx[1:-1] / table.nlx[:-2]
    moved[-1] = (start[-2] + start[-1]) * table.tx[-1] / table.tx[-2]
    return np.maximum(moved + migration / 2, 0)


def project(people: Floats, table: Columns, years: Floats, births: Floats, migration: Floats) -> Floats:
    """Each population after its own number of `years`, of which the last may be a part.

    `table` is a single-year life table on the same ages, and `births` are yearly: years by populations.
    """
    for year in range(int(np.ceil(years.max()))):
        moved = step(people, table, births[year], migration)
        people = people + np.clip(years - year, 0, 1) * (moved - people)
    return people


def births_implied(people: Floats, table: Columns) -> Floats:
    """The yearly births that left the counted under-fives."""
    births: Floats = people[:5].sum(axis=0) * table.lx[0] / table.nlx[:5].sum(axis=0)
    return births
