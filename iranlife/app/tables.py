"""Rows as a page shows them, with the names, limits and decimals of the brief format."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import polars as pl
from flask import request

from iranlife.app import language
from iranlife.app.holdings import Row
from iranlife.app.workbench import bench
from iranlife.brief.columns import Column, Values, columns_of, plainer
from iranlife.brief.footnotes import with_footnotes
from iranlife.schemas.messages import said

PAGE_ROWS = 100
# Columns that only serve to translate a note, or to repeat another column.
_UNSHOWN = ("notes", "run_id")
# Each such column, and the group of its terms.
_OF_OUR_TERMS = {"step": "step", "role": "role", "measure": ""}
_SPAN = re.compile(r"[\d+-]*")


@dataclass(frozen=True)
class Shown:
    columns: list[Column] = field(default_factory=list)
    footnotes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Paging:
    """The part of `count` rows that the address asks for. Pages are numbered from 1."""

    count: int

    @property
    def last(self) -> int:
        return max(1, -(-self.count // PAGE_ROWS))

    @property
    def number(self) -> int:
        return min(max(request.args.get("page", 1, type=int), 1), self.last)

    @property
    def rows(self) -> slice:
        return slice((self.number - 1) * PAGE_ROWS, min(self.number * PAGE_ROWS, self.count))


class _Names:
    def areas(self) -> Mapping[str, str]:
        return bench().holdings().area_names(language.chosen())

    def table(self, table_id: str) -> str:
        return table_id


def _by_name(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Values:
    values: Values = {}
    for name, own in zip(names, zip(*rows, strict=True), strict=True):
        while name in values:
            name += "'"
        values[name] = own
    return values


def _in_figures(column: Column) -> Column:
    """Numbers and ranges get the language's digits."""
    if column.name in ("age", "period", "baseline") and all(map(_SPAN.fullmatch, column.cells)):
        column.is_number = True
    if column.is_number:
        column.cells = [language.wording().digits(cell.strip()) for cell in column.cells]
    return column


def shown(
    names: Sequence[str], rows: Sequence[Sequence[Any]], messages: Iterable[str] = (), as_asked: bool = False
) -> Shown:
    """A query's own columns, `as_asked`, all stay under their own names."""
    if not rows:
        return Shown()
    speaker = language.speaker()
    values = _by_name(names, list(speaker.table(names, rows, messages)))
    footnotes: list[str] = []
    if not as_asked:
        values, footnotes = with_footnotes(plainer(values, _Names(), speaker.lang), speaker)
        values = {
            name: own
            for name, own in values.items()
            if name not in _UNSHOWN and any(cell is not None for cell in own)
        }
        for name in values.keys() & _OF_OUR_TERMS:
            values[name] = [language.term(word, _OF_OUR_TERMS[name]) for word in values[name]]
    columns = columns_of(values, speaker, as_asked)
    if any(column.has_limits for column in columns):
        footnotes.append(speaker.message(said("The numbers in brackets are 95% limits.")))
    return Shown([_in_figures(column) for column in columns], footnotes)


def of_frame(frame: pl.DataFrame, only: str = "", messages: Iterable[str] = ()) -> Shown:
    """`only` names the columns to show, of those that the frame has."""
    if only:
        frame = frame.select(name for name in only.split() if name in frame.columns)
    return shown(frame.columns, frame.rows(), messages)


def of_records(rows: Sequence[Row], only: str = "") -> Shown:
    names = only.split() or list(rows[0] if rows else ())
    return shown(names, [[row.get(name) for name in names] for row in rows])
