"""A table as an Excel workbook. A value that a cell would change is written as text, or refused."""

import json
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime, time
from decimal import Decimal
from io import BytesIO
from itertools import islice
from typing import Any

import xlsxwriter

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said

Rows = Iterable[Sequence[Any]]
_ROWS = 1_048_575
_COLUMNS = 16_384
_CHARACTERS = 32_767
_DIGITS = 15
# Excel has no earlier year, and counts a 29 February in that one.
_FIRST_DAY = date(1900, 3, 1).toordinal()
_SHOWN = {date: "yyyy-mm-dd", datetime: "yyyy-mm-dd hh:mm:ss", time: "hh:mm:ss"}
_INSTEAD = said("Write CSV or Parquet instead.")


def _fits(value: Any) -> bool:
    if isinstance(value, float):
        return value == 0 or 1e-307 < abs(value) < 1e308
    if isinstance(value, int | Decimal):
        return Decimal(f"{value:.{_DIGITS}g}") == value
    if isinstance(value, date) and value.toordinal() < _FIRST_DAY:
        return False
    # A cell keeps milliseconds, and no time zone.
    return (
        type(value) in _SHOWN
        and not getattr(value, "microsecond", 0) % 1000
        and not getattr(value, "tzinfo", 0)
    )


def workbook_bytes(
    columns: Sequence[str],
    rows: Rows,
    name: str | None = None,
    others: Mapping[str, tuple[Sequence[str], Rows]] = {},
) -> bytes:
    """`others` are further sheets, by name."""
    content = BytesIO()
    workbook = xlsxwriter.Workbook(content, {"in_memory": True})
    for title, table in [(name, (columns, rows)), *others.items()]:
        _add_sheet(workbook, title, *table)
    workbook.close()
    return content.getvalue()


def write_text_cell(sheet: Any, row: int, column: int, text: str, style: Any = None) -> None:
    """As text, whatever it looks like."""
    if not text.startswith("<r>"):
        sheet.write_string(row, column, text, style)
    # XlsxWriter would take it for markup of its own, unless it comes in pieces.
    elif style is None:
        sheet.write_rich_string(row, column, "<", "r", text[2:])
    else:
        sheet.write_rich_string(row, column, "<", "r", text[2:], style)


def _add_sheet(workbook: Any, name: str | None, columns: Sequence[str], rows: Rows) -> None:
    held = [columns, *islice(rows, _ROWS + 1)]
    if len(held) - 1 > _ROWS or len(columns) > _COLUMNS:
        raise IranlifeError(
            "A worksheet holds at most {rows:,} rows and {columns:,} columns. {instead}",
            rows=_ROWS,
            columns=_COLUMNS,
            instead=_INSTEAD,
        )
    sheet = workbook.add_worksheet(name)
    styles = {kind: workbook.add_format({"num_format": shown}) for kind, shown in _SHOWN.items()}
    for row, values in enumerate(held):
        for column, value in enumerate(values):
            if value is None or _fits(value):
                sheet.write(row, column, value, styles.get(type(value)))
                continue
            nested = isinstance(value, list | tuple | dict)
            text = json.dumps(value, ensure_ascii=False, default=str) if nested else str(value)
            if (length := len(text.encode("utf-16-le")) // 2) > _CHARACTERS:
                raise IranlifeError(
                    "Row {row:,} of the column {column} has {length:,} characters, and a cell holds at "
                    "most {characters:,}. {instead}",
                    row=row,
                    column=columns[column][:60],
                    length=length,
                    characters=_CHARACTERS,
                    instead=_INSTEAD,
                )
            write_text_cell(sheet, row, column, text)
    sheet.freeze_panes(1, 1)
    sheet.autofit()
