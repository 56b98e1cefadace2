"""The one value that flows through the corrections."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from sys import intern
from typing import Any, NamedTuple, Self

import numpy as np

from iranlife.schemas.notes import Finding, Note, note
from iranlife.schemas.recipe import Limits
from iranlife.transforms.counts import Counts, regrouped
from iranlife.transforms.exposure import Exposure
from iranlife.transforms.keys import Areas, Key, Keys, Place
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, as_precise, marked, ratio
from iranlife.transforms.methods.life_table.limits import draw_deaths, named_normals
from iranlife.transforms.registry import Registry

# A cell's origin. At NO_GROUP none of the table's age groups starts, and at UNREPORTED only people are
# counted.
NO_GROUP, UNREPORTED, REGISTERED, OUTSIDE, MODELLED = range(5)
Notes = Sequence[tuple[Key, Note]]


class Draws(NamedTuple):
    number: int
    seed: int
    quantiles: bool = False

    @classmethod
    def of(cls, limits: Limits) -> "Draws":
        return cls(limits.draws, limits.seed, limits.sampling == "quantiles")

    @property
    def precision(self) -> np.dtype[Any]:
        """Seven digits are ample for a draw, and twice as fast. Direct draws keep their earlier limits."""
        return np.dtype(np.float32 if self.quantiles else np.float64)

    def normals(self, name: str) -> Floats:
        return named_normals(name, self.number, self.seed)


class RateError(NamedTuple):
    """A standard error of ln m, ages by tables, that no correction's own draws carry.

    Tables with the same name share the error. A `one_sided` one moves the rates by 0 to 1 times its size.
    """

    size: Floats
    names: Sequence[str]
    one_sided: bool = False


def _names_of_errors(keys: Keys, areas: Areas, name: str, yearly: bool) -> tuple[Flags, list[str], list[str]]:
    """Whether each table's area lies within another, and the names of its own error and its country's.

    The names seed the draws. Those of an error that all years share have 0 in place of the year.
    """
    lineage = {area: areas.lineage(area) for area in keys.by_area}
    own = []
    shared = []
    for area, year, _ in keys.places:
        when = year if yearly else 0
        own.append(intern(f"{name}/own/{area}/{when}"))
        shared.append(intern(f"{name}/shared/{lineage[area][-1]}/{when}"))
    return np.array([len(lineage[key.area]) > 1 for key in keys]), own, shared


def finding(
    key: Key, code: str, /, at: int | None = None, value: float | None = None, **blanks: object
) -> Finding:
    """A finding about one table, or about its group that starts `at` an age."""
    return Finding(*key.place, at, value, None, note(code, **blanks))


@dataclass(frozen=True, eq=False)
class Mortality:
    """All tables of a dataset. Arrays are ages by tables as in `Counts`, with rows for ages 0 and 1.

    `rates` have a third axis, of draws, whose length is 1 for the estimate itself. In a block of Monte Carlo
    draws, `draws` has their settings and `block` has the tables' positions in the whole dataset.
    """

    keys: Keys
    ages: Ints
    origin: Ints
    deaths: Floats
    exposure: Floats
    rates: Floats
    # Tables by draws: the share of deaths from age 5 that the rates take to be registered.
    completeness: Floats
    registry: Registry = field(default_factory=Registry)
    extrapolated: frozenset[Key] = frozenset()
    notes: Notes = ()
    findings: Sequence[Finding] = ()
    rate_errors: Sequence[RateError] = ()
    # The tables that only stand in for missing data, and are never shown.
    withheld: frozenset[Place] = frozenset()
    # The registered rates of bursts that stay, while they are set aside from `rates`.
    shocks: Floats | None = None
    draws: Draws | None = None
    block: Ints | None = None

    @classmethod
    def from_counts(
        cls, keys: Sequence[Key], ages: Ints, origin: Ints, deaths: Floats, exposure: Floats
    ) -> Self:
        rates = (ratio(deaths, exposure) if (exposure == 0).any() else deaths / exposure)[..., None]
        keys = keys if isinstance(keys, Keys) else Keys(keys)
        return cls(keys, ages, origin, deaths, exposure, rates, np.ones((len(keys), 1)))

    @classmethod
    def beside(cls, deaths: Counts, exposure: Exposure) -> Self:
        """Deaths beside exposure for every table that has both, on the age groups that they share."""
        lived = {key: table for table, key in enumerate(exposure.years_lived.keys)}
        ages = np.unique(np.concatenate([(0, 1), deaths.ages, exposure.years_lived.ages]))
        deaths = deaths.take([table for table, key in enumerate(deaths.keys) if key in lived]).on_rows(ages)
        people = exposure.years_lived.take([lived[key] for key in deaths.keys]).on_rows(ages)
        shared = deaths.starts & people.starts
        first = deaths.starts.argmax(axis=0)
        younger = (np.arange(len(ages))[:, None] < first) & shared[first, np.arange(len(first))]
        origin = np.where(shared, REGISTERED, UNREPORTED * (younger & people.starts))
        whole = cls.from_counts(deaths.keys, ages, origin, deaths.values, people.values)
        return replace(whole, extrapolated=exposure.extrapolated).regrouped(origin > NO_GROUP)

    @classmethod
    def of(cls, registry: Registry, exposure: Exposure | None = None) -> Self:
        """A registry's deaths as they stand, less the tables in which half of all people die in a year."""
        return cls._possible(registry, exposure) if exposure else registry.derived(cls._possible)

    @classmethod
    def _possible(cls, registry: Registry, exposure: Exposure | None = None) -> Self:
        m = replace(cls.beside(registry.deaths, exposure or registry.exposure), registry=registry)
        wrong = m.overrun
        found = [finding(m.keys[table], "implausible-rates") for table in marked(wrong)]
        if not found:
            return m
        return m.regrouped(m.starts & ~wrong).noting(findings=found)

    @property
    def tables(self) -> Ints:
        """The positions of these tables in the whole dataset, by which a correction picks its parameters."""
        return np.arange(len(self.keys)) if self.block is None else self.block

    def own(self, values: Floats) -> Floats:
        """These tables' part of a parameter whose last axis is tables, shaped to multiply the rates."""
        return as_precise(values[..., self.tables, None], self.rates)

    @property
    def starts(self) -> Flags:
        return self.origin > NO_GROUP

    @property
    def has_rate(self) -> Flags:
        return self.origin > UNREPORTED

    @property
    def first_age(self) -> Ints:
        """The age from which each table has rates."""
        return np.asarray(self.ages[self.has_rate.argmax(axis=0)])

    @property
    def is_closed_by_a_curve(self) -> Flags:
        return np.asarray((self.origin[self.ages >= 60] == MODELLED).any(axis=0))

    @property
    def overrun(self) -> Flags:
        """The tables whose deaths are over half the population, as when that is in thousands."""
        youngest: Ints = self.ages[self.starts.argmax(axis=0)]
        return np.asarray((youngest < 60) & (self.deaths.sum(axis=0) > self.exposure.sum(axis=0) / 2))

    @property
    def shown(self) -> Flags:
        return np.array([place not in self.withheld for place in self.keys.places], dtype=bool)

    @property
    def male_share(self) -> Floats:
        return self.keys.male_share

    def regrouped(self, starts: Flags) -> Self:
        """The counts in wider groups. A table left with no group is dropped."""
        kept = marked(starts.any(axis=0))
        rows = starts.any(axis=1) | np.isin(self.ages, (0, 1))
        origin = np.where(starts, self.origin, NO_GROUP)
        cells = np.ix_(rows, np.array(kept, dtype=int))
        deaths = regrouped(self.deaths, origin > UNREPORTED)[cells]
        exposure = regrouped(self.exposure, starts)[cells]
        return replace(
            self,
            keys=self.keys.take(kept),
            ages=self.ages[rows],
            origin=origin[cells],
            completeness=self.completeness[kept],
        ).with_counts(deaths, exposure)

    def with_counts(self, deaths: Floats, exposure: Floats) -> Self:
        return replace(self, deaths=deaths, exposure=exposure, rates=ratio(deaths, exposure)[..., None])

    def with_rates(self, rates: Floats, origin: int | None = None, at: Flags | None = None) -> Self:
        """The cells `at` take a new `origin`."""
        origins = self.origin if origin is None or at is None else np.where(at, origin, self.origin)
        return replace(self, rates=rates, origin=origins)

    def noting(
        self, notes: Notes = (), findings: Sequence[Finding] = (), rate_errors: Sequence[RateError] = ()
    ) -> Self:
        """The same tables with these added. A block of draws keeps none."""
        if self.draws:
            return self
        return replace(
            self,
            notes=(*self.notes, *notes),
            findings=(*self.findings, *findings),
            rate_errors=(*self.rate_errors, *rate_errors),
        )

    def rate_errors_by_area(
        self, size: Floats, name: str, yearly: bool = False, shared_size: Floats | None = None
    ) -> list[RateError]:
        """An error of each area's own, and one that its whole country shares.

        Unless its size is given, the shared error is as large as the own if both are drawn anew each year,
        and otherwise half as large.
        """
        if shared_size is None:
            shared_size = size if yearly else size / 2
        if not size.any() and not shared_size.any():
            return []
        within, own, shared = self.keys.derived(_names_of_errors, self.registry.areas, name, yearly)
        return [RateError(size * within, own), RateError(shared_size, shared)]

    def on_own_groups(self, counts: Counts) -> Floats:
        """Other counts of the same tables, in these age groups."""
        position = {key: table for table, key in enumerate(counts.keys)}
        wide = counts.take([position[key] for key in self.keys]).on_rows(np.union1d(counts.ages, self.ages))
        starts = np.zeros_like(wide.starts)
        rows = np.searchsorted(wide.ages, self.ages)
        starts[rows] = self.has_rate
        return regrouped(wide.values, starts)[rows]

    def with_shocks(self, shocks: Floats) -> Floats:
        """The rates with those of bursts that were set aside."""
        completeness = np.where((self.ages >= 5)[:, None, None], self.completeness, 1)
        return self.rates + as_precise(shocks[..., None], self.rates) / completeness

    def with_rate_errors(self, rate_errors: Sequence[RateError]) -> Self:
        """A block of draws, with these errors drawn."""
        if self.draws is None:
            return self
        rate_errors = [one for one in rate_errors if one.size[:, self.tables].any()]
        if not rate_errors:
            return self
        normals = [[self.draws.normals(one.names[t]) for one in rate_errors] for t in self.tables]
        errors = np.array(normals, self.rates.dtype)
        sided = [one.one_sided for one in rate_errors]
        errors[:, sided] = errors[:, sided].clip(0, 1)
        sizes = np.array([one.size[:, self.tables] for one in rate_errors], self.rates.dtype).T
        factors = np.empty_like(self.rates)
        np.matmul(np.ascontiguousarray(sizes), errors, out=factors.swapaxes(0, 1))
        return self.with_rates(np.multiply(self.rates, np.exp(factors, out=factors), out=factors))

    def drawn(self, tables: Ints, draws: Draws, rows: Ints) -> Self:
        """A block of tables whose deaths in `rows` vary by chance."""
        keys = self.keys.take(tables)
        deaths = self.deaths[:, tables]
        exposure = self.exposure[:, tables]
        labels = ["/".join(map(str, key.place)) if key.area else "" for key in keys]
        rates = np.zeros((*deaths.shape, draws.number), draws.precision)
        rates[rows] = draw_deaths(deaths[rows], draws.number, draws.seed, labels, draws.quantiles)
        rates /= as_precise(np.where(exposure > 0, exposure, np.inf)[..., None], rates)
        block = replace(self, keys=keys, origin=self.origin[:, tables], deaths=deaths, exposure=exposure)
        completeness = as_precise(self.completeness[tables], rates)
        return replace(block, rates=rates, completeness=completeness, draws=draws, block=tables)

    def error(self, size: Floats, names: Iterable[str]) -> Floats:
        """Tables by draws: normal errors of each table's `size`.

        An error is the same wherever its name recurs.
        """
        if self.draws is None or not size.any():
            return np.zeros((len(self.keys), 1), self.rates.dtype)
        return as_precise(size[:, None] * [self.draws.normals(name) for name in names], self.rates)
