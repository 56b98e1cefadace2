"""A column is known by its values and its neighbours, where its header alone could mislead."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

from iranlife.catalog.intake.layout.headers import Heading, label_in, measure_label, metric_of
from iranlife.catalog.intake.layout.title_phrases import CAUSE
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.sheet import letter
from iranlife.catalog.intake.vocabulary import (
    AGE_UNITS,
    AREA_FIELDS,
    FIELD_WORDS,
    SUBGROUP_WORDS,
    TALLY_WORDS,
    is_total,
)
from iranlife.schemas.ages import OLDEST_AGE
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.messages import said
from iranlife.schemas.numbers import decimal_marks, parse_number
from iranlife.schemas.text import key, keys, plain, words

RECORD_FIELDS = {"death_date", "birth_date", "registered_date", "age_unit", "age_days", "identity", "day"}
_COMMUTATION = keys("Dx|Nx|Sx|Cx|Mx|Rx|Ax|Ex")
# A year or a place under such a header is not that of the figures.
_PROVENANCE = keys(
    "source|publication|published|revision|version|release|base|birth|born|origin|parent|id|code"
)
_MOST = 0.8
_REMARK_WORDS = keys("remark|remarks|comment|comments|note|notes|ملاحظات|توضیح|توضیحات|یادداشت")


@dataclass(frozen=True)
class Column:
    """`body` holds its first filled cells. It is `settled` where the user or the publisher has named it."""

    index: int
    header: str
    heading: Heading | None
    body: tuple[str, ...] = ()
    settled: bool = False
    starts_blank: bool = False

    @property
    def name(self) -> str:
        return self.header or said("column {letter}", letter=letter(self.index))

    @property
    def role(self) -> str | None:
        return self.heading.role if self.heading else None

    @property
    def labels(self) -> dict[str, str]:
        return self.heading.labels if self.heading else {}

    @property
    def measure(self) -> str | None:
        return self.labels.get("measure")

    @property
    def scale(self) -> float | None:
        return self.heading.scale if self.heading else None

    @cached_property
    def numbers(self) -> list[float]:
        return [parse_number(cell, max(marks)) for cell in self.body if (marks := decimal_marks(cell))]

    @property
    def numeric(self) -> bool:
        return len(self.numbers) > len(self.body) / 2

    @property
    def counts_rows(self) -> bool:
        """Whether the cells only number the rows, as pandas and R write them."""
        return any(self.body == tuple(map(str, range(start, start + len(self.body)))) for start in (0, 1))

    @property
    def starts_at_radix(self) -> bool:
        first = next((cell for cell in self.body if decimal_marks(cell)), "")
        return bool(re.fullmatch(r"[1-9][0.,٬٫/ '’]*", plain(first)))

    def mostly(self, test: Callable[[str], object]) -> bool:
        passed = 0
        for cell in set(self.body):
            with suppress(ValueError):
                passed += bool(test(cell)) * self.body.count(cell)
        return bool(self.body) and passed >= _MOST * len(self.body)

    def relabelled(self, **labels: str) -> "Column":
        return replace(self, heading=Heading(None, self.labels | labels, self.scale))

    def as_key(self, role: str | None) -> "Column":
        return replace(self, heading=Heading(role) if role else None)


def _symbol(column: Column) -> str:
    return re.sub(r"[\W_]", "", column.header.rpartition(" / ")[2])


def _without_commutation(columns: list[Column]) -> list[Column]:
    """An actuary's Dx is the survivors discounted. It falls at every age, as deaths never do."""
    discounted = (c.numbers[:12] for c in columns if _symbol(c) in ("Dx", "DX", "dx") and not c.settled)
    symbols = {_symbol(column).casefold() for column in columns}
    if not {"nx", "cx"} & symbols or not any(
        len(first) > 5 and all(0.7 * a < b < a for a, b in pairwise(first)) for first in discounted
    ):
        return columns
    kept = {"mx", "ex"} | ({"dx"} if "Dx" in map(_symbol, columns) else set())
    dropped = [c for c in columns if key(_symbol(c)) in _COMMUTATION and _symbol(c) not in kept]
    return [
        column.as_key("ignore") if column in dropped and not column.settled else column for column in columns
    ]


