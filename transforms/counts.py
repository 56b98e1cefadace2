"""Counts of many tables in one array, ages by tables.

Tables may have different age groups. The rows are every age at which a group of any table starts, and
`starts` marks each table's own. Its other cells hold nought.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np

from iranlife.schemas.areas import LEFT_OVER
from iranlife.transforms.keys import Areas, Key, grouped
from iranlife.transforms.methods.arrays import Flags, Floats, Ints

# Below this age a group with nobody in it is a fault of the data, and not merely a small population.
EMPTY_GROUPS_MERGE_FROM = 80
# Parts that hold less of the whole's population than this are not made to add up to it.
COVERED = 0.98


def _as_slice(positions: Ints) -> slice | Ints:
    """Rising positions as a slice if they have no gap, since a slice copies nothing."""
    if positions[-1] - positions[0] + 1 == len(positions):
        return slice(positions[0], positions[-1] + 1)
    return positions


class Scheme(NamedTuple):
    """Tables that have the same age groups. `array[scheme.cells]` holds just those groups of those tables."""

    rows: Ints
    tables: Ints

    @property
    def cells(self) -> tuple[Any, ...]:
        rows = _as_slice(self.rows)
        tables = _as_slice(self.tables)
        if isinstance(rows, slice) or isinstance(tables, slice):
            return rows, tables
        return np.ix_(rows, tables)


def schemes(starts: Flags) -> Iterator[Scheme]:
    left = np.flatnonzero(starts.any(axis=0))
    while len(left):
        alike = (starts == starts[:, left[:1]]).all(axis=0)[left]
        yield Scheme(np.flatnonzero(starts[:, left[0]]), left[alike])
        left = left[~alike]


def regrouped(counts: Floats, starts: Flags) -> Floats:
    """The counts in the wider groups that begin at `starts`. Those below a table's first are left out."""
    if starts.all():
        return counts.copy()
    merged = np.array(counts, order="C")
    for row in np.flatnonzero(~starts.all(axis=1))[::-1]:
        if row:
            merged[row - 1] += np.where(starts[row], 0, merged[row])
        merged[row] = np.where(starts[row], merged[row], 0)
    return merged


def spread_down(values: Floats, starts: Flags) -> Floats:
    """Each group's value in all the rows that it covers. The rows below a table's first keep theirs."""
    spread = values.copy()
    for row in np.flatnonzero(~starts[1:].all(axis=1)) + 1:
        spread[row] = np.where(starts[row], spread[row], spread[row - 1])
    return spread


def open_ages(ages: Ints, starts: Flags) -> Ints:
    """The age at which each table's last group starts."""
    return np.asarray((ages[:, None] * starts).max(axis=0))


def with_living_open_group(starts: Flags, deaths: Floats | None, exposure: Floats) -> Flags:
    """The starts, with the open age lowered until the open group has people, and deaths if given."""
    past_empty = np.logical_or.accumulate(starts & (exposure == 0))
    peopled = starts & ~past_empty
    return peopled if deaths is None else peopled & np.logical_or.accumulate(deaths[::-1] > 0)[::-1]


def over_members(combine: np.ufunc, values: Any, groups: Sequence[Sequence[int]]) -> Any:
    """A column for each group of tables: `np.add` gives their sum, `np.logical_and` their common ages."""
    members = np.array([table for group in groups for table in group], dtype=int)
    return combine.reduceat(values.take(members, axis=1), np.cumsum([0, *map(len, groups)])[:-1], axis=1)


@dataclass(frozen=True, eq=False)
class Counts:
    keys: Sequence[Key]
    ages: Ints
    starts: Flags
    values: Floats

    @classmethod
    def alike(cls, keys: Sequence[Key], ages: Ints, values: Floats) -> Self:
        """Tables that all have these age groups."""
        return cls(keys, ages, np.ones(values.shape, dtype=bool), values)

    def take(self, tables: Sequence[int] | Ints) -> Self:
        chosen = np.asarray(tables, dtype=int)
        keys = [self.keys[table] for table in chosen.tolist()]
        return replace(
            self, keys=keys, starts=self.starts.take(chosen, 1), values=self.values.take(chosen, 1)
        )

    def without(self, keys: Sequence[Key]) -> Self:
        unwanted = set(keys)
        return self.take([table for table, key in enumerate(self.keys) if key not in unwanted])

    def on_rows(self, ages: Ints) -> Self:
        """The same counts in an array with more rows."""
        if len(ages) == len(self.ages):
            return self
        rows = np.searchsorted(ages, self.ages)
        shape = (len(ages), len(self.keys))
        starts = np.zeros(shape, dtype=bool)
        values = np.zeros(shape)
        starts[rows] = self.starts
        values[rows] = self.values
        return replace(self, ages=ages, starts=starts, values=values)

    def sums(self, members: Mapping[Key, Sequence[int]]) -> Self:
        """For each key the sum of its members, on the age groups that they share."""
        groups = list(members.values())
        starts = over_members(np.logical_and, self.starts, groups)
        values = regrouped(over_members(np.add, self.values, groups), starts)
        return replace(self, keys=list(members), starts=starts, values=values)


NO_COUNTS = Counts.alike([], np.zeros(1, dtype=int), np.zeros((1, 0)))


def joined(*parts: Counts) -> Counts:
    """All the tables of the parts, in the order of their keys."""
    ages = np.unique(np.concatenate([part.ages for part in (NO_COUNTS, *parts)]))
    wide = [part.on_rows(ages) for part in (NO_COUNTS, *parts)]
    keys = [key for part in parts for key in part.keys]
    together = Counts(keys, ages, np.hstack([p.starts for p in wide]), np.hstack([p.values for p in wide]))
    return together.take(sorted(range(len(keys)), key=keys.__getitem__))


def with_both_sexes(counts: Counts) -> Counts:
    """Add `both` wherever men and women are there and it is not."""
    places = grouped(counts.keys, lambda key: Key(key.area, "both", key.period))
    pairs = {
        both: tables
        for both, tables in places.items()
        if {counts.keys[table].sex for table in tables} == {"male", "female"}
    }
    return joined(counts, counts.sums(pairs))


def with_totals(counts: Counts, areas: Areas) -> Counts:
    """Add both sexes together, and every larger area whose parts are all there."""
    counts = with_both_sexes(counts)
    # Deepest first, so that counties have made their provinces before provinces make the nation.
    for level in reversed(areas.depths()):
        parts = areas.wholes(counts.keys, level)
        known = set(counts.keys)
        wholes = {
            whole: tables
            for whole, tables in parts.items()
            if whole not in known
            and areas.make_up(whole.area, [counts.keys[table].area for table in tables], whole.period.year)
        }
        if wholes:
            counts = joined(counts, counts.sums(wholes))
    return counts.without([key for key in counts.keys if areas.type.get(key.area) in LEFT_OVER])
