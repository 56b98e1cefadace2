"""Rows that are less than their table's origin suggests. The warehouse says so only in its notes."""

import re
from collections.abc import Iterable

from iranlife.reports.document import Row
from iranlife.reports.wording import Wording

_CHILDREN = "Rates under 5 are from"
_CURVE = re.compile(r"Rates from (\d+) are modelled")


def row_origin(table: Row, row: Row) -> str | None:
    if "restored" in (row["note"] or ""):
        return "reconstructed"
    note = table["note"] or ""
    curve = _CURVE.search(note)
    modelled = (
        (row["age"] < 5 and _CHILDREN in note)
        or (curve and row["age"] >= int(curve[1]))
        or (row["n"] is None and table["closure"] not in ("1/m", "as published"))
    )
    return "model" if modelled else None


def modelled_ages(say: Wording, tables: Iterable[Row]) -> str:
    """For the note under figures that are drawn from these tables but have no rows to mark."""
    notes = " ".join(table["note"] or "" for table in tables)
    found = {"children": _CHILDREN in notes, "oldest": _CURVE.search(notes)}
    ends = "_".join(end for end, applies in found.items() if applies)
    return say(f"source.{ends}") if ends else ""
