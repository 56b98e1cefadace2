"""A census carried forward by the cohort-component method. Ours: a part year is interpolated."""

import numpy as np

from iranlife.transforms.methods.ages.cohort_component import one_year, survival_ratios
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table.engine import Columns


def project(people: Floats, table: Columns, years: Floats, births: Floats, migration: Floats) -> Floats:
    """Each population after its own number of `years`, of which the last may be a part.

    `table` is a single-year life table on the same ages, and `births` are yearly: years by populations.
    """
    survival = survival_ratios(table)
    for year in range(int(np.ceil(years.max()))):
        moved = one_year(people, survival, births[year], migration).people
        people = people + np.clip(years - year, 0, 1) * (moved - people)
    return people


def births_implied(people: Floats, table: Columns) -> Floats:
    """The yearly births that left the counted under-fives."""
    births: Floats = people[:5].sum(axis=0) * table.lx[0] / table.nlx[:5].sum(axis=0)
    return births
