"""Files known by their content, whatever their names, and opened as sheets."""

import bz2
import gzip
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from io import BufferedIOBase
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import polars as pl

from iranlife.catalog.intake import limits
from iranlife.catalog.intake.formats.json_files import json_sheet
from iranlife.catalog.intake.formats.statistical_files import PACKAGES, R_FILE, package_frame, r_frames
from iranlife.catalog.intake.formats.text_files import text_sheet
from iranlife.catalog.intake.formats.workbooks import Rows, workbook_sheets
from iranlife.catalog.intake.sheet import Sheet, from_frame, from_rows, place
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said

_ZIP = b"PK"
_XLS = b"\xd0\xcf\x11\xe0"
_PARQUET = b"PAR1"
_STREAMS: dict[bytes, Callable[[Path], BufferedIOBase]] = {
    b"\x1f\x8b": gzip.GzipFile,
    rb"BZh\d1AY": bz2.BZ2File,
    b"\xfd7zXZ": lzma.LZMAFile,
}
_OTHER_ARCHIVES = (b"Rar!", b"7z\xbc\xaf", b"\x28\xb5\x2f\xfd")
_JSON = r'\W{0,2}?(\[\s*[\[{\]]|\{\s*")'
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
    named = path.stem.casefold() in ("readme", "license", "licence", "thumbs", "desktop", "citation")
    return hidden or named or path.suffix.casefold() in _DOCUMENTS


def files_in(paths: Iterable[Path | str]) -> list[tuple[Path, str]]:
    """Each file with the name it is known by. A folder stands for the files inside it."""
    found = []
    for path in map(Path, paths):
        if path.is_dir():
            inside = [(file, file.relative_to(path).as_posix()) for file in sorted(path.rglob("*"))]
            inside = [(file, name) for file, name in inside if file.is_file() and not _is_clutter(name)]
            if not inside:
                raise IranlifeError("The folder {path} holds no data files.", path=path)
            found += inside
        elif path.is_file():
            found.append((path, path.name))
        else:
            raise IranlifeError("There is no file or folder {path}.", path=path)
    for path, name in found:
        limits.require_within(path.stat().st_size, limits.STREAMED_BYTES, said("{name} has", name=name))
    return found


