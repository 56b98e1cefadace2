"""Populations that were carried along their cohorts, brought to later estimates and given their births."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date

import numpy as np

from iranlife.transforms.counts import Counts, regrouped, spread_down
from iranlife.transforms.keys import Areas, Key, Place, grouped, years_between
from iranlife.transforms.methods.ages.cohort_component import FERTILE_AGES, fertility_pattern
from iranlife.transforms.methods.arrays import Floats, ratio


def _logs_of_scale(people: Counts, estimates: Counts, below: int) -> tuple[Floats, dict[int, date]]:
    """ln(estimate / people) as ages by tables, and the day of the estimate for each table that has one."""
    theirs = {key.place: table for table, key in enumerate(estimates.keys)}
    other = estimates.take([theirs.get(key.place, 0) for key in people.keys])
    shared = people.starts & other.starts
    scale = spread_down(ratio(regrouped(other.values, shared), regrouped(people.values, shared)), shared)
    logs = np.log(np.where((scale > 0) & (people.ages < below)[:, None], scale, 1))
    days = {
        table: other.keys[table].period.start for table, key in enumerate(people.keys) if key.place in theirs
    }
    return logs, days


def _at_own_day(people: Counts, estimates: Counts) -> Counts:
    """Each estimate moved from its day to the middle of its year, as the carried population grows."""
    values = estimates.values.copy()
    histories = grouped(people.keys, lambda key: key[:2])
    for table, key in enumerate(estimates.keys):
        own = histories.get(key[:2], [])
        away = np.array([years_between(key.period.start, people.keys[one].period.middle) for one in own])
        same = [at for at, one in enumerate(own) if people.keys[one].place == key.place]
        if len(own) > 1 and same and abs(away[same[0]]) > 0.1:
            other = min(set(range(len(own))) - set(same), key=lambda at: abs(away[at]))
            starts = estimates.starts[:, [table, table]]
            counts = regrouped(people.values[:, [own[same[0]], own[other]]], starts)
            growth = ratio(counts[:, 0], counts[:, 1], 1.0).clip(0.5, 2)
            values[:, table] *= growth ** (away[same[0]] / (away[same[0]] - away[other]))
    return replace(estimates, values=values)


def matched(
    people: Counts, estimates: Counts, censuses: Sequence[date], below: int, joins: Sequence[date] = ()
) -> Counts:
    """The people under an age, scaled to the estimates of the same year.

    The scale is 1 at a census, and at each of `joins` that comes before the first estimate after a census. It
    changes evenly between these days and the estimates. After the last, it moves on with the cohorts.
    """
    if not {key.place for key in estimates.keys} & {key.place for key in people.keys}:
        return people
    ages = np.union1d(people.ages, estimates.ages)
    people = people.on_rows(ages)
    logs, days = _logs_of_scale(people, _at_own_day(people, estimates.on_rows(ages)), below)
    since = np.array([years_between(censuses[-1], key.period.middle) for key in people.keys])
    fixed = [years_between(censuses[-1], day) for day in censuses]
    scales = np.zeros_like(logs)
    for own in grouped(people.keys, lambda key: key[:2]).values():
        known = [table for table in own if table in days]
        if not known:
            continue
        first_later = min((since[table] for table in known if since[table] > 0), default=0)
        joined_at = [at for day in joins if 0 < (at := years_between(censuses[-1], day)) < first_later - 0.5]
        knots = np.array([*since[known], *fixed, *joined_at])
        order = np.argsort(knots)
        weights = [
            np.interp(since[own], knots[order], unit[order]) for unit in np.eye(len(knots))[: len(known)]
        ]
        scales[:, own] = logs[:, known] @ np.array(weights)
        for table in own:
            if since[table] > knots.max() > 0:
                scales[:, table] = np.interp(ages - (since[table] - knots.max()), ages, scales[:, table])
    return replace(people, values=people.values * np.exp(scales))


def _births_index(
    people: Counts,
    tables: list[int],
    births: Mapping[Place, float],
    areas: Areas,
    women: Mapping[Place, Floats],
) -> Floats:
    """In proportion to the births of each table's year.

    Registered births of the area, or of one that holds it, serve as far as they go. After that, fertility
    stays as it is, and births follow the number of women.
    """
    area = people.keys[tables[0]].area
    years = [people.keys[table].period.year for table in tables]
    index = np.array([women.get((area, year, "female"), 1.0) for year in years], dtype=float)
    for holder in areas.lineage(area):
        counted = np.array([births.get((holder, year, "both"), 0.0) for year in years])
        if counted[0] and counted[1:].any():
            of_holder = np.array([women.get((holder, year, "female"), 1.0) for year in years], dtype=float)
            fertility = np.interp(years, np.array(years)[counted > 0], (counted / of_holder)[counted > 0])
            return np.asarray(index * fertility)
    return index


def with_births(people: Counts, last_known: date, births: Mapping[Place, float], areas: Areas) -> Counts:
    """Give the cohorts born after `last_known` their own size. They come as if births never changed."""
    if people.ages[-1] < FERTILE_AGES.stop:
        return people
    mothers = fertility_pattern(int(people.ages[-1]))[people.ages] @ people.values
    women = {key.place: count for key, count in zip(people.keys, mothers, strict=True) if count > 0}
    values = people.values.copy()

    def history(key: Key) -> tuple[str, str] | None:
        return key[:2] if years_between(last_known, key.period.middle) > -0.5 else None

    for tables in grouped(people.keys, history).values():
        index = _births_index(people, tables, births, areas, women)
        since = np.array([years_between(last_known, people.keys[table].period.middle) for table in tables])
        for table, now in zip(tables, since, strict=True):
            # On average, those of an age were born half a year before their age says.
            values[:, table] *= np.interp(now - people.ages - 0.5, since, index / index[0])
    return replace(people, values=values)
