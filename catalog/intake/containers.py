"""Files known by their content, whatever their names, and opened as sheets."""

import json
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import polars as pl

from iranlife.catalog.intake import limits
from iranlife.catalog.intake.sheet import HEAD_ROWS, Sheet, from_rows, number_text, place
from iranlife.catalog.intake.text_files import text_sheet
from iranlife.catalog.intake.workbooks import Rows, workbook_sheets
from iranlife.schemas.errors import IranlifeError

_ZIP, _XLS, _PARQUET = b"PK", b"\xd0\xcf\x11\xe0", b"PAR1"
_OTHER_ARCHIVES = (b"\x1f\x8b", b"Rar!", b"7z\xbc\xaf", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")
_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_DOCUMENTS = (".md", ".pdf", ".doc", ".docx", ".png", ".jpg", ".toml", ".duckdb", ".wal")


class Unopened(NamedTuple):
    """A sheet that is parsed only when it is wanted. A workbook's also gives its `rows` of values."""

    name: str | None
    open: Callable[[], Sheet]
    rows: Callable[[], Rows] = list


def _is_clutter(name: str) -> bool:
    path = PurePosixPath(name)
    hidden = any(part.startswith((".", "~$", "__MACOSX")) for part in path.parts)
    named = path.stem.casefold() in ("readme", "license", "licence", "thumbs", "desktop")
    return hidden or named or path.suffix.casefold() in _DOCUMENTS


def files_in(paths: Iterable[Path | str]) -> list[tuple[Path, str]]:
    """Each file with the name it is known by. A folder stands for the files inside it."""
    found = []
    for path in map(Path, paths):
        if path.is_dir():
            inside = [(file, file.relative_to(path).as_posix()) for file in sorted(path.rglob("*"))]
            inside = [(file, name) for file, name in inside if file.is_file() and not _is_clutter(name)]
            if not inside:
                raise IranlifeError(f"The folder {path} holds no data files.")
            found += inside
        elif path.is_file():
            found.append((path, path.name))
        else:
            raise IranlifeError(f"There is no file or folder {path}.")
    for path, name in found:
        limits.require_within(path.stat().st_size, limits.STREAMED_BYTES, f"{name} has")
    return found


def sheets_in(
    path: Path, file: str, scratch: Path, encoding: str | None = None, member: str | None = None
) -> Iterator[Unopened]:
    where = place(file, member)
    with path.open("rb") as source:
        start = source.read(4096)
    if not start.strip():
        raise IranlifeError(f"{where} is empty.")
    if start.startswith(_OTHER_ARCHIVES):
        raise IranlifeError(f"{where} is compressed in a way that is not read. Unpack it, or make it a zip.")
    if start.startswith(_ZIP) and start[2:4] in (b"\3\4", b"\5\6"):
        yield from _zip_sheets(path, file, scratch, encoding, member)
    elif start.startswith(_XLS):
        limits.require_within(path.stat().st_size, limits.WORKBOOK_BYTES, f"{where} has")
        yield from _workbook_sheets(path, file, member)
    elif start.startswith(_PARQUET):
        yield Unopened(member, lambda: _parquet_sheet(path, file, member))
    elif re.match(
        r'\W{0,2}?(\[\s*[\[{\]]|\{\s*")', start.replace(b"\0", b"").decode("utf-8", "ignore").lstrip()
    ):
        yield Unopened(member, lambda: _json_sheet(path, file, member))
    else:
        yield Unopened(member, lambda: text_sheet(path, file, member, encoding, scratch))


def _zip_sheets(
    path: Path, file: str, scratch: Path, encoding: str | None, member: str | None
) -> Iterator[Unopened]:
    where = place(file, member)
    try:
        with zipfile.ZipFile(path) as archive:
            entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
            is_workbook = bool(_WORKBOOK_PARTS & set(archive.namelist()))
            # zipfile never reads past a member's stated size, so these sums bound what is written.
            expanded = sum(entry.file_size for entry in entries)
            most = limits.WORKBOOK_BYTES if is_workbook else limits.STREAMED_BYTES
            plausible = max(limits.ZIP_RATIO_FROM_BYTES, limits.ZIP_RATIO * path.stat().st_size)
            limits.require_within(len(entries), limits.ZIP_MEMBERS, f"{where} holds", "files")
            limits.require_within(expanded, min(most, plausible), f"{where} expands to")
            if is_workbook:
                yield from _workbook_sheets(path, file, member)
                return
            if member is not None:
                raise IranlifeError(f"{where} is a zip inside a zip. Unpack the outer one.")
            for entry in entries:
                if entry.file_size and not _is_clutter(entry.filename):
                    # Written under a name of ours, so that no member can choose its path.
                    with (
                        archive.open(entry) as packed,
                        tempfile.NamedTemporaryFile(dir=scratch, delete=False) as copy,
                    ):
                        shutil.copyfileobj(packed, copy)
                    yield from sheets_in(Path(copy.name), file, scratch, encoding, entry.filename)
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
        raise IranlifeError(f"{where} is a damaged or locked zip or workbook: {error}") from None


def _workbook_sheets(path: Path, file: str, member: str | None) -> Iterator[Unopened]:
    def unopened(name: str, rows: Callable[[], Rows]) -> Unopened:
        return Unopened(name, lambda: from_rows(file, name, rows()), rows)

    for name, rows in workbook_sheets(path.read_bytes(), place(file, member)).items():
        yield unopened(name if member is None else f"{member}/{name}", rows)


def _parquet_sheet(path: Path, file: str, name: str | None) -> Sheet:
    table = pl.scan_parquet(path, glob=False, hive_partitioning=False)
    schema = {header: kind for header, kind in table.collect_schema().items() if not kind.is_nested()}

    def as_text(header: str, kind: pl.DataType) -> pl.Expr:
        column = pl.nth(table.collect_schema().names().index(header))
        if kind.is_float() or kind.is_decimal():
            return number_text(column.cast(pl.Float64))
        return (column.dt.date() if isinstance(kind, pl.Datetime) else column).cast(pl.String)

    cells = table.select(as_text(*column).alias(f"c{i}") for i, column in enumerate(schema.items()))
    head = [list(schema), *map(list, cells.head(HEAD_ROWS).fill_null("").collect().rows())]
    return Sheet(file, name, head, cells.with_row_index("source_row", 1), first_row=0)


def _json_sheet(path: Path, file: str, name: str | None) -> Sheet:
    where = place(file, name)
    limits.require_within(path.stat().st_size, limits.JSON_BYTES, f"{where} is JSON of")
    content = path.read_bytes()
    try:
        try:
            data = json.loads(content)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            data = [json.loads(line) for line in content.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise IranlifeError(f"{where} is not valid JSON: {error}") from None
    rows = _json_rows(data)
    if rows is None or any(isinstance(cell, list | dict) for row in rows for cell in row):
        raise IranlifeError(f"{where} is JSON but not one flat table: give a list of records, or of rows.")
    return from_rows(file, name, rows, first_row=0)


def _json_rows(data: object) -> list[list[object]] | None:
    if isinstance(data, dict):
        lists = [value for value in data.values() if isinstance(value, list)]
        if isinstance(data.get("columns"), list) and isinstance(data.get("data"), list):
            return _json_rows([data["columns"], *data["data"]])
        if len(lists) == 1:
            return _json_rows(lists[0])
        if data and all(isinstance(column, dict) for column in data.values()):
            index = dict.fromkeys(row for column in data.values() for row in column)
            return [list(data), *([column.get(row) for column in data.values()] for row in index)]
        if len(lists) == len(data) and len(set(map(len, lists))) == 1:
            return [list(data), *map(list, zip(*lists, strict=True))]
    elif isinstance(data, list) and all(isinstance(row, dict) for row in data):
        headers = list(dict.fromkeys(header for row in data for header in row))
        return [headers, *([row.get(header) for header in headers] for row in data)]
    elif isinstance(data, list) and all(isinstance(row, list) for row in data):
        return data
    return None
