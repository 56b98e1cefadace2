"""Several tables on one sheet, stacked or side by side."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import polars as pl

from iranlife.catalog.intake import limits
from iranlife.catalog.intake.layout.header_rows import Layout
from iranlife.catalog.intake.layout.headers import label_in, read_heading
from iranlife.catalog.intake.sheet import FOOTNOTE, Sheet
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.messages import said
from iranlife.schemas.numbers import decimal_marks

_LONGEST_TITLE_ROWS = 8


def held(sheet: Sheet) -> Sheet:
    """A table is checked as a whole, so its cells are read once and kept."""
    most = limits.CELLS // len(sheet.head[0])
    cells = sheet.cells.head(most + 1).collect()
    limits.require_within(cells.height, most, said("{sheet} is a table of over", sheet=sheet), "rows")
    return replace(sheet, cells=cells.lazy())


def side_by_side(sheet: Sheet, layout: Layout) -> Iterator[Sheet]:
    """A table starts wherever a key, such as the age, comes again after figures."""
    columns = sorted((*layout.keys.values(), *layout.values, *layout.repeated), key=lambda one: one.index)
    starts = [
        after.index for before, after in pairwise(columns) if after in layout.repeated and not before.role
    ]
    repeated, width = {column.role for column in layout.repeated}, len(sheet.head[0])
    shared = {column.index for role, column in layout.keys.items() if role not in repeated}
    spans = [range(*ends) for ends in pairwise([0, *starts, width])] if starts else []
    for span in spans:
        kept = shared | set(span)
        head = [[cell if at in kept else "" for at, cell in enumerate(row)] for row in sheet.head]
        for number, row in enumerate(layout.titles):
            # A title over the first table alone is of them all.
            head[number] = head[number] if any(row[starts[0] :]) else row
        blanks = (pl.lit(None, pl.String).alias(f"c{at}") for at in range(width) if at not in kept)
        yield replace(sheet, head=head, cells=sheet.cells.with_columns(blanks))


def _is_title(row: tuple[str | None, ...], layout: Layout, areas: AreaIndex) -> bool:
    cells = [cell for cell in row if cell and cell.strip()]
    figures = sum(bool(decimal_marks(row[column.index] or "")) for column in layout.values)
    aged = "age" in layout.keys and "age" in (label_in(row[layout.keys["age"].index] or "", areas) or ())
    return not (
        aged
        or (figures and len(cells) > 2)
        or (cells and re.match(FOOTNOTE, cells[0]))
        or (figures and len(layout.values) == 1)
    )


def _footnotes(cells: pl.DataFrame) -> pl.DataFrame:
    return cells.filter(pl.coalesce(pl.exclude("source_row")).str.contains(FOOTNOTE))


def stacked(sheet: Sheet, layout: Layout, areas: AreaIndex) -> Iterator[Sheet]:
    """A table starts with the titles above a new header. The same header with no title only starts a page."""
    role, column = (
        ("age", layout.keys["age"]) if "age" in layout.keys else next(iter(layout.keys.items()), ("", None))
    )
    if column is None or not column.header:
        return
    cells, name = sheet.cells.collect(), f"c{column.index}"
    body = cells.filter(pl.col("source_row") > layout.header_end)
    texts = body[name].unique().drop_nulls()
    worded = texts.filter(~texts.str.contains(r"^\W*\d+\W*\d*\W*$"))
    headers = [
        text for text in worded.head(1000) if (found := read_heading(text, areas)) and found.role == role
    ]
    above = next(at for at, row in enumerate(layout.header_rows) if row[column.index])
    first, starts, header = cells["source_row"][0], [], layout.header_rows
    heads, floor = [header], 0
    grid = cells.drop("source_row")
    for number in body.filter(pl.col(name).is_in([column.header, *headers]))["source_row"]:
        start = top = number - above - first
        while start > max(floor, top - _LONGEST_TITLE_ROWS) and _is_title(grid.row(start - 1), layout, areas):
            start -= 1
        rows = [[(cell or "").strip() for cell in row] for row in grid[start : top + len(header)].rows()]
        if rows[top - start :] != header or any(map(any, rows[: top - start])):
            starts.append(start)
            heads.append(rows[top - start :])
        header, floor = rows[top - start :], top + 1
    if not starts:
        return
    last_notes = _footnotes(cells[starts[-1] :])
    for (start, end), head in zip(pairwise([0, *starts, cells.height]), heads, strict=True):
        own = cells[start:end]
        # Footnotes at the foot of the sheet are of every table like the last that has none of its own.
        shares = head == header and _footnotes(own).is_empty()
        part = (pl.concat([own, last_notes]) if shares else own).lazy()
        yield (
            sheet.holding(part)
            if start
            else replace(sheet, head=sheet.head[: end + first - sheet.first_row], cells=part)
        )
