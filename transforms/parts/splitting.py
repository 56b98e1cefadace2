"""A whole's finished tables, split among its parts.

    m(part, x) = m(whole, x) · r(part, x) / Σ s·r

where r is a part's relative risk and s its share of the people. So a part inherits every correction of its
whole, and the parts add up to it in the estimate and in each draw.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from threading import Lock
from typing import NamedTuple, TypeVar

import numpy as np

from iranlife.transforms.keys import Key, grouped
from iranlife.transforms.methods.arrays import Floats, Ints, as_precise
from iranlife.transforms.mortality import Draws, Mortality
from iranlife.transforms.parts.risks import Family, Risks
from iranlife.transforms.parts.tables import (
    Column,
    Source,
    added,
    block_of,
    drawn_rates,
    mixed,
    mortality_of,
    with_mortal_open_group,
)

# The years of one or two families whose draws are kept, since a pooled table asks for several at once.
_YEARS_KEPT = 16
_Result = TypeVar("_Result")


def _remembered(work: Callable[..., _Result]) -> Callable[..., _Result]:
    """Threads ask for the same result at about the same time, so the second waits for the first."""
    remembered = lru_cache(maxsize=2 * _YEARS_KEPT)(work)
    lock = Lock()

    def kept(*arguments: Hashable) -> _Result:
        with lock:
            return remembered(*arguments)

    return kept


class Estimated(NamedTuple):
    """A family with its risks. The other arrays are tables by parts.

    `errors` are the standard errors of ln r that the deaths cannot show. `lifts` are the factors by which the
    whole's rates from 5 are raised first, by table: they are above 1 where its parts lack more deaths than
    its own correction has added.
    """

    family: Family
    risks: Risks
    errors: Floats
    lifts: Floats


class PartTable(NamedTuple):
    """One part in one year: its key, and the family's tables that make it, which are one for each sex."""

    key: Key
    family: int
    part: int
    columns: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Split:
    """`name` gives a part's area from those of the whole and the part.

    If `living`, a part's open group is widened until it has deaths.
    """

    source: Source
    families: Sequence[Estimated]
    name: Callable[[str, str], str]
    living: bool

    @cached_property
    def tables(self) -> list[PartTable]:
        """Family by family and year by year, the order in which they are drawn."""
        tables = []
        for number, (family, *_) in enumerate(self.families):
            for period, columns in grouped(family.keys, lambda key: key.period).items():
                for part, label in enumerate(family.parts):
                    area = self.name(family.keys[0].area, label)
                    shown = [column for column in columns if family.shown[column, part]]
                    sexes: dict[str, tuple[int, ...]] = {
                        family.keys[column].sex: (column,) for column in shown
                    }
                    if len(shown) == 2:
                        sexes["both"] = tuple(shown)
                    tables += [PartTable(Key(area, sex, period), number, part, sexes[sex]) for sex in sexes]
        return tables

    def _whole(self, family: int, column: int) -> int:
        return self.source.final.keys.position[self.families[family].family.keys[column]]

    @cached_property
    def _groups(self) -> Callable[[int], Ints]:
        """For a whole table: the registered group in which each of the finished table's ages lies."""
        counted = self.source.counted
        final = self.source.final

        @lru_cache(maxsize=256)
        def groups(whole: int) -> Ints:
            rows = np.flatnonzero(counted.has_rate[:, counted.keys.position[final.keys[whole]]])
            return np.asarray(
                rows[np.maximum(np.searchsorted(counted.ages[rows], final.ages, "right") - 1, 0)]
            )

        return groups

    def _counts(self, table: PartTable) -> list[Column]:
        """The part's registered deaths and exposure, for each sex."""
        family = self.families[table.family].family
        found = []
        for column in table.columns:
            whole = Column.of(self.source.counted, self.source.counted.keys.position[family.keys[column]])
            exposure = whole.exposure * family.shares[:, column, table.part]
            found.append(Column(whole.origin, family.deaths[:, column, table.part], exposure))
        return found

    def _members(self, table: PartTable) -> list[Column]:
        """The same on the ages of the finished tables."""
        family = self.families[table.family].family
        found = []
        for column in table.columns:
            position = self._whole(table.family, column)
            whole = Column.of(self.source.final, position)
            groups = self._groups(position)
            first = np.diff(groups, prepend=-1) > 0
            deaths = family.deaths[groups, column, table.part] * first
            found.append(
                Column(whole.origin, deaths, whole.exposure * family.shares[groups, column, table.part])
            )
        return found

    def _split(self, number: int, column: int, draws: Draws | None) -> Floats:
        """The rates of all the parts of one table: ages by parts by draws."""
        family, risks, errors, lifts = self.families[number]
        position = self._whole(number, column)
        relative = risks.of(column, draws)
        if draws and errors[column].any():
            normals = [draws.normals(f"part/{family.keys[column].area}/{part}") for part in family.parts]
            relative = relative * np.exp(as_precise(errors[column, :, None] * normals, relative))
        total = (as_precise(family.shares[:, column, :, None], relative) * relative).sum(
            axis=1, keepdims=True
        )
        relative = (relative / np.where(total > 0, total, 1))[self._groups(position)]
        whole = self._kept_whole(position, draws)
        lift = np.where(self.source.final.ages >= 5, lifts[column], 1)[:, None]
        return np.asarray(relative * as_precise(whole * lift, relative)[:, None])

    def _whole_rates(self, position: int, draws: Draws | None) -> Floats:
        return (
            drawn_rates(self.source, [position], draws)[0] if draws else self.source.final.rates[:, position]
        )

    def _to_both(self, sexes: tuple[int, ...], draws: Draws | None) -> Floats | float:
        """The factor that takes the whole's two sexes, mixed, to its own table of both.

        That table has draws of its own, which its parts must share if they are to be compared with it.
        """
        final = self.source.final
        both = final.keys.position.get(final.keys[sexes[0]]._replace(sex="both"))
        if both is None:
            return 1.0
        *apart, together = (Column.of(final, position) for position in (*sexes, both))
        common = added([*apart, together])
        wanted = mixed([together], [self._kept_whole(both, draws)], common)
        found = mixed(apart, [self._kept_whole(position, draws) for position in sexes], common)
        factor = np.divide(wanted, found, out=np.ones_like(found), where=found > 0)
        return np.asarray(factor[np.maximum.accumulate(np.arange(len(factor)) * common.starts)])

    @cached_property
    def _kept_split(self) -> Callable[[int, int, Draws | None], Floats]:
        return _remembered(self._split)

    @cached_property
    def _kept_whole(self) -> Callable[[int, Draws | None], Floats]:
        return _remembered(self._whole_rates)

    @cached_property
    def _kept_to_both(self) -> Callable[[tuple[int, ...], Draws | None], Floats | float]:
        return _remembered(self._to_both)

    def _rates(self, table: PartTable, whole: Column, draws: Draws | None) -> Floats:
        rates = [self._kept_split(table.family, column, draws)[:, table.part] for column in table.columns]
        if len(rates) > 1:
            factor = self._kept_to_both(tuple(self._whole(table.family, one) for one in table.columns), draws)
            rates = [own * factor for own in rates]
        return mixed(self._members(table), rates, whole)

    @cached_property
    def final(self) -> Mortality:
        columns = [added(self._members(table), self.living) for table in self.tables]
        rates = [self._rates(*pair, None) for pair in zip(self.tables, columns, strict=True)]
        keys = [table.key for table in self.tables]
        carried = self.source.final.extrapolated
        extrapolated = frozenset(
            table.key
            for table in self.tables
            if self.families[table.family].family.keys[table.columns[0]] in carried
        )
        return replace(mortality_of(self.source.final, keys, columns, rates), extrapolated=extrapolated)

    @cached_property
    def counted(self) -> Mortality:
        columns = [added(self._counts(table), self.living) for table in self.tables]
        return mortality_of(self.source.counted, self.final.keys, columns)

    def drawn(self, tables: Ints, draws: Draws) -> Mortality:
        def rates_of(table: int) -> Floats:
            own = Column.of(self.final, table)
            rates = self._rates(self.tables[table], own, draws)
            return with_mortal_open_group(rates, own) if self.living else rates

        return block_of(self.final, tables, draws, rates_of)
