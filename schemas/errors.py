"""What iranlife raises and warns with."""

from collections.abc import Iterable, Mapping
from difflib import get_close_matches

from iranlife.schemas.notes import Note, note


class IranlifeError(ValueError):
    """A mistake the user can put right. The message names the cause and, where there is one, the fix."""

    @property
    def note(self) -> Note:
        """The note that it was raised with, as `IranlifeError(note(...))`, or else its words."""
        return self.args[0] if self.args and isinstance(self.args[0], Note) else note("text", text=str(self))


class IranlifeWarning(UserWarning):
    """The result stands, but something was done to the data that its user should know."""


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence offering the nearest known words, or all of them when none is near."""
    choices = sorted(known)
    near = get_close_matches(word, choices, n=3)
    if near:
        return f"Did you mean {' or '.join(near)}?"
    return f"Choose from: {listing(choices, most=20)}." if choices else "There is none yet."


def listing(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many were left out."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest


def describe(row: Mapping[str, object], keys: Iterable[str]) -> str:
    """Which table a row belongs to."""
    return ", ".join(f"{name} {row[name]}" for name in keys if row.get(name) not in (None, "")) or "the table"
