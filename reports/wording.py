"""Sentences, numbers and names in the report's language."""

import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from functools import cache, cached_property
from pathlib import Path

from iranlife.schemas.calendar import to_solar
from iranlife.schemas.errors import IranlifeError, suggest, warn
from iranlife.schemas.messages import said
from iranlife.schemas.notes import Note, blanks, catalogue
from iranlife.schemas.translations import translations

LANGUAGES = ("en", "fa")
MARKS = {"reconstructed": "†", "model": "‡"}
NO_VALUE = "–"
# Added to a Solar Hijri year, this gives the Gregorian year that holds most of it.
GREGORIAN_LEAD = 621
# A user may add texts of any name to these groups.
_OPEN_GROUPS = ("stored.", "shock.", "recipe_name.")
_TRANSLATIONS = Path(__file__).with_name("translations")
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
        raise IranlifeError("{path} is not TOML in UTF-8: {error}", path=path, error=error) from None
    for group, texts in groups.items():
        if not isinstance(texts, dict) or not all(isinstance(text, str) for text in texts.values()):
            raise IranlifeError("{path}: {group} must be a [table] of texts.", path=path, group=group)
    return {f"{group}.{name}": text for group, texts in groups.items() for name, text in texts.items()}


def _overrides(path: Path, ours: dict[str, str]) -> dict[str, str]:
    # Version 0.1.0 kept the findings' sentences under [rule].
    theirs = {re.sub(r"^rule\.", "note.", key): text for key, text in _read(path).items()}
    retired = theirs.keys() & set((_TRANSLATIONS / "retired.txt").read_text(encoding="utf-8").splitlines())
    if retired:
        warn(
            "{path}: these texts are no longer in the report: {keys}.",
            path=path,
            keys=", ".join(sorted(retired)),
        )
    for key, text in theirs.items():
        if key.startswith(_OPEN_GROUPS) or key in retired:
            continue
        if key not in ours:
            raise IranlifeError(
                "{path}: the report has no text named {key}. {hint}",
                path=path,
                key=key,
                hint=suggest(key, ours),
            )
        try:
            text.format(**dict.fromkeys(blanks(ours[key]), ""))
        except (ValueError, LookupError, AttributeError):
            allowed = ", ".join(f"{{{name}}}" for name in sorted(blanks(ours[key]))) or said("none")
            raise IranlifeError(
                "{path}: {key} has a blank it cannot fill. Its blanks: {allowed}.",
                path=path,
                key=key,
                allowed=allowed,
            ) from None
    return theirs


class Wording:
    def __init__(self, lang: str, templates: Path | None = None) -> None:
        if lang not in LANGUAGES:
            raise IranlifeError("There is no report in {lang!r}. Choose en or fa.", lang=lang)
        self.lang = lang
        self.rtl = lang == "fa"
        self.texts = {f"note.{code}": entry.text for code, entry in catalogue().items()}
        self.texts |= {f"note.{code}": text for code, text in translations(lang).notes.items()}
        self.texts |= _read(_TRANSLATIONS / f"{lang}.toml")
        if templates and (theirs := templates / f"{lang}.toml").is_file():
            self.texts |= _overrides(theirs, self.texts)
        self.ages = cache(self._ages)

    def __call__(self, key: str, /, **values: str | int) -> str:
        if not values:
            return self.texts[key].format()
        return self.texts[key].format_map(
            {k: self.digits(v) if type(v) is int else v for k, v in values.items()}
        )

    def define(self, key: str, words: str) -> None:
        """Add a text that has no blanks."""
        self.texts[key] = words.replace("{", "{{").replace("}", "}}")

    def term(self, group: str, name: str) -> str:
        """The word for one of the warehouse's codes, or the code itself where it is a user's own."""
        return self.texts.get(f"{group}.{name}") or self.foreign(name)

    def digits(self, value: int | str | None) -> str:
        if value is None:
            return NO_VALUE
        return str(value).translate(_PERSIAN) if self.rtl else str(value).replace("-", "−")

    def ltr(self, text: str) -> str:
        return f"\u2066{text}\u2069" if self.rtl else text

    def numbers(self, values: Sequence[float], places: int = 1, signed: bool = False) -> list[str]:
        """Set as one text and then split, for a page has some 100,000 of them."""
        sign = "+" if signed else ""
        line = f"{{:{sign}z,.{places}f}}\n"
        text = (line * len(values)).format(*values)
        text = text.replace(f"+{0:.{places}f}\n", f"{0:.{places}f}\n")
        return self.digits(re.sub("[+-].*", self.ltr(r"\g<0>"), text) if self.rtl else text).split()

    def number(self, value: float | None, places: int = 1, signed: bool = False) -> str:
        if value is None:
            return NO_VALUE
        if value > 0 and not signed:
            return self.digits(f"{value:,.{places}f}")
        return self.numbers([value], places, signed)[0]

    def rough(self, count: float) -> str:
        """To two digits. A run of Persian zeros is hard to count, so thousands are in words."""
        rounded = float(f"{count:.2g}")
        if self.rtl and rounded >= 10_000:
            return self("word.thousands", count=self.number(rounded / 1000, 0))
        return self.number(rounded, 0)

    def percent(self, share: float) -> str:
        return self.number(100 * share, 0) + self.digits("%")

    def _ages(self, age: int, n: int | None) -> str:
        if n is None:
            return self("word.open_ages", first=age)
        return self.digits(age) if n == 1 else self("word.ages", first=age, last=age + n - 1)

    def span(self, first: int, last: int) -> str:
        return self.digits(first) if first == last else self("word.span", first=first, last=last)

    def gregorian(self, first: int, last: int) -> str:
        if first == last:
            return self.digits(first)
        end = f"{last % 100:02}" if first // 100 == last // 100 else last
        return self.ltr(self.digits(f"{first}–{end}"))

    def month(self, year: int, month: int) -> str:
        return f"{self(f'month.{month}')} {self.digits(year)}"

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

    def note(self, said: Note, names: Mapping[str, str], **numbers: str) -> str:
        """`names` gives the words for areas and datasets, and `numbers` replace values of the same name."""
        values = {name: self._value(value, names) for name, value in said.values}
        key = f"note.{said.code}"
        unknown = dict.fromkeys(blanks(self.texts[key]), NO_VALUE)
        return self(key, **unknown | values | numbers)

    def _value(self, value: object, names: Mapping[str, str]) -> str:
        if isinstance(value, Note):
            return self.note(value, names)
        if isinstance(value, date):
            return self.day(value)
        if re.fullmatch(r"[\d.]+(, [\d.]+)*", text := str(value)):
            return self("word.comma").join(map(self.digits, text.split(", ")))
        if text in names:
            return names[text]
        for group in ("method", "recipe_name"):
            if self.rtl and f"{group}.{text}" in self.texts:
                return self.texts[f"{group}.{text}"]
        return self.phrase(text)

    @cached_property
    def _glossary(self) -> dict[re.Pattern[str], str]:
        words = {key[7:]: text for key, text in self.texts.items() if re.match(r"stored\.(?!{}$)", key)}
        return {re.compile(re.escape(key).replace(r"\{\}", "(.+?)")): text for key, text in words.items()}

    def phrase(self, text: str) -> str:
        """Words that came with the data, and so have no code. Those not in the glossary stay as they are."""
        for pattern, translation in self._glossary.items():
            if found := pattern.fullmatch(text):
                first, *rest = translation.split("{}")
                values = (self._value(part, {}) for part in found.groups())
                return first + "".join(value + after for value, after in zip(values, rest, strict=False))
        return self.foreign(text)
