"""The notes of a row, and the ages that they say are modelled."""

from collections.abc import Iterable
from functools import lru_cache

from iranlife.reports.document import Row
from iranlife.reports.wording import Wording
from iranlife.schemas.notes import Note, decoded, note

_ENDS = {"children": {"children-from"}, "oldest": {"old-ages-modelled", "old-ages-closed"}}
_decoded = lru_cache(maxsize=4096)(decoded)


def notes_of(row: Row) -> tuple[Note, ...]:
    """Words with no code, such as a user's own, are one note."""
    coded = _decoded(row["notes"])
    words = row.get("note") or row.get("message")
    if words and not coded:
        return (note("text", text=words),)
    return coded


def modelled_ages(say: Wording, tables: Iterable[Row]) -> str:
    """For the note under figures that are drawn from these tables but have no rows to mark."""
    codes = {one.code for table in tables for one in notes_of(table)}
    ends = "_".join(end for end, own in _ENDS.items() if own & codes)
    return say(f"source.{ends}") if ends else ""