class _Unpacker:
    """Opens one file and all that it holds. Together they may expand only so far."""

    def __init__(self, path: Path, file: str, scratch: Path, encoding: str | None) -> None:
        self._file = file
        self._scratch = scratch
        self._encoding = encoding
        plausible = max(limits.ZIP_RATIO_FROM_BYTES, limits.ZIP_RATIO * path.stat().st_size)
        self._most = min(plausible, limits.STREAMED_BYTES)
        self._expanded = 0

    def _count(self, size: int) -> None:
        self._expanded += size
        limits.require_within(self._expanded, self._most, said("{where} expands to", where=self._file))

    def sheets(self, path: Path, member: str | None = None, unpacked: bool = False) -> Iterator[Unopened]:
        where = place(self._file, member)
        with path.open("rb") as source:
            start = source.read(4096)
        if not start.strip():
            raise IranlifeError("{where} is empty.", where=where)
        stream = next((opener for magic, opener in _STREAMS.items() if re.match(magic, start)), None)
        if start.startswith(_OTHER_ARCHIVES) or start[257:262] == b"ustar" or (stream and unpacked):
            raise IranlifeError(
                "{where} is packed in a way that is not read. Unpack it, or make it a zip.", where=where
            )
        if stream:
            yield from self.sheets(self._decompressed(stream, path, where), member, unpacked=True)
        elif start.startswith(_ZIP) and start[2:4] in (b"\3\4", b"\5\6"):
            yield from self._zip_sheets(path, member)
        else:
            yield from self._plain_sheets(path, member, start)

    def _plain_sheets(self, path: Path, member: str | None, start: bytes) -> Iterator[Unopened]:
        """Those of a file that is not packed, whose first bytes are `start`."""
        file = self._file
        where = place(file, member)
        if start.startswith(_XLS):
            limits.require_within(
                path.stat().st_size, limits.WORKBOOK_BYTES, said("{where} has", where=where)
            )
            yield from _workbook_sheets(path, file, member)
        elif start.startswith(_PARQUET):
            table = pl.scan_parquet(path, glob=False, hive_partitioning=False)
            yield Unopened(member, lambda: from_frame(file, member, table))
        elif re.match(R_FILE, start):
            for name, frame in r_frames(path, where).items():
                name = "/".join(filter(None, (member, name)))
                yield Unopened(name or None, partial(from_frame, file, name or None, frame.lazy()))
        elif ending := next((end for magic, end in PACKAGES.items() if re.match(magic, start, re.S)), None):
            yield Unopened(member, partial(_package_sheet, path, file, member, ending))
        elif re.match(_JSON, start.replace(b"\0", b"").decode("utf-8", "ignore").lstrip()):
            yield Unopened(member, lambda: json_sheet(path, file, member))
        else:
            yield Unopened(member, lambda: text_sheet(path, file, member, self._encoding, self._scratch))

    def _decompressed(self, stream: Callable[[Path], BufferedIOBase], path: Path, where: str) -> Path:
        with stream(path) as packed, tempfile.NamedTemporaryFile(dir=self._scratch, delete=False) as copy:
            while True:
                try:
                    block = packed.read(limits.LINE_BYTES)
                except (OSError, EOFError, zlib.error, lzma.LZMAError, MemoryError) as error:
                    raise IranlifeError(
                        "{where} is a damaged compressed file: {error}", where=where, error=error
                    ) from None
                if not block:
                    return Path(copy.name)
                self._count(len(block))
                copy.write(block)

    def _zip_sheets(self, path: Path, member: str | None) -> Iterator[Unopened]:
        where = place(self._file, member)
        try:
            with zipfile.ZipFile(path) as archive:
                entries = sorted(archive.infolist(), key=lambda entry: entry.filename)
                limits.require_within(
                    len(entries), limits.ZIP_MEMBERS, said("{where} holds", where=where), "files"
                )
                # zipfile never reads past a member's stated size, so this sum bounds what is written.
                expanded = sum(entry.file_size for entry in entries)
                self._count(expanded)
                if _WORKBOOK_PARTS & set(archive.namelist()):
                    limits.require_within(
                        expanded, limits.WORKBOOK_BYTES, said("{where} expands to", where=where)
                    )
                    yield from _workbook_sheets(path, self._file, member)
                    return
                if member is not None:
                    raise IranlifeError("{where} is a zip inside a zip. Unpack the outer one.", where=where)
                for entry in entries:
                    if entry.file_size and not _is_clutter(entry.filename):
                        # Written under a name of ours, so that no member can choose its path.
                        with (
                            archive.open(entry) as packed,
                            tempfile.NamedTemporaryFile(dir=self._scratch, delete=False) as copy,
                        ):
                            shutil.copyfileobj(packed, copy)
                        yield from self.sheets(Path(copy.name), entry.filename)
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError) as error:
            raise IranlifeError(
                "{where} is a damaged or locked zip or workbook: {error}", where=where, error=error
            ) from None


def sheets_in(path: Path, file: str, scratch: Path, encoding: str | None = None) -> Iterator[Unopened]:
    return _Unpacker(path, file, scratch, encoding).sheets(path)


def _workbook_sheets(path: Path, file: str, member: str | None) -> Iterator[Unopened]:
    def unopened(name: str, read: Callable[[], Rows | pl.DataFrame]) -> Unopened:
        def rows() -> Rows:
            cells = read()
            return list(map(list, cells.rows())) if isinstance(cells, pl.DataFrame) else cells

        return Unopened(name, lambda: from_rows(file, name, read()), rows)

    for name, rows in workbook_sheets(path.read_bytes(), place(file, member)).items():
        yield unopened(name if member is None else f"{member}/{name}", rows)


def _package_sheet(path: Path, file: str, name: str | None, ending: str) -> Sheet:
    frame, labels = package_frame(path, ending, place(file, name))
    return replace(from_frame(file, name, frame.lazy()), variable_labels=labels)
