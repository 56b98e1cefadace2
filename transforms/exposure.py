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

_SAME_DAY, _SAME_MONTH = 7 / DAYS_A_YEAR, 31 / DAYS_A_YEAR
# The old grow by 3 or 4% a year, so a lone count cannot stand for a period much further off.
_LONE_COUNT_YEARS = 1.5
# Two counts a few months apart say nothing of the trend.
_YEARS_APART = 0.9


class Exposure(NamedTuple):
    """`extrapolated` are the tables whose population is carried beyond the dates it was counted on."""

    years_lived: Counts
    extrapolated: frozenset[Key] = frozenset()


def _counts_to_use(days: Sequence[date], middle: date, furthest: float) -> tuple[int, int, bool] | None:
    """The nearest count, a second one where that helps, and whether the middle lies beyond them."""
    away = [years_between(day, middle) for day in days]
    near, *others = sorted(range(len(days)), key=lambda count: abs(away[count]))
    opposite = [count for count in others if away[count] * away[near] < 0]
    helpful = opposite or [count for count in others if abs(away[count] - away[near]) > _YEARS_APART]
    if abs(away[near]) <= (_SAME_DAY if opposite else _SAME_MONTH):
        return near, near, False
    if opposite or abs(away[near]) <= (furthest if helpful else min(_LONE_COUNT_YEARS, furthest)):
        return near, (helpful or [near])[0], not opposite
    return None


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
    parts, extrapolated = [], set[Key]()
    for days, places in counted_alike.items():
        for period in periods:
            if (chosen := _counts_to_use(days, period.middle, furthest)) is None:
                continue
            near, other = (censuses.take([tables[count] for tables in places]) for count in chosen[:2])
            ahead, span = (years_between(days[chosen[0]], day) for day in (period.middle, days[chosen[1]]))
            starts, keys = near.starts & other.starts, [Key(k.area, k.sex, period) for k in near.keys]
            people, others = regrouped(near.values, starts), regrouped(other.values, starts)
            for scheme in schemes(starts) if span else ():
                cells, ages = scheme.cells, censuses.ages[scheme.rows]
                people[cells] = population_at(ages, people[cells], others[cells], ahead, span)
            lived = Counts(keys, censuses.ages, starts, people * period.years)
            parts.append(lived.take(np.flatnonzero(starts.any(axis=0))))
            extrapolated.update(keys if chosen[2] else ())
    return Exposure(additive(joined(*parts), areas), frozenset(extrapolated))
