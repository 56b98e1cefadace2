"""A grid of text cells, whatever it was saved as."""

import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from datetime import date, datetime
from functools import lru_cache
from operator import itemgetter

import polars as pl

from iranlife.catalog.intake.reasons import worded
from iranlife.schemas.messages import said
from iranlife.schemas.numbers import EITHER_WAY, unambiguous
from iranlife.schemas.text import key

FOOTNOTE = (
    r"(?i)^\s*(\*|†|[¹²³⁴⁵]|#\s|\(\d\)|\d\)|"
    r"(sources?|notes?|nb|footnotes?|منبع|م[اأآ]خذ|توضیح|توضيح|یادداشت|نکته)(ات)?(\s|:|$))"
)
HEAD_ROWS = 60
# Stands for a formula that was saved without its result.
NOT_CALCULATED = "#NOT_CALCULATED!"
ERROR_TEXT = r"^(#(N/A|GETTING_DATA|[A-Z][A-Z_/0]+[!?])|Err:\d+)$"


@dataclass(frozen=True)
class Sheet:
    """`cells` has `source_row` and text columns c0, c1 …; `head` is its first rows, from `first_row`."""

    file: str
    name: str | None
    head: list[list[str]]
    cells: pl.LazyFrame
    separator: str | None = None
    first_row: int = 1
    # In a file of Stata or SPSS, the label of the variable that each header names.
    variable_labels: dict[str, str | None] = field(default_factory=dict)

    def __str__(self) -> str:
        return place(self.file, self.name)

    def sample(self, below: int, rows: int) -> pl.DataFrame:
        """The first rows under the row `below`, with null for a blank."""
        first = self.cells.head(max(below - self.first_row + 1, 0) + rows).collect()
        texts = pl.exclude("source_row").str.strip_chars().replace("", None)
        return first.filter(pl.col("source_row") > below).with_columns(texts)

    def under_blank_header(self) -> "Sheet":
        """For a table that has no header."""
        return replace(self, head=[[""] * len(self.head[0]), *self.head], first_row=self.first_row - 1)

    def holding(self, cells: pl.LazyFrame) -> "Sheet":
        """The same sheet with other cells, or with only some of its rows."""
        first = cells.head(HEAD_ROWS).collect()
        head = list(map(list, first.drop("source_row").fill_null("").rows()))
        return replace(self, head=head, cells=cells, first_row=first["source_row"][0])


def place(file: str, sheet: str | None) -> str:
    return file if sheet is None else said("{file}, sheet {sheet}", file=file, sheet=sheet)


def letter(column: int) -> str:
    """A column's name in a spreadsheet, from 0."""
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def column_named(name: str, headers: Collection[str]) -> int | None:
    """The column that a letter or a number names. A header of that spelling comes first, except after #."""
    if re.fullmatch(r"#[1-9]\d{0,3}", name):
        return int(name[1:]) - 1
    if key(name) in headers:
        return None
    if re.fullmatch(r"[1-9]\d{0,2}", name):
        return int(name) - 1
    if re.fullmatch("[A-Z]{1,3}|[a-z]", name):
        return sum((ord(mark) - 64) * 26**place for place, mark in enumerate(name.upper()[::-1])) - 1
    return None


@lru_cache(maxsize=100_000, typed=True)
def cell_text(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else unambiguous(value)
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) else value).isoformat()
    return "" if value is None else str(value)


def number_text(numbers: pl.Expr) -> pl.Expr:
    """As `cell_text`, for a whole column."""
    text = numbers.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    return pl.when(text.str.contains(EITHER_WAY)).then(text + "0").otherwise(text)


def error_in(columns: Iterable[int], held_in: str | None = None) -> pl.Expr:
    """The reason for a row's first cell that holds a spreadsheet's error, and null where none does."""
    found = []
    for index in sorted(columns):
        cell = pl.col(held_in or f"c{index}")
        reason = worded(
            "cell {column}{row} holds the error {error}. Correct it in the spreadsheet, then calculate "
            "and save it again",
            column=pl.lit(letter(index)),
            row="source_row",
            error=cell,
        )
        found.append(pl.when(cell.str.contains(ERROR_TEXT)).then(reason))
    return pl.coalesce(*found, pl.lit(None, pl.String))


def _texts(column: Sequence[object]) -> pl.Series:
    head = pl.Series(list(map(cell_text, column[:HEAD_ROWS])), dtype=pl.String)
    rest = column[HEAD_ROWS:]
    if (kinds := set(map(type, rest))) == {float}:
        return head.append(pl.select(number_text(pl.lit(pl.Series(rest))).fill_null("")).to_series())
    return head.append(pl.Series(rest if kinds == {str} else list(map(cell_text, rest)), dtype=pl.String))


def from_rows(
    file: str, name: str | None, rows: Sequence[Sequence[object]] | pl.DataFrame, first_row: int = 1
) -> Sheet:
    """`rows` are values, or else the texts c0, c1 … already."""
    if isinstance(rows, pl.DataFrame):
        cells = rows
    else:
        width = max(map(len, rows), default=0)
        even = [row if len(row) == width else [*row, *[None] * (width - len(row))] for row in rows]
        cells = pl.DataFrame({f"c{i}": _texts(list(map(itemgetter(i), even))) for i in range(width)})
    head = [list(row) for row in cells.head(HEAD_ROWS).rows()]
    return Sheet(file, name, head, cells.lazy().with_row_index("source_row", first_row), first_row=first_row)


def from_frame(file: str, name: str | None, table: pl.LazyFrame) -> Sheet:
    """Typed columns, whose names are row 0."""
    schema = table.collect_schema()
    kept = [(at, header, kind) for at, (header, kind) in enumerate(schema.items()) if not kind.is_nested()]

    def as_text(column: pl.Expr, kind: pl.DataType) -> pl.Expr:
        if kind == pl.Float32:
            # Widened as it is, 0.1 would gain digits that were never there.
            column = column.cast(pl.String)
        if kind.is_float() or kind.is_decimal():
            return number_text(column.cast(pl.Float64))
        return (column.dt.date() if isinstance(kind, pl.Datetime) else column).cast(pl.String)

    cells = table.select(as_text(pl.nth(at), kind).alias(f"c{i}") for i, (at, _, kind) in enumerate(kept))
    head = [
        [header for _, header, _ in kept],
        *map(list, cells.head(HEAD_ROWS).fill_null("").collect().rows()),
    ]
    return Sheet(file, name, head, cells.with_row_index("source_row", 1), first_row=0)
