"""Delimited text: its encoding and its separator."""

import codecs
import csv
import io
import re
import shutil
import tempfile
from collections import Counter
from itertools import islice
from pathlib import Path

import polars as pl

from iranlife.catalog.intake import limits
from iranlife.catalog.intake.sheet import FOOTNOTE, HEAD_ROWS, Sheet, place
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said

# On a tie the earlier wins: a comma is the likeliest to occur inside cells.
_SEPARATORS = "\t;|,،"
# A line with a comma and a space is a title, and stays one cell.
_SPACED = re.compile(r"(?m)^(?P<title>.*, .*)$|^[ \t]+|(?P<gap>[ \t]+)")
# Stata and some databases draw a box around a table whose columns are aligned with spaces.
_BOX = re.compile(r"(?m)^ *(?:\d+\. +)?\|(?P<row>[^|\n]*)\| *$|^ *\+-+\+ *$")
_PERSIAN = "[\u0621-\u064a\u067e-\u06d2\u200c-\u200f،؛؟«»–—’“”]"
_CODE_PAGES = [
    "cp1256",
    "cp1251",
    "cp932",
    "cp949",
    "gb18030",
    "big5",
    "cp1253",
    "cp1255",
    "cp1250",
    "cp1252",
]
_HIGH_BYTES = re.compile(rb"[\x80-\xff]+")


def _first_non_ascii_block(path: Path) -> bytes:
    with path.open("rb") as file:
        while block := file.read(limits.LINE_BYTES):
            if not block.isascii():
                return block + file.read(1000)
    return b""


def _code_page(block: bytes) -> str:
    """Latin letters with accents stand among plain ones, and the words of other scripts stand alone."""
    runs = _HIGH_BYTES.findall(block.replace(b"\xa0", b" "))
    accented = re.findall(
        rb"(?<=[a-zA-Z]{2})[\x80-\xff]{1,3}|(?<![\x80-\xff])[\x80-\xff]{1,3}(?=[a-z]{2})", block
    )
    if len(accented) > 0.6 * len(runs) or all(len(run) == 1 for run in runs):
        return "cp1252"
    letters = b"".join(runs).decode("cp1256")
    if len(re.findall(_PERSIAN, letters)) >= 0.9 * len(letters):
        return "cp1256"
    from charset_normalizer import from_bytes

    worded = b"\n".join(line for line in block.splitlines() if not line.isascii())[:20_000]
    likeliest = from_bytes(worded, cp_isolation=_CODE_PAGES).best()
    return likeliest.encoding if likeliest else "cp1256"


def _encoding(path: Path, start: bytes, where: str) -> str:
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if b"\0" in start:
        # Digits and separators leave every other byte of UTF-16 empty.
        even = start[::2].count(0)
        odd = start[1::2].count(0)
        if max(even, odd) > max(10 * min(even, odd), len(start) / 20):
            return "utf-16-le" if odd > even else "utf-16-be"
        raise IranlifeError(
            "{where} is not CSV, a workbook, Parquet, JSON, or a file of R, Stata or SPSS.", where=where
        )
    block = _first_non_ascii_block(path)
    # The block's end may cut a letter in two.
    if "\ufffd" not in block.decode("utf-8", "replace")[: -1 if len(block) > limits.LINE_BYTES else None]:
        return "utf-8"
    runs = _HIGH_BYTES.findall(block[: limits.LINE_BYTES])
    invalid = sum("\ufffd" in run.decode("utf-8", "replace") for run in runs)
    if invalid <= len(runs) / 2:
        return "utf-8"
    return _code_page(block[: limits.LINE_BYTES])


def _split(text: str, separator: str) -> list[list[str]]:
    return list(islice(csv.reader(io.StringIO(text, newline=None), delimiter=separator), HEAD_ROWS))


