"""What derived tables have in common, and the sums that make them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np

from iranlife.transforms.counts import regrouped
from iranlife.transforms.keys import Key, Keys
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, as_precise, ratio
from iranlife.transforms.mortality import NO_GROUP, UNREPORTED, Draws, Mortality

_HALF_A_DEATH = 0.5


class Source(Protocol):
    """Finished tables. `counted` has the same tables' registered deaths and exposure."""

    @property
    def final(self) -> Mortality: ...

    @property
    def counted(self) -> Mortality: ...

    def drawn(self, tables: Ints, draws: Draws) -> Mortality: ...


class Column(NamedTuple):
    """One table, by age: its groups' origins, and its deaths and exposure."""

    origin: Ints
    deaths: Floats
    exposure: Floats

    @classmethod
    def of(cls, m: Mortality, table: int) -> "Column":
        return cls(m.origin[:, table], m.deaths[:, table], m.exposure[:, table])

    @property
    def starts(self) -> Flags:
        return self.origin > UNREPORTED


def _in_groups(values: Floats, starts: Flags) -> Floats:
    """Ages by anything, summed in the groups that begin at `starts`."""
    if starts.all():
        return values
    rows = np.flatnonzero(starts)
    summed = np.zeros_like(values)
    summed[rows] = np.add.reduceat(values, rows, axis=0)
    return summed


def added(members: Sequence[Column], living: bool = False) -> Column:
    """The members together, on the groups that they share. If `living`, the open group must have deaths."""
    starts = np.logical_and.reduce([member.starts for member in members])[:, None]
    deaths = np.sum([member.deaths for member in members], axis=0)[:, None]
    exposure = np.sum([member.exposure for member in members], axis=0)[:, None]
    if living:
        starts = starts & np.logical_or.accumulate(regrouped(deaths, starts)[::-1] > 0)[::-1]
    origin = np.where(starts[:, 0], np.max([member.origin for member in members], axis=0), NO_GROUP)
    return Column(origin, regrouped(deaths, starts)[:, 0], regrouped(exposure, starts)[:, 0])


def mixed(members: Sequence[Column], rates: Sequence[Floats], whole: Column) -> Floats:
    """The rates (ages by draws) of the members together, on the groups of `whole`."""
    dying = np.zeros_like(rates[0])
    people = np.zeros((len(dying), 1), dying.dtype)
    for member, own in zip(members, rates, strict=True):
        # A rate from outside the registry may have no exposure of its own.
        weights = as_precise((np.maximum(member.exposure, 1e-6) * member.starts)[:, None], own)
        dying = dying + weights * np.nan_to_num(own)
        people = people + weights
    people = _in_groups(people, whole.starts)
    return _in_groups(dying, whole.starts) / np.where(people > 0, people, np.inf).astype(dying.dtype)


def with_mortal_open_group(rates: Floats, table: Column) -> Floats:
    """A draw in which the open group has no deaths would live for ever."""
    rows = np.flatnonzero(table.starts)
    if len(rows) and table.exposure[rows[-1]] > 0:
        least = min(_HALF_A_DEATH, table.deaths[rows[-1]]) / table.exposure[rows[-1]]
        rates[rows[-1]] = np.maximum(rates[rows[-1]], least)
    return rates


def mortality_of(
    like: Mortality, keys: Sequence[Key], columns: Sequence[Column], rates: Sequence[Floats] | None = None
) -> Mortality:
    """Tables on the ages of `like`. Without `rates`, theirs are deaths over exposure."""
    shape = (len(keys), len(like.ages))
    origin = np.array([column.origin for column in columns], dtype=int).reshape(shape).T
    deaths = np.array([column.deaths for column in columns], dtype=float).reshape(shape).T
    exposure = np.array([column.exposure for column in columns], dtype=float).reshape(shape).T
    own = ratio(deaths, exposure) if rates is None else np.array(rates).reshape(shape).T
    return Mortality(Keys(keys), like.ages, origin, deaths, exposure, own[..., None], np.ones((len(keys), 1)))


def block_of(final: Mortality, tables: Ints, draws: Draws, rates_of: Callable[[int], Floats]) -> Mortality:
    """Some of the tables, with the draws that `rates_of` gives for each."""
    return replace(
        final,
        keys=final.keys.take(tables),
        origin=final.origin[:, tables],
        deaths=final.deaths[:, tables],
        exposure=final.exposure[:, tables],
        rates=np.stack([rates_of(table) for table in tables.tolist()], axis=1),
        draws=draws,
        block=tables,
    )


def drawn_rates(source: Source, tables: Sequence[int], draws: Draws) -> list[Floats]:
    """Ages by draws for each table. They are drawn one at a time, since their age groups may differ."""
    return [source.drawn(np.array([table]), draws).rates[:, 0] for table in tables]
