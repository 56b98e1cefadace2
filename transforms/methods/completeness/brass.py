"""Brass's growth balance: completeness from one census, if the population is stable and closed.

    N(x) / N(x+) = r + K·D(x+) / N(x+)      N(x) = (₅N(x-5) + ₅N(x)) / 10

N(x) is the birthdays at x, and N(x+) and D(x+) are the people and registered deaths above x. Completeness
is 1/K. The line joins the mean points of the younger and the older ages, as in Pourmalek and others (2006).
That paper misprints the denominator of the death rate.
"""

from typing import NamedTuple

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.notes import note
from iranlife.transforms.methods.arrays import Floats, Ints, ratio, sum_above, sum_groups


class GrowthBalance(NamedTuple):
    ages: Ints
    partial_death_rate: Floats
    partial_birth_rate: Floats
    intercept: Floats
    slope: Floats


def brass_growth_balance(
    ages: Ints,
    deaths: Floats,
    exposure: Floats,
    younger: tuple[int, int] = (5, 30),
    older: tuple[int, int] = (40, 65),
) -> GrowthBalance:
    if not 5 <= younger[0] <= younger[1] < older[0] <= older[1] or any(age % 5 for age in younger + older):
        raise IranlifeError(note("brass-needs-ranges", younger=str(younger), older=str(older)))
    needed = np.arange(younger[0] - 5, older[1] + 6, 5)
    if not np.isin(needed, ages).all():
        raise IranlifeError(note("brass-needs-groups", first=needed[0], last=needed[-1] - 1))
    people = sum_groups(exposure, ages, needed)
    dead = sum_groups(deaths, ages, needed)
    at = needed[1:-1]
    above = sum_above(people)[1:-1]
    births = ratio((people[:-2] + people[1:-1]) / 10, above, np.nan)
    dying = ratio(sum_above(dead)[1:-1], above, np.nan)
    young = (at >= younger[0]) & (at <= younger[1])
    old = (at >= older[0]) & (at <= older[1])
    rise = births[old].mean(axis=0) - births[young].mean(axis=0)
    run = dying[old].mean(axis=0) - dying[young].mean(axis=0)
    slope = ratio(rise, run, np.nan)
    intercept = births[young].mean(axis=0) - slope * dying[young].mean(axis=0)
    return GrowthBalance(at, dying, births, intercept, slope)
