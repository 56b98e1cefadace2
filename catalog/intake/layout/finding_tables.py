"""The tables among a file's sheets."""

from collections.abc import Iterator
from pathlib import PurePosixPath

import polars as pl

from iranlife.catalog.intake.formats.containers import Unopened
from iranlife.catalog.intake.layout import blocks
from iranlife.catalog.intake.layout.header_rows import Layout, find_layout
from iranlife.catalog.intake.layout.publishers import Publisher, recognised
from iranlife.catalog.intake.layout.source import Source, understand
from iranlife.catalog.intake.layout.title_phrases import Remark
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.reasons import message_of
from iranlife.catalog.intake.sheet import Sheet, error_in
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import IranlifeError, listing, suggest
from iranlife.schemas.messages import said
from iranlife.schemas.numbers import decimal_marks
from iranlife.schemas.text import key, keys

_DATA_SHEETS = keys("data|داده|داده ها")
_CONTENTS_SHEETS = keys("contents|table of contents|index|notes|فهرست|فهرست جداول|فهرست مطالب|توضیحات")


def _holds_figures(sheet: Sheet) -> bool:
    if key(PurePosixPath(sheet.name or "").name) in _CONTENTS_SHEETS:
        return False
    return sum(sum(bool(decimal_marks(cell)) for cell in row if cell) > 1 for row in sheet.head) > 4


def _no_header(sheet: Sheet) -> IranlifeError:
    widest = max(sheet.head[:10], key=lambda row: sum(map(bool, row)), default=[])
    return IranlifeError(
        "{sheet}: no header is recognised among {cells}. Say what the columns hold, as in --column "
        "'HEADER=age' --column 'HEADER=deaths'. If each row is one death, give --kind records. "
        "To read other sheets only, give --sheet.",
        sheet=sheet,
        cells=listing((repr(cell[:40]) for cell in widest if cell), 12),
    )


def _require_sound_header(sheet: Sheet, layout: Layout) -> None:
    """A column whose header is an error would be left out."""
    if any(cell.startswith(("#", "Err:")) for row in layout.header_rows for cell in row):
        header = sheet.cells.filter(pl.col("source_row") <= layout.header_end).tail(len(layout.header_rows))
        for error in header.select(error_in(range(len(sheet.head[0])))).collect().to_series().drop_nulls():
            raise IranlifeError("{sheet}: {reason}.", sheet=sheet, reason=message_of(error))


def _tables(
    sheet: Sheet, layout: Layout, options: Options, areas: AreaIndex, publisher: Publisher
) -> Iterator[tuple[Sheet, Layout]]:
    def found(part: Sheet) -> Layout:
        given = (
            options if part.first_row == sheet.first_row else options.model_copy(update={"header_row": None})
        )
        if not (layout := find_layout(part, given, areas, publisher)):
            raise _no_header(part)
        return layout

    if not layout.values:
        yield sheet, layout
        return
    sheet = blocks.held(sheet)
    for block, own in [(part, found(part)) for part in blocks.stacked(sheet, layout, areas)] or [
        (sheet, layout)
    ]:
        yield from [(part, found(part)) for part in blocks.side_by_side(block, own)] or [(block, own)]


def _wanted(
    found: list[Unopened], file: str, options: Options, several: bool, notes: list[str]
) -> list[Sheet]:
    names = [PurePosixPath(sheet.name or file).name for sheet in found]
    # Among several files, --sheet is for the workbooks.
    asked = () if several and [sheet.name for sheet in found] == [None] else options.sheets
    if absent := [name for name in asked if key(name) not in map(key, names)]:
        raise IranlifeError(
            "{file} has no sheet {name!r}. {hint}", file=file, name=absent[0], hint=suggest(absent[0], names)
        )
    wanted = set(map(key, asked)) or _DATA_SHEETS & set(map(key, names))
    if not asked and wanted and (others := [name for name in names if key(name) not in wanted]):
        notes.append(
            said(
                "{file}: only its data sheet is read, and not {labels}. Choose others with --sheet.",
                file=file,
                labels=listing(map(repr, others)),
            )
        )
    sheets = [one.open() for one, name in zip(found, names, strict=True) if not wanted or key(name) in wanted]
    return [sheet for sheet in sheets if any(map(any, sheet.head))]


def sources_in(
    found: list[Unopened],
    file: str,
    given: Options,
    areas: AreaIndex,
    several: bool,
    for_table: bool,
    notes: list[str],
) -> list[Source]:
    sources, sheets = [], _wanted(found, file, given, several, notes)
    for sheet, publisher in map(recognised, sheets):
        options, above = publisher.beneath(given), list[Remark]()
        if layout := find_layout(sheet, options, areas, publisher):
            for table, own in _tables(sheet, layout, options, areas, publisher):
                _require_sound_header(table, own)
                sources.append(
                    understand(Source(table, own, options, publisher, several), areas, above, for_table)
                )
                above = list({(r.text, r.about): r for r in sources[-1].remarks if r.titled}.values())
        elif _holds_figures(sheet):
            raise _no_header(sheet)
        else:
            notes.append(said("{sheet} holds no table and is not read.", sheet=sheet))
    if not sources:
        raise _no_header(sheets[0]) if sheets else IranlifeError("{file} holds no table.", file=file)
    return sources
