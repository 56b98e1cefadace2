"""Neighbouring areas side by side, year by year, and changes to their deaths carried up to their totals."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iranlife.transforms.counts import COVERED, Counts, regrouped, spread_down
from iranlife.transforms.keys import Areas, Key, Keys
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, ratio
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.registry import Registry

# Deaths at these ages give an area's level. The young have backlogs, and the oldest misstate their ages.
_LEVEL_AGES = (45, 85)


class Panel(NamedTuple):
    """`tables` are positions in a `Mortality`, as areas by sexes by years, with -1 for a missing one.

    `deaths` and `exposure` have a further axis for the age groups that all share. They are 0 in a table that
    is missing or is a stand-in.
    """

    areas: list[str]
    sexes: list[str]
    years: Ints
    ages: Ints
    tables: Ints
    deaths: Floats
    exposure: Floats

    @property
    def expected(self) -> Floats:
        """The deaths at the rates of all areas and years together."""
        pooled = (0, 2)
        return self.exposure * ratio(
            self.deaths.sum(pooled, keepdims=True), self.exposure.sum(pooled, keepdims=True)
        )

    def older_adults(self) -> tuple[Floats, Floats]:
        """Their deaths, and those expected, as areas by sexes by years."""
        first, end = _LEVEL_AGES
        adult = (self.ages >= min(first, self.ages[-1])) & (self.ages < end)
        return self.deaths[..., adult].sum(axis=-1), self.expected[..., adult].sum(axis=-1)

    def years_lost(self) -> tuple[Floats, Floats]:
        """The same for all adults, with more weight on a death that costs more years of life.

        Both are scaled so that they vary by chance as much as a count of that size does.
        """
        weights = (_LEVEL_AGES[1] + 15 - self.ages) * ((self.ages >= 15) & (self.ages < _LEVEL_AGES[1])) * 1.0
        expected = self.expected
        scale = ratio(expected @ weights, expected @ weights**2)
        return self.deaths @ weights * scale, expected @ weights * scale

    def by_table(self, m: Mortality, values: Floats) -> Floats:
        """Values as areas by sexes by years, at their tables' positions. Other tables get 0."""
        placed = np.zeros(len(m.keys))
        present = self.tables >= 0
        placed[self.tables[present]] = values[present]
        return placed

    def by_cell(self, m: Mortality, values: Floats, ages: Ints) -> Floats:
        """The same as ages by tables, for values whose last axis is the groups that start at `ages`."""
        placed = np.zeros_like(m.deaths)
        present = self.tables >= 0
        group = np.searchsorted(ages, m.ages, side="right") - 1
        placed[:, self.tables[present]] = values[present].T[group] * (group >= 0)[:, None]
        return placed


def _smallest_areas(m: Mortality) -> list[str]:
    """The areas that are not made up of other areas with tables."""
    people = m.exposure.sum(axis=0)
    of_parts: dict[Key, float] = defaultdict(float)
    parent = m.registry.areas.parent
    for key, count in zip(m.keys, people.tolist(), strict=True):
        if key.area in parent:
            of_parts[Key(parent[key.area], key.sex, key.period)] += count
    wholes = {key.area for key, count in zip(m.keys, people, strict=True) if of_parts[key] >= COVERED * count}
    return [area for area in m.keys.by_area if area not in wholes]


def _panel(m: Mortality, areas: list[str]) -> Panel | None:
    histories = m.keys.by_area_and_sex
    by_sex = sum((area, "male") in histories or (area, "female") in histories for area in areas)
    sexes = ["male", "female"] if 2 * by_sex >= len(areas) else ["both"]
    areas = [area for area in areas if any((area, sex) in histories for sex in sexes)]
    sexes = [sex for sex in sexes if any((area, sex) in histories for area in areas)]
    used = [table for area in areas for sex in sexes for table in histories.get((area, sex), ())]
    years = np.unique(m.keys.years[used])
    starts = m.has_rate[:, used].all(axis=1)
    if not starts.any():
        return None
    tables = np.full((len(areas), len(sexes), len(years)), -1)
    for row, area in enumerate(areas):
        for column, sex in enumerate(sexes):
            own = histories.get((area, sex), [])
            tables[row, column, np.searchsorted(years, m.keys.years[own])] = own
    gaps = m.registry.gaps
    real = np.array([place not in gaps.deaths and place not in gaps.sexes for place in m.keys.places])
    counted = ((tables >= 0) & real[tables])[..., None]
    rows = np.flatnonzero(starts)
    deaths = np.add.reduceat(m.deaths, rows).T[tables] * counted
    exposure = np.add.reduceat(m.exposure, rows).T[tables] * counted
    return Panel(areas, sexes, years, m.ages[rows], tables, deaths, exposure)


