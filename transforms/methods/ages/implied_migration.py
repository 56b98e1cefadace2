"""Net migration by age, as two populations imply it: the forward survival method.

    r(x) = ln( P2(x + T/2) / S(x + T/2) ) / T

S is the first population after T years of deaths alone, so r is a yearly rate. It also holds any change in
coverage, and misstated ages. Ours: both populations are smoothed, children born between the two counts move
as the youngest who were counted twice, and the rate is bounded.
"""

from collections.abc import Sequence

import numpy as np

from iranlife.transforms.methods.ages.cohort_component import one_year
from iranlife.transforms.methods.arrays import Floats, Ints, sum_above
from iranlife.transforms.methods.monotone_cubic import monotone_cubic

MOST_MIGRATION = 0.15
# An empty age has no logarithm.
_HALF_A_PERSON = 0.5
_SMOOTHED_OVER = 2


def by_single_age(ages: Ints, people: Floats) -> Floats:
    """Any age groups split to single ages, by a monotone cubic through the log of those above each age."""
    above = np.exp(monotone_cubic(ages, np.log(sum_above(people) + _HALF_A_PERSON), np.arange(ages[-1] + 1)))
    return np.concatenate([np.maximum(-np.diff(above, axis=0), 0), people[-1:]])


def implied_migration(first: Floats, second: Floats, survival: Sequence[Floats]) -> Floats:
    """Net migrants a year for each person of each single age. `survival` has each year between the counts."""
    years = len(survival)
    survivors = first
    for ratios in survival:
        survivors = one_year(survivors, ratios, np.zeros_like(first[0]), np.zeros_like(first)).people
    ages = np.arange(len(first))
    midway = np.clip(ages + years / 2, years, ages[-1])
    near = np.clip(_SMOOTHED_OVER + 1 - np.abs(midway[:, None] - ages), 0, None) * (ages >= years)
    counted = np.tensordot(near, second, 1) + _HALF_A_PERSON
    expected = np.tensordot(near, survivors, 1) + _HALF_A_PERSON
    return np.asarray(np.clip(np.log(counted / expected) / years, -MOST_MIGRATION, MOST_MIGRATION))
