"""What a column of figures is, by how it changes with age. The constants are ours.

survivors        start at a radix and never rise
life expectancy  falls, but by less than age rises
mortality        doubles about every seven years of adult age
deaths           are fewest in childhood, after a peak among infants
a population     has about as many children as adults, and few who are very old
"""

import math
from itertools import pairwise
from typing import NamedTuple

from iranlife.schemas.ages import OLDEST_AGE

# A figure for each starting age, in order of age.
Profile = dict[int, float]
_FEWEST_AGES = 8
# The logarithm of adult mortality rises by this much with each year of age.
_RISE = (0.055, 0.15)
# Deaths have begun to fall by this age, because the people are few. Mortality still rises.
_DEATHS_FALL = 95
# Yearly mortality near age 70 lies within these bounds.
_AT_SEVENTY = (0.005, 0.13)
_RADICES = (1, 100, 1000, 10_000, 100_000)


class Shape(NamedTuple):
    """`measure` is `rate` where the figures could be either nmx or nqx."""

    measure: str
    scale: float | None = None


def a_year(profile: Profile) -> Profile:
    """For each year of age. The last group has no width, and is left out."""
    return {age: profile[age] / (later - age) for age, later in pairwise(profile)}


def mean_between(profile: Profile, first: int, last: int) -> float:
    """NaN where no group starts at these ages, so that every comparison with it fails."""
    figures = [value for age, value in profile.items() if first <= age <= last]
    return sum(figures) / len(figures) if figures else math.nan


def ratio(above: float, below: float) -> float:
    return above / below if below > 0 else math.nan


def _is_radix(value: float) -> bool:
    return value > 0 and math.log10(value).is_integer()


def _never_rises(profile: Profile) -> bool:
    return all(later <= value for value, later in pairwise(profile.values()))


def _are_survivors(profile: Profile) -> bool:
    first, second, *_, last = profile.values()
    return _is_radix(first) and _never_rises(profile) and second > 0.7 * first and last < 0.9 * first


def _is_life_expectancy(profile: Profile) -> bool:
    at_death = [age + value for age, value in profile.items()]
    rises = all(later > earlier - 0.3 for earlier, later in pairwise(at_death[:-1]))
    falls = mean_between(profile, 20, 49) > 1.4 * mean_between(profile, 60, 89) > 0
    return rises and falls and 25 < at_death[0] < 95 and at_death[-1] < OLDEST_AGE + 5


def _rises_like_mortality(profile: Profile) -> bool:
    rise = ratio(mean_between(profile, 70, 79), mean_between(profile, 40, 49))
    old = [value for age, value in profile.items() if 60 <= age <= 90]
    # The last group may have been closed in any way.
    keeps_rising = len(old) > 1 and max(old[-2:]) >= 0.8 * max(old)
    return keeps_rising and rise > 0 and _RISE[0] < math.log(rise) / 30 < _RISE[1]


def _mortality(profile: Profile) -> Shape | None:
    last = list(profile.values())[-1]
    if last in _RADICES and last == max(profile.values()):
        return Shape("nqx", None if last == 1 else 1 / last)
    level = mean_between(profile, 65, 74)
    width = max(later - age for age, later in pairwise(profile))
    for radix in (1, 1000, 100_000):
        if _AT_SEVENTY[0] < level / radix < _AT_SEVENTY[1] * min(width, 4):
            # A probability for five years is near 1 in the last group, and a rate is not.
            measure = "nmx" if width >= 5 and max(profile) >= 80 and last / radix < 0.35 else "rate"
            return Shape(measure, None if radix == 1 else 1 / radix)
    return None


def _counts(profile: Profile) -> Shape | None:
    yearly = a_year(profile)
    children = mean_between(yearly, 5, 14)
    if children < 0.15 * max((value for age, value in yearly.items() if age >= 50), default=0):
        return Shape("deaths") if yearly.get(0, 0) > 1.2 * children else None
    very_old = mean_between(yearly, max(75, max(yearly) - 10), OLDEST_AGE)
    if math.isnan(very_old):
        very_old = yearly[max(yearly)]
    # A life table's person-years look like a population, but start just under a radix.
    stationary = _never_rises(yearly) and math.log10(max(yearly.values()) or 1) % 1 > 0.95
    has_children = children > 0.25 * max(yearly.values())
    if has_children and very_old < 0.8 * mean_between(yearly, 20, 59) and not stationary:
        return Shape("population")
    return None


def shape_of(profile: Profile, whole: bool) -> Shape | None:
    """`whole` is true where every figure is a whole number. None where the figures are like nothing known."""
    if len(profile) < _FEWEST_AGES or min(profile.values()) < 0:
        return None
    if _are_survivors(profile):
        return Shape("lx")
    if not whole and _is_life_expectancy(profile):
        return Shape("ex")
    if _rises_like_mortality(profile):
        highest = max(profile.values())
        certain_end = profile[max(profile)] == highest and highest in _RADICES
        still_rising = mean_between(profile, _DEATHS_FALL, OLDEST_AGE) > 1.5 * mean_between(profile, 85, 89)
        steep = ratio(mean_between(profile, 80, 84), mean_between(profile, 70, 74)) > 1.4
        if certain_end or still_rising or (steep and not whole):
            return _mortality(profile)
    is_share = not whole and any(
        abs(sum(profile.values()) / total - 1) < 0.02 for total in (1, 50, 100, 1000)
    )
    counts = None if is_share else _counts(profile)
    return None if counts == Shape("deaths") and not whole else counts