def _measure_shown(column: Column, columns: list[Column]) -> Column:
    """Letters that stand for two things in this field."""
    measure, symbol, largest = column.measure, _symbol(column), max(column.numbers, default=0)
    beside = [other for other in columns if other is not column]
    if measure == "ex" and largest > OLDEST_AGE and len(symbol) <= 3:
        return column.relabelled(measure="exposure")
    if measure == "npx" and largest > 1 and "P" in symbol and not column.scale:
        return column.relabelled(measure="population")
    if measure == "nax" and (symbol == "Ax" or column.numbers[:1] > [5]):
        # An assurance or an annuity.
        return column.as_key("ignore")
    if measure in ("lx", "nlx") and (key(symbol) == "lx" or measure == "nlx"):
        same = [
            c
            for c in beside
            if c.measure in ("lx", "nlx") and c.labels | {"measure": ""} == column.labels | {"measure": ""}
        ]
        if symbol != "lx" or any(_symbol(other) == "lx" for other in same):
            first = not any(other.starts_at_radix and other.index < column.index for other in same)
            return column.relabelled(measure="lx" if column.starts_at_radix and first else "nlx")
    if measure in ("nmx", "nqx") and column.heading and (column.scale or 1) > 1:
        # A rate headed x1000 has been multiplied already.
        return replace(column, heading=replace(column.heading, scale=1 / (column.scale or 1)))
    if measure in ("lx", "ndx", "nlx", "tx") and (column.scale or 1) < 1:
        # `Per 100,000` only names the radix.
        return replace(column, heading=Heading(None, column.labels))
    if measure == "deaths" and (column.scale or 1) < 1e-2:
        return column.relabelled(measure="nmx")
    return column


def _count_shown(column: Column, columns: list[Column], roles: set[str | None]) -> Column:
    """A bare N, D, P or E. Only the width of an age group, n, is never large."""
    name, measures = key(column.header), {other.measure for other in columns}
    large, initials = max(column.numbers, default=0) > OLDEST_AGE, {key(other.header) for other in columns}
    if not column.numeric or column.role not in (None, "n") or column.labels:
        return column
    if (name in TALLY_WORDS or is_total(name)) and {"death_date", "date"} & roles and not measures - {None}:
        whole = all(number.is_integer() and number >= 0 for number in column.numbers)
        if whole and name not in ("weight", "wt") and not column.counts_rows and len(set(column.numbers)) > 1:
            return column.relabelled(measure="deaths")
    if "age" in roles and not RECORD_FIELDS & roles:
        people = {"population", "exposure"} & measures
        if name == "d" and "deaths" not in measures and (people or {"n", "p", "e"} & initials):
            return column.relabelled(measure="deaths")
        if name in ("n", "p", "e") and large and not people and ("deaths" in measures or "d" in initials):
            return column.relabelled(measure="exposure" if name == "e" else "population")
        if name == "q" or (name == "l" and column.starts_at_radix):
            return column.relabelled(measure="nqx" if name == "q" else "lx")
        if name == "n" and not measures - {None}:
            return column.relabelled(measure="value")
    return column


def _role_shown(column: Column, columns: list[Column], listed: bool, areas: AreaIndex) -> str | None:
    """The field of which a column's cells are labels."""

    def labels(name: str) -> bool:
        named = any(name in (label_in(cell, areas) or ()) for cell in set(column.body))
        return named and column.mostly(lambda cell: is_total(cell) or name in (label_in(cell, areas) or ()))

    said, cells = set(words(re.sub("(?<=[a-z])(?=[A-Z])", " ", column.header))), set(map(key, column.body))
    if column.numeric:
        return (
            "year"
            if not listed and len(cells) < len(column.body) / 3 and labels("year") and not said & _PROVENANCE
            else None
        )
    if (
        column.mostly(lambda cell: key(cell) in AGE_UNITS)
        and len({AGE_UNITS.get(cell) for cell in cells}) > 1
    ):
        return "age_unit"
    if labels("sex") and (len(cells) > 1 or cells <= {"male", "female", "males", "females", "مرد", "زن"}):
        return "sex"
    if listed:
        return None
    if key(column.header) in SUBGROUP_WORDS:
        return "detail"
    if column.mostly(lambda cell: (measure_label(cell) or ["value"])[0] != "value") and any(
        other.heading and not other.role and other.measure in (None, "value") for other in columns
    ):
        return "measure"
    if column.mostly(metric_of) and any(map(_changes_figures, set(column.body))):
        return "metric"
    if column.mostly(lambda cell: len(cell) < 60 and (is_total(cell) or CAUSE.search(cell))) and not all(
        map(is_total, cells)
    ):
        return "cause"
    return next(
        (name for name in ("detail", "age", "year", "area") if labels(name) and not said & _PROVENANCE), None
    )


