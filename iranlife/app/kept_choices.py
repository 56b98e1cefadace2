"""The choices of earlier loads, kept beside the warehouse for the next file that has the same headers."""

import json
import re
from hashlib import sha256
from pathlib import Path
from typing import Any

from iranlife.app.choices import Choices
from iranlife.output import whole_file
from iranlife.previews import SheetPreview

# These tell of one file, and would be wrong without a sign for the next. So would leave to skip a check.
_OF_ONE_FILE = {
    *("year", "date", "area", "sex", "where", "sheets", "cells", "death_years", "scale"),
    *("missing", "totals", "set_aside", "overlap", "population_is"),
}
_YEAR = re.compile(r"\d{4}")


def _file(warehouse: Path) -> Path:
    return warehouse.with_name(f"{warehouse.stem}.choices.json")


def _read(warehouse: Path) -> dict[str, Any]:
    try:
        kept = json.loads(_file(warehouse).read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return {}
    return kept if isinstance(kept, dict) else {}


def _headers(sheet: SheetPreview) -> list[list[str]]:
    """Where the reader recognised no table, the first row of several words stands for its headers."""
    if sheet.tables:
        return [[column.header for column in table.columns] for table in sheet.tables]
    rows = ([cell for cell in row if cell] for row in sheet.rows.values())
    return [row for row in rows if len(row) > 1 and not any(map(str.isdecimal, row))][:1]


def layout_of(sheets: list[SheetPreview]) -> str | None:
    """The same for files whose headers differ only in their years."""
    headers = {_YEAR.sub("", "|".join(row)) for sheet in sheets for row in _headers(sheet)}
    if not any(text.strip("|") for text in headers):
        return None
    return sha256(repr(sorted(headers)).encode()).hexdigest()


def _lasting(options: dict[str, Any]) -> dict[str, Any]:
    lasting = {name: value for name, value in options.items() if name not in _OF_ONE_FILE}
    columns = lasting.pop("columns", {})
    undated = {name: meaning for name, meaning in columns.items() if not _YEAR.search(f"{name} {meaning}")}
    return lasting | {"columns": undated} if undated else lasting


def keep(warehouse: Path, layout: str | None, file: str, choices: Choices) -> None:
    if layout is None:
        return
    entry = {
        "file": file,
        "dataset": choices.dataset,
        "reading": _lasting(choices.reading),
        "about": _lasting(choices.about),
    }
    text = json.dumps(_read(warehouse) | {layout: entry}, ensure_ascii=False, indent=1)
    with whole_file(_file(warehouse)) as draft:
        draft.write_text(text, encoding="utf-8")


def recall(warehouse: Path, layout: str | None) -> tuple[str, Choices] | None:
    """The name of the earlier file, and its choices."""
    try:
        entry = _read(warehouse)[layout or ""]
        return str(entry["file"]), Choices(
            str(entry["dataset"]), dict(entry["reading"]), dict(entry["about"])
        )
    except (LookupError, TypeError, ValueError):
        return None
