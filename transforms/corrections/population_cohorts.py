"""Exposure along the cohorts of two censuses, in place of growth at fixed ages."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

import numpy as np

from iranlife.schemas.correction_settings import Population
from iranlife.transforms.corrections.population_projected import by_single_ages
from iranlife.transforms.counts import Counts, joined, regrouped, schemes, spread_down
from iranlife.transforms.exposure import Exposure, additive
from iranlife.transforms.keys import Key, Period, grouped, years_between
from iranlife.transforms.methods.ages.cohorts import OLDEST, populations
from iranlife.transforms.methods.ages.moving_average import moving_average
from iranlife.transforms.methods.arrays import Floats, midpoints, ratio
from iranlife.transforms.mortality import Mortality, RateError, finding

# Counts closer together are estimates, not censuses; over a longer gap too much else changes.
_SHORTEST = 4
_LONGEST = 15
# Ours: heaping begins at about this age.
_HEAPING_FROM = 13
# Ours: old-age mortality rises by about this much a year of age.
_RISE = 0.09
_SINGLES = np.arange(OLDEST + 1)


def _single_rates(m: Mortality) -> Floats:
    """Each table's registered rates by single age. They only thin the cohorts, so they may be rough."""
    found = np.zeros((len(_SINGLES), len(m.keys)))
    for scheme in schemes(m.has_rate):
        logs = np.log((m.deaths[scheme.cells] + 0.1) / (m.exposure[scheme.cells] + 1))
        middles = midpoints(m.ages[scheme.rows])
        weights = np.array([np.interp(_SINGLES + 0.5, middles, unit) for unit in np.eye(len(middles))]).T
        found[:, scheme.tables] = np.exp(weights @ logs + _RISE * (_SINGLES - middles[-1]).clip(0)[:, None])
    return found.clip(None, 0.7)


def _opened_out(counts: Floats, rates: Floats) -> Floats:
    """A census with its open group spread, and its heaps smoothed so that no cohort carries them on."""
    counts = np.add.reduceat(counts, np.arange(min(len(counts), OLDEST)), axis=0)
    smooth = moving_average(counts)[_HEAPING_FROM:-1]
    smooth *= ratio(counts[_HEAPING_FROM:-1].sum(axis=0), smooth.sum(axis=0))
    alive = np.exp(-np.cumsum(rates[len(counts) - 1 :], axis=0))
    return np.vstack([counts[:_HEAPING_FROM], smooth, counts[-1] * alive / alive.sum(axis=0)])


def _by_nearest_pair(days: list[date], periods: list[Period]) -> dict[tuple[int, int], list[Period]]:
    """The periods, under the positions in `days` of the nearest two censuses that are suitably far apart."""
    pairs = [
        (first, second)
        for first, second in pairwise(range(len(days)))
        if _SHORTEST <= years_between(days[first], days[second]) <= _LONGEST
    ]
    if not pairs:
        return {}
    nearest = defaultdict(list)
    for period in periods:
        away, best = min((_years_beyond(period, [days[pair[0]], days[pair[1]]]), pair) for pair in pairs)
        # A period that has nearer counts of its own keeps them.
        if away <= _years_beyond(period, days):
            nearest[best].append(period)
    return nearest


def _between(
    first: Counts, second: Counts, rates: Floats, years: Sequence[Period], wanted: list[Period]
) -> Iterator[Counts]:
    """The populations at the middle of each `wanted` period, from their two censuses by single age.

    `rates` are single ages by populations by `years`.
    """
    start = first.keys[0].period.start
    interval = years_between(start, second.keys[0].period.start)
    middles = np.array([years_between(start, period.middle) for period in years])

    def rates_at(time: float) -> Floats:
        return rates[..., np.abs(middles - time).argmin()]

    first_ages = int(first.starts[:, 0].sum())
    second_ages = int(second.starts[:, 0].sum())
    people = populations(
        _opened_out(first.values[:first_ages], rates_at(0.0)),
        _opened_out(second.values[:second_ages], rates_at(interval)),
        interval,
        rates_at,
        [years_between(start, period.middle) for period in wanted],
    )
    ages = _SINGLES[: min(first_ages, second_ages)]
    for period, values in zip(wanted, people, strict=True):
        keys = [Key(key.area, key.sex, period) for key in first.keys]
        yield Counts.alike(keys, ages, np.add.reduceat(values, ages, axis=0))


