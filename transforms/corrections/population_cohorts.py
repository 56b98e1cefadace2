"""Exposure along the cohorts of two censuses, in place of growth at fixed ages."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from iranlife.schemas.correction_settings import Population
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.corrections.population_estimates import matched, with_births
from iranlife.transforms.corrections.population_projected import by_single_ages
from iranlife.transforms.counts import NO_COUNTS, Counts, joined, schemes
from iranlife.transforms.exposure import Exposure, additive
from iranlife.transforms.keys import Key, Period, grouped, years_between
from iranlife.transforms.methods.ages.cohorts import OLDEST, populations
from iranlife.transforms.methods.ages.moving_average import moving_average
from iranlife.transforms.methods.arrays import Floats, midpoints, ratio
from iranlife.transforms.mortality import Mortality, RateError, finding
from iranlife.transforms.registry import Registry

# Counts closer together are estimates, not censuses; over a longer gap too much else changes.
_SHORTEST = 4
_LONGEST = 15
# Ours: heaping begins at about this age.
_HEAPING_FROM = 13
# Ours: old-age mortality rises by about this much a year of age.
_RISE = 0.09
_HALF_A_YEAR = timedelta(182)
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


def _errors_beyond(m: Mortality, census_days: list[date], yearly_error: float) -> list[RateError]:
    """The error of the exposure, which grows with each year beyond the censuses."""
    beyond = {period: _years_beyond(period, census_days) for period in {key.period for key in m.keys}}
    size = np.tile([yearly_error * beyond[key.period] for key in m.keys], (len(m.ages), 1))
    # A population is carried backward and forward with the same migration, so its errors are opposite.
    size *= [-1 if key.period.middle < census_days[0] else 1 for key in m.keys]
    return m.rate_errors_by_area(size, "population")


def _along_censuses(observed: Mortality) -> Counts:
    """By single age at the middle of each period, for the areas that have two censuses."""
    registry = observed.registry
    rates = _single_rates(observed)
    parts = list[Counts]()
    for counts, periods in registry.boundaries:
        parts += _followed(observed, rates, joined(*by_single_ages(registry.enumerated(counts))), periods)
    return joined(*parts)


def _days_before_joins(observed: Mortality) -> list[date]:
    """The middle of the last year before each continuation, whose own figures must not reach further back."""
    starts = {key.period.year: key.period.start for key in observed.keys}
    return [starts[year] - _HALF_A_YEAR for year in observed.registry.joins if year in starts]


def people_by_single_age(observed: Mortality, inputs: Inputs, settings: Population) -> Counts:
    """The cohorts, with the children of later years, brought to any estimates of the population."""
    registry = observed.registry
    people = _along_censuses(observed)
    if not people.keys:
        return people
    enumerated = registry.enumerated(registry.censuses)
    censuses = sorted({key.period.start for key in enumerated.keys})
    outside = inputs.populations.get(settings.outside, NO_COUNTS)
    later = outside.without([key for key in outside.keys if key.period.start <= censuses[-1]])
    people = matched(people, later, censuses, settings.outside_below)
    if settings.carried:
        last_known = max([censuses[-1], *(key.period.start for key in later.keys)])
        people = with_births(people, last_known, inputs.births, registry.areas)
    estimates = registry.censuses.without(enumerated.keys)
    return matched(people, estimates, censuses, OLDEST + 1, _days_before_joins(observed))


def with_far_years(registry: Registry, inputs: Inputs, settings: Population) -> Registry:
    """The registry with a population for the years that growth at fixed ages must not reach.

    Their cohorts go on from the last year that it does reach, so that no step falls between the two.
    """
    reached = registry.exposure.years_lived
    years = {key.period.year for key in reached.keys}
    if settings.carried <= registry.furthest or {key.period.year for key in registry.deaths.keys} <= years:
        return registry
    people = _along_censuses(Mortality.of(replace(registry, furthest=settings.carried)))
    far = set(people.keys) - set(reached.keys)
    if not far:
        return registry
    counted = Counts(
        [
            key._replace(period=Period(key.period.year, key.period.middle, key.period.middle))
            for key in reached.keys
        ],
        reached.ages,
        reached.starts,
        reached.values / [registry.years(key.period) for key in reached.keys],
    )
    days = sorted({key.period.start for key in registry.enumerated(registry.censuses).keys})
    people = with_births(people, max(key.period.start for key in counted.keys), inputs.births, registry.areas)
    people = matched(people, counted, days, OLDEST + 1)
    return replace(registry, carried=additive(people.without(reached.keys), registry.areas))


def _with_cohorts(observed: Mortality, inputs: Inputs, settings: Population) -> Mortality:
    registry = observed.registry
    people = people_by_single_age(observed, inputs, settings)
    lived = replace(people, values=people.values * [registry.years(key.period) for key in people.keys])
    counted = registry.exposure
    lived = additive(joined(lived, counted.years_lived.without(lived.keys)), registry.areas)
    return Mortality.of(registry, Exposure(lived, counted.extrapolated))


def along_cohorts(observed: Mortality, inputs: Inputs, settings: Population) -> Mortality:
    """A table whose area lacks two censuses keeps the population as counted."""
    m = _with_cohorts(observed, inputs, settings)
    outside = {key.area for key in inputs.populations.get(settings.outside, NO_COUNTS).keys}
    unmatched = []
    if settings.outside_below > 5:
        unmatched = [finding(key, "no-outside-population") for key in m.keys if key.area not in outside]
    return m.noting(findings=unmatched, rate_errors=_errors_beyond(m, m.registry.census_days, settings.error))


def followed_again(m: Mortality, inputs: Inputs, settings: Population) -> Mortality:
    """The same tables, once deaths that were restored to their registry have thinned the cohorts too."""
    again = _with_cohorts(Mortality.of(m.registry), inputs, settings)
    people = Counts(again.keys, again.ages, again.starts, again.exposure)
    if not set(m.keys) <= set(again.keys):
        return m
    return m.with_counts(m.deaths, np.where(m.has_rate, m.on_own_groups(people), m.exposure))
