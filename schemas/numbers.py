"""Numbers as Persian, English and continental spreadsheets write them."""

import math
import re
from contextlib import suppress
from functools import lru_cache
from typing import Literal

from iranlife.schemas.text import plain

DecimalMark = Literal["point", "comma"]

_SIGNED = r"[+-]?"
_GROUPED = r"[1-9]\d{{0,2}}(?:{separator}\d{{3}})+"
# Either mark could be the decimal one in 1,234 or 1.234.
EITHER_WAY = rf"^{_SIGNED}[1-9]\d{{0,2}}[.,]\d{{3}}$"


def _pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"{_GROUPED.format(separator=thousands)}|\d*"
    return re.compile(rf"({_SIGNED})({whole})(?:{decimal}(\d*))?([eE][+-]?\d+)?")


# The Arabic marks and the Persian slash mean the same under either convention.
_PATTERNS = {"point": _pattern("[.٫/]", "[,٬ '’]"), "comma": _pattern("[,٫/]", "[.٬ '’]")}


def parse_number(text: str, decimal: DecimalMark = "point") -> float:
    """The value of a number whose decimal mark is known."""
    match = _PATTERNS[decimal].fullmatch(plain(text))
    if match and (match[2] or match[3]):
        whole = re.sub(r"\D", "", match[2])
        value = float(f"{match[1]}{whole or 0}.{match[3] or 0}{match[4] or ''}")
        if math.isfinite(value):
            return value
    raise ValueError("is not a number")


@lru_cache(maxsize=10_000)
def decimal_marks(text: str) -> frozenset[DecimalMark]:
    """The conventions under which the text is a number."""
    marks: set[DecimalMark] = set()
    for mark in ("point", "comma"):
        with suppress(ValueError):
            parse_number(text, mark)
            marks.add(mark)
    return frozenset(marks)


def unambiguous(value: float) -> str:
    """A typed cell as text that no convention reads as thousands."""
    if value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    text = repr(value)
    return text + "0" if re.match(EITHER_WAY, text) else text
