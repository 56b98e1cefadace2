"""The notes of a row, and rows that are less than their table's origin suggests."""

from collections.abc import Iterable
from functools import lru_cache

from iranlife.reports.document import Row
from iranlife.reports.wording import Wording
from iranlife.schemas.notes import Note, decoded, note

_RESTORED = {"lx-restored", "ex-restored"}
_ENDS = {"children": "children-from", "oldest": "old-ages-modelled"}
_decoded = lru_cache(maxsize=4096)(decoded)


def notes_of(row: Row) -> tuple[Note, ...]:
    """Words with no code, such as a user's own, are one note."""
    words = row.get("note") or row.get("message")
    return _decoded(row["notes"]) or ((note("text", text=words),) if words else ())


def row_origin(table: Row, row: Row) -> str | None:
    if row["notes"] and any(one.code in _RESTORED for one in notes_of(row)):
        return "reconstructed"
    closed_by_model = row["n"] is None and table["closure"] not in ("1/m", "as published")
    return "model" if closed_by_model or row["rate_origin"] in ("outside", "modelled") else None


def modelled_ages(say: Wording, tables: Iterable[Row]) -> str:
    """For the note under figures that are drawn from these tables but have no rows to mark."""
    codes = {one.code for table in tables for one in notes_of(table)}
    ends = "_".join(end for end, code in _ENDS.items() if code in codes)
    return say(f"source.{ends}") if ends else ""