def _followed(
    observed: Mortality, rates: Floats, censuses: Counts, periods: Sequence[Period]
) -> list[Counts]:
    """The population at the middle of each period, from the nearest pair of censuses."""
    # Populations with the same census days, open ages and years of deaths are followed together.
    alike = defaultdict(list)
    for place, counts in grouped(censuses.keys, lambda key: key[:2]).items():
        tables = observed.keys.by_area_and_sex.get(place)
        if tables:
            days = tuple(censuses.keys[count].period.start for count in counts)
            sizes = tuple(censuses.starts[:, counts].sum(axis=0).tolist())
            years = tuple(observed.keys[table].period for table in tables)
            alike[days, sizes, years].append((counts, tables))
    found: list[Counts] = []
    for (days, _, years), members in alike.items():
        census_columns, table_columns = map(np.array, zip(*members, strict=True))
        wanted = [period for period in years if period in periods]
        for (earlier, later), nearest in _by_nearest_pair(list(days), wanted).items():
            first = censuses.take(census_columns[:, earlier])
            second = censuses.take(census_columns[:, later])
            found += _between(first, second, rates[:, table_columns], years, nearest)
    return found


def _years_beyond(period: Period, days: Sequence[date]) -> float:
    return max(years_between(period.middle, min(days)), years_between(max(days), period.middle), 0)


def _matched(people: Counts, outside: Counts, last_census: date, below: int) -> Counts:
    """The people under an age, scaled to outside figures. The scale grows evenly from the census to them."""
    ages = np.union1d(people.ages, outside.ages)
    people = people.on_rows(ages)
    outside = outside.on_rows(ages)
    theirs = {key.place: table for table, key in enumerate(outside.keys) if key.period.start > last_census}
    other = outside.take([theirs.get(key.place, 0) for key in people.keys])
    shared = people.starts & other.starts
    scale = spread_down(ratio(regrouped(other.values, shared), regrouped(people.values, shared)), shared)
    logs = np.log(np.where((scale > 0) & (ages < below)[:, None], scale, 1))
    since = np.array([years_between(last_census, key.period.middle) for key in people.keys])
    for own in grouped(people.keys, lambda key: key[:2]).values():
        known = [table for table in own if people.keys[table].place in theirs and since[table] > 0]
        knots = np.array([0, *since[known]])
        logs[:, own] = (
            logs[:, known] @ np.array([np.interp(since[own], knots, u) for u in np.eye(len(knots))])[1:]
        )
    return replace(people, values=people.values * np.exp(logs))


def _errors_beyond(m: Mortality, census_days: list[date], yearly_error: float) -> list[RateError]:
    """The error of the exposure, which grows with each year beyond the censuses."""
    beyond = {period: _years_beyond(period, census_days) for period in {key.period for key in m.keys}}
    size = np.tile([yearly_error * beyond[key.period] for key in m.keys], (len(m.ages), 1))
    # A population is carried backward and forward with the same migration, so its errors are opposite.
    size *= [-1 if key.period.middle < census_days[0] else 1 for key in m.keys]
    return m.rate_errors_by_area(size, "population")


def along_cohorts(observed: Mortality, outside: Counts, settings: Population) -> Mortality:
    """A table whose area lacks two censuses keeps the population as counted."""
    registry = observed.registry
    rates = _single_rates(observed)
    parts = list[Counts]()
    for censuses, periods in registry.boundaries:
        parts += _followed(observed, rates, joined(*by_single_ages(censuses)), periods)
    people = joined(*parts)
    days = sorted({key.period.start for key in registry.censuses.keys})
    matched = {key.area for key in outside.keys} & {key.area for key in people.keys}
    if matched:
        people = _matched(people, outside, days[-1], settings.outside_below)
    lived = replace(people, values=people.values * [registry.years(key.period) for key in people.keys])
    counted = registry.exposure
    lived = additive(joined(lived, counted.years_lived.without(lived.keys)), registry.areas)
    m = Mortality.of(registry, Exposure(lived, counted.extrapolated))
    unmatched = []
    if settings.outside_below > 5:
        unmatched = [finding(key, "no-outside-population") for key in m.keys if key.area not in matched]
    return m.noting(findings=unmatched, rate_errors=_errors_beyond(m, days, settings.error))
