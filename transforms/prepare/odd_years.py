"""A year's deaths held against the same area's nearest years, for faults that its total does not show."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

import numpy as np

from iranlife.transforms.counts import Counts, joined
from iranlife.transforms.keys import Key, grouped
from iranlife.transforms.methods.arrays import Flags, Floats, marked, ratio
from iranlife.transforms.registry import EmptyAges

# These constants are ours. A year is held against at least and at most this many others.
_FEWEST_YEARS = 2
_MOST_YEARS = 6
# No deaths in a run of ages mean none reported, where the other years have this many.
_TELLING_DEATHS = 20
# At these ages far more men die than women.
_WORKING_AGES = (15, 60)
# A difference between the sexes is clear from this many standard errors.
_CLEAR = 4


class OtherYears:
    """`earlier` are further years of the same areas, which are not judged themselves."""

    def __init__(self, deaths: Counts, earlier: Counts) -> None:
        self.counts = joined(deaths, earlier.without(deaths.keys))
        self.position = {key: table for table, key in enumerate(self.counts.keys)}
        self._histories = grouped(self.counts.keys, lambda key: key[:2])

    def nearest(self, key: Key) -> list[int]:
        """Their tables, or none if they are too few."""

        def distance(table: int) -> int:
            return abs(self.counts.keys[table].period.year - key.period.year)

        others = sorted(filter(distance, self._histories[key[:2]]), key=distance)
        return others[:_MOST_YEARS] if len(others) >= _FEWEST_YEARS else []


def _usual(values: Floats) -> Floats:
    """The lower median over the last axis, so that one year's disaster is never what is usual."""
    return np.sort(values)[..., (values.shape[-1] - 1) // 2]


def _telling_runs(is_empty: Flags, due: Floats) -> Iterator[list[int]]:
    for empty, groups in groupby(range(len(due)), is_empty.__getitem__):
        run = list(groups)
        if empty and due[run].sum() >= _TELLING_DEATHS:
            yield run


def with_empty_ages_filled(deaths: Counts, earlier: Counts) -> tuple[Counts, dict[Key, EmptyAges]]:
    """Ages that have no deaths, and usually have many, get their usual share of the year's deaths."""
    years = OtherYears(deaths, earlier)
    every = years.counts
    filled = deaths.on_rows(every.ages)
    filled = replace(filled, starts=filled.starts.copy(), values=filled.values.copy())
    found = {}
    for table in marked((deaths.starts & (deaths.values == 0)).any(axis=0)):
        key = deaths.keys[table]
        tables = [years.position[key], *years.nearest(key)]
        rows = np.flatnonzero(every.starts[:, tables].all(axis=1))
        if len(tables) == 1 or not len(rows):
            continue
        grouped_alike = np.add.reduceat(every.values[:, tables], rows)
        own = grouped_alike[:, 0]
        others = grouped_alike[:, 1:]
        due = _usual(others * ratio(own.sum(keepdims=True), others[own > 0].sum(axis=0)))
        # A crisis raises the year's total, and need not raise the deaths of the young.
        runs = list(_telling_runs(own == 0, np.minimum(due, _usual(others))))
        groups = [group for run in runs for group in run]
        if not groups:
            continue
        ends = np.append(rows[1:], len(every.ages))
        for group in groups:
            filled.values[rows[group], table] = due[group]
            filled.starts[rows[group] + 1 : ends[group], table] = False
        share = float(due[groups].sum() / filled.values[:, table].sum())
        found[key] = EmptyAges(int(every.ages[rows[groups[0]]]), share)
    return (filled if found else deaths), found


def swapped_sexes(deaths: Counts, earlier: Counts) -> list[Key]:
    """The tables of years in which each sex has about the deaths that the other usually has."""
    years = OtherYears(deaths, earlier)
    first, end = _WORKING_AGES
    working = years.counts.values[(years.counts.ages >= first) & (years.counts.ages < end)].sum(axis=0)
    swapped = []
    for male in deaths.keys:
        pair = [male, male._replace(sex="female")]
        if male.sex != "male" or pair[1] not in years.position:
            continue
        men, women = (working[years.position[key]] for key in pair)
        if women - men < _CLEAR * np.sqrt(men + women + 1) or not all(map(years.nearest, pair)):
            continue
        usual_men, usual_women = (np.median(working[years.nearest(key)]) for key in pair)
        if usual_men > usual_women and men < np.sqrt(usual_men * usual_women) < women:
            swapped += pair
    return swapped
