"""Workbooks as rows of values. calamine gives an error cell as blank, so its text is put back here."""

import io
import re
import struct
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

import polars as pl
from python_calamine import CalamineWorkbook

from iranlife.catalog.intake import limits
from iranlife.catalog.intake.formats.large_sheets import Packed, packed
from iranlife.catalog.intake.sheet import NOT_CALCULATED
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said

Rows = list[list[Any]]
# Packing a sheet pays from this size of its XML, and past the second would take too much memory.
_PACKED_BYTES = range(2 * 10**6, 200 * 10**6)
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
# The records BoolErr and Formula, where they hold an error: row, column and code.
_XLS_ERRORS = [
    re.compile(pattern, re.DOTALL)
    for pattern in (rb"\x05\x02\x08\0(....)..(.)\x01", rb"\x06\0..(....)..\x02.(.)...\xff\xff")
]


def _xlsx_part(part: bytes, where: str) -> bytes:
    xml = pl.Series([part.decode(errors="replace")])
    if not xml.str.contains("""t=["']e["']|<f[ >]|r="[A-Z]{2}""").item():
        return part
    # A sheet is held as a full grid, so one stray cell in its far corner would exhaust the memory.
    far = xml.str.extract_all(r'<c r="[A-Z]{2,3}\d+"[^/>]*>').explode().str.extract("([A-Z]+)").unique()
    widths = (sum((ord(c) - 64) * 26**i for i, c in enumerate(name[::-1])) for name in far.drop_nulls())
    last = re.match(rb'<row r="(\d+)"', part[max(part.rfind(b'<row r="'), 0) :])
    cells = max(widths, default=1) * int(last[1] if last else 1)
    limits.require_within(cells, limits.CELLS, said("A sheet of {where} spans", where=where), "cells")
    # A formula of type str may really give an empty text.
    bare = r'(<c(?: (?:[^t][\w:]*)="[^"]*")*)(?: t="n")?([^>t]*>\s*)'
    bare += r"(?:<f[^>]*/>|<f[^>]*>[^<]*</f>)\s*(?:<v\s*/>|<v></v>)?\s*</c>"
    xml = xml.str.replace_all(bare, f'$1 t="e"$2<v>{NOT_CALCULATED}</v></c>')
    return str(xml.str.replace_all(r"""(<[^<>]*\s)t=["']e["']""", '${1}t="str"').item()).encode()


def _ods_part(part: bytes, where: str) -> bytes:
    """Without its stated value, a cell is read as the text that it shows."""
    cell = rb"<table:table-cell [^>]*table:formula=[^>]*>(?=\s*<text:p>(?:#[A-Z]|Err:))"
    stated = rb' (?:office|calcext):(?:string-value|value|value-type)="[^"]*"'
    return re.sub(cell, lambda tag: re.sub(stated, b"", tag[0])[:-1] + b' office:value-type="string">', part)


def _xlsb_part(part: bytes, where: str) -> bytes:
    """The records BrtCellError (3) and BrtFmlaError (11) become BrtCellSt (6)."""
    opening = re.compile(rb"([\x80-\xff]?[\0-\x7f])([\x80-\xff]{0,3}[\0-\x7f])")
    records = []
    at = 0
    while found := opening.match(part, at):
        body = found.end()
        end = body + sum((byte & 127) << 7 * i for i, byte in enumerate(found[2]))
        if found[1] in (b"\3", b"\x0b"):
            text = _ERRORS.get(part[body + 8], "#ERROR!")
            cell = part[body : body + 8] + struct.pack("<I", len(text)) + text.encode("utf-16-le")
            records.append(bytes([6, len(cell)]) + cell)
        else:
            records.append(part[at:end])
        at = end
    return b"".join(records) + part[at:]


_PARTS = {
    r"xl/worksheets/[^/]*\.xml": _xlsx_part,
    r"xl/worksheets/[^/]*\.bin": _xlsb_part,
    "content.xml": _ods_part,
}


