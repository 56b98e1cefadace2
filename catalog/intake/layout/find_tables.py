"""The tables among a file's sheets."""

from collections.abc import Iterator, Sequence
from pathlib import PurePosixPath
from typing import Any

import polars as pl

from iranlife.catalog.intake.formats.containers import Unopened
from iranlife.catalog.intake.layout.columns import Layout
from iranlife.catalog.intake.layout.header_rows import (
    find_layout,
    guessed_as_records,
    guessed_without_header,
    layout_like,
)
from iranlife.catalog.intake.layout.publishers import Publisher, with_publisher
from iranlife.catalog.intake.layout.rival_tables import label_rivals_as_sexes
from iranlife.catalog.intake.layout.split_sheets import in_memory, side_by_side, stacked, within_range
from iranlife.catalog.intake.layout.table import Found, Table
from iranlife.catalog.intake.layout.title_phrases import Statement
from iranlife.catalog.intake.layout.understand import understand
from iranlife.catalog.intake.layout.variable_labels import with_variable_labels
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.reasons import message_of
from iranlife.catalog.intake.refusals import Cell, Refusal, remedy
from iranlife.catalog.intake.sheet import Sheet, error_in
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import listing, suggest
from iranlife.schemas.messages import said
from iranlife.schemas.numbers import decimal_marks
from iranlife.schemas.text import key, keys

_DATA_SHEETS = keys("data|داده|داده ها")
_CONTENTS_SHEETS = keys("contents|table of contents|index|notes|فهرست|فهرست جداول|فهرست مطالب|توضیحات")


def _holds_figures(sheet: Sheet) -> bool:
    if key(PurePosixPath(sheet.name or "").name) in _CONTENTS_SHEETS:
        return False
    return sum(sum(bool(decimal_marks(cell)) for cell in row if cell) > 1 for row in sheet.head) > 4


def _no_header(sheet: Sheet, options: Options, areas: AreaIndex, others: Sequence[Sheet] = ()) -> Refusal:
    """`others` are the file's other sheets."""
    names = [PurePosixPath(other.name or "").name for other in others if other is not sheet]
    remedies = [remedy(said("To read only the other sheets"), sheets=names)] if names else []
    if guessed := guessed_without_header(sheet, options, areas):
        remedies.append(remedy(said("If it has no header"), header_row=0, columns=guessed))
    listed = guessed_as_records(sheet, options, areas)
    as_records: dict[str, Any] = {"columns": listed} if listed else {"kind": "records"}
    remedies.append(remedy(said("If each row is one death"), **as_records))
    widest = max(sheet.head[:10], key=lambda row: sum(map(bool, row)), default=[])
    return Refusal(
        "no-header",
        said(
            "{sheet}: no header is recognised among {cells}.",
            sheet=sheet,
            cells=listing((repr(cell[:40]) for cell in widest if cell), 12),
        ),
        [Cell(sheet.file, sheet.name)],
        remedies,
        otherwise=said(
            "Say what the columns hold, by header, letter or number, as in --column 'A=age' "
            "--column 'B=deaths'."
        ),
    )


def _require_sound_header(sheet: Sheet, layout: Layout) -> None:
    """A column whose header is an error would be left out."""
    if any(cell.startswith(("#", "Err:")) for row in layout.header_rows for cell in row):
        header = sheet.cells.filter(pl.col("source_row") <= layout.header_end).tail(len(layout.header_rows))
        errors = header.select(error_in(range(len(sheet.head[0])))).collect().to_series().drop_nulls()
        if len(errors):
            raise Refusal(
                "bad-cell",
                said("{sheet}: {reason}.", sheet=sheet, reason=message_of(errors[0])),
                [Cell(sheet.file, sheet.name, layout.header_end)],
                otherwise="",
            )


def _parts(
    sheet: Sheet, layout: Layout, options: Options, areas: AreaIndex, publisher: Publisher
) -> Iterator[tuple[Sheet, Layout]]:
    def found(part: Sheet) -> Layout:
        given = (
            options if part.first_row == sheet.first_row else options.model_copy(update={"header_row": None})
        )
        if not (layout := find_layout(part, given, areas, publisher)):
            raise _no_header(part, options, areas)
        return layout

    if not layout.values:
        yield sheet, layout
        return
    sheet = in_memory(sheet)
    above_one_another = [
        (part, layout_like(layout, part, options, areas) or found(part))
        for part in stacked(sheet, layout, areas)
    ]
    for block, own in above_one_another or [(sheet, layout)]:
        beside = [(part, found(part)) for part in side_by_side(block, own)]
        yield from beside or [(block, own)]


def _data_sheet_keys(names: list[str], file: str, notes: list[str]) -> set[str]:
    """A workbook with a sheet named Data keeps other things on its other sheets."""
    wanted = set(map(key, names)) & _DATA_SHEETS
    others = [name for name in names if key(name) not in wanted]
    if wanted and others:
        notes.append(
            said(
                "{file}: only its data sheet is read, and not {labels}. Choose others with --sheet.",
                file=file,
                labels=listing(map(repr, others)),
            )
        )
    return wanted


def _wanted(
    found: list[Unopened], file: str, options: Options, several: bool, notes: list[str]
) -> list[Sheet]:
    names = [PurePosixPath(sheet.name or file).name for sheet in found]
    # Among several files, --sheet is for the workbooks.
    asked = options.sheets
    if several and [sheet.name for sheet in found] == [None]:
        asked = ()
    if absent := [name for name in asked if key(name) not in map(key, names)]:
        raise Refusal(
            "option-matches-nothing",
            said(
                "{file} has no sheet {name!r}. {hint}",
                file=file,
                name=absent[0],
                hint=suggest(absent[0], names),
            ),
            otherwise="",
        )
    wanted = set(map(key, asked)) or _data_sheet_keys(names, file, notes)
    sheets = [
        with_variable_labels(one.open())
        for one, name in zip(found, names, strict=True)
        if not wanted or key(name) in wanted
    ]
    return [sheet for sheet in sheets if any(map(any, sheet.head))]


def tables_in(
    unopened: list[Unopened],
    file: str,
    given: Options,
    areas: AreaIndex,
    several: bool,
    for_table: bool,
    notes: list[str],
    found: Found,
) -> list[Table]:
    tables = []
    opened = _wanted(unopened, file, given, several, notes)
    found.sheets += opened
    sheets = [within_range(sheet, given) for sheet in opened]
    for sheet, publisher in map(with_publisher, sheets):
        if given.header_row == 0:
            sheet = sheet.under_blank_header()
        options = publisher.with_options(given)
        above: list[Statement] = []
        if layout := find_layout(sheet, options, areas, publisher):
            for part, own in _parts(sheet, layout, options, areas, publisher):
                _require_sound_header(part, own)
                table = Table(part, own, options.explaining(own.labels), publisher, several)
                found.tables.append(table)
                understand(table, areas, above, for_table)
                tables.append(table)
                above = list(
                    {(one.text, one.about): one for one in table.statements if one.in_title}.values()
                )
        elif _holds_figures(sheet):
            raise _no_header(sheet, options, areas, sheets)
        else:
            notes.append(said("{sheet} holds no table and is not read.", sheet=sheet))
    if not sheets:
        raise Refusal("no-rows", said("{file} holds no table.", file=file), otherwise="")
    if not tables:
        raise _no_header(sheets[0], given, areas)
    label_rivals_as_sexes(tables)
    return tables
