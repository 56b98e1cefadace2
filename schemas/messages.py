"""Messages for people. They are made in English, and the command line can show them in Persian.

To add a message, write it as a whole sentence with named blanks, and never as an f-string:

    raise IranlifeError("There is no area {name!r}.", name=name)

`IranlifeError`, `warn` and the command line's `say` all take a template and its values in this way. Anywhere
else, call `said`. A value may be another message, a note or an error. Put messages together with `join`,
since text that is added to or cut is no longer a message. Then give the template its Persian in
iranlife/cli/fa.toml, or in fa_reading.toml beside it if it is about reading files; tests/cli/test_persian.py
names any that is missing. For a reason that quotes a row of a frame, see catalog/intake/reasons.py.

A message is a plain string, so it can pass through a frame, and what is stored or exported is always
English. While Persian is chosen, we remember what each message was made from, and translate that.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple


class Filled(NamedTuple):
    template: str
    values: dict[str, Any]


class Coded(NamedTuple):
    """A library's message, known by the library's code for it."""

    code: str
    values: dict[str, Any]


class Joined(NamedTuple):
    separator: str
    parts: list[str]


_origins: dict[str, object] | None = None


def remember_origins(wanted: bool) -> None:
    global _origins
    _origins = {} if wanted else None


def made_from(origin: object, text: str) -> str:
    if _origins is not None:
        _origins.setdefault(text, origin)
    return text


def origin_of(text: str) -> object:
    return None if _origins is None else _origins.get(text)


def said(template: str, /, **values: Any) -> str:
    """The English message. With no values, this only marks the text as one that has a translation."""
    return made_from(Filled(template, values), template.format_map(values)) if values else template


def join(separator: str, parts: Iterable[str]) -> str:
    """As `separator.join(parts)`, for parts that are messages, or a separator that is a word."""
    listed = list(parts)
    text = separator.join(listed)
    return text if text in listed else made_from(Joined(separator, listed), text)


def sentences(*parts: str | None) -> str:
    """Those that are not empty, one after another."""
    return join(" ", filter(None, parts))
