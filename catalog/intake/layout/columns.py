"""A table's columns: the header of each, what that was taken for, and its first cells."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property

from iranlife.catalog.intake.layout.header_words import (
    Heading,
)
from iranlife.catalog.intake.sheet import column_named, letter
from iranlife.schemas.messages import said
from iranlife.schemas.numbers import decimal_marks, parse_number
from iranlife.schemas.text import key, plain

RECORD_FIELDS = {"death_date", "birth_date", "registered_date", "age_unit", "age_days", "identity", "day"}
_MOST = 0.8


@dataclass(frozen=True)
class Column:
    """`body` holds its first filled cells. It is `settled` where the user or the publisher has named it."""

    index: int
    header: str
    heading: Heading | None
    body: tuple[str, ...] = ()
    settled: bool = False
    starts_blank: bool = False
    # Whether its values gave it its heading, and the heading that they would give if no title does.
    shown: bool = False
    shape: Heading | None = None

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

    @property
    def coded(self) -> bool:
        return self.heading is not None and self.heading.coded

    @property
    def holds_figures(self) -> bool:
        return self.heading is not None and not self.heading.role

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

    def meaning_as(self, measure: str | None = None) -> str:
        """What --column would say of it, or would say to give it another measure."""
        if not self.holds_figures:
            return measure or self.role or "ignore"
        labels = [text for name, text in self.labels.items() if name != "measure"]
        meaning = " ".join([*labels, measure or self.measure or "value"])
        if self.scale and self.scale < 1:
            return f"{meaning} per {1 / self.scale:,.0f}"
        return f"{meaning} (thousands)" if self.scale == 1000 else meaning

    def relabelled(self, **labels: str) -> "Column":
        return replace(self, heading=Heading(None, self.labels | labels, self.scale))

    def as_key(self, role: str | None) -> "Column":
        return replace(self, heading=Heading(role) if role else None)


@dataclass
class Layout:
    """Data start below `header_end`, a row's number in the sheet."""

    header_end: int
    titles: list[list[str]]
    header_rows: list[list[str]]
    keys: dict[str, Column] = field(default_factory=dict)
    values: list[Column] = field(default_factory=list)
    unread: list[Column] = field(default_factory=list)
    repeated: list[Column] = field(default_factory=list)
    # The fields that headings within the table give.
    headed: set[str] = field(default_factory=set)
    # The fields by which --column has named a column, as in county=detail.
    renamed: set[str] = field(default_factory=set)
    # Whether it is in neither English nor Persian, and the meanings that its values gave to labels.
    foreign: bool = False
    labels: dict[str, dict[str, str]] = field(default_factory=dict)

    @property
    def read(self) -> set[int]:
        return {column.index for column in (*self.keys.values(), *self.values)}

    @property
    def columns(self) -> list[Column]:
        columns = (*self.keys.values(), *self.values, *self.unread, *self.repeated)
        return sorted(columns, key=lambda column: column.index)

    @property
    def header_keys(self) -> set[str]:
        cells = [cell for row in self.header_rows for cell in row]
        return {key(text) or text for text in (*cells, *(column.header for column in self.columns))}

    def holding(self, name: str) -> list[Column]:
        """The columns of a field or a measure."""
        keys = [column for role, column in self.keys.items() if role == name]
        return keys + [column for column in self.values if column.measure == name]

    def named(self, name: str) -> list[Column]:
        """The columns that an option names: by header, letter or number."""
        index = column_named(name, self.header_keys)
        if index is not None:
            return [column for column in self.columns if column.index == index]
        return [column for column in self.columns if column.header and key(column.header) == key(name)]

    def name_of(self, column: Column) -> str:
        """How an option can name this column and no other."""
        for name in (column.header, letter(column.index)):
            simple = key(name) and len(name) < 60 and not re.search("[=\n]", name)
            if simple and [other.index for other in self.named(name)] == [column.index]:
                return name
        return f"#{column.index + 1}"

    @property
    def has_ages(self) -> bool:
        return "age" in self.keys or any("age" in column.labels for column in self.values)

    def drop_key(self, role: str) -> None:
        if role in self.keys:
            self.unread.append(self.keys.pop(role).as_key("ignore"))

    @property
    def unknown(self) -> list[Column]:
        """The columns that are not understood, as against those that are known to be of no use."""
        return [column for column in self.unread if column.heading is None and (column.header or column.body)]

    @property
    def unknown_headers(self) -> list[str]:
        return [column.header for column in self.unread if column.header and column.heading is None]
