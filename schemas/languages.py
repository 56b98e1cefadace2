"""What Unicode's locale data (CLDR, through Babel) call units of time, months, a thousand and countries.

Loading them takes a few tenths of a second, so ask only about a label that is not English or Persian.
"""

import re
from functools import cache

from iranlife.schemas.text import key, words

# Those in which statistics offices publish most. Where two share a word, the earlier has it.
_LANGUAGES = (
    "en fa ar tr de fr es pt it nl ru uk pl cs sk hu ro bg hr sl el sv da nb fi et lv lt ja ko zh id he"
)
# One number for each plural form.
_COUNTS = (1, 2, 3, 5, 11, 21)


@cache
def units_of_time() -> dict[str, str]:
    """For the key of a word: years, months, weeks, days or hours."""
    from babel.units import format_unit

    found: dict[str, str] = {}
    for unit in ("year", "month", "week", "day", "hour"):
        for language in _LANGUAGES.split():
            for count in _COUNTS:
                written = format_unit(count, f"duration-{unit}", "long", locale=language)
                found.setdefault(key(re.sub(r"\d", "", written)), f"{unit}s")
    return found


@cache
def month_names() -> dict[str, int]:
    """The Gregorian months, by the keys of their full names."""
    from babel.dates import get_month_names

    found: dict[str, int] = {}
    for language in _LANGUAGES.split():
        for names in (
            get_month_names("wide", "stand-alone", language),
            get_month_names("wide", "format", language),
        ):
            found = {key(name): number for number, name in names.items()} | found
    return found


@cache
def _thousands() -> tuple[str, ...]:
    from babel.numbers import format_compact_decimal

    written = (
        format_compact_decimal(count, format_type=length, locale=language)
        for language in _LANGUAGES.split()
        for count in (1000, 5000)
        for length in ("long", "short")
    )
    stems = {key(re.sub(r"\d", "", text)) for text in written}
    return tuple(stem for stem in stems if len(stem) > 2)


def mentions_thousand(text: str) -> bool:
    in_figures = re.search(r"(?<![\d.,])(1[ .,]?|['’])000(?![\d.,]?\d)|千|천", text)
    return bool(in_figures) or any(word.startswith(_thousands()) for word in words(text))


@cache
def country_codes(any_language: bool) -> dict[str, str]:
    """For the key of a country's everyday name, its ISO alpha-2 code."""
    from babel import Locale

    found: dict[str, str] = {}
    for language in _LANGUAGES.split() if any_language else ["en"]:
        named = Locale(language).territories.items()
        found = {key(name.replace("&", "and")): code for code, name in named if code.isalpha()} | found
    return found
