"""Derived tables as life tables in frames, less those that say nothing."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import polars as pl

from iranlife.schemas.notes import Finding, Note, note
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.order import Applied, Corrected
from iranlife.transforms.keys import Key, Place
from iranlife.transforms.methods.arrays import Ints
from iranlife.transforms.mortality import Draws, Mortality, finding
from iranlife.transforms.parts.tables import Source
from iranlife.transforms.results.models.remodel import Remodel
from iranlife.transforms.results.recipe_tables import RecipeTables

_KEY = ["area", "year", "sex"]
# Public Health England gives no life expectancy for fewer person-years, or with wider limits.
FEWEST_YEARS_LIVED = 5000
_WIDEST = 20
# Ours: a table whose last death is younger than this has no old ages to close it.
_LOWEST_OPEN_AGE = 60


@dataclass(frozen=True)
class Finished:
    """A recipe's own tables, as a source of others."""

    corrected: Corrected

    @property
    def final(self) -> Mortality:
        return self.corrected.final

    @cached_property
    def counted(self) -> Mortality:
        m = self.corrected.trail["population"].result
        backlogs = m.registry.bursts.get("backlog")
        return m.with_counts(m.deaths + m.on_own_groups(backlogs), m.exposure) if backlogs else m

    def drawn(self, tables: Ints, draws: Draws) -> Mortality:
        return self.corrected.drawn(tables, draws)


@dataclass(frozen=True)
class _AsCorrected(Corrected):
    """What `RecipeTables` needs of a recipe's work."""

    source: Source = field(kw_only=True)

    def drawn(self, tables: Ints, draws: Draws) -> Mortality:
        return self.source.drawn(tables, draws)


@dataclass(eq=False)
class DerivedTables:
    """`borrows` says that the tables rest on more than their own deaths. `absent` ones are not built."""

    source: Source
    recipe: Recipe
    model: Remodel | None
    notes: Mapping[Key, Sequence[Note]]
    borrows: bool
    absent: frozenset[Place] = frozenset()

    @cached_property
    def _too_small(self) -> frozenset[Place]:
        m = self.source.final
        small = np.where(m.has_rate, m.ages[:, None], 0).max(axis=0, initial=0) < _LOWEST_OPEN_AGE
        if not self.borrows:
            small |= self.source.counted.exposure.sum(axis=0) < FEWEST_YEARS_LIVED
        return (
            frozenset(place for place, is_small in zip(m.keys.places, small, strict=True) if is_small)
            - self.absent
        )

    @cached_property
    def _tables(self) -> RecipeTables:
        notes = [(key, one) for key, own in self.notes.items() for one in own]
        final = replace(self.source.final, notes=notes, withheld=self.absent | self._too_small)
        trail = {
            "population": Applied(None, None, self.source.counted),
            "derived": Applied(None, None, final),
        }
        return RecipeTables(_AsCorrected(self.recipe, trail, source=self.source), self.model)

    @cached_property
    def summary(self) -> pl.DataFrame:
        """Area, year, sex, e0 and the width of its limits, for the tables that are shown."""
        rows = self._tables.widths().with_columns(pl.Series("e0", self._tables.e0, nan_to_null=True))
        built = np.zeros(rows.height, dtype=bool)
        for scheme, _ in self._tables.built:
            built[scheme.tables] = True
        return rows.filter(built, (pl.col("width") <= _WIDEST).fill_null(True))

    def frames(self) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
        """A frame with a row for each table, and one with a row for each age."""
        for tables, rows in self._tables.frames():
            yield (
                tables.join(self.summary, on=_KEY, how="semi", maintain_order="left"),
                rows.join(self.summary, on=_KEY, how="semi", maintain_order="left"),
            )

    def findings(self) -> list[Finding]:
        m = self.source.final
        wide = self._tables.widths().filter(pl.col("width") > _WIDEST)
        said = note("too-uncertain", years=_WIDEST)
        return [
            *m.findings,
            *self._tables.findings,
            *(
                finding(key, "too-small", people=FEWEST_YEARS_LIVED)
                for key in m.keys
                if key.place in self._too_small
            ),
            *(
                Finding(area, year, sex, None, width, _WIDEST, said)
                for area, year, sex, width in wide.select(*_KEY, "width").rows()
            ),
        ]
