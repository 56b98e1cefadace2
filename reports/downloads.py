"""The data that a page carries for its reader to save."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from iranlife.reports.document import Row
from iranlife.reports.library import ROW, Library
from iranlife.reports.row_origins import row_origin
from iranlife.schemas.text import guarded

_KEYS = ("table_id", "dataset", "recipe", "area", "year", "sex")
_FINDINGS = (*_KEYS[1:], "age", "rule", "severity", "value", "reference", "message")


class Download(NamedTuple):
    file: str
    label: str
    text: str


def _csv(rows: Iterable[Iterable[object]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(guarded, row) for row in rows)
    return out.getvalue()


def life_tables_file(library: Library, tables: Sequence[Row], ages: Mapping[str, list[Row]]) -> Download:
    lines = [_csv([[*_KEYS, "name_en", "name_fa", "origin", *ROW]])]
    for table in tables:
        area, origin = library.areas.get(table["area"], {}), library.origin(table)
        keys = _csv([[*(table[key] for key in _KEYS), area.get("name_en"), area.get("name_fa")]])[:-1]
        for row in ages[table["table_id"]]:
            numbers = ",".join(["" if (value := row[name]) is None else f"{value:.9g}" for name in ROW])
            lines.append(f"{keys},{row_origin(table, row) or origin},{numbers}\n")
    return Download("life-tables.csv", library.say("page.all_tables"), "".join(lines))


def findings_file(library: Library, found: Sequence[Row]) -> Download:
    text = _csv([_FINDINGS, *([row[name] for name in _FINDINGS] for row in found)])
    return Download("findings.csv", library.say("page.all_findings"), text)
