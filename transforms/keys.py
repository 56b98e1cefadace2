"""Which table a column of an array is, and how its area nests in others."""

from collections import defaultdict
from collections.abc import Callable, Collection, Hashable, Iterable, Sequence
from datetime import date, timedelta
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple, TypeVar

import numpy as np

from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.schemas.sexes import MALE_SHARE
from iranlife.transforms.deriving import Deriving
from iranlife.transforms.methods.arrays import Floats, Ints

_Group = TypeVar("_Group", bound=Hashable)
# Area, year and sex.
Place = tuple[str, int, str]


def years_between(start: date, end: date) -> float:
    return (end - start).days / DAYS_A_YEAR


class Period(NamedTuple):
    """A census is a period that starts and ends on its day."""

    year: int
    start: date = date.min
    end: date = date.min

    @property
    def middle(self) -> date:
        return self.start + timedelta((self.end - self.start).days // 2)

    @property
    def years(self) -> float:
        """Calendar years count as one each, leap or not. A year of 52 or 53 weeks counts by its days."""
        days = (self.end - self.start).days + 1
        whole = round(days / DAYS_A_YEAR)
        if whole and abs(days - whole * DAYS_A_YEAR) < 1.1:
            return whole
        return days / DAYS_A_YEAR


class Key(NamedTuple):
    area: str
    sex: str
    period: Period

    @property
    def place(self) -> tuple[str, int, str]:
        """Area, year and sex, which name a table in the results."""
        return self.area, self.period.year, self.sex


def grouped(keys: Sequence[Key], by: Callable[[Key], _Group | None]) -> dict[_Group, list[int]]:
    """The positions of the keys in each group. A key whose group is None is left out."""
    groups = defaultdict(list)
    for position, key in enumerate(keys):
        group = by(key)
        if group is not None:
            groups[group].append(position)
    return dict(groups)


class Keys(tuple[Key, ...], Deriving):
    """The keys of some tables. What follows from them is worked out once, for all corrections."""

    @classmethod
    def of_sexes(cls, sexes: Sequence[str], times: int) -> "Keys":
        """For tables that have names of their own, so that their keys need tell only the sex."""
        nameless = {sex: Key("", sex, Period(0)) for sex in MALE_SHARE}
        once = cls(nameless[sex] for sex in sexes)
        keys = cls(once * times)
        keys.male_share = np.tile(once.male_share, times)
        return keys

    def take(self, tables: Sequence[int] | Ints) -> "Keys":
        """`tables` are in rising order."""
        return self if len(tables) == len(self) else Keys(self[table] for table in tables)

    @cached_property
    def position(self) -> dict[Key, int]:
        return {key: table for table, key in enumerate(self)}

    @cached_property
    def places(self) -> list[tuple[str, int, str]]:
        return [key.place for key in self]

    @cached_property
    def by_area(self) -> dict[str, list[int]]:
        return grouped(self, itemgetter(0))

    @cached_property
    def by_area_and_sex(self) -> dict[tuple[str, str], list[int]]:
        return grouped(self, itemgetter(0, 1))

    @cached_property
    def years(self) -> Ints:
        return np.array([key.period.year for key in self], dtype=int)

    @cached_property
    def male_share(self) -> Floats:
        return np.fromiter(map(MALE_SHARE.get, map(itemgetter(1), self)), float, len(self))

    @cached_property
    def histories(self) -> list[tuple[Ints, Ints]]:
        """Each run of years, with the positions of the tables that have it: a row for each area and sex."""
        alike = defaultdict(list)
        for own in self.by_area_and_sex.values():
            alike[tuple(self.years[own].tolist())].append(own)
        return [(np.array(years), np.array(tables)) for years, tables in alike.items()]


class Areas:
    """Made from each area's code, parent and type, whether its parent lists it, and its first year."""

    def __init__(self, rows: Iterable[tuple[str, str | None, str, bool, int | None]] = ()) -> None:
        self.parent: dict[str, str] = {}
        self.type: dict[str, str] = {}
        self._listed: dict[str, dict[str, int]] = defaultdict(dict)
        for area, parent, kind, listed, created in rows:
            self.type[area] = kind
            if parent is not None:
                self.parent[area] = parent
                if listed:
                    self._listed[parent][area] = created or 0

    def lineage(self, area: str) -> list[str]:
        """The area, and then each larger one that holds it."""
        found = [area]
        parent = self.parent.get(area)
        while parent and parent not in found:
            found.append(parent)
            parent = self.parent.get(parent)
        return found

    def depths(self) -> list[set[str]]:
        """The areas that have a parent, level by level from the top."""
        depth = {area: len(self.lineage(area)) for area in self.parent}
        return [{area for area in depth if depth[area] == level} for level in sorted(set(depth.values()))]

    def wholes(self, keys: Sequence[Key], parts: Collection[str]) -> dict[Key, list[int]]:
        """The positions of the tables of these parts, under the key of their parent's table."""
        return grouped(keys, lambda k: Key(self.parent[k.area], k.sex, k.period) if k.area in parts else None)

    def listed(self, whole: str, year: int) -> set[str]:
        """The parts that the area has in a year, if they are known."""
        return {area for area, created in self._listed[whole].items() if created <= year}

    def make_up(self, whole: str, parts: Collection[str], year: int) -> bool:
        """Whether these are all the listed parts of that year, or hold the rest that a stated total left.

        A province that is missing is never taken for a province with no deaths.
        """
        listed = self.listed(whole, year)
        return bool(listed and listed <= set(parts)) or any(self.type[part] == "rest" for part in parts)
