"""Several tables on one sheet, stacked or side by side."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import polars as pl

from iranlife.catalog.intake import limits
from iranlife.catalog.intake.layout.columns import Layout
from iranlife.catalog.intake.layout.header_words import label_in, read_heading
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.refusals import Cell, Refusal
from iranlife.catalog.intake.sheet import FOOTNOTE, Sheet, column_named
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.messages import said
from iranlife.schemas.numbers import decimal_marks

_LONGEST_TITLE_ROWS = 8


def in_memory(sheet: Sheet) -> Sheet:
    """A table is checked as a whole, so its cells are read once and kept."""
    most = limits.CELLS // len(sheet.head[0])
    cells = sheet.cells.head(most + 1).collect()
    limits.require_within(cells.height, most, said("{sheet} is a table of over", sheet=sheet), "rows")
    return replace(sheet, cells=cells.lazy())


def within_range(sheet: Sheet, options: Options) -> Sheet:
    """Only the block of --cells, such as B5:F30 or B5:F. Its cells keep their letters and numbers."""
    if options.cells is None:
        return sheet
    corners = re.fullmatch(
        r"([A-Z]{1,3})(\d{1,8}):([A-Z]{1,3})(\d{0,8})", options.cells.upper().replace("$", "")
    )
    if corners is None:
        problem = said("--cells {cells!r} is not a range such as B5:F30.", cells=options.cells)
        raise Refusal("option-does-not-fit", problem, otherwise="")
    left, right = (column_named(corners[at], ()) or 0 for at in (1, 3))
    rows = sheet.cells.filter(pl.col("source_row") >= int(corners[2]))
    if corners[4]:
        rows = rows.filter(pl.col("source_row") <= int(corners[4]))
    outside = [at for at in range(len(sheet.head[0])) if not left <= at <= right]
    rows = rows.with_columns(pl.lit(None, pl.String).alias(f"c{at}") for at in outside)
    block = sheet.holding(rows) if rows.head(1).collect().height else None
    if block is None or not any(map(any, block.head)):
        problem = said("{sheet} has nothing in the cells {cells}.", sheet=sheet, cells=options.cells)
        raise Refusal("option-matches-nothing", problem, [Cell(sheet.file, sheet.name)], otherwise="")
    if sheet.first_row == 0 and block.first_row == 1:
        # The names of typed columns stand above their first row.
        names = ["" if at in outside else name for at, name in enumerate(sheet.head[0])]
        return replace(block, head=[names, *block.head], first_row=0)
    return block


def side_by_side(sheet: Sheet, layout: Layout) -> Iterator[Sheet]:
    """A table starts wherever a key, such as the age, comes again after figures."""
    columns = sorted((*layout.keys.values(), *layout.values, *layout.repeated), key=lambda one: one.index)
    starts = [
        after.index for before, after in pairwise(columns) if after in layout.repeated and not before.role
    ]
    if not starts:
        return
    repeated = {column.role for column in layout.repeated}
    width = len(sheet.head[0])
    shared = {column.index for role, column in layout.keys.items() if role not in repeated}
    for start, end in pairwise([0, *starts, width]):
        kept = shared | set(range(start, end))
        head = [[cell if at in kept else "" for at, cell in enumerate(row)] for row in sheet.head]
        for number, row in enumerate(layout.titles):
            # A title over the first table alone is of them all.
            if not any(row[starts[0] :]):
                head[number] = row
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


def _header_row_numbers(cells: pl.DataFrame, layout: Layout, role: str, areas: AreaIndex) -> pl.Series:
    """The rows below the header where the column of this role is headed again."""
    column = layout.keys[role]
    name = f"c{column.index}"
    body = cells.filter(pl.col("source_row") > layout.header_end)
    texts = body[name].unique().drop_nulls()
    headers = [column.header]
    for text in texts.filter(~texts.str.contains(r"^\W*\d+\W*\d*\W*$")).head(1000):
        heading = read_heading(text, areas)
        if heading and heading.role == role:
            headers.append(text)
    return body.filter(pl.col(name).is_in(headers))["source_row"]


def _table_starts(
    cells: pl.DataFrame, layout: Layout, role: str, areas: AreaIndex
) -> list[tuple[int, list[list[str]]]]:
    """Each table's first row among the `cells`, and its header rows."""
    header = layout.header_rows
    depth = next(at for at, row in enumerate(header) if row[layout.keys[role].index])
    grid = cells.drop("source_row")
    found = [(0, header)]
    floor = 0
    for number in _header_row_numbers(cells, layout, role, areas):
        top = number - depth - cells["source_row"][0]
        start = top
        while start > max(floor, top - _LONGEST_TITLE_ROWS) and _is_title(grid.row(start - 1), layout, areas):
            start -= 1
        rows = [[(cell or "").strip() for cell in row] for row in grid[start : top + len(header)].rows()]
        titles = rows[: top - start]
        own_header = rows[top - start :]
        if own_header != header or any(map(any, titles)):
            found.append((start, own_header))
        header = own_header
        floor = top + 1
    return found


def stacked(sheet: Sheet, layout: Layout, areas: AreaIndex) -> Iterator[Sheet]:
    """A table starts with the titles above a new header. The same header with no title only starts a page."""
    role = "age" if "age" in layout.keys else next(iter(layout.keys), None)
    if role is None or not layout.keys[role].header:
        return
    cells = sheet.cells.collect()
    starts, headers = zip(*_table_starts(cells, layout, role, areas), strict=True)
    if len(starts) == 1:
        return
    last_notes = _footnotes(cells[starts[-1] :])
    for (start, end), header in zip(pairwise([*starts, cells.height]), headers, strict=True):
        own = cells[start:end]
        # Footnotes at the foot of the sheet are of every table like the last that has none of its own.
        if header == headers[-1] and _footnotes(own).is_empty():
            own = pl.concat([own, last_notes])
        if start:
            yield sheet.holding(own.lazy())
        else:
            head = sheet.head[: end + cells["source_row"][0] - sheet.first_row]
            yield replace(sheet, head=head, cells=own.lazy())
