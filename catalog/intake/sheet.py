"""A grid of text cells, whatever it was saved as."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, datetime
from functools import lru_cache
from itertools import zip_longest

import polars as pl

from iranlife.schemas.numbers import unambiguous

HEAD_ROWS = 60


@dataclass(frozen=True)
class Sheet:
    """`cells` has `source_row` and text columns c0, c1 …; `head` is its first rows, from `first_row`."""

    file: str
    name: str | None
    head: list[list[str]]
    cells: pl.LazyFrame
    separator: str | None = None
    first_row: int = 1

    def __str__(self) -> str:
        return place(self.file, self.name)


def place(file: str, sheet: str | None) -> str:
    return file if sheet is None else f"{file}, sheet {sheet}"


def letter(column: int) -> str:
    """A column's name in a spreadsheet, from 0."""
    return (letter(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


@lru_cache(maxsize=100_000, typed=True)
def cell_text(value: object) -> str:
    if isinstance(value, float):
        return "" if value != value else unambiguous(value)
    if isinstance(value, date):
        return (value.date() if isinstance(value, datetime) else value).isoformat()
    return "" if value is None else str(value)


def from_rows(file: str, name: str | None, rows: Sequence[Sequence[object]], first_row: int = 1) -> Sheet:
    columns = {f"c{i}": list(map(cell_text, column)) for i, column in enumerate(zip_longest(*rows))}
    cells = pl.DataFrame(columns, dict.fromkeys(columns, pl.String))
    head = [list(row) for row in cells.head(HEAD_ROWS).rows()]
    return Sheet(file, name, head, cells.lazy().with_row_index("source_row", first_row), first_row=first_row)
