"""A recipe's corrected rates as life tables, in frames."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import product

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.notes import Finding, Note, encoded, english, note
from iranlife.transforms.corrections.order import Corrected
from iranlife.transforms.counts import Scheme, schemes
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.mortality import MODELLED, REGISTERED, Draws, Mortality, finding
from iranlife.transforms.prepare.arrays import keys_frame
from iranlife.transforms.prepare.stacks import Stack
from iranlife.transforms.results.graduation import graduated
from iranlife.transforms.results.models.remodel import Remodel
from iranlife.transforms.results.tables import (
    IMPLAUSIBLE_AGE,
    Tables,
    tabulate,
    with_chiang_limits,
    with_drawn_limits,
)

_ORIGINS = pl.Series("rate_origin", ["registered", "outside", "modelled"])


def note_columns(notes: Sequence[tuple[Note, ...]]) -> list[pl.Series]:
    """The English and the codes of each row's notes."""
    texts = {own: (english(own), encoded(own)) for own in set(notes)}
    return [
        pl.Series("note", [texts[own][0] for own in notes], pl.String),
        pl.Series("notes", [texts[own][1] for own in notes], pl.String),
    ]


@dataclass
class RecipeTables:
    """The tables of each set of age groups, with the findings on those that could not be built."""

    corrected: Corrected
    model: Remodel | None = None
    built: list[tuple[Scheme, Tables]] = field(default_factory=list, init=False)
    findings: list[Finding] = field(default_factory=list, init=False)
    # α and β of the model's line, by table.
    lines: dict[int, Floats] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        m = self.corrected.final
        # Draws leave out the deaths that an outside estimate replaces, so those tables go apart.
        for outside, curved in product((True, False), repeat=2):
            alike = ((m.origin[0] > REGISTERED) == outside) & (m.is_closed_by_a_curve == curved)
            for scheme in schemes(m.has_rate & alike & m.shown):
                self._add(scheme)

    def _add(self, scheme: Scheme) -> None:
        """Build the tables of one set of age groups. If graduation fails, they get findings instead."""
        m = self.corrected.final
        try:
            scheme = self._modelled(scheme)
            if len(scheme.tables):
                tables = tabulate(m, scheme, self._build)
                self.built.append((scheme, self._with_limits(tables, scheme)))
        except IranlifeError as error:
            if self.corrected.recipe.graduation.method == "none":
                raise
            self.findings += [finding(m.keys[t], "not-graduated", reason=error.note) for t in scheme.tables]

    def _build(self, ages: Ints, rates: Floats, exposure: Floats, male_share: Floats) -> tuple[Ints, Columns]:
        if self.model or self.corrected.recipe.graduation.method != "none":
            # These take differences of lx, for which draws in single precision have too few digits.
            rates = rates.astype(np.float64, copy=False)
        built = graduated(self.corrected.recipe, ages, rates, exposure, male_share)
        if self.model is None:
            return built
        return self.model.tables(self.model.lines(*built, male_share), male_share)

    def _modelled(self, scheme: Scheme) -> Scheme:
        """The tables that the recipe's model can be fitted to, if it has one."""
        if self.model is None:
            return scheme
        m = self.corrected.final
        ages, columns, _ = tabulate(m, scheme, partial(graduated, self.corrected.recipe))
        own = Columns(*(column[..., None] for column in columns.values()))
        lines = self.model.lines(ages, own, m.male_share[scheme.tables])[..., 0].T
        fitted = np.isfinite(lines[:, 0])
        self.lines.update(zip(scheme.tables[fitted], lines[fitted], strict=True))
        self.findings += [finding(m.keys[table], "not-modelled") for table in scheme.tables[~fitted]]
        return Scheme(scheme.rows, scheme.tables[fitted])

    def _with_limits(self, found: Tables, scheme: Scheme) -> Tables:
        limits = self.corrected.recipe.limits
        if limits.method == "none":
            return found
        if limits.method == "chiang" and self.model is None:
            return with_chiang_limits(found, self.corrected.final, scheme)
        draws = Draws.of(limits)
        return with_drawn_limits(found, self.corrected.drawn, scheme, self._build, draws, found.ages[0] == 0)

    @property
    def e0(self) -> Floats:
        """For each table of the corrected value. It is NaN where there is no table from birth."""
        found = np.full(len(self.corrected.final.keys), np.nan)
        for scheme, (ages, columns, _) in self.built:
            found[scheme.tables] = columns["ex"][0] if ages[0] == 0 else np.nan
        return found

    def widths(self) -> pl.DataFrame:
        """Area, year and sex, with the `deaths`, and the `width` of the limits of e0 where there are any."""
        keys = self.corrected.final.keys
        width = np.full(len(keys), np.nan)
        for scheme, found in self.built:
            if "ex_low" in found.columns and found.ages[0] == 0:
                width[scheme.tables] = found.columns["ex_high"][0] - found.columns["ex_low"][0]
        deaths = self.corrected.final.deaths.sum(axis=0)
        return keys_frame(keys, ["year"]).with_columns(
            pl.Series("width", width, nan_to_null=True), deaths=deaths
        )

    def _closure(self, scheme: Scheme) -> str:
        """The name of what gave the open group its life expectancy."""
        if self.model:
            return self.model.closure
        if self.corrected.final.is_closed_by_a_curve[scheme.tables[0]]:
            return self.corrected.recipe.old_ages.curve
        return self.corrected.recipe.table.closure

    def frames(self) -> Iterator[tuple[pl.DataFrame, pl.DataFrame]]:
        """A frame with a row for each table, and one with a row for each age. Both carry the tables' keys."""
        m = self.corrected.final
        notes = defaultdict(list)
        if self.model:
            for key in m.keys:
                notes[key].append(note("brass-line", source=self.model.source(key.sex)))
        for key, one in m.notes:
            notes[key].append(one)
        for scheme, found in self.built:
            keys = [m.keys[table] for table in scheme.tables]
            frame = keys_frame(keys)
            tables = frame.with_columns(
                *note_columns([tuple(notes[key]) for key in keys]),
                extrapolated=pl.Series([key in m.extrapolated for key in keys]),
                closure=pl.lit(self._closure(scheme)),
                e0_draws=None if found.e0_draws is None else pl.Series(found.e0_draws).arr.to_list(),
            )
            if self.model:
                alpha, beta = np.array([self.lines[table] for table in scheme.tables]).T
                tables = tables.with_columns(
                    alpha=alpha, beta=beta, source=pl.Series([self.model.source(key.sex) for key in keys])
                )
            columns = found.columns | _counts(self.corrected.trail["population"].result, scheme, found.ages)
            rows = Stack(frame, found.ages, columns).frame(columns)
            yield tables, rows.with_columns(self._origins(scheme, found.ages))

    def _origins(self, scheme: Scheme, ages: Ints) -> pl.Series:
        m = self.corrected.final
        within = scheme.rows[np.searchsorted(m.ages[scheme.rows], ages, side="right") - 1]
        origin = m.origin[np.ix_(within, scheme.tables)]
        if self.model:
            origin[:] = MODELLED
        elif self.corrected.recipe.table.closure != "1/m":
            origin[-1] = MODELLED
        return _ORIGINS.gather(origin.T.ravel() - REGISTERED)

    def implausible(self) -> Iterator[Finding]:
        """The tables whose open group lives longer than any population does."""
        for scheme, (ages, columns, _) in self.built:
            for table, left in zip(scheme.tables, columns["ex"][-1].tolist(), strict=True):
                if ages[-1] + left > IMPLAUSIBLE_AGE:
                    key = self.corrected.final.keys[table]
                    yield finding(
                        key, "open-group-implausible", at=int(ages[-1]), value=left, years=round(left, 1)
                    )


def _counts(registered: Mortality, scheme: Scheme, ages: Ints) -> dict[str, Floats]:
    """Deaths and exposure for each of the tables' age groups that is also one of the registered."""
    backlogs = registered.registry.bursts.get("backlog")
    counted = registered.deaths + (registered.on_own_groups(backlogs) if backlogs else 0)
    deaths, exposure = np.full((2, len(ages), len(scheme.tables)), np.nan)
    wanted = {group: row for row, group in enumerate(zip(ages, [*ages[1:], None], strict=True))}
    for rows, columns in schemes(registered.has_rate[:, scheme.tables]):
        theirs = registered.ages[rows]
        tables = scheme.tables[columns]
        for row, group in zip(rows, zip(theirs, [*theirs[1:], None], strict=True), strict=True):
            if group in wanted:
                deaths[wanted[group], columns] = counted[row, tables]
                exposure[wanted[group], columns] = registered.exposure[row, tables]
    return {"deaths": deaths, "exposure": exposure}
