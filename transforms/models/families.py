"""The nine families, computed or taken from tables that the user has loaded."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.ages import abridged_ages
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.rules import Rules
from iranlife.schemas.sexes import MALE_SHARE
from iranlife.schemas.text import key
from iranlife.transforms.methods.arrays import Floats, Ints, sum_above
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.models.classic import CoaleDemeny, UnitedNations, classic_label
from iranlife.transforms.models.constants import Constants
from iranlife.transforms.models.feasible import explain
from iranlife.transforms.models.indices import INDICES
from iranlife.transforms.models.matching import Matcher
from iranlife.transforms.models.system import OPEN_AGE, System, regrouped
from iranlife.transforms.prepare.stacks import Stack, stacks

LEVELS = np.arange(35, 86, 2.5)
AGES = np.array(abridged_ages(OPEN_AGE))


class Family(NamedTuple):
    name: str
    system: str
    title: str


FAMILIES = {
    (name := f"{prefix}-{title.lower().replace(' ', '-')}"): Family(name, system, title)
    for prefix, system, titles in (
        ("cd", "coale-demeny", ("East", "North", "South", "West")),
        ("un", "un-1982", ("Chilean", "Far Eastern", "General", "Latin American", "South Asian")),
    )
    for title in titles
}


def _letters(text: str) -> str:
    return "".join(filter(str.isalpha, key(text)))


_SPELLINGS = {
    _letters(text): family
    for family in FAMILIES.values()
    for text in (family.name, family.title, family.system + family.title)
}


def find_family(text: str) -> Family | None:
    """By its name or its title, however spaced."""
    return None if any(map(str.isdigit, text.replace("1982", ""))) else _SPELLINGS.get(_letters(text))


class Schedules(NamedTuple):
    """One family's tables, ages by levels, with a label for each level."""

    levels: Floats
    lx: Floats
    nmx: Floats
    sources: Sequence[str]

    def nearest(self, age: int, expectancy: Floats) -> Ints:
        """The level nearest each life expectancy, which is at birth unless the tables start later."""
        own = self.levels
        if age > 0:
            lived = sum_above(np.diff(AGES)[:, None] * (self.lx[1:] + self.lx[:-1]) / 2)
            row = min(int(np.searchsorted(AGES, age)), len(AGES) - 5)
            own = lived[row] / self.lx[row] + AGES[row] - age
        return np.asarray(np.abs(own[:, None] - expectancy).argmin(axis=0))


class Interpolated(System):
    """A loaded family at any level: ln m is linear between the tabulated levels."""

    parameters = ("level",)

    def __init__(self, name: str, source: str, sex: str, tables: Stack) -> None:
        self.name, self.source, self.sex, self.ages = name, f"{source}, interpolated", sex, AGES
        self._levels, self._ages = tables.keys["level"].to_numpy(), tables.ages
        self._logs = np.log(tables["nmx"])
        # A tabulated level is not quite the e0 that its rates give.
        self.box = ((float(self._levels[0]) - 0.25, float(self._levels[-1]) + 0.25),)

    def table(self, values: Floats) -> Columns:
        below = np.clip(np.searchsorted(self._levels, values[0]) - 1, 0, len(self._levels) - 2)
        share = (values[0] - self._levels[below]) / np.diff(self._levels)[below]
        rates = np.exp((1 - share) * self._logs[:, below] + share * self._logs[:, below + 1])
        table = engine.from_rates(self._ages, rates, MALE_SHARE[self.sex], Rules(a0="cd"))
        return regrouped(self._ages, table, AGES)