def panels(m: Mortality) -> Iterator[Panel]:
    """The smallest areas, grouped by their parent. Those without a parent are neighbours of each other."""
    by_parent = defaultdict(list)
    for area in _smallest_areas(m):
        by_parent[m.registry.areas.parent.get(area)].append(area)
    for areas in by_parent.values():
        if panel := _panel(m, areas):
            yield panel


def without_shocks(m: Mortality) -> Mortality:
    """Less the deaths of the bursts that stay, which say nothing of the register."""
    staying = sum(m.on_own_groups(counts) for kind, counts in m.registry.bursts.items() if kind != "backlog")
    return m.with_counts((m.deaths - staying).clip(0), m.exposure)


def _totals_of(keys: Keys, areas: Areas) -> tuple[Ints, Ints]:
    """Pairs of a table and a total that holds it: of both sexes, of a larger area, or of both."""
    position = {place: table for table, place in enumerate(keys.places)}
    lineages = {area: areas.lineage(area) for area in keys.by_area}
    pairs = [
        (table, position[holder, year, whose])
        for table, (area, year, sex) in enumerate(keys.places)
        for holder in lineages[area]
        for whose in dict.fromkeys((sex, "both"))
        if (holder, year, whose) in position and (holder, whose) != (area, sex)
    ]
    parts, totals = np.array(pairs, dtype=int).reshape(-1, 2).T
    return parts, totals


def with_totals(keys: Keys, areas: Areas, starts: Flags, change: Floats) -> Floats:
    """A change to the deaths of the smallest tables, ages by tables, with what it makes of each total."""
    parts, totals = keys.derived(_totals_of, areas)
    changed = change[:, parts].any(axis=0)
    summed = change.copy()
    np.add.at(summed.T, totals[changed], change.T[parts[changed]])
    return regrouped(summed, starts)


def carried_up(m: Mortality, logs: Floats) -> Floats:
    """Logs of factors on the smallest tables' deaths, ages by tables, with those of their totals."""
    change = with_totals(m.keys, m.registry.areas, m.has_rate, m.deaths * np.expm1(logs))
    return np.asarray(np.where(logs != 0, logs, np.log1p(ratio(change, m.deaths))))


def _in_registry(m: Mortality, change: Floats) -> Counts:
    """The change on the registry's own age groups, shared within the groups of `m` as the deaths are."""
    deaths = m.registry.deaths.on_rows(np.union1d(m.registry.deaths.ages, m.ages))
    share = Counts(m.keys, m.ages, m.has_rate, change).on_rows(deaths.ages)
    position = {key: table for table, key in enumerate(deaths.keys)}
    tables = [position[key] for key in m.keys]
    held = regrouped(deaths.values[:, tables], share.starts)
    values = np.zeros_like(deaths.values)
    values[:, tables] = deaths.values[:, tables] * spread_down(ratio(share.values, held), share.starts)
    return replace(deaths, values=values)


def added(first: Counts | None, second: Counts) -> Counts:
    """The sum of two changes to one registry's deaths."""
    if first is None or not first.keys:
        return second
    ages = np.union1d(first.ages, second.ages)
    second = second.on_rows(ages)
    return replace(second, values=first.on_rows(ages).values + second.values)


def with_change(m: Mortality, change: Floats) -> tuple[Registry, Counts, Floats]:
    """The registry with a change to its smallest tables.

    The change follows, on its groups and on those of `m`.
    """
    change = with_totals(m.keys, m.registry.areas, m.has_rate, change)
    counts = _in_registry(m, change)
    return replace(m.registry, deaths=added(m.registry.deaths, counts)), counts, change
