"""The life table that an address names, and the others that could be chosen."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from iranlife.app import language
from iranlife.app.holdings import Holdings, Row
from iranlife.app.language import worded
from iranlife.schemas.areas import NATION
from iranlife.schemas.errors import IranlifeError

BEST = "best"
_SEXES = ("both", "female", "male")
Options = list[tuple[str, str]]


def source_of(table: Row) -> str:
    return "/".join(filter(None, (table["dataset"], table["recipe"])))


def _is_from(table: Row, source: str) -> bool:
    return bool(table["is_best"]) if source == BEST else source_of(table) == source


def area_options(held: Holdings, codes: list[str]) -> Options:
    """Iran first, then the areas that have a best estimate, each after its parent."""
    names = held.area_names(language.chosen())

    def path(code: str) -> list[str]:
        parent = held.areas.get(code, {}).get("parent")
        own = "" if code == NATION else names.get(code, code).translate(_PERSIAN_ORDER)
        return [*path(parent), own] if parent else [own]

    def order(code: str) -> tuple[bool, list[str]]:
        return not any(table["is_best"] for table in held.tables[code]), path(code)

    return [(code, names.get(code, code)) for code in sorted(codes, key=order)]


# Unicode has Persian's own letters after all the Arabic ones.
_PERSIAN_ORDER = {ord(letter): 0x10000 + at for at, letter in enumerate("آابپتثجچحخدذرزژسشصضطظعغفقکگلمنوهی")}


@dataclass(frozen=True)
class Selection:
    """`is_as_asked` is False if the table asked for does not exist, and this is the nearest."""

    held: Holdings
    table: Row
    source: str
    is_as_asked: bool

    @property
    def name(self) -> str:
        area = self.table["area"]
        return self.held.area_names(language.chosen()).get(area, str(area))

    @property
    def _of_source(self) -> list[Row]:
        return [table for table in self.held.tables[self.table["area"]] if _is_from(table, self.source)]

    @property
    def over_the_years(self) -> list[Row]:
        return [table for table in self._of_source if table["sex"] == self.table["sex"]]

    @property
    def best(self) -> Row | None:
        """The best estimate of the same area, year and sex."""
        period = self.table["year"], self.table["sex"]
        tables = self.held.tables[self.table["area"]]
        return next((one for one in tables if one["is_best"] and (one["year"], one["sex"]) == period), None)

    @property
    def address(self) -> dict[str, Any]:
        """The arguments of an address that names it."""
        return {name: self.table[name] for name in ("area", "year", "sex")} | {"source": self.source}

    @property
    def choices(self) -> dict[str, Any]:
        """The same for the Python interface, which takes the best estimate unless it is told otherwise."""
        names = (
            ["area", "year", "sex"] if self.source == BEST else ["area", "year", "sex", "dataset", "recipe"]
        )
        return {name: self.table[name] for name in names if self.table[name] is not None}

    def options(self) -> dict[str, Options]:
        own = self.held.tables[self.table["area"]]
        years = sorted({table["year"] for table in own if table["year"]}, reverse=True)
        sources = [(source, source) for source in sorted({source_of(table) for table in own})]
        return {
            "area": area_options(self.held, list(self.held.tables)),
            "year": [(str(year), language.wording().digits(year)) for year in years],
            "sex": [(sex, language.term(sex, "sex")) for sex in _SEXES],
            "source": [(BEST, worded("Best estimate")), *sources],
        }


def selected(held: Holdings, given: Mapping[str, str], suffix: str = "") -> Selection:
    """Unless told: Iran, the best estimate, the latest year and both sexes."""
    if not held.tables:
        raise IranlifeError("There are no life tables yet. Add data, and then compute.")
    area, year, sex, source = (given.get(name + suffix) for name in ("area", "year", "sex", "source"))
    area = area or (NATION if NATION in held.tables else next(iter(held.tables)))
    if area not in held.tables:
        raise IranlifeError("There is no life table of the area {area!r}.", area=area)
    wanted_year = int(year) if year and year.isdecimal() and len(year) == 4 else None

    def nearness(table: Row) -> tuple[bool, bool, int, bool, bool]:
        own_year = table["year"] or 0
        return (
            not _is_from(table, source or BEST),
            not table["is_best"] and not _is_from(table, source or BEST),
            abs(own_year - wanted_year) if wanted_year else -own_year,
            table["sex"] != (sex or "both"),
            table["recipe"] != "adjusted",
        )

    table = min(held.tables[area], key=nearness)
    is_as_asked = (
        (not source or _is_from(table, source))
        and (not year or table["year"] == wanted_year)
        and (not sex or table["sex"] == sex)
    )
    if not (source and _is_from(table, source)):
        source = BEST if table["is_best"] else source_of(table)
    return Selection(held, table, source, is_as_asked)
