"""The data that a page carries for its reader to save."""

import csv
import io
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from iranlife.reports.document import Row
from iranlife.reports.library import Library
from iranlife.reports.row_origins import row_origin

_KEYS = ("table_id", "dataset", "recipe", "area", "year", "sex")
_COLUMNS = ("age", "n", "nmx", "nqx", "nax", "lx", "ndx", "nlx", "tx", "ex", "ex_low", "ex_high")
_FINDINGS = (
    "dataset",
    "recipe",
    "area",
    "year",
    "sex",
    "age",
    "rule",
    "severity",
    "value",
    "reference",
    "message",
)


class Download(NamedTuple):
    file: str
    label: str
    text: str


def _guarded(value: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    return f"'{value}" if isinstance(value, str) and value.startswith(tuple("=+-@\t\r")) else value


def _csv(header: Sequence[str], rows: list[list[object]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows([header, *rows])
    return out.getvalue()


def life_tables_file(library: Library, tables: Sequence[Row], ages: Mapping[str, list[Row]]) -> Download:
    rows: list[list[object]] = []
    for table in tables:
        area, origin = library.areas.get(table["area"], {}), library.origin(table)
        keys = [
            _guarded(v) for v in (*(table[key] for key in _KEYS), area.get("name_en"), area.get("name_fa"))
        ]
        rows += [
            [
                *keys,
                row_origin(table, row) or origin,
                *(None if row[c] is None else f"{row[c]:.9g}" for c in _COLUMNS),
            ]
            for row in ages[table["table_id"]]
        ]
    text = _csv([*_KEYS, "name_en", "name_fa", "origin", *_COLUMNS], rows)
    return Download("life-tables.csv", library.say("page.all_tables"), text)


def findings_file(library: Library, found: Sequence[Row]) -> Download:
    text = _csv(_FINDINGS, [[_guarded(row[name]) for name in _FINDINGS] for row in found])
    return Download("findings.csv", library.say("page.all_findings"), text)
