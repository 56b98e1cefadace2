"""Tables going out: to a terminal, and to files that other programs open."""

import csv
import json
import math
import os
import re
import shutil
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TextIO

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.files import draft_of, is_database
from iranlife.schemas.messages import said, sentences
from iranlife.schemas.text import guarded

Rows = Iterable[Sequence[Any]]
FORMATS = ("table", "brief", "csv", "json")
_BY_SUFFIX = {f".{form}": form for form in ("csv", "json", "xlsx", "parquet", "html", "pdf")} | {
    ".htm": "html"
}
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_ROWS_MEASURED = 10_000


def format_of(path: Path, form: str | None, offered: Sequence[str], default: str | None = None) -> str:
    """The format that the file's suffix or `form` names. The two must agree."""
    implied = _BY_SUFFIX.get(path.suffix.casefold())
    if form and implied not in (None, form):
        raise IranlifeError("--format {form} does not suit the name {path}.", form=form, path=path)
    chosen = form or implied or default
    if chosen is None or (implied and implied not in offered):
        endings = ", ".join(suffix for suffix, known in _BY_SUFFIX.items() if known in offered)
        if implied:
            raise IranlifeError("End {path} with one of {endings}.", path=path, endings=endings)
        raise IranlifeError("End {path} with one of {endings}, or give --format.", path=path, endings=endings)
    return chosen


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A draft to write to. Only when it is complete does it replace the file, or go into a pipe or device."""
    try:
        if is_database(path):
            raise IranlifeError("{path} is a database, and is not written over.", path=path)
        if path.is_dir():
            raise IranlifeError("{path} is a folder. Name a file, such as one inside it.", path=path)
        if path.exists() and not os.access(path, os.W_OK):
            raise IranlifeError("{path} is read-only, and is not written over.", path=path)
        if path.exists() and not path.is_file():
            with TemporaryDirectory(prefix="iranlife-") as scratch:
                draft = Path(scratch, "draft")
                yield draft
                with draft.open("rb") as source, path.open("wb") as stream:
                    shutil.copyfileobj(source, stream)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        with draft_of(path) as draft:
            yield draft
    except OSError as error:
        problem = said("{path} cannot be written: {error}.", path=path, error=error.strerror or error)
        if isinstance(error, PermissionError):
            problem = sentences(problem, said("If it is open in another program, close it."))
        raise IranlifeError(problem) from None


def _plain(value: Any) -> Any:
    """Whole numbers lose their decimal point, and what is not a number is null."""
    if not isinstance(value, float | Decimal):
        return value
    if not math.isfinite(number := float(value)):
        return None
    if isinstance(value, Decimal) and Decimal(repr(number)) != value:
        return value
    return int(number) if number.is_integer() and abs(number) < 1e15 else number


def shown(value: Any) -> str:
    value = _plain(value)
    if isinstance(value, float | Decimal):
        return f"{value:.2f}" if abs(float(value)) >= 1000 else f"{value:.6g}"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value is None else _CONTROL.sub(" ", str(value))


def _width(text: str) -> int:
    return len(text) if text.isascii() else sum(unicodedata.category(c) not in ("Mn", "Cf") for c in text)


def _write_table(columns: Sequence[str], rows: Rows, out: TextIO) -> None:
    rows = iter(rows)
    first = list(islice(rows, _ROWS_MEASURED))
    by_column = list(zip(columns, *first, strict=True))
    widths = [max(_width(shown(cell)) for cell in column) for column in by_column]
    numeric = [any(type(cell) in (int, float, Decimal) for cell in column) for column in by_column]
    for row in chain([columns, ["-" * width for width in widths]], first, rows):
        padded = (
            " " * (width - _width(text)) + text if right else text + " " * (width - _width(text))
            for text, width, right in zip(map(shown, row), widths, numeric, strict=True)
        )
        out.write("  ".join(padded).rstrip() + "\n")


def write_text(columns: Sequence[str], rows: Rows, form: str, out: TextIO, guard: bool = False) -> None:
    """`guard` keeps a spreadsheet from running text as a formula."""
    if form == "table":
        _write_table(columns, rows, out)
    elif form == "csv":
        lines = (
            [guarded(cell) if guard else cell for cell in map(_plain, row)] for row in chain([columns], rows)
        )
        csv.writer(out, lineterminator="\n").writerows(lines)
    else:
        out.write("[")
        for number, row in enumerate(rows):
            record = json.dumps(
                dict(zip(columns, map(_plain, row), strict=True)), ensure_ascii=False, default=str
            )
            separator = ",\n" if number else "\n"
            out.write(separator + record)
        out.write("\n]\n")


def write_rows(columns: Sequence[str], rows: Rows, form: str, path: Path) -> None:
    with whole_file(path) as draft:
        if form == "xlsx":
            from iranlife.workbook import workbook_bytes

            draft.write_bytes(workbook_bytes(columns, rows))
        else:
            # Excel needs the byte-order mark to read Persian.
            with draft.open("w", encoding="utf-8-sig" if form == "csv" else "utf-8", newline="") as out:
                write_text(columns, rows, form, out, guard=True)
