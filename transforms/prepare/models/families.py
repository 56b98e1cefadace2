"""The nine families, computed or taken from tables that the user has loaded."""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.text import key
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.models.coale_demeny import CoaleDemeny
from iranlife.transforms.methods.models.feasible import explain
from iranlife.transforms.methods.models.indices import INDICES
from iranlife.transforms.methods.models.matching import Matcher
from iranlife.transforms.methods.models.schedules import Interpolated, Schedules, both_sexes
from iranlife.transforms.methods.models.system import AGES, Constants, System
from iranlife.transforms.methods.models.united_nations import UnitedNations
from iranlife.transforms.prepare.stacks import Stack, stacks

LEVELS = np.arange(35, 86, 2.5)


class Family(NamedTuple):
    name: str
    system: str
    title: str


_ALL = (
    Family("cd-east", "coale-demeny", "East"),
    Family("cd-north", "coale-demeny", "North"),
    Family("cd-south", "coale-demeny", "South"),
    Family("cd-west", "coale-demeny", "West"),
    Family("un-chilean", "un-1982", "Chilean"),
    Family("un-far-eastern", "un-1982", "Far Eastern"),
    Family("un-general", "un-1982", "General"),
    Family("un-latin-american", "un-1982", "Latin American"),
    Family("un-south-asian", "un-1982", "South Asian"),
)
FAMILIES = {family.name: family for family in _ALL}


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


class Families:
    """`loaded` has series, level, sex, age, lx and nmx for all nine; without it they are computed."""

    def __init__(self, constants: Constants, loaded: pl.DataFrame | None = None, dataset: str = "") -> None:
        self._constants = constants
        self._source = f"Tables loaded as {dataset}"
        self._loaded = None if loaded is None else _by_family(loaded, dataset)

    def system(self, family: Family, sex: str, components: int = 1) -> System:
        """`sex` is male or female."""
        if self._loaded is not None and components == 1:
            tables = self._loaded[family, sex]
            levels = tables.keys["level"].to_numpy()
            return Interpolated(family.name, self._source, sex, levels, tables.ages, tables["nmx"])
        if family.system == "coale-demeny":
            return CoaleDemeny(self._constants, family.name, family.title, sex)
        return UnitedNations(self._constants, family.name, family.title, sex, components)

    @cached_property
    def schedules(self) -> dict[tuple[Family, str], Schedules]:
        """By family and sex, at every 2.5 years of e0 or at the loaded levels."""
        levels = LEVELS
        if self._loaded is not None:
            levels = next(iter(self._loaded.values())).keys["level"].to_numpy()
        found: dict[tuple[Family, str], Schedules] = {}
        for family in FAMILIES.values():
            male = self.at(family, "male", levels)
            female = self.at(family, "female", levels)
            found[family, "male"] = male
            found[family, "female"] = female
            found[family, "both"] = both_sexes(male, female)
        return found

    @cached_property
    def tables(self) -> Stack:
        """All the schedules side by side, in their order."""
        labels = [
            (family.system, family.title, sex, level, source)
            for (family, sex), found in self.schedules.items()
            for level, source in zip(found.levels.tolist(), found.sources, strict=True)
        ]
        keys = pl.DataFrame(labels, ["system", "family", "sex", "level", "source"], orient="row")
        _, lx, nmx, _ = zip(*self.schedules.values(), strict=True)
        return Stack(keys, AGES, {"nmx": np.hstack(nmx), "lx": np.hstack(lx)})

    def at(self, family: Family, sex: str, levels: Floats) -> Schedules:
        """The tables whose e0 are `levels`. Loaded ones are used as they stand."""
        if sex == "both":
            return both_sexes(self.at(family, "male", levels), self.at(family, "female", levels))
        system = self.system(family, sex)
        if self._loaded:
            tables = self._loaded[family, sex]
            wanted = np.isin(tables.keys["level"], levels)
            if wanted.any():
                lx = tables["lx"][: len(AGES), wanted]
                return Schedules(levels, lx, system.table(levels[None]).nmx, [self._source] * len(levels))
        matcher = Matcher(system, [INDICES["e0"]])
        match = matcher(levels[None])
        if not match.found.all():
            raise IranlifeError(explain(matcher, levels[~match.found][:1]))
        table = system.table(match.values)
        return Schedules(levels, table.lx, table.nmx, system.labels(levels))


def holds_all_families(series: Sequence[str]) -> bool:
    return {find_family(name) for name in series} >= set(FAMILIES.values())


def _usable_levels(rows: pl.DataFrame) -> Stack | None:
    """One family's and sex's tables, if it has two levels or more and each is whole on the same ages."""
    tables, *others = stacks(rows.sort("level", "age"), ["level"], ["lx", "nmx"])
    if others or len(tables) < 2 or not np.array_equal(tables.ages[: len(AGES)], AGES):
        return None
    if (tables["nmx"] > 0).all() and np.isfinite(tables["lx"]).all():
        return tables
    return None


def _by_family(loaded: pl.DataFrame, dataset: str) -> dict[tuple[Family, str], Stack]:
    found = {}
    for (series, sex), rows in loaded.partition_by("series", "sex", as_dict=True).items():
        family = find_family(str(series))
        if family is None or sex not in ("male", "female"):
            continue
        tables = _usable_levels(rows)
        if tables is not None:
            found[family, str(sex)] = tables
    levels = next((tables.keys for tables in found.values()), None)
    for family in FAMILIES.values():
        for sex in ("male", "female"):
            if (family, sex) not in found or levels is None or not found[family, sex].keys.equals(levels):
                raise IranlifeError(
                    "{dataset} cannot serve as the nine families: it needs lx and mx of {title}, {sex}, at "
                    "ages 0, 1, 5 … 100 and at the same two or more levels as the others.",
                    dataset=dataset,
                    title=family.title,
                    sex=sex,
                )
    return found
