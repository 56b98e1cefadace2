"""Each pair of censuses, with the deaths and migration between them."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from functools import lru_cache
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import Completeness
from iranlife.transforms.corrections.inputs import Migrants
from iranlife.transforms.counts import over_members
from iranlife.transforms.keys import Period, grouped, years_between
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, ratio
from iranlife.transforms.methods.completeness.intercensal import WIDTH, Intercensal
from iranlife.transforms.mortality import Mortality

# Counts closer together are estimates, not censuses; over a longer gap too much else changes.
_SHORTEST, _LONGEST = 4, 15
_NEARBY_YEARS, _ENOUGH_YEARS, _FURTHEST_NAMED = 1.5, 3, 5
_YOUNGEST_OPEN_AGE = 60
# Deaths that cover this share of an interval need no assumption about the rest.
_COVERED = 0.85
# Rates fall faster among the young than the old. These are ages, and the pace at each against that at 65:
# the median in WHO's life tables of other countries, 1990 to 2012.
_PACE_BY_AGE = (20, 45, 65, 100), (1.6, 1.05, 1.0, 0.2)


class Dates(NamedTuple):
    first: date
    second: date

    @property
    def years(self) -> float:
        return years_between(*self)

    def lag(self, period: Period) -> float:
        """The years from the middle of the interval to the middle of the period."""
        return years_between(self.first, period.middle) - self.years / 2

    def overlap(self, period: Period) -> float:
        """The share of the period that lies within the interval."""
        days = (min(self.second, period.end) - max(self.first, period.start)).days + 1
        return max(days, 0) / ((period.end - period.start).days + 1)

    def outside(self, period: Period) -> float:
        """The years by which the period's middle lies outside the interval. Within it they are negative."""
        return abs(self.lag(period)) - self.years / 2


class Interval(NamedTuple):
    """Populations, by area and sex, with the same censuses.

    `lag` is that of the deaths that each rests on.
    """

    dates: Dates
    places: Sequence[tuple[str, str]]
    lag: Floats
    data: Intercensal


@lru_cache(maxsize=16)
def _years_used(
    periods: tuple[Period, ...], dates: Dates, named: tuple[int, ...], whole: bool
) -> tuple[list[bool], bool]:
    """The periods within the interval, and where those are few the ones just outside it.

    If the `whole` interval is wanted and the periods cover it, they are those that touch it, and this is
    said.
    """
    outside = [dates.outside(period) for period in periods]
    if (
        whole
        and not named
        and sum(dates.overlap(one) * one.years for one in periods) >= _COVERED * dates.years
    ):
        return [dates.overlap(period) > 0 for period in periods], True
    if named:
        return [
            one.year in named and years <= _FURTHEST_NAMED
            for one, years in zip(periods, outside, strict=True)
        ], False
    enough = sum(years <= 0 for years in outside) >= _ENOUGH_YEARS
    return [years <= (0 if enough else _NEARBY_YEARS) for years in outside], False


def _fives(ages: Ints, starts: Flags) -> tuple[Ints, Ints]:
    """Each table's open age, and the age up to which it has every five-year group from 5."""
    wanted = np.arange(WIDTH, ages[-1] + 2 * WIDTH, WIDTH)
    has = starts[np.searchsorted(ages, wanted).clip(None, len(ages) - 1)] & np.isin(wanted, ages)[:, None]
    return (ages[:, None] * starts).max(axis=0), wanted[has.argmin(axis=0)] - WIDTH


def _yearly_migration(rows: Sequence[Migrants], dates: Dates, ages: Ints, people: Floats) -> Floats:
    """Net migrants a year in each group. A wider group's are shared out by population."""
    moved, within = np.zeros(len(ages)), [row for row in rows if dates.outside(row.period) <= 0]
    for _, age, n, net in within:
        covered = people * ((ages >= min(age // WIDTH * WIDTH, ages[-1])) & (ages < age + (n or np.inf)))
        moved += net * covered / (covered.sum() or 1)
    return moved / (sum(period.years for period in {row.period for row in within}) or 1)


def intervals(
    m: Mortality, migrants: Mapping[tuple[str, str], Sequence[Migrants]], settings: Completeness
) -> list[Interval]:
    """Deaths are the registered rates, moved to mid-interval by `decline`, times the mean population.

    Counts alone would not do: those from the end of an interval belong to a larger, older population.
    """
    censuses, alike = m.registry.censuses, defaultdict(list)
    reported = (m.starts & ~m.has_rate)[m.ages >= settings.youngest].sum(axis=0) == 0
    years = m.keys.by_area_and_sex
    (open_ages, fives), (their_open_ages, their_fives) = (
        _fives(one.ages, one.starts) for one in (m, censuses)
    )
    for place, counts in grouped(censuses.keys, lambda key: key[:2]).items():
        own = [table for table in years.get(place, ()) if reported[table]]
        for pair in map(list, pairwise(counts)):
            dates = Dates(*(censuses.keys[count].period.start for count in pair))
            periods = tuple(m.keys[table].period for table in own)
            wanted, covered = _years_used(periods, dates, settings.years, settings.deaths == "interval")
            used = list(compress(own, wanted))
            if _SHORTEST <= dates.years <= _LONGEST and used:
                top = min(settings.open_age, *open_ages[used], *their_open_ages[pair]) // WIDTH * WIDTH
                if _YOUNGEST_OPEN_AGE <= top <= min(*fives[used], *their_fives[pair]):
                    alike[dates, top, covered].append((place, pair, used))
    found = []
    for (dates, top, covered), members in alike.items():
        places, pairs, tables = zip(*members, strict=True)
        lag_of = {period: dates.lag(period) for period in {key.period for key in m.keys}}
        ages, lags = np.arange(0, top + 1, WIDTH), np.array([lag_of[key.period] for key in m.keys])
        lived = m.exposure * np.exp(-settings.decline * lags * np.interp(m.ages, *_PACE_BY_AGE)[:, None])
        registered = m.deaths
        if covered:
            within = {period: dates.overlap(period) for period in lag_of}
            shares = np.array([within[key.period] for key in m.keys])
            registered, lived, lags = m.deaths * shares, m.exposure * shares, 0 * lags
        dead, lived, first, second = (
            np.add.reduceat(counts, np.searchsorted(rows, ages), axis=0)
            for rows, counts in (
                *((m.ages, over_members(np.add, counts, tables)) for counts in (registered, lived)),
                *((censuses.ages, censuses.values[:, list(count)]) for count in zip(*pairs, strict=True)),
            )
        )
        migration = np.column_stack(
            [
                _yearly_migration(migrants.get(place, ()), dates, ages, people)
                for place, people in zip(places, first.T, strict=True)
            ]
        )
        deaths = ratio(dead, lived) * np.sqrt(first * second)
        lag = np.array([(lags[used].min() + lags[used].max()) / 2 for used in tables])
        found.append(
            Interval(
                dates, places, lag, Intercensal(ages, first, second, deaths, migration, dates.years, dead)
            )
        )
    return found
