"""Messages, notes and names in a reader's language. schemas/messages.py says how a message is made.

A translator keeps nothing from one call to the next, so threads may share it.
"""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache, cached_property
from importlib.resources import files
from string import Formatter
from typing import TYPE_CHECKING, Any

from iranlife.output import Rows
from iranlife.schemas.messages import Joined, Message
from iranlife.schemas.notes import Note, blanks, decoded, english
from iranlife.schemas.translations import translations

if TYPE_CHECKING:
    from iranlife.reports.wording import Wording

# The columns that hold our own sentences.
_PROSE = ("note", "message", "reason", "problem", "check", "verdict", "understood_as")
# A page needs these marks of direction, but many terminals print them as boxes.
_ISOLATES = dict.fromkeys(range(0x2066, 0x206A))
# Without it, a terminal that knows Persian would reverse the order of the numbers after a Persian cell.
_LEFT_TO_RIGHT = "\u200e"


class Translator:
    """English, in which messages are made."""

    lang = "en"

    def message(self, text: str) -> str:
        return text

    def term(self, word: str, of: str = "", otherwise: str | None = None) -> str:
        """One of our own words. A term such as `grade: high` gives its sense in the column it is `of`."""
        return word if otherwise is None else otherwise

    def table(self, columns: Sequence[str], rows: Rows, messages: Iterable[str] = ()) -> Rows:
        """Rows for people. A frame keeps only the words of its `messages`, so these are given beside it."""
        return rows


class _Persian(Translator):
    lang = "fa"

    def __init__(self) -> None:
        self._texts = translations(self.lang)

    @cached_property
    def _names(self) -> dict[str, str]:
        text = (files("iranlife.catalog") / "bundled" / "provinces.csv").read_text(encoding="utf-8")
        provinces = {row["name_en"]: row["name_fa"] for row in csv.DictReader(text.splitlines())}
        return provinces | {"Iran": "ایران"}

    @cached_property
    def _wording(self) -> "Wording":
        from iranlife.reports.wording import Wording

        return Wording(self.lang)

    def message(self, text: str) -> str:
        """Text that is not one of our messages stays as it is."""
        if isinstance(text, Joined):
            return self._separator(text).join(map(self._part, text.parts))
        if isinstance(text, Message) and text.code == "text":
            return self.message(text.values["text"])
        if isinstance(text, Message) and text.code:
            return self._note(Note(text.code, tuple(text.values.items())), {})
        if isinstance(text, Message) and text.values:
            return self._filled(text)
        return self._texts.messages.get(text, text)

    def term(self, word: str, of: str = "", otherwise: str | None = None) -> str:
        terms = self._texts.terms
        return terms.get(f"{of}: {word}") or terms.get(word) or super().term(word, of, otherwise)

    def _separator(self, joined: Joined) -> str:
        return self._texts.separators.get(joined.template, joined.template)

    def _part(self, text: str) -> str:
        """A single word inside a message is a name, a code or the user's own."""
        return self.message(text) if " " in text else text

    def _shown(self, value: object, spec: str, conversion: str | None) -> str:
        """A value, formatted as the English template asks."""
        if conversion != "r":
            return self._part(format(value, spec) if spec else str(value))
        if isinstance(value, str) and value.replace("\u200c", "").isprintable():
            return f"«{value}»"
        return repr(value)

    def _filled(self, message: Message) -> str:
        shown = {
            name: self._shown(message.values[name], spec or "", conversion)
            for _, name, spec, conversion in Formatter().parse(message.template)
            if name
        }
        punctuated = message.template.replace(", ", "، ").replace("; ", "؛ ")
        pieces = []
        for words, name, spec, _ in Formatter().parse(self._texts.messages.get(message.template, punctuated)):
            pieces.append(words)
            if name is not None:
                pieces.append(self._terms(message.values[name], shown[name]) if spec else shown[name])
        return "".join(pieces)

    def _terms(self, value: object, shown: str) -> str:
        """A term, or a list of them. `shown` is the value as it would be shown otherwise."""
        if isinstance(value, Joined):
            return self._separator(value).join(self._terms(part, self._part(part)) for part in value.parts)
        return self._texts.terms.get(shown) or self._names.get(shown, shown)

    def _note(self, note: Note, row: Mapping[str, Any]) -> str:
        """A finding's Persian may quote numbers of its row. Without them, its rule is named instead."""
        say = self._wording
        numbers = {}
        if note.entry.rule:
            numbers = {name: say.number(number, 2) for name, number in _numbers_of(row).items()}
            if blanks(say.texts[f"note.{note.code}"]) - {*numbers, *dict(note.values)}:
                return say.term("rule_name", note.entry.rule).translate(_ISOLATES) + "."
        return say.note(note, self._texts.terms, **numbers).translate(_ISOLATES) or str(note)

    def _cell(self, column: str, text: str, row: Mapping[str, Any]) -> str:
        if re.match("name_en|name$", column):
            return text if "name_fa" in row else self._names.get(text, text)
        if column in ("note", "message") and isinstance(row.get("notes"), str):
            # A user's query may give the name `notes` to anything.
            with suppress(ValueError, LookupError, TypeError):
                notes = decoded(row["notes"])
                if english(notes) == text:
                    return " ".join(self._note(note, row) for note in notes)
        if column == "column":
            return self._part(text)
        return self._terms(text, self._part(text)) if column in _PROSE else text

    def table(self, columns: Sequence[str], rows: Rows, messages: Iterable[str] = ()) -> Rows:
        by_words = {message: message for message in messages}
        for cells in rows:
            row = dict(zip(columns, cells, strict=True))
            shown = []
            for column, cell in zip(columns, cells, strict=True):
                new = self._cell(column, by_words.get(cell, cell), row) if isinstance(cell, str) else None
                shown.append(cell if new is None or new == cell else new + _LEFT_TO_RIGHT)
            yield shown


def _numbers_of(finding: Mapping[str, Any]) -> dict[str, float]:
    numbers = {name: finding[name] for name in ("value", "reference") if type(finding.get(name)) is float}
    if len(numbers) == 2:
        numbers["ratio"] = numbers["value"] / numbers["reference"] if numbers["reference"] else 0.0
    return numbers


@cache
def translator(lang: str) -> Translator:
    return _Persian() if lang == "fa" else Translator()
