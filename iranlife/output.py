"""Tables going out: to a terminal, and to files that other programs open."""

import csv
import json
import math
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from iranlife.schemas.errors import IranlifeError

if TYPE_CHECKING:
    import polars as pl

Rows = Iterable[Sequence[Any]]
FORMATS = ("table", "csv", "json")
_BY_SUFFIX = {".csv": "csv", ".json": "json", ".txt": "table", ".xlsx": "xlsx", ".parquet": "parquet"}
_FORMULA = re.compile(r"[=+\-@\t\r]")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_EXCEL_ROWS = 1_048_575
_ROWS_MEASURED = 10_000


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A draft to write to, which takes the file's name only once it is complete."""
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    try:
        if path.is_file():
            with path.open("rb") as file:
                if file.read(12)[8:] == b"DUCK":
                    raise IranlifeError(f"{path} is a database, and is not written over.")
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise IranlifeError(f"{path} cannot be written: {error.strerror or error}.") from None


def _plain(value: Any) -> Any:
    """Whole numbers lose their decimal point, and what is not a number is null."""
    if isinstance(value, float | Decimal):
        number = float(value)
        return (
            None
            if not math.isfinite(number)
            else int(number)
            if number.is_integer() and abs(number) < 1e15
            else number
        )
    return value


def _shown(value: Any) -> str:
    value = _plain(value)
    if isinstance(value, float):
        return f"{value:.2f}" if abs(value) >= 1000 else f"{value:.6g}"
    return (
        ""
        if value is None
        else _CONTROL.sub(" ", str(value).lower() if isinstance(value, bool) else str(value))
    )


def _width(text: str) -> int:
    return len(text) if text.isascii() else sum(unicodedata.category(c) not in ("Mn", "Cf") for c in text)


def _write_table(columns: Sequence[str], rows: Rows, out: TextIO) -> None:
    rows = iter(rows)
    first = list(islice(rows, _ROWS_MEASURED))
    widths = [max(_width(_shown(cell)) for cell in column) for column in zip(columns, *first, strict=True)]
    numeric = [
        any(type(cell) in (int, float, Decimal) for cell in column)
        for column in zip(columns, *first, strict=True)
    ]
    for row in chain([columns, ["-" * width for width in widths]], first, rows):
        padded = (
            " " * (width - _width(text)) + text if right else text + " " * (width - _width(text))
            for text, width, right in zip(map(_shown, row), widths, numeric, strict=True)
        )
        out.write("  ".join(padded).rstrip() + "\n")


def _guarded(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def write_text(columns: Sequence[str], rows: Rows, form: str, out: TextIO, guard: bool = False) -> None:
    """`guard` keeps a spreadsheet from running text as a formula."""
    if form == "table":
        _write_table(columns, rows, out)
    elif form == "csv":
        lines = (
            [_guarded(cell) if guard else cell for cell in map(_plain, row)] for row in chain([columns], rows)
        )
        csv.writer(out, lineterminator="\n").writerows(lines)
    else:
        names = [name if name not in columns[:i] else f"{name}_{i}" for i, name in enumerate(columns)]
        out.write("[")
        for number, row in enumerate(rows):
            record = json.dumps(
                dict(zip(names, map(_plain, row), strict=True)), ensure_ascii=False, default=str
            )
            out.write(f"{',' * bool(number)}\n{record}")
        out.write("\n]\n")


def _write_xlsx(frame: "pl.DataFrame", path: Path) -> None:
    import xlsxwriter

    if frame.height > _EXCEL_ROWS:
        raise IranlifeError(f"{frame.height:,} rows do not fit a worksheet. Write CSV or Parquet instead.")
    as_text = {"strings_to_formulas": False, "strings_to_urls": False, "default_date_format": "yyyy-mm-dd"}
    with path.open("wb") as file, xlsxwriter.Workbook(file, as_text | {"remove_timezone": True}) as workbook:
        sheet = workbook.add_worksheet()
        # Told so, since XlsxWriter takes {=…} for a formula whatever its options say.
        sheet.add_write_handler(
            str, lambda sheet, row, column, text, *_: sheet.write_string(row, column, text)
        )
        sheet.freeze_panes(1, 0)
        for number, row in enumerate(chain([frame.columns], frame.iter_rows())):
            sheet.write_row(
                number, 0, [str(c) if isinstance(c, list | dict | bytes) else _plain(c) for c in row]
            )
        sheet.autofit()


def write_file(frame: "pl.DataFrame", path: Path, form: str | None = None) -> None:
    """The file's suffix chooses its format. `form` serves where the suffix does not."""
    form = _BY_SUFFIX.get(path.suffix.casefold(), form) if path.suffix != ".txt" else form or "table"
    if form is None:
        raise IranlifeError(f"End {path} with one of {', '.join(_BY_SUFFIX)}, or give --format.")
    with whole_file(path) as draft:
        if form == "parquet":
            frame.write_parquet(draft)
        elif form == "xlsx":
            _write_xlsx(frame, draft)
        else:
            # Excel needs the byte-order mark to read Persian.
            with draft.open("w", encoding="utf-8-sig" if form == "csv" else "utf-8", newline="") as out:
                write_text(frame.columns, frame.iter_rows(), form, out, guard=True)
