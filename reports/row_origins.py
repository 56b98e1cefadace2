"""The notes of a row, and rows that are less than their table's origin suggests."""

from collections.abc import Iterable
from functools import lru_cache

from iranlife.reports.document import Row
from iranlife.reports.wording import Wording
from iranlife.schemas.notes import Note, decoded
from iranlife.sql.old_notes import notes_in

_RESTORED = {"lx-restored", "ex-restored"}
_ENDS = {"children": "children-from", "oldest": "old-ages-modelled"}


@lru_cache(maxsize=4096)
def _notes(codes: str | None, words: str | None, rule: str) -> tuple[Note, ...]:
    return decoded(codes) if codes or not words else tuple(notes_in(words, rule))


def notes_of(row: Row) -> tuple[Note, ...]:
    """Words with no code, such as a user's own, are one note."""
    return _notes(row["notes"], row.get("note") or row.get("message"), row.get("rule", ""))


def row_origin(table: Row, row: Row) -> str | None:
    if row["notes"] and any(one.code in _RESTORED for one in notes_of(row)):
        return "reconstructed"
    if row["rate_origin"] is None and table["recipe"]:
        for one in notes_of(table):
            if (
                row["age"] < 5
                if one.code == "children-from"
                else one.code == "old-ages-modelled" and row["age"] >= int(str(one.values[0][1]))
            ):
                return "model"
    closed_by_model = row["n"] is None and table["closure"] not in ("1/m", "as published")
    return "model" if closed_by_model or row["rate_origin"] in ("outside", "modelled") else None


def modelled_ages(say: Wording, tables: Iterable[Row]) -> str:
    """For the note under figures that are drawn from these tables but have no rows to mark."""
    codes = {one.code for table in tables for one in notes_of(table)}
    ends = "_".join(end for end, code in _ENDS.items() if code in codes)
    return say(f"source.{ends}") if ends else ""
