"""[pooling]: one table for several years. Its rate is their corrected deaths over their exposure."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from iranlife.schemas.notes import Finding, note
from iranlife.schemas.small_area_settings import Years
from iranlife.transforms.keys import Key, Period
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.mortality import Draws, Mortality
from iranlife.transforms.parts.tables import (
    Column,
    Source,
    added,
    block_of,
    drawn_rates,
    mixed,
    mortality_of,
)


@dataclass(frozen=True, eq=False)
class Pooled:
    """A table needs its area and sex in every year of the run. `absent` tables do not count."""

    source: Source
    pools: Sequence[Years]
    absent: frozenset[tuple[str, int, str]] = frozenset()

    @cached_property
    def _found(self) -> tuple[dict[Key, list[int]], list[Finding]]:
        final = self.source.final
        members = {}
        findings = []
        for (area, sex), tables in final.keys.by_area_and_sex.items():
            by_year = {
                final.keys[table].period.year: table
                for table in tables
                if final.keys[table].place not in self.absent and final.has_rate[:, table].any()
            }
            for pool in self.pools:
                lacking = [year for year in pool.each if year not in by_year]
                if not lacking:
                    first, last = (final.keys[by_year[year]].period for year in pool)
                    period = Period(pool.middle, first.start, last.end)
                    members[Key(area, sex, period)] = [by_year[year] for year in pool.each]
                elif len(lacking) < len(pool.each):
                    said = note("pool-incomplete", first=pool.first, last=pool.last, year=lacking[0])
                    findings.append(Finding(area, pool.middle, sex, None, None, None, said))
        # In the source's own order, in which its draws are cheapest.
        return dict(sorted(members.items(), key=lambda item: item[1])), findings

    @property
    def members(self) -> dict[Key, list[int]]:
        """Each pooled table with the source's tables of its years."""
        return self._found[0]

    def _columns(self, key: Key) -> list[Column]:
        return [Column.of(self.source.final, table) for table in self.members[key]]

    @cached_property
    def final(self) -> Mortality:
        source = self.source.final
        columns = [added(self._columns(key)) for key in self.members]
        rates = [
            mixed(self._columns(key), [source.rates[:, table] for table in tables], column)
            for (key, tables), column in zip(self.members.items(), columns, strict=True)
        ]
        carried = frozenset(
            key
            for key, tables in self.members.items()
            if any(source.keys[t] in source.extrapolated for t in tables)
        )
        m = mortality_of(source, list(self.members), columns, rates)
        return replace(m, extrapolated=carried, findings=self._found[1])

    @cached_property
    def counted(self) -> Mortality:
        counted = self.source.counted
        positions = [counted.keys.position[key] for key in self.source.final.keys]
        columns = [
            added([Column.of(counted, positions[table]) for table in tables])
            for tables in self.members.values()
        ]
        return mortality_of(counted, self.final.keys, columns)

    def drawn(self, tables: Ints, draws: Draws) -> Mortality:
        def rates_of(table: int) -> Floats:
            key = self.final.keys[table]
            rates = drawn_rates(self.source, self.members[key], draws)
            return mixed(self._columns(key), rates, Column.of(self.final, table))

        return block_of(self.final, tables, draws, rates_of)
