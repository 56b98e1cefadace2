"""How files are understood, for a program that shows them: each sheet's grid and each column's meaning."""

import tempfile
import warnings
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl

from iranlife.catalog.intake.advice import advising
from iranlife.catalog.intake.formats.containers import files_in
from iranlife.catalog.intake.layout.table import Found, Table
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.reading import Reading, unreadable_as_error
from iranlife.catalog.intake.refusals import Cell, Refusal, Remedy
from iranlife.catalog.intake.sheet import Sheet, letter
from iranlife.catalog.intake.summary import summary_of
from iranlife.catalog.intake.vocabulary import ROLES
from iranlife.catalog.studies import built_in_areas
from iranlife.pipeline.datasets import area_index
from iranlife.pipeline.direct.file_tables import read_tables
from iranlife.pipeline.load.trial import read_through
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.files import readable
from iranlife.schemas.messages import said

__all__ = [
    "MEANINGS",
    "Cell",
    "ColumnPreview",
    "Preview",
    "Refusal",
    "Remedy",
    "SheetPreview",
    "TablePreview",
    "preview",
]

# What a column can be said to hold. A measure may have labels before it, as in `male 1395 deaths`.
MEANINGS: tuple[str, ...] = tuple(ROLES)


@dataclass(frozen=True)
class ColumnPreview:
    """`name` is its key in the option `columns`, and `meaning` is the value that gives today's reading.

    `meaning` is None if the column is not understood. `understood_as` says the same in words.
    """

    letter: str
    header: str
    name: str
    meaning: str | None
    understood_as: str


@dataclass(frozen=True)
class TablePreview:
    """Its data start below `header_row`. `kind` is empty if the refusal came before that was known."""

    header_row: int
    kind: str
    columns: list[ColumnPreview]


@dataclass(frozen=True)
class SheetPreview:
    """`rows` are its first rows by their numbers, each with its cells from column A."""

    file: str
    name: str | None
    rows: dict[int, list[str]]
    tables: list[TablePreview]


@dataclass(frozen=True)
class Preview:
    """`refusal` is None if the files can be read. The `notes` then say what they hold."""

    sheets: list[SheetPreview]
    refusal: Refusal | None = None
    notes: list[str] = field(default_factory=list)


def _table_preview(table: Table, meant: dict[str, str]) -> TablePreview:
    layout = table.layout
    explained = table.meanings(meant)
    columns = []
    for column in layout.columns:
        if column.header or column.body:
            meaning = column.meaning_as() if column.heading else None
            in_words = explained.get(column.index, said("not read"))
            columns.append(
                ColumnPreview(letter(column.index), column.header, layout.name_of(column), meaning, in_words)
            )
    return TablePreview(layout.header_end, table.kind, columns)


def _grid(sheet: Sheet, rows: int, wanted: set[int]) -> dict[int, list[str]]:
    """The first rows, and those that a refusal names."""
    grid = dict(enumerate(sheet.head[:rows], sheet.first_row))
    number = pl.col("source_row")
    last = max([sheet.first_row + rows - 1, *wanted])
    cells = sheet.cells.head(last + 1).filter((number < sheet.first_row + rows) | number.is_in(list(wanted)))
    with suppress(IranlifeError), unreadable_as_error(sheet.file):
        grid |= {row[0]: list(row[1:]) for row in cells.collect().fill_null("").rows()}
    width = max((at + 1 for row in grid.values() for at, cell in enumerate(row) if cell), default=0)
    return {at: row[:width] for at, row in grid.items()}


def preview(
    files: Path | str | Iterable[Path | str],
    *,
    for_table: bool = False,
    rows: int = 200,
    mapping: Path | str | None = None,
    **options: Any,
) -> Preview:
    """Read files as `load` does, or with `for_table` as `table` does. Nothing is stored.

    `options` are a mapping file's keys. A refusal is returned and not raised, with the sheets as far as they
    were understood. The areas are Iran's, so a warehouse's own are known only to `load(dry_run=True)`.
    """
    given = [files] if isinstance(files, str | Path) else files
    named = files_in(readable(Path(file).expanduser()) for file in given)
    chosen = Options.chosen(mapping and readable(mapping), **options)
    refusal = None
    readings: list[Reading] = []
    found = Found()
    with tempfile.TemporaryDirectory(prefix="iranlife-") as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")

        def attempt(changed: Options, met: Found | None = None) -> list[Reading]:
            if for_table:
                return read_tables(named, changed, Path(scratch), met or Found())[0]
            return read_through(named, changed, area_index(built_in_areas()), Path(scratch), met)

        try:
            with advising(attempt, chosen, [path for path, _ in named], found.tables):
                readings = attempt(chosen, found)
        except Refusal as error:
            refusal = error
        meant = {reading.problems.file: reading.problems.meant for reading in readings}
        sheets = []
        for sheet in found.sheets:
            here = (sheet.file, sheet.name)
            wanted = {
                cell.row for cell in (refusal.cells if refusal else ()) if cell[:2] == here and cell.row
            }
            own = [table for table in found.tables if (table.sheet.file, table.sheet.name) == here]
            tables = [_table_preview(table, meant.get(sheet.file, {})) for table in own]
            sheets.append(SheetPreview(*here, _grid(sheet, rows, wanted), tables))
    return Preview(sheets, refusal, [note for one in readings for note in (*summary_of(one), *one.notes)])
