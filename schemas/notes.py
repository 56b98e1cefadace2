"""Notes and findings: a code from notes.toml, with the values of its blanks.

A result stores `english(notes)` for people and `encoded(notes)` for code. Round a number before giving it.
"""

import json
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cache, lru_cache
from pathlib import Path
from string import Formatter
from typing import Any, NamedTuple

from iranlife.schemas.messages import Message, join

# The rules of the findings which say that missing deaths or people were estimated for a table.
FILLED = ("gap-filled", "census-filled")


class Entry(NamedTuple):
    """A line of the catalogue. Only a finding has a rule and a severity."""

    text: str
    rule: str | None = None
    severity: str | None = None
    no_table: bool = False


@cache
def catalogue() -> dict[str, Entry]:
    lines = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
    findings = {code: Entry(**{"rule": code} | line) for code, line in lines["findings"].items()}
    return {code: Entry(text) for code, text in lines["notes"].items()} | findings


@cache
def blanks(text: str) -> frozenset[str]:
    return frozenset(name for _, name, _, _ in Formatter().parse(text) if name is not None)


@dataclass(frozen=True)
class Note:
    """Made by `note`. Its `str` is its message."""

    code: str
    values: tuple[tuple[str, "str | int | float | date | Note"], ...] = ()

    @property
    def entry(self) -> Entry:
        return catalogue()[self.code]

    def __str__(self) -> str:
        return Message(self.entry.text, dict(self.values), self.code)


class Finding(NamedTuple):
    """A note whose code is a finding's, with the place that it is about and the numbers behind it."""

    area: str | None
    year: int | None
    sex: str | None
    age: int | None
    value: float | None
    reference: float | None
    note: Note


@lru_cache(maxsize=1024, typed=True)
def note(code: str, /, **values: Any) -> Note:
    """Each value is a text, a number (NumPy's too), a date or another note."""
    if values.keys() != (wanted := blanks(catalogue()[code].text)):
        raise TypeError(f"The note {code} takes {sorted(wanted)}, not {sorted(values)}.")
    plain = {name: value.item() if hasattr(value, "item") else value for name, value in values.items()}
    return Note(code, tuple(sorted(plain.items())))


def english(notes: Sequence[Note]) -> str | None:
    return join(" ", map(str, notes)) or None


def _to_object(value: Note | date) -> dict[str, object]:
    if isinstance(value, date):
        return {"date": value.isoformat()}
    return {"code": value.code, **dict(value.values)}


def _from_object(found: dict[str, Any]) -> Note | date:
    if "code" not in found:
        return date.fromisoformat(found["date"])
    return Note(found.pop("code"), tuple(sorted(found.items())))


_ENCODER = json.JSONEncoder(default=_to_object, ensure_ascii=False, separators=(",", ":"))


def encoded(notes: Sequence[Note]) -> str | None:
    """JSON: a list of objects, each with `code` and its values."""
    return _ENCODER.encode(list(notes)) if notes else None


def decoded(text: str | None) -> tuple[Note, ...]:
    return tuple(json.loads(text, object_hook=_from_object)) if text else ()


def recalled(words: str | None, notes: str | None) -> str | None:
    """A stored note as a message, which can be translated. Words that its codes do not give are kept."""
    message = english(decoded(notes))
    return message if message == words else words
