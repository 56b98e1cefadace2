"""The data that a page carries for its reader to save."""

import csv
import io
from collections.abc import Sequence
from typing import NamedTuple

from pydantic_core import to_json

from iranlife.reports.document import Row
from iranlife.reports.library import WarehouseWording
from iranlife.reports.life_tables import carried_tables
from iranlife.schemas.text import guarded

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


def life_tables_file(
    wording: WarehouseWording, tables: Sequence[Row], source: str = "life_tables"
) -> Download:
    """Its text is JSON, from which the page's script makes the CSV."""
    text = to_json(carried_tables(wording, tables, source)).decode()
    return Download("life-tables.csv", wording.say("page.all_tables"), text)


def findings_file(wording: WarehouseWording, found: Sequence[Row]) -> Download:
    out = io.StringIO()
    rows = ([guarded(row[name]) for name in _FINDINGS] for row in found)
    csv.writer(out, lineterminator="\n").writerows([_FINDINGS, *rows])
    return Download("findings.csv", wording.say("page.all_findings"), out.getvalue())
