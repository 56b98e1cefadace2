"""Fitting an answer into a terminal's width, and saying what had to be left out."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from iranlife.brief import grid
from iranlife.brief.columns import Column, Names, Values, columns_of, plainer
from iranlife.brief.footnotes import with_footnotes
from iranlife.schemas.errors import listing
from iranlife.schemas.fields import display
from iranlife.schemas.fields.display import Weight
from iranlife.schemas.messages import said
from iranlife.translator import Translator

WIDTH = 100
_SHORTEST_BLOCK = 5


def _by_name(names: Sequence[str], rows: Sequence[Sequence[Any]]) -> Values:
    """A query may give two columns one name."""
    values: Values = {}
    for name, own in zip(names, zip(*rows, strict=True), strict=True):
        while name in values:
            name += "'"
        values[name] = own
    return values


def _heading(columns: Sequence[Column], row: int, width: int) -> list[str]:
    """Each column as `header: cell`, as many to a line as fit."""
    lines: list[str] = []
    for column in columns:
        if cell := column.cells[row].strip():
            fact = f"{column.header}: {cell}"
            if lines and grid.width_of(f"{lines[-1]}   {fact}") <= width:
                lines[-1] += f"   {fact}"
            else:
                lines += grid.wrapped(fact, width)
    return lines


def _one_row(columns: Sequence[Column], width: int) -> Iterator[str]:
    """Downward, a line for each column."""
    left = min(max(grid.width_of(column.header) for column in columns), width // 3)
    for column in columns:
        yield from grid.row(
            [column.header, column.cells[0].strip()], [left, width - left - 2], [False, False]
        )


def _blocks(heads: Sequence[Column], count: int) -> list[list[int]]:
    """The runs of rows that are alike in these columns."""
    runs = groupby(range(count), lambda row: [column.cells[row] for column in heads])
    return [list(rows) for _, rows in runs]


def _block_heads(columns: Sequence[Column], count: int) -> list[Column]:
    """The columns that can stand above blocks of rows, as a life table's area, year and sex can."""
    by_age = any(column.name in ("age", "cause") for column in columns)
    places = (*display.PLACES, *display.TABLE_NAMES, "grade") if by_age else ()
    heads = [column for column in columns if column.name in (*display.SOURCES, *places)]
    return (
        heads if len(heads) < len(columns) and count >= _SHORTEST_BLOCK * len(_blocks(heads, count)) else []
    )


def _fitted(columns: Sequence[Column], width: int) -> tuple[list[Column], list[int] | None]:
    """The lightest columns go, from the right. The labels and the main figure always stay."""
    kept = list(columns)
    spare = [column for column in kept if column.weight < Weight.LABEL]
    if spare:
        spare.remove(max(spare, key=lambda column: column.weight))
    spare.sort(key=lambda column: column.weight, reverse=True)
    while (widths := grid.widths_within(kept, width)) is None and spare:
        kept.remove(spare.pop())
    return kept, widths


def _records(columns: Sequence[Column], count: int, width: int) -> Iterator[str]:
    """For rows that no table can hold: a paragraph each."""
    for row in range(count):
        yield ""
        yield from _heading(columns, row, width)


def _many_rows(columns: Sequence[Column], count: int, width: int) -> tuple[list[str], list[Column]]:
    """The lines, and the columns that there was no room for."""
    shared = [column for column in columns if column.is_constant and not column.has_limits]
    shared = [column for column in shared if column.weight in (Weight.LABEL, Weight.MINOR)]
    if len(shared) == len(columns):
        shared = []
    varying = [column for column in columns if column not in shared]
    heads = [] if grid.widths_within(varying, width) else _block_heads(varying, count)
    kept, widths = _fitted([column for column in varying if column not in heads], width)
    lines = _heading(shared, 0, width)
    if widths is None:
        return [*lines, *_records(varying, count, width)], []
    for rows in _blocks(heads, count):
        if lines:
            lines.append("")
        lines += _heading(heads, rows[0], width)
        lines += grid.table(kept, widths, rows)
    return lines, [column for column in varying if column not in (*heads, *kept)]


def _remarks(columns: Sequence[Column], left_out: Sequence[Column], speaker: Translator) -> Iterator[str]:
    if any(column.has_limits for column in columns if column not in left_out):
        yield speaker.message(said("The numbers in brackets are 95% limits."))
    if left_out:
        names = listing([column.header for column in left_out], most=8)
        yield speaker.message(
            said("There is no room for {names}. --format csv has every column.", names=names)
        )


def brief_lines(
    names: Sequence[str],
    rows: Sequence[Sequence[Any]],
    speaker: Translator,
    known: Names,
    width: int = WIDTH,
    as_asked: bool = False,
) -> list[str]:
    """`rows` are in the speaker's language. Columns that a query chose, `as_asked`, all stay if they fit."""
    if not rows:
        return []
    values = _by_name(names, rows)
    if as_asked:
        columns = columns_of(values, speaker, as_asked)
        if widths := grid.widths_within(columns, width):
            return [*grid.table(columns, widths, range(len(rows))), *_remarks(columns, [], speaker)]
    values, notes = with_footnotes(plainer(values, known, speaker.lang), speaker)
    everything = columns_of(values, speaker, as_asked)
    filled = [column for column in everything if any(cell.strip() for cell in column.cells)]
    columns = [column for column in filled if column.weight > Weight.BACKGROUND] or everything
    left_out: list[Column] = []
    lines: list[str] = []
    if columns and len(rows) == 1:
        lines = list(_one_row(columns, width))
    elif columns:
        lines, left_out = _many_rows(columns, len(rows), width)
    if as_asked:
        left_out += [column for column in filled if column not in columns]
    below = [*notes, *_remarks(columns, left_out, speaker)]
    if below:
        lines.append("")
    return lines + [line for text in below for line in grid.wrapped(text, width)]