def _separator(text: str) -> str | None:
    """The separator that cuts most lines alike. None for columns aligned with spaces."""
    if declared := re.match(r"sep=(.)\r?\n", text):
        return declared[1]

    def lines_alike(rows: list[list[str]]) -> int:
        # A footnote's commas must not break a tie.
        widths = (len(row) for row in rows if len(row) > 1 and not re.match(FOOTNOTE, row[0]))
        return max(Counter(widths).values(), default=0)

    scores = {separator: lines_alike(_split(text, separator)) for separator in _SEPARATORS}
    if re.match(r"[^\n]*\tLast modified:", text):
        # The Human Mortality Database's title line.
        return None
    if len(_BOX.findall(text[:10_000])) > 4:
        return None
    best = max(scores, key=lambda separator: scores[separator])
    spaced = lines_alike([line.split() for line in text.splitlines()[:HEAD_ROWS]])
    return None if spaced > 3 * scores[best] else best


def _inside_box(found: re.Match[str]) -> str:
    return (found["row"] or "").strip("- ") if "--" in found[0] else found["row"].strip()


def _as_tab(found: re.Match[str]) -> str:
    if found["title"]:
        return found["title"].replace("\t", " ")
    return "\t" if found["gap"] else ""


def _as_utf8(path: Path, encoding: str, separator: str | None, scratch: Path) -> Path:
    """A copy that Polars can stream: UTF-8, plain line ends and a one-byte separator."""
    with (
        path.open(encoding=encoding) as source,
        tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=scratch, delete=False) as copy,
    ):
        if separator is not None and separator.isascii():
            shutil.copyfileobj(source, copy)
        else:
            while lines := "".join(source.readlines(limits.LINE_BYTES)):
                copy.write(
                    lines.replace(separator, "\t")
                    if separator
                    else _SPACED.sub(_as_tab, _BOX.sub(_inside_box, lines))
                )
    return Path(copy.name)


def _first_bytes(path: Path, where: str) -> bytes:
    with path.open("rb") as source:
        start = source.read(limits.LINE_BYTES)
    if len(start) == limits.LINE_BYTES and b"\n" not in start and b"\r" not in start:
        raise IranlifeError(
            "{where} is not a table: its first line passes {limit:,} bytes.",
            where=where,
            limit=limits.LINE_BYTES,
        )
    return start


def _can_stream(text: str, encoding: str, separator: str | None) -> bool:
    """Whether Polars can read the file as it is."""
    plain_lines = "\n" in text or "\r" not in text
    one_byte = separator is not None and separator.isascii()
    return codecs.lookup(encoding).name == "utf-8" and plain_lines and one_byte


def text_sheet(path: Path, file: str, name: str | None, encoding: str | None, scratch: Path) -> Sheet:
    where = place(file, name)
    start = _first_bytes(path, where)
    encoding = encoding or _encoding(path, start, where)
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(start).removeprefix("\ufeff")
        if re.match(r"\s*<(\?xml|!doctype|html|table)|%PDF", text, re.IGNORECASE):
            raise IranlifeError(
                "{where} is a web page, XML or PDF. Open it and save the table as xlsx or CSV.", where=where
            )
        separator = _separator(text)
        if not _can_stream(text, encoding, separator):
            path = _as_utf8(path, encoding, separator, scratch)
            separator = separator if separator and separator.isascii() else "\t"
            with path.open(encoding="utf-8-sig") as copy:
                text = copy.read(limits.LINE_BYTES)
        head = _split(text, separator or "\t")
    except (UnicodeError, LookupError) as error:
        raise IranlifeError(
            "{where} cannot be read as {encoding}: {error}. Name it with --encoding.",
            where=where,
            encoding=encoding,
            error=error,
        ) from None
    except csv.Error as error:
        raise IranlifeError(
            "{where} is not well-formed CSV: {error}. Is a quotation mark unclosed?", where=where, error=error
        ) from None
    # One column more than the head shows, so that a row with a stray separator is seen.
    width = max(map(len, head), default=0) + 1
    limits.require_within(width, limits.COLUMNS, said("{where} has", where=where), "columns")
    cells = pl.scan_csv(
        path,
        has_header=False,
        separator=separator or "\t",
        schema={f"c{i}": pl.String for i in range(width)},
        truncate_ragged_lines=True,
        missing_columns="insert",
        raise_if_empty=False,
        glob=False,
    ).with_row_index("source_row", 1)
    return Sheet(file, name, [row + [""] * (width - len(row)) for row in head], cells, separator)
