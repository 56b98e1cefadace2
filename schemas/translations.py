"""The gettext catalogue of a language, such as fa.po beside this file."""

from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import NamedTuple


class Translations(NamedTuple):
    """Notes are found by their codes, and the rest by their English."""

    messages: dict[str, str]
    separators: dict[str, str]
    terms: dict[str, str]
    notes: dict[str, str]


def path_of(lang: str) -> Path:
    return Path(__file__).with_name(f"{lang}.po")


@cache
def translations(lang: str) -> Translations:
    """An entry's context says what it is: `separator`, `term`, `note CODE`, or none for a message."""
    if lang == "en":
        return Translations({}, {}, {}, {})
    from babel.messages.pofile import read_po

    with path_of(lang).open("rb") as file:
        entries = [entry for entry in read_po(file) if entry.id and entry.string and not entry.fuzzy]
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for entry in entries:
        kind, _, code = (entry.context or "message").partition(" ")
        found[kind][code or str(entry.id)] = str(entry.string)
    return Translations(found["message"], found["separator"], found["term"], found["note"])