def _changes_figures(unit: str) -> bool:
    with suppress(ValueError):
        return any(metric_of(unit))
    return False


def _says_the_same(column: Column, other: Column) -> bool:
    """Whether the other column (in words, or else the earlier) has one label for each of this one's."""
    if len(column.body) != len(other.body) or (column.numeric, column.index) < (other.numeric, other.index):
        return False
    if other.heading and other.heading.coded:
        return False
    pairs = set(zip(column.body, other.body, strict=True))
    paired = len(pairs) == len(set(column.body)) == len(set(other.body))
    worded = column.role in ("sex", "age", "measure", "cause") and not other.numeric
    return column.body == other.body or (paired and worded)


def _key_shown(column: Column, columns: list[Column], listed: bool, areas: AreaIndex) -> Column:
    """A key whose cells show that it is another, or whose code stands beside its name."""
    role = column.role
    if role == "age_unit" and not listed:
        units = {AGE_UNITS.get(key(cell)) for cell in column.body}
        of_age = None not in units and (len(units) > 1 or len(words(column.header)) > 1)
        return column if of_age else column.as_key("metric")
    if column.settled or column.heading is None:
        return column
    if role == "age" and column.mostly(lambda cell: key(cell) in AGE_UNITS):
        return column.as_key("age_unit")
    twins = [other for other in columns if other.role == role and other is not column]
    if column.heading.coded and any(not (other.heading and other.heading.coded) for other in twins):
        return column.as_key("ignore")
    # A key that comes again after figures starts another table.
    figures = [other.index for other in columns if other.heading and not other.role]
    twins = [
        c
        for c in twins
        if not any(min(c.index, column.index) < at < max(c.index, column.index) for at in figures)
    ]
    if twins and (not column.body or any(_says_the_same(column, other) for other in twins)):
        return column.as_key("ignore")
    if (
        column.heading.coded
        and key(column.header) not in FIELD_WORDS
        and role not in ("sex", "age", "cause", "year")
    ):
        return column.as_key(None)
    # In a table's corner, `Age` or `Year` may name the headers beside it and not the cells below.
    corner = any(role in other.labels for other in columns)
    if (corner or role in ("area", "region", "date", "n")) and not listed:
        shown = _role_shown(column, columns, False, areas)
        mistaken = (role, shown) in (("area", "detail"), ("region", "detail"), ("date", "year"), ("n", "age"))
        if shown and (corner or mistaken) and all(other.role != shown for other in columns):
            return column.as_key(shown)
    return column


def _holds_remarks(column: Column, columns: list[Column]) -> bool:
    """A word beside a few rows is no label of the others, unless it stands first, as a merged cell does."""
    sparse = len(column.body) < max(len(other.body) for other in columns) / 2
    return sparse and (column.starts_blank or bool(_REMARK_WORDS & set(words(column.header))))


def by_values(columns: list[Column], options: Options, areas: AreaIndex) -> list[Column]:
    if options.kind in ("areas", "indicator"):
        return columns
    roles, columns = {column.role for column in columns}, _without_commutation(columns)
    columns = [c if c.settled else _count_shown(_measure_shown(c, columns), columns, roles) for c in columns]
    # A list of individual deaths has no column of figures.
    listed = not any(column.heading and not column.role for column in columns)
    columns = [_key_shown(column, columns, listed, areas) if column.role else column for column in columns]
    taken = {"area" if column.role in AREA_FIELDS else column.role for column in columns}
    taken |= {name for column in columns for name in column.labels if name != "measure"}
    taken |= {name for name in ("year", "area") if getattr(options, name)}
    for at, column in enumerate(columns):
        guessed = not column.heading and not _holds_remarks(column, columns)
        role = guessed and _role_shown(column, columns, listed, areas)
        if role and role not in taken and (column.header or role == "measure"):
            columns[at] = column.as_key(role)
            taken.add(role)
    return columns
