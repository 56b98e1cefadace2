"""What iranlife raises and warns with."""

import warnings
from collections.abc import Callable, Iterable, Mapping
from difflib import get_close_matches
from typing import TypeVar

from iranlife.schemas.notes import Note, note

_Parsed = TypeVar("_Parsed")


class IranlifeError(ValueError):
    """A mistake the user can put right. The message names the cause and, where there is one, the fix."""

    @property
    def note(self) -> Note:
        """The note that it was raised with, as `IranlifeError(note(...))`, or else its words."""
        return self.args[0] if self.args and isinstance(self.args[0], Note) else note("text", text=str(self))


class IranlifeWarning(UserWarning):
    """The result stands, but something was done to the data that its user should know."""


def warn(message: str) -> None:
    warnings.warn(message, IranlifeWarning, stacklevel=3)


def parsed(parse: Callable[[str], _Parsed], text: str, given_as: str = "") -> _Parsed:
    """A parser's ValueError ends a sentence. This begins it with the text, and with what it was given as."""
    try:
        return parse(text)
    except ValueError as error:
        raise IranlifeError(f"{given_as} {text!r} {error}.".lstrip()) from None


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
