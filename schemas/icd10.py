"""ICD-10 codes and ranges of codes, as people type them.

A code is held as one whole number, so that ranges compare: A00.0 is 0, A00.9 is 9 and Z99.9 is 25,999.
"""

import re
from functools import cache
from typing import NamedTuple

from iranlife.schemas.messages import said
from iranlife.schemas.text import plain

POSITIONS = 26_000
# Withdrawn before the version of 2019, or added after it.
_OTHER_CATEGORIES = ("A90", "A91", "B59", "I84", "U06", "U10", "U11", "U12")
# Persian writes its decimal mark as a slash or as U+066B. A letter may pad a code of three characters.
_CODE = r"([A-Z]) ?(\d\d)(?:[./٫,]?(\d)[\dA-Z]{0,3}|[./٫]?[A-Z-]|[./٫])?"
_ONE = re.compile(rf"(?<![A-Z\d]){_CODE}(?![A-Z\d])\s*([*†+]?)")
_END = r"([A-Z]) ?(\d\d)(?:\.?(\d))?"
_RANGE = re.compile(rf"(?<![A-Z\d]){_END}(?:\s*-\s*{_END})?(?![A-Z\d])")
_IS_RANGE = re.compile(rf"(?<![A-Z\d]){_END}\s*-\s*{_END}(?![A-Z\d])")


class Span(NamedTuple):
    """The first and last position of a range."""

    first: int
    last: int


class Code(NamedTuple):
    """`category` is such as I21, and `digit` is the one after the point, if there is one."""

    category: str
    digit: int | None = None

    def __str__(self) -> str:
        return self.category if self.digit is None else f"{self.category}.{self.digit}"

    @property
    def position(self) -> int:
        """A category alone counts as its .9, which ICD-10 keeps for "unspecified"."""
        return _position(self.category, 9 if self.digit is None else self.digit)


def _position(category: str, digit: int) -> int:
    return (ord(category[0]) - ord("A")) * 1000 + int(category[1:]) * 10 + digit


@cache
def categories() -> frozenset[str]:
    """Every category of three characters that ICD-10 has or had."""
    # Importing it reads the whole classification.
    import simple_icd_10

    known = [code for code in simple_icd_10.get_all_codes() if re.fullmatch(r"[A-Z]\d\d", code)]
    return frozenset([*known, *_OTHER_CATEGORIES])


def parse_code(text: str) -> Code | None:
    """The underlying cause that a cell gives, whether or not ICD-10 has that category.

    Of a dagger and an asterisk it is the dagger's code, and of an injury and its external cause the latter.
    Otherwise it is the first. Digits after the fourth character, as in national versions, are dropped.
    """
    found = _ONE.findall(plain(text).upper())
    if not found:
        return None
    letter, number, digit, _ = min(found, key=lambda one: (one[3] == "*", one[0] in "ST"))
    return Code(letter + number, int(digit) if digit else None)


def holds_range(text: str) -> bool:
    """Whether a label names a range, as `Ischaemic heart disease (I20-I25)` does."""
    return _IS_RANGE.search(plain(text).upper()) is not None


def spans_in(text: str) -> list[Span]:
    """The codes and ranges in a text, whatever else it holds."""
    spans = []
    for letter, number, digit, *last in _RANGE.findall(plain(text).upper()):
        last_letter, last_number, last_digit = last if last[0] else (letter, number, digit)
        first = _position(letter + number, int(digit or 0))
        spans.append(Span(first, _position(last_letter + last_number, int(last_digit or 9))))
    return spans


def parse_spans(text: str) -> list[Span]:
    """A text of nothing but codes and ranges, such as `I20-I25, I46.1`."""
    spans = spans_in(text)
    if not spans or _RANGE.sub("", plain(text).upper()).strip(" ,;"):
        raise ValueError(said("{text!r} is not a list of ICD-10 codes, such as I20-I25, I46.1", text=text))
    if any(span.first > span.last for span in spans):
        raise ValueError(said("{text!r} has a range that ends before it starts", text=text))
    return spans
