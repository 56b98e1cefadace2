"""Exposure along the cohorts of two censuses, in place of growth at fixed ages."""

from collections import defaultdict
from collections.abc import Sequence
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
from iranlife.transforms.mortality import Mortality, finding

# Counts closer together are estimates, not censuses; over a longer gap too much else changes.
_SHORTEST, _LONGEST = 4, 15
# Ours: heaping begins at about this age, and old-age mortality rises by about this much a year of age.
_HEAPING_FROM, _RISE = 13, 0.09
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


def _followed(
    observed: Mortality, rates: Floats, censuses: Counts, periods: Sequence[Period]
) -> list[Counts]:
    """The population at the middle of each period, from the nearest pair of censuses."""
    tables, alike, found = observed.keys.by_area_and_sex, defaultdict(list), []
    for place, counts in grouped(censuses.keys, lambda key: key[:2]).items():
        days = tuple((censuses.keys[c].period.start, int(censuses.starts[:, c].sum())) for c in counts)
        if own := tables.get(place):
            alike[days, tuple(observed.keys[table].period for table in own)].append((place, counts, own))
    for (days, years), members in alike.items():
        places, counts, own = zip(*members, strict=True)
        pairs = [
            (a, b)
            for a, b in pairwise(range(len(days)))
            if _SHORTEST <= years_between(days[a][0], days[b][0]) <= _LONGEST
        ]
        nearest = defaultdict(list)
        for period in (period for period in years if period in periods and pairs):
            away, best = min((_years_beyond(period, [days[c][0] for c in pair]), pair) for pair in pairs)
            # A period that has nearer counts of its own keeps them.
            if away <= _years_beyond(period, [day for day, _ in days]):
                nearest[best].append(period)
        for pair, chosen in nearest.items():
            start, by_year = days[pair[0]][0], rates[:, np.array(own)]
            middles = np.array([years_between(start, period.middle) for period in years])

            def at(time: float, by_year: Floats = by_year, middles: Floats = middles) -> Floats:
                return by_year[..., np.abs(middles - time).argmin()]

            first, second = (
                _opened_out(
                    censuses.values[: days[c][1], np.array(counts)[:, c]],
                    at(years_between(start, days[c][0])),
                )
                for c in pair
            )
            times = [years_between(start, period.middle) for period in chosen]
            people = populations(first, second, years_between(start, days[pair[1]][0]), at, times)
            ages = _SINGLES[: min(days[c][1] for c in pair)]
            for period, values in zip(chosen, people, strict=True):
                found.append(
                    Counts.alike(
                        [Key(area, sex, period) for area, sex in places],
                        ages,
                        np.add.reduceat(values, ages, axis=0),
                    )
                )
    return found


def _years_beyond(period: Period, days: Sequence[date]) -> float:
    return max(years_between(period.middle, min(days)), years_between(max(days), period.middle), 0)


def _matched(people: Counts, outside: Counts, last_census: date, below: int) -> Counts:
    """The people under an age, scaled to outside figures. The scale grows evenly from the census to them."""
    ages = np.union1d(people.ages, outside.ages)
    people, outside = people.on_rows(ages), outside.on_rows(ages)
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


def along_cohorts(observed: Mortality, outside: Counts, settings: Population) -> Mortality:
    """A table whose area lacks two censuses keeps the population as counted."""
    registry, rates, parts = observed.registry, _single_rates(observed), list[Counts]()
    for censuses, periods in registry.boundaries:
        parts += _followed(observed, rates, joined(*by_single_ages(censuses)), periods)
    people, days = joined(*parts), sorted({key.period.start for key in registry.censuses.keys})
    matched = {key.area for key in outside.keys} & {key.area for key in people.keys}
    if matched:
        people = _matched(people, outside, days[-1], settings.outside_below)
    lived = replace(people, values=people.values * [registry.years(key.period) for key in people.keys])
    counted = registry.exposure
    lived = additive(joined(lived, counted.years_lived.without(lived.keys)), registry.areas)
    m = Mortality.of(registry, Exposure(lived, counted.extrapolated))
    beyond = {period: _years_beyond(period, days) for period in {key.period for key in m.keys}}
    size = np.tile([settings.error * beyond[key.period] for key in m.keys], (len(m.ages), 1))
    # A population is carried backward and forward with the same migration, so its errors are opposite.
    size *= [-1 if key.period.middle < days[0] else 1 for key in m.keys]
    unmatched = [
        finding(key, "no-outside-population")
        for key in m.keys
        if settings.outside_below > 5 and key.area not in matched
    ]
    return m.noting(findings=unmatched, rate_errors=m.rate_errors_by_area(size, "population"))
