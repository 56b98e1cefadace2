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
from iranlife.transforms.counts import open_ages, over_members
from iranlife.transforms.keys import Period, grouped, years_between
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, ratio, sum_groups
from iranlife.transforms.methods.completeness.intercensal import WIDTH, Intercensal
from iranlife.transforms.mortality import Mortality

# Counts closer together are estimates, not censuses; over a longer gap too much else changes.
_SHORTEST = 4
_LONGEST = 15
# With fewer than _ENOUGH_YEARS of deaths inside an interval, those up to _NEARBY_YEARS outside it count too.
_ENOUGH_YEARS = 3
_NEARBY_YEARS = 1.5
# A year that the recipe names may lie this far outside the interval.
_FURTHEST_NAMED = 5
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
    """The populations, by area and sex, that have the same two censuses.

    `lag` is the years from the middle of the interval to the middle of each population's years of deaths.
    """

    dates: Dates
    places: Sequence[tuple[str, str]]
    lag: Floats
    data: Intercensal
    # The populations with a stand-in for one of the censuses, whose own cohorts therefore show nothing.
    uncounted: Flags


class _Population(NamedTuple):
    """An area and sex, with the positions of its two censuses and of the tables whose deaths are used."""

    place: tuple[str, str]
    censuses: list[int]
    tables: list[int]


@lru_cache(maxsize=16)
def _years_used(
    periods: tuple[Period, ...], dates: Dates, named: tuple[int, ...], whole: bool
) -> tuple[list[bool], bool]:
    """Whether each period's deaths are used, and whether they are taken to cover the interval.

    They are the `named` years, if any. Else, if the `whole` interval is wanted and the periods cover it, they
    are all that overlap it. Else they are those within it, and if those are few also the ones just outside.
    """
    if named:
        return [
            period.year in named and dates.outside(period) <= _FURTHEST_NAMED for period in periods
        ], False
    years_within = sum(dates.overlap(period) * period.years for period in periods)
    if whole and years_within >= _COVERED * dates.years:
        return [dates.overlap(period) > 0 for period in periods], True
    outside = [dates.outside(period) for period in periods]
    inside = sum(years <= 0 for years in outside)
    furthest = 0 if inside >= _ENOUGH_YEARS else _NEARBY_YEARS
    return [years <= furthest for years in outside], False


def _fives(ages: Ints, starts: Flags) -> tuple[Ints, Ints]:
    """Each table's open age, and the age up to which it has every five-year group from 5."""
    wanted = np.arange(WIDTH, ages[-1] + 2 * WIDTH, WIDTH)
    has = starts[np.searchsorted(ages, wanted).clip(None, len(ages) - 1)] & np.isin(wanted, ages)[:, None]
    return open_ages(ages, starts), wanted[has.argmin(axis=0)] - WIDTH


def _yearly_migration(rows: Sequence[Migrants], dates: Dates, ages: Ints, people: Floats) -> Floats:
    """Net migrants a year in each group. A wider group's are shared out by population."""
    moved = np.zeros(len(ages))
    within = [row for row in rows if dates.outside(row.period) <= 0]
    for _, age, n, net in within:
        covered = people * ((ages >= min(age // WIDTH * WIDTH, ages[-1])) & (ages < age + (n or np.inf)))
        moved += net * covered / (covered.sum() or 1)
    return moved / (sum(period.years for period in {row.period for row in within}) or 1)


def _populations(m: Mortality, settings: Completeness) -> dict[tuple[Dates, int, bool], list[_Population]]:
    """Those that can be fitted, by their censuses' dates, open age, and whether deaths cover the interval."""
    censuses = m.registry.enumerated(m.registry.censuses)
    reported = (m.starts & ~m.has_rate)[m.ages >= settings.youngest].sum(axis=0) == 0
    deaths_open_ages, fives = _fives(m.ages, m.starts)
    census_open_ages, census_fives = _fives(censuses.ages, censuses.starts)
    alike = defaultdict(list)
    for place, counts in grouped(censuses.keys, lambda key: key[:2]).items():
        tables = [table for table in m.keys.by_area_and_sex.get(place, ()) if reported[table]]
        periods = tuple(m.keys[table].period for table in tables)
        for first, second in pairwise(counts):
            dates = Dates(censuses.keys[first].period.start, censuses.keys[second].period.start)
            wanted, covered = _years_used(periods, dates, settings.years, settings.deaths == "interval")
            used = list(compress(tables, wanted))
            if not used or not _SHORTEST <= dates.years <= _LONGEST:
                continue
            pair = [first, second]
            open_age = (
                min(settings.open_age, *deaths_open_ages[used], *census_open_ages[pair]) // WIDTH * WIDTH
            )
            if _YOUNGEST_OPEN_AGE <= open_age <= min(*fives[used], *census_fives[pair]):
                alike[dates, open_age, covered].append(_Population(place, pair, used))
    return alike


def _at_mid_interval(
    m: Mortality, dates: Dates, covered: bool, decline: float
) -> tuple[Floats, Floats, Floats]:
    """Deaths and exposure whose ratio is the rate at the middle of the interval, and each table's lag.

    Periods that cover the interval count by their share within it. Other rates are moved by `decline`.
    """
    periods = {key.period for key in m.keys}
    if covered:
        overlap = {period: dates.overlap(period) for period in periods}
        shares = np.array([overlap[key.period] for key in m.keys])
        return m.deaths * shares, m.exposure * shares, np.zeros(len(m.keys))
    lag = {period: dates.lag(period) for period in periods}
    lags = np.array([lag[key.period] for key in m.keys])
    pace = np.interp(m.ages, *_PACE_BY_AGE)[:, None]
    return m.deaths, m.exposure * np.exp(-decline * lags * pace), lags


def intervals(
    m: Mortality, migrants: Mapping[tuple[str, str], Sequence[Migrants]], settings: Completeness
) -> list[Interval]:
    """Deaths are the registered rates, moved to mid-interval by `decline`, times the mean population.

    Counts alone would not do: those from the end of an interval belong to a larger, older population.
    """
    censuses = m.registry.enumerated(m.registry.censuses)
    found = []
    for (dates, open_age, covered), members in _populations(m, settings).items():
        places, pairs, tables = zip(*members, strict=True)
        ages = np.arange(0, open_age + 1, WIDTH)
        deaths, exposure, lags = _at_mid_interval(m, dates, covered, settings.decline)
        deaths = sum_groups(over_members(np.add, deaths, tables), m.ages, ages)
        exposure = sum_groups(over_members(np.add, exposure, tables), m.ages, ages)
        first = sum_groups(censuses.values[:, [pair[0] for pair in pairs]], censuses.ages, ages)
        second = sum_groups(censuses.values[:, [pair[1] for pair in pairs]], censuses.ages, ages)
        migration = [
            _yearly_migration(migrants.get(place, ()), dates, ages, people)
            for place, people in zip(places, first.T, strict=True)
        ]
        data = Intercensal(
            ages=ages,
            first=first,
            second=second,
            deaths=ratio(deaths, exposure) * np.sqrt(first * second),
            migration=np.column_stack(migration),
            years=dates.years,
            counted=deaths,
        )
        lag = np.array([(lags[used].min() + lags[used].max()) / 2 for used in tables])
        uncounted = np.array([m.registry.gaps.censuses.get(area) in dates for area, _ in places])
        found.append(Interval(dates, places, lag, data, uncounted))
    return found
