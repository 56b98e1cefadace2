"""JSON in the shapes that hold one flat table."""

import json
from pathlib import Path
from typing import Any

from iranlife.catalog.intake import limits
from iranlife.catalog.intake.formats.workbooks import Rows
from iranlife.catalog.intake.sheet import Sheet, from_rows, place
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said


def json_sheet(path: Path, file: str, name: str | None) -> Sheet:
    where = place(file, name)
    limits.require_within(path.stat().st_size, limits.JSON_BYTES, said("{where} is JSON of", where=where))
    content = path.read_bytes()
    try:
        try:
            data = json.loads(content)
        except json.JSONDecodeError as error:
            if error.msg != "Extra data":
                raise
            data = [json.loads(line) for line in content.splitlines() if line.strip()]
    except (ValueError, RecursionError) as error:
        raise IranlifeError("{where} is not valid JSON: {error}", where=where, error=error) from None
    rows = _json_rows(data)
    if rows is None or any(isinstance(cell, list | dict) for row in rows for cell in row):
        raise IranlifeError(
            "{where} is JSON but not one flat table: give a list of records, or of rows.", where=where
        )
    return from_rows(file, name, rows, first_row=0)


def _rows_of_object(data: dict[str, Any]) -> Rows | None:
    """A table under one key, columns beside data, or a key for each column, as pandas writes them."""
    if isinstance(data.get("columns"), list) and isinstance(data.get("data"), list):
        return _rows_of_list([data["columns"], *data["data"]])
    lists = [value for value in data.values() if isinstance(value, list)]
    if len(lists) == 1:
        return _rows_of_list(lists[0])
    if data and all(isinstance(column, dict) for column in data.values()):
        index = dict.fromkeys(row for column in data.values() for row in column)
        return [list(data), *([column.get(row) for column in data.values()] for row in index)]
    if len(lists) == len(data) and len(set(map(len, lists))) == 1:
        return [list(data), *map(list, zip(*lists, strict=True))]
    return None


def _rows_of_list(data: list[Any]) -> Rows | None:
    """A list of records, or of rows."""
    if all(isinstance(row, dict) for row in data):
        headers = list(dict.fromkeys(header for row in data for header in row))
        return [headers, *([row.get(header) for header in headers] for row in data)]
    return data if all(isinstance(row, list) for row in data) else None


def _json_rows(data: object) -> Rows | None:
    if isinstance(data, dict):
        return _rows_of_object(data)
    return _rows_of_list(data) if isinstance(data, list) else None
