"""Sentences, numbers and names in the report's language."""

import re
import tomllib
from collections.abc import Iterable
from datetime import date
from pathlib import Path

from iranlife.schemas.calendar import to_solar
from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.schemas.notes import blanks, catalogue

LANGUAGES = ("en", "fa")
MARKS = {"reconstructed": "†", "model": "‡"}
NO_VALUE = "–"
# As is usual in Iranian print: a slash before the decimals, and no thousands separator.
# Unicode's two signs for these look alike in small type, so that 133,041 could be read as 133.041.
_PERSIAN = str.maketrans("0123456789.%-", "۰۱۲۳۴۵۶۷۸۹/٪−", ",")
_PERSIAN_SIGNS = str.maketrans("٫", "/", "٬")
_RIGHT_TO_LEFT = re.compile(r"[\u0590-\u08ff]")
_ONLY_PERSIAN = re.compile(r"[\u0600-\u06ff\u200c ]+")
# Direction marks in a user's text could reverse the numbers that follow it.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069]")


def _read(path: Path) -> dict[str, str]:
    try:
        groups = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise IranlifeError(f"{path} is not TOML in UTF-8: {error}") from None
    for group, texts in groups.items():
        if not isinstance(texts, dict) or not all(isinstance(text, str) for text in texts.values()):
            raise IranlifeError(f"{path}: {group} must be a [table] of texts.")
    return {f"{group}.{name}": text for group, texts in groups.items() for name, text in texts.items()}


def _overrides(path: Path, ours: dict[str, str]) -> dict[str, str]:
    theirs = _read(path)
    for key, text in theirs.items():
        if key.startswith("stored."):
            continue
        if key not in ours:
            raise IranlifeError(f"{path}: the report has no text named {key}. {suggest(key, ours)}")
        try:
            text.format(**dict.fromkeys(blanks(ours[key]), ""))
        except (ValueError, LookupError, AttributeError):
            allowed = ", ".join(f"{{{name}}}" for name in sorted(blanks(ours[key]))) or "none"
            raise IranlifeError(f"{path}: {key} has a blank it cannot fill. Its blanks: {allowed}.") from None
    return theirs


class Wording:
    def __init__(self, lang: str, templates: Path | None = None) -> None:
        if lang not in LANGUAGES:
            raise IranlifeError(f"There is no report in {lang!r}. Choose en or fa.")
        self.lang, self.rtl = lang, lang == "fa"
        self.texts = {f"note.{code}": entry.text for code, entry in catalogue().items()}
        self.texts |= _read(Path(__file__).with_name("translations") / f"{lang}.toml")
        if templates and (theirs := templates / f"{lang}.toml").is_file():
            self.texts |= _overrides(theirs, self.texts)
        self._stored = [
            (re.compile(re.escape(key.removeprefix("stored.")).replace(r"\{\}", "(.+?)")), text)
            for key, text in self.texts.items()
            if key.startswith("stored.") and key != "stored.{}"
        ]

    def __call__(self, key: str, /, **values: str | int) -> str:
        if not values:
            return self.texts[key].format()
        filled = {name: self.digits(v) if isinstance(v, int) else v for name, v in values.items()}
        return self.texts[key].format(**filled)

    def term(self, group: str, name: str) -> str:
        """The word for one of the warehouse's codes, or the code itself where it is a user's own."""
        return self.texts.get(f"{group}.{name}") or self.foreign(name)

    def digits(self, value: int | str | None) -> str:
        if value is None:
            return NO_VALUE
        return str(value).translate(_PERSIAN) if self.rtl else str(value).replace("-", "−")

    def ltr(self, text: str) -> str:
        return f"\u2066{text}\u2069" if self.rtl else text

    def number(self, value: float | None, places: int = 1, signed: bool = False) -> str:
        if value is None:
            return NO_VALUE
        text = f"{value:z,.{places}f}"
        if text[0] == "-":
            return self.ltr(self.digits(text))
        if signed and text.strip("0."):
            return self.ltr(self.digits(f"+{text}"))
        return text.translate(_PERSIAN) if self.rtl else text

    def percent(self, share: float) -> str:
        return self.number(100 * share, 0) + self.digits("%")

    def ages(self, age: int, n: int | None) -> str:
        if n is None:
            return self("word.open_ages", first=age)
        return self.digits(age) if n == 1 else self("word.ages", first=age, last=age + n - 1)

    def day(self, day: date) -> str:
        return self.ltr(self.digits("{}/{:02}/{:02}".format(*to_solar(day)))) if self.rtl else day.isoformat()

    def listed(self, items: Iterable[str]) -> str:
        *first, last = list(items) or [""]
        return self("word.and", first=self("word.comma").join(first), last=last) if first else last

    def sentences(self, *texts: str | None) -> str:
        return " ".join(filter(None, texts))

    def foreign(self, text: str) -> str:
        """Text from the warehouse, kept from disturbing the direction of the sentence around it."""
        text = _CONTROL.sub(" ", text)
        if _RIGHT_TO_LEFT.search(text):
            return text if self.rtl and _ONLY_PERSIAN.fullmatch(text) else f"\u2068{text}\u2069"
        return self.ltr(text)

    def prose(self, text: str) -> str:
        """A descriptor's Persian sentence, with its numbers written as the report's are."""
        return _CONTROL.sub(" ", text).translate(_PERSIAN_SIGNS)

    def stored(self, text: str | None, names: dict[str, str]) -> str:
        """The warehouse's English notes, a sentence at a time."""
        sentences = (self.phrase(part, names) for part in re.split(r"(?<=\.) ", text or "") if part)
        return self.sentences(*sentences)

    def phrase(self, text: str, names: dict[str, str] | None = None) -> str:
        """One with no translation stays as it is. `names` gives the words for codes within it."""

        def value(part: str) -> str:
            if re.fullmatch(r"(19|20)\d\d-(0[1-9]|1[0-2])-[0-3]\d", part):
                return self.day(date.fromisoformat(part))
            if re.fullmatch(r"[\d.]+", part):
                return self.digits(part)
            return (
                (names or {}).get(part)
                or (self.rtl and self.texts.get(f"method.{part}"))
                or self.phrase(part)
            )

        for pattern, translation in self._stored:
            if found := pattern.fullmatch(text):
                first, *rest = translation.split("{}")
                return first + "".join(
                    value(part) + after for part, after in zip(found.groups(), rest, strict=False)
                )
        return self.foreign(text)