def _rewritten(content: bytes, where: str) -> tuple[bytes, dict[str, Packed]]:
    """A zipped workbook, written again if any of its sheets holds an error or is large."""
    mended = {}
    large: dict[str, Packed] = {}
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        for pattern, mend in _PARTS.items():
            for name in filter(re.compile(pattern).fullmatch, archive.namelist()):
                part = archive.read(name)
                mark = f"packed sheet {len(large)} of {len(content)} bytes"
                worth_packing = mend is _xlsx_part and len(part) in _PACKED_BYTES
                small = packed(part, mark, where) if worth_packing else None
                if small:
                    mended[name] = small.xml
                    large[mark] = small
                elif (new := mend(part, where)) != part:
                    mended[name] = new
        if not mended:
            return content, {}
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as written:
            for name in archive.namelist():
                if not name.startswith("xl/pivotCache"):
                    written.writestr(name, mended.get(name) or archive.read(name))
    return copy.getvalue(), large


def _xls_stream(content: bytes) -> bytes:
    """The workbook's records, out of the chained sectors of a compound file ([MS-CFB])."""

    def numbers(data: bytes) -> tuple[int, ...]:
        return struct.unpack(f"<{len(data) // 4}i", data)

    def chain(data: bytes, size: int, table: tuple[int, ...], at: int) -> bytes:
        found: list[bytes] = []
        while at >= 0 and len(found) < len(table):
            found.append(data[at * size : (at + 1) * size])
            at = table[at]
        return b"".join(found)

    header = numbers(content[:512])
    size = 1 << content[30]
    body = content[size:]
    listed = list(header[19:])
    more = header[17]
    for _ in range(min(header[18], len(body) // size)):
        *further, more = numbers(body[more * size : (more + 1) * size])
        listed += further
    table = numbers(b"".join(body[at * size : (at + 1) * size] for at in listed if at >= 0))
    read = partial(chain, body, size, table)
    entries = struct.iter_unpack("<64sH50xiI4x", read(header[12]))
    streams: dict[str, list[int]] = {}
    for name, end, *at in entries:
        streams.setdefault(name[: end - 2].decode("utf-16-le", "replace").title(), at)
    start, length = streams.get("Workbook") or streams["Book"]
    if length >= header[14]:
        return read(start)
    # Short streams lie within the root's, in sectors of their own.
    return chain(read(next(iter(streams.values()))[0]), 64, numbers(read(header[15])), start)


def _xls_errors(content: bytes) -> Iterator[tuple[int, int, int, str]]:
    """Each error's sheet, row, column and text."""
    stream = _xls_stream(content)
    starts: list[int] = []
    at = 0
    # Nearly every workbook holds nothing that looks like one, and need not be walked.
    suspects = any(pattern.search(stream) for pattern in _XLS_ERRORS)
    while suspects and at + 8 <= len(stream):
        kind, size, offset = struct.unpack_from("<HHI", stream, at)
        if kind == 0x85:
            starts.append(offset)
        elif found := _XLS_ERRORS[kind == 6].match(stream, at):
            row, column = struct.unpack("<HH", found[1])
            sheet = starts.index(max(start for start in starts if start <= at))
            yield sheet, row, column, _ERRORS.get(ord(found[2]), "#ERROR!")
        at += 4 + size


@contextmanager
def damage_as_error(problem: str) -> Iterator[None]:
    try:
        yield
    except (IranlifeError, KeyboardInterrupt, MemoryError):
        raise
    # On some damage calamine panics, which is no Exception.
    except BaseException as error:
        raise IranlifeError("{problem}: {error}", problem=problem, error=error) from None


def workbook_sheets(content: bytes, where: str) -> dict[str, Callable[[], Rows | pl.DataFrame]]:
    """Each sheet's name, and a function that gives its rows from cell A1. A large one comes as texts."""
    damaged = said("{where} is a damaged or locked workbook", where=where)
    errors: list[tuple[int, int, int, str]] = []
    large: dict[str, Packed] = {}
    with damage_as_error(damaged):
        if content.startswith(b"PK"):
            content, large = _rewritten(content, where)
        else:
            errors = list(_xls_errors(content))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    def rows(index: int) -> Rows | pl.DataFrame:
        with damage_as_error(damaged):
            found: Rows = book.get_sheet_by_index(index).to_python(skip_empty_area=False)
            for _, row, column, text in (error for error in errors if error[0] == index):
                found[row][column] = text
        mark = found[0][0] if found and found[0] else None
        return large[mark].texts(found) if isinstance(mark, str) and mark in large else found

    return {name: partial(rows, index) for index, name in enumerate(book.sheet_names)}
