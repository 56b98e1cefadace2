"""Messages, notes and names in Persian. schemas/messages.py says how a message is made."""

import csv
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import TYPE_CHECKING, Any

import click

from iranlife.output import Rows
from iranlife.schemas.messages import Coded, Filled, Joined, origin_of
from iranlife.schemas.notes import Note, blanks, decoded, english

if TYPE_CHECKING:
    from iranlife.reports.wording import Wording

# The columns that hold our own sentences.
_PROSE = ("note", "message", "reason", "problem", "check", "verdict", "understood_as")
# A page needs these marks of direction, but many terminals print them as boxes.
_ISOLATES = dict.fromkeys(range(0x2066, 0x206A))
# Without it, a terminal that knows Persian would reverse the order of the numbers after a Persian cell.
_LEFT_TO_RIGHT = "\u200e"


@cache
def catalogue() -> dict[str, dict[str, str]]:
    merged: dict[str, dict[str, str]] = {}
    for name in ("fa_reading.toml", "fa.toml"):
        for group, texts in tomllib.loads((files("iranlife.cli") / name).read_text(encoding="utf-8")).items():
            merged.setdefault(group, {}).update(texts)
    return merged


@cache
def _templates() -> dict[str, str]:
    return catalogue()["messages"] | catalogue()["layouts"] | catalogue()["libraries"]


@cache
def _names() -> dict[str, str]:
    text = (files("iranlife.catalog") / "bundled" / "provinces.csv").read_text(encoding="utf-8")
    provinces = {row["name_en"]: row["name_fa"] for row in csv.DictReader(text.splitlines())}
    return provinces | {"Iran": "ایران"}


@cache
def _wording() -> "Wording":
    from iranlife.reports.wording import Wording

    return Wording("fa")


def message(text: str) -> str:
    """Text that is not one of our messages stays as it is."""
    if text in _templates():
        return _templates()[text]
    match origin_of(text):
        case Filled(template, values) if text not in map(str, values.values()):
            return _filled(template, values)
        case Coded(code, values) if code in _templates():
            return _templates()[code].format_map(values)
        case Joined(separator, parts):
            return catalogue()["separators"].get(separator, separator).join(map(_part, parts))
        case Note() as note if note.code != "text":
            return _note(note, {})
    return text


def _part(text: str) -> str:
    """A single word inside a message is a name, a code or the user's own."""
    return message(text) if " " in text else text


def _filled(template: str, values: Mapping[str, Any]) -> str:
    """Each value is formatted as the English template asks."""
    texts = {}
    for _, name, spec, conversion in Formatter().parse(template):
        if name:
            value = values[name]
            quoted = (
                f"«{value}»" if isinstance(value, str) and value.replace("\u200c", "").isprintable() else ""
            )
            texts[name] = (quoted or repr(value)) if conversion == "r" else _part(format(value, spec or ""))
    persian = _templates().get(template) or template.replace(", ", "، ").replace("; ", "؛ ")
    return "".join(
        words + ("" if name is None else _terms(values[name], texts[name]) if spec == "term" else texts[name])
        for words, name, spec, _ in Formatter().parse(persian)
    )


def _term(text: str) -> str:
    return catalogue()["terms"].get(text) or _names().get(text, text)


def _terms(value: object, shown: str) -> str:
    """A term, or a list of them. `shown` is the value as it would be shown otherwise."""
    if isinstance(value, str) and isinstance(origin := origin_of(value), Joined):
        separator = catalogue()["separators"].get(origin.separator, origin.separator)
        return separator.join(_terms(part, _part(part)) for part in origin.parts)
    return _term(shown)


def _note(note: Note, row: Mapping[str, Any]) -> str:
    """A finding's Persian may quote numbers of its row. Without them, its rule is named instead."""
    say, value, reference = _wording(), row.get("value"), row.get("reference")
    given = {"value": value, "reference": reference, "ratio": value and reference and value / reference}
    numbers = {name: say.number(number, 2) for name, number in given.items() if type(number) is float}
    numbers = numbers if note.entry.rule else {}
    if note.entry.rule and blanks(say.texts[f"note.{note.code}"]) - {*numbers, *dict(note.values)}:
        return say.term("rule_name", note.entry.rule).translate(_ISOLATES) + "."
    return say.note(note, catalogue()["terms"], **numbers).translate(_ISOLATES) or str(note)


def _cell(column: str, text: str, row: Mapping[str, Any]) -> str:
    if re.match("name_en|name$", column):
        return text if "name_fa" in row else _names().get(text, text)
    if column in ("note", "message") and isinstance(row.get("notes"), str):
        # A user's query may give the name `notes` to anything.
        with suppress(ValueError, LookupError, TypeError):
            if english(notes := decoded(row["notes"])) == text:
                return " ".join(_note(note, row) for note in notes)
    if column == "column":
        return _part(text)
    return _terms(text, _part(text)) if column in _PROSE else text


def table(columns: Sequence[str], rows: Rows) -> Rows:
    for cells in rows:
        row = dict(zip(columns, cells, strict=True))
        yield [
            new + _LEFT_TO_RIGHT if isinstance(old, str) and (new := _cell(column, old, row)) != old else old
            for column, old in zip(columns, cells, strict=True)
        ]


class _ClickText(str):
    """Reads as Persian, and keeps the English template for the values that Click fills in."""

    template: str

    def format(self, *given: object, **values: object) -> str:
        return super().format(*given, **values) if given else _filled(self.template, values)


def _click_text(template: str) -> str:
    if template not in _templates():
        return template
    text = _ClickText(_templates()[template])
    text.template = template
    return text


@contextmanager
def click_translated() -> Iterator[None]:
    """Click passes its texts through gettext, for which our catalogue stands in."""
    ours = {"_": _click_text, "ngettext": lambda one, many, count: _click_text(one if count == 1 else many)}
    spaces = [vars(module) for module in (click.core, click.exceptions, click.parser, click.types)]
    theirs = [(space, name, space[name]) for space in spaces for name in ours if name in space]
    for space, name, _ in theirs:
        space[name] = ours[name]
    try:
        yield
    finally:
        for space, name, function in theirs:
            space[name] = function
