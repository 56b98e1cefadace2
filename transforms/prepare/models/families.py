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


class Families:
    """`loaded` has series, level, sex, age, lx and nmx for all nine; without it they are computed."""

    def __init__(self, constants: Constants, loaded: pl.DataFrame | None = None, dataset: str = "") -> None:
        self._constants, self._source = constants, f"Tables loaded as {dataset}"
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
        levels = (
            LEVELS if self._loaded is None else next(iter(self._loaded.values())).keys["level"].to_numpy()
        )
        found: dict[tuple[Family, str], Schedules] = {}
        for family in FAMILIES.values():
            male, female = (self.at(family, sex, levels) for sex in ("male", "female"))
            found |= {(family, "male"): male, (family, "female"): female}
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
        system, tables = self.system(family, sex), self._loaded and self._loaded[family, sex]
        if tables and (own := np.isin(tables.keys["level"], levels)).any():
            lx = tables["lx"][: len(AGES), own]
            return Schedules(levels, lx, system.table(levels[None]).nmx, [self._source] * len(levels))
        matcher = Matcher(system, [INDICES["e0"]])
        match = matcher(levels[None])
        if not match.found.all():
            raise IranlifeError(explain(matcher, levels[~match.found][:1]))
        table = system.table(match.values)
        return Schedules(levels, table.lx, table.nmx, system.labels(levels))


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
                    "{dataset} cannot serve as the nine families: it needs lx and mx of {title}, {sex}, at "
                    "ages 0, 1, 5 … 100 and at the same two or more levels as the others.",
                    dataset=dataset,
                    title=family.title,
                    sex=sex,
                )
    return found
