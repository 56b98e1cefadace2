"""Person-years in a period: the population at its middle, times its length."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.transforms.counts import Counts, joined, regrouped, schemes, with_totals
from iranlife.transforms.keys import Areas, Key, Period, grouped, years_between
from iranlife.transforms.methods.ages.growth import population_at

# A count this near the middle of a period is used as it is: a week if it could be interpolated, else a month.
_SAME_DAY = 7 / DAYS_A_YEAR
_SAME_MONTH = 31 / DAYS_A_YEAR
# The old grow by 3 or 4% a year, so a lone count cannot stand for a period much further off.
_LONE_COUNT_YEARS = 1.5
# Two counts a few months apart say nothing of the trend.
_YEARS_APART = 0.9


class Exposure(NamedTuple):
    """`extrapolated` are the tables whose population is carried beyond the dates it was counted on."""

    years_lived: Counts
    extrapolated: frozenset[Key] = frozenset()


class _CountsUsed(NamedTuple):
    """Positions of the nearest count and of a second one. They are the same where one count serves alone."""

    near: int
    other: int
    extrapolated: bool


def _counts_to_use(days: Sequence[date], middle: date, furthest: float) -> _CountsUsed | None:
    """The counts that give the population on the day `middle`, or None if all are too far from it."""
    away = [years_between(day, middle) for day in days]
    near, *others = sorted(range(len(days)), key=lambda count: abs(away[count]))
    distance = abs(away[near])
    opposite = [count for count in others if away[count] * away[near] < 0]
    if distance <= (_SAME_DAY if opposite else _SAME_MONTH):
        return _CountsUsed(near, near, extrapolated=False)
    if opposite:
        return _CountsUsed(near, opposite[0], extrapolated=False)
    if distance > furthest:
        return None
    for other in others:
        if abs(away[other] - away[near]) > _YEARS_APART:
            return _CountsUsed(near, other, extrapolated=True)
    if distance <= _LONE_COUNT_YEARS:
        return _CountsUsed(near, near, extrapolated=True)
    return None


def _years_lived(period: Period, near: Counts, other: Counts) -> Counts:
    """From two counts of the same populations, each on one day, in the age groups that both have."""
    day = near.keys[0].period.start
    ahead = years_between(day, period.middle)
    span = years_between(day, other.keys[0].period.start)
    starts = near.starts & other.starts
    people = regrouped(near.values, starts)
    if span:
        others = regrouped(other.values, starts)
        for scheme in schemes(starts):
            cells = scheme.cells
            people[cells] = population_at(near.ages[scheme.rows], people[cells], others[cells], ahead, span)
    keys = [Key(key.area, key.sex, period) for key in near.keys]
    return Counts(keys, near.ages, starts, people * period.years)


def additive(lived: Counts, areas: Areas) -> Counts:
    """Growth is not linear, so totals are taken again from their parts."""
    parents = {(areas.parent.get(key.area), key.period) for key in lived.keys}
    sexes = Counter((key.area, key.period) for key in lived.keys)
    totals = [
        key
        for key in lived.keys
        if (key.area, key.period) in parents or (key.sex == "both" and sexes[key.area, key.period] == 3)
    ]
    added = with_totals(lived.without(totals), areas)
    return joined(added.without(list(set(added.keys) - set(lived.keys))), lived.without(added.keys))


def exposure(periods: Sequence[Period], censuses: Counts, areas: Areas, furthest: float = 5.0) -> Exposure:
    """For every area and sex that was counted within `furthest` years of a period, or on both sides of it."""
    counted_alike = defaultdict(list)
    for tables in grouped(censuses.keys, lambda key: key[:2]).values():
        counted_alike[tuple(censuses.keys[table].period.start for table in tables)].append(tables)
    parts = []
    extrapolated = set[Key]()
    for days, places in counted_alike.items():
        for period in periods:
            used = _counts_to_use(days, period.middle, furthest)
            if used is None:
                continue
            near = censuses.take([tables[used.near] for tables in places])
            other = censuses.take([tables[used.other] for tables in places])
            lived = _years_lived(period, near, other)
            parts.append(lived.take(np.flatnonzero(lived.starts.any(axis=0))))
            if used.extrapolated:
                extrapolated.update(lived.keys)
    return Exposure(additive(joined(*parts), areas), frozenset(extrapolated))