class Families:
    """`loaded` has series, level, sex, age, lx and nmx for all nine; without it they are computed."""

    def __init__(self, constants: Constants, loaded: pl.DataFrame | None = None, dataset: str = "") -> None:
        self._constants, self._source = constants, f"Tables loaded as {dataset}"
        self._loaded = None if loaded is None else _by_family(loaded, dataset)
        self._schedules: dict[tuple[Family, str], Schedules] = {}

    def system(self, family: Family, sex: str, components: int = 1) -> System:
        if sex == "both":
            raise IranlifeError(f"The sex cannot be both: {family.name} is given for female and male only.")
        if self._loaded is not None and components == 1:
            return Interpolated(family.name, self._source, sex, self._loaded[family, sex])
        if family.system == "coale-demeny":
            return CoaleDemeny(self._constants, family.name, family.title, sex)
        return UnitedNations(self._constants, family.name, family.title, sex, components)

    def schedules(self, family: Family, sex: str) -> Schedules:
        """At every 2.5 years of e0, or at the loaded levels."""
        if (family, sex) not in self._schedules:
            if sex == "both":
                found = _mixed(self.schedules(family, "male"), self.schedules(family, "female"))
            elif self._loaded is None:
                found = self._solved(family, sex, LEVELS)
            else:
                tables = self._loaded[family, sex]
                levels = tables.keys["level"].to_numpy()
                nmx = self.system(family, sex).table(levels[None]).nmx
                found = Schedules(levels, tables["lx"][: len(AGES)], nmx, [self._source] * len(levels))
            self._schedules[family, sex] = found
        return self._schedules[family, sex]

    def at(self, family: Family, sex: str, level: float) -> Schedules:
        """The one table whose e0 is `level`."""
        if sex == "both":
            return _mixed(self.at(family, "male", level), self.at(family, "female", level))
        if self._loaded is not None and level in (known := self.schedules(family, sex)).levels:
            chosen = known.levels == level
            return Schedules(known.levels[chosen], known.lx[:, chosen], known.nmx[:, chosen], [self._source])
        return self._solved(family, sex, np.array([level]))

    def _solved(self, family: Family, sex: str, levels: Floats) -> Schedules:
        system = self.system(family, sex)
        matcher = Matcher(system, [INDICES["e0"]])
        match = matcher(levels[None])
        if not match.found.all():
            raise IranlifeError(explain(matcher, levels[~match.found][:1]))
        table = system.table(match.values)
        computed = self._loaded is None
        sources = [classic_label(system.source, e0) if computed else system.source for e0 in levels]
        return Schedules(levels, table.lx, table.nmx, sources)


def _mixed(male: Schedules, female: Schedules) -> Schedules:
    """Men and women of the same level, in their proportions at birth."""
    parts = [(MALE_SHARE["both"] * male.lx, male.nmx), ((1 - MALE_SHARE["both"]) * female.lx, female.nmx)]
    # Rounded tables run out of survivors; the tiny count keeps their oldest rates defined.
    deaths = [-np.diff(lx, axis=0, append=0) + 1e-12 for lx, _ in parts]
    nmx = (deaths[0] + deaths[1]) / (deaths[0] / male.nmx + deaths[1] / female.nmx)
    sources = [f"{source}; the sexes mixed" for source in female.sources]
    return Schedules(female.levels, parts[0][0] + parts[1][0], nmx, sources)


def holds_all_families(series: Sequence[str]) -> bool:
    return {find_family(name) for name in series} >= set(FAMILIES.values())


def _by_family(loaded: pl.DataFrame, dataset: str) -> dict[tuple[Family, str], Stack]:
    found = {}
    for (series, sex), rows in loaded.partition_by("series", "sex", as_dict=True).items():
        if (family := find_family(str(series))) and sex in ("male", "female"):
            tables, *others = stacks(rows.sort("level", "age"), ["level"], ["lx", "nmx"])
            whole = np.array_equal(tables.ages[: len(AGES)], AGES) and len(tables) > 1 and not others
            if whole and (tables["nmx"] > 0).all() and np.isfinite(tables["lx"]).all():
                found[family, str(sex)] = tables
    levels = next((tables.keys for tables in found.values()), None)
    for family in FAMILIES.values():
        for sex in ("male", "female"):
            if (family, sex) not in found or levels is None or not found[family, sex].keys.equals(levels):
                raise IranlifeError(
                    f"{dataset} cannot serve as the nine families: it needs lx and mx of {family.title}, "
                    f"{sex}, at ages 0, 1, 5 … 100 and at the same two or more levels as the others."
                )
    return found
