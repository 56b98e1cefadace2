"""What is said of each county's table: its notes, its completeness and its findings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from iranlife.schemas.notes import Finding, Note, note
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.completeness_estimates import Share
from iranlife.transforms.counts import schemes, with_living_open_group
from iranlife.transforms.keys import Key, Place
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.mortality import finding
from iranlife.transforms.parts.estimating import Judged
from iranlife.transforms.parts.splitting import PartTable, Split
from iranlife.transforms.parts.tables import Source
from iranlife.transforms.prepare.arrays import keys_frame
from iranlife.transforms.results.corrections import e0_frame
from iranlife.transforms.results.recipe_tables import note_columns

_KEY = ["area", "year", "sex"]
# Above this share of deaths of no known county, a note says that they are shared out.
_MANY_UNPLACED = 0.005
_OLDEST_REGISTERED = 85


@dataclass(eq=False)
class CountyTables:
    """`applied` is the completeness of the wholes' tables.

    For those that lack some counties, `covered` is the share of the people whose deaths are known.
    """

    source: Source
    recipe: Recipe
    judged: Sequence[Judged]
    applied: Mapping[Place, Share]
    covered: Mapping[Place, float]

    @cached_property
    def split(self) -> Split:
        families = [one.estimated for one in self.judged]
        return Split(self.source, families, lambda _, county: county, living=not self.borrows)

    @property
    def borrows(self) -> bool:
        return self.recipe.small_areas.method == "borrowed"

    def whole_of(self, table: PartTable) -> Key:
        return table.key._replace(area=self.judged[table.family].estimated.family.keys[0].area)

    def _cells(self, table: PartTable) -> tuple[list[int], int]:
        return list(table.columns), table.part

    def _has_own(self, table: PartTable) -> bool:
        return bool(self.judged[table.family].own[self._cells(table)].any())

    def _is_doubted(self, table: PartTable) -> bool:
        return bool(self.judged[table.family].doubted[self._cells(table)].any())

    def _unplaced(self, table: PartTable) -> float:
        family = self.judged[table.family].estimated.family
        counted = self.source.counted
        whole = counted.deaths[
            :, [counted.keys.position[family.keys[column]] for column in table.columns]
        ].sum()
        return float(1 - family.deaths[:, list(table.columns)].sum() / whole) if whole else 0.0

    def _notes(self, table: PartTable) -> list[Note]:
        whole = self.whole_of(table)
        found = []
        if self.recipe.corrects:
            found.append(note("corrections-of", area=whole.area))
        if self.recipe.corrects and whole.place in self.covered:
            found.append(note("corrections-from-some", percent=round(100 * self.covered[whole.place])))
        if self.borrows:
            found.append(note("borrowed-from", area=whole.area))
        if self._is_doubted(table):
            found.append(note("level-of-neighbours"))
        if (unplaced := self._unplaced(table)) > _MANY_UNPLACED:
            found.append(note("unplaced-shared", percent=round(100 * unplaced, 1), area=whole.area))
        return found

    def notes(self) -> dict[Key, list[Note]]:
        return {table.key: self._notes(table) for table in self.split.tables}

    def findings(self) -> list[Finding]:
        """Those on counties that are out of line, and that of a whole without a completeness."""
        found = []
        for table in self.split.tables:
            levels = self.judged[table.family].levels
            cells = self._cells(table)
            ratio = float(levels.ratio[cells].mean())
            corrected = self._has_own(table) and not self._is_doubted(table)
            for code, flags in (("county-too-low", levels.too_low), ("county-too-high", levels.too_high)):
                if flags[cells].any() and not corrected:
                    found.append(finding(table.key, code, value=ratio, ratio=round(ratio, 2)))
            share = self.applied.get(self.whole_of(table).place)
            if share and not self._has_own(table):
                lacks = [one for one in share.notes if one.code == "no-completeness"]
                found += [Finding(*table.key.place, None, None, None, one) for one in lacks]
        return found

    def doubtful(self) -> set[Place]:
        """The tables whose grade is low, whatever their whole's."""
        return {
            table.key.place
            for table in self.split.tables
            if self.whole_of(table).place in self.covered
            or self.judged[table.family].levels.too_high[self._cells(table)].any()
            or self._is_doubted(table)
        }

    def completeness(self) -> pl.DataFrame:
        """The rows of the view completeness."""
        tables = [table for table in self.split.tables if self.whole_of(table).place in self.applied]
        rows = []
        notes: list[tuple[Note, ...]] = []
        for table in tables:
            whole = self.whole_of(table)
            share = self.applied[whole.place]
            judged = self.judged[table.family]
            deaths = judged.estimated.family.deaths[:, *self._cells(table)].sum(axis=0) + 1e-9
            value = deaths.sum() / (deaths / np.maximum(judged.completeness[self._cells(table)], 1e-3)).sum()
            if self._has_own(table):
                rows.append(("neighbours" if self._is_doubted(table) else "own", min(value, 1.0)))
                notes.append(
                    (note("level-of-neighbours" if self._is_doubted(table) else "own-completeness"),)
                )
            else:
                rows.append(("whole", min(value, 1.0)))
                notes.append((note("from-whole", area=whole.area, method=share.method), *share.notes))
        values = pl.DataFrame(rows, {"method": pl.String, "completeness": pl.Float64}, orient="row")
        keys = keys_frame([table.key for table in tables], ["year"])
        return keys.hstack(values).with_columns(*note_columns(notes), used=True)

    def steps(self, shown: pl.DataFrame) -> pl.DataFrame:
        """e0 from the deaths as registered, and the tables' own, which `shown` has."""
        m = self.split.counted
        starts = with_living_open_group(
            m.has_rate & (m.ages <= _OLDEST_REGISTERED)[:, None], m.deaths, m.exposure
        )
        m = m.regrouped(starts & m.has_rate[0])
        e0 = np.full(len(m.keys), np.nan)
        for scheme in schemes(m.has_rate):
            if m.ages[scheme.rows[-1]] >= 60:
                male_share = m.male_share[scheme.tables]
                rates = m.rates[..., 0][scheme.cells]
                e0[scheme.tables] = engine.from_rates(
                    m.ages[scheme.rows], rates, male_share, self.recipe.table.rules
                ).ex[0]
        final = shown.select(*_KEY, "e0").drop_nulls("e0")
        if not self.recipe.corrects and not self.borrows:
            return final.with_columns(step=pl.lit("registered"), step_order=0)
        registered = e0_frame(m.keys, e0).join(final, on=_KEY, how="semi").select(final.columns)
        return pl.concat(
            [
                registered.with_columns(step=pl.lit("registered"), step_order=0),
                final.with_columns(step=pl.lit("county"), step_order=1),
            ]
        )
