"""Age labels in any language. Their numbers say what they are, and their neighbours say the rest.

1 bis 4 Jahre, D1_4      two numbers are a range
Menos de 1 año           a worded number at which another label starts is the group below it
85 ve üzeri, D85p        a number with more words than its neighbours is an open group
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from itertools import pairwise
from statistics import median

from iranlife.catalog.intake.vocabulary import AGE_UNITS, UNITS_A_YEAR
from iranlife.schemas.ages import OLDEST_AGE, parse_age
from iranlife.schemas.languages import units_of_time
from iranlife.schemas.numbers import decimal_marks
from iranlife.schemas.text import key, plain

_INFANCY = {
    "earlyneonatal": "0-6 days",
    "lateneonatal": "7-27 days",
    "neonatal": "0-27 days",
    "postneonatal": "28-364 days",
    "نوزادی": "0-27 days",
}
_PERSIAN_NUMBERS = ["صفر", "یک", "دو", "سه", "چهار", "پنج", "شش", "هفت", "هشت", "نه", "ده", "یازده", "دوازده"]
_FEWEST_AGES = 5
# A run of ages reaches this age, which tells it from the numbers of months, weeks or most regions.
_REACHES = 60
_ADULT = 15
_MOST = 0.8


def _tokens(text: str) -> list[str]:
    """Its numbers and its words."""
    found = re.findall(r"\d+|[^\W\d_]+|[<+]", plain(text).casefold())
    return [str(_PERSIAN_NUMBERS.index(token)) if token in _PERSIAN_NUMBERS else token for token in found]


def unit_of(word: str) -> str | None:
    """The unit of time that a word names, in any language."""
    name = key(word)
    if name in AGE_UNITS or (len(name) < 2 and name.isascii()):
        return AGE_UNITS.get(name)
    if len(name) == 1 and unicodedata.east_asian_width(name) == "W":
        # Tables write one character of a word, such as 週 for 週間.
        return next((unit for whole, unit in units_of_time().items() if name in whole), None)
    return units_of_time().get(name)


def amounts_of_time(text: str) -> tuple[list[tuple[int, str]], list[str]]:
    """Each number of a label with the unit that next follows it, and the label's other words."""
    amounts = []
    waiting = []
    others = []
    for token in _tokens(text):
        if token.isdecimal():
            waiting.append(int(token))
        elif waiting and (unit := unit_of(token)):
            amounts += [(number, unit) for number in waiting]
            waiting = []
        else:
            others.append(token)
    return amounts + [(number, "years") for number in waiting], others


def span_of(text: str) -> tuple[float, float] | None:
    """The start and end in years, where the label is in days, weeks or months."""
    label = _INFANCY.get(key(text), text)
    if is_age(label):
        return None
    amounts, others = amounts_of_time(label)
    if len(amounts) not in (1, 2) or all(unit == "years" for _, unit in amounts):
        return None
    bounds = sorted((number / UNITS_A_YEAR[unit], 1 / UNITS_A_YEAR[unit]) for number, unit in amounts)
    start = bounds[0][0]
    last, step = bounds[-1]
    if len(amounts) == 1 and set(others) - {"old", "age", "aged", "of", "سن"}:
        return 0, start
    # In `1 to 12 months` and `28 days to 1 year`, the first birthday ends the group.
    return start, 1 if start < 1 and abs(last - 1) < 0.002 else last + step


def is_age(text: str) -> bool:
    """Whether it is an age as English or Persian write it."""
    try:
        parse_age(text)
    except ValueError:
        return False
    return True


def _numbers(text: str) -> list[int]:
    # The mark of a footnote, as in 85+1), may have lost its raised place.
    label = re.sub(r"(?<=[^\s(])\d\)$", "", plain(text)) if "(" not in text else plain(text)
    return [int(number) for number in re.findall(r"\d+", label)]


def _letters(text: str) -> int:
    """How much a label says beside its number. A sign says as much as a word."""
    return len(re.findall(r"[^\W\d_]", text)) + 3 * len(re.findall("[+<>≤≥]", text))


def _may_be_age(text: str) -> bool:
    numbers = _numbers(text)
    is_decimal = re.search(r"\d[.,٫]\d", text)
    return 0 < len(numbers) <= 2 and max(numbers) <= OLDEST_AGE and len(text) < 60 and not is_decimal


def ordinary_ages(texts: Collection[str]) -> dict[str, str]:
    """For each label of a run that is in another language, the label in English."""
    numbered = {text: _numbers(text) for text in texts if _may_be_age(text)}
    if len(numbered) < _FEWEST_AGES or all(map(is_age, numbered)):
        return {}
    numbered = {text: numbers for text, numbers in numbered.items() if span_of(text) is None}
    singles = [text for text, numbers in numbered.items() if len(numbers) == 1]
    among_ranges = len(singles) < len(numbered) / 2
    usual = median(map(_letters, singles)) if singles else 0
    starts = Counter(min(numbers) for numbers in numbered.values())
    found = {}
    for text, numbers in numbered.items():
        number = numbers[0]
        rivals = [other for other in singles if numbered[other] == [number]]
        worded = among_ranges or _letters(text) >= usual + 2
        if is_age(text):
            continue
        if len(numbers) == 2:
            found[text] = f"{number}-{numbers[1]}"
        elif (
            0 < number <= _ADULT + 5
            and number == min(starts)
            and starts[number] > 1
            and text == max(rivals, key=_letters)
        ):
            found[text] = f"<{number}"
        elif number == min(starts) and 1 < number < _ADULT + 5 and among_ranges:
            found[text] = f"0-{number}"
        else:
            found[text] = f">{number}" if worded and number >= _ADULT else str(number)
    return found


def run_of_ages(texts: Collection[str]) -> dict[str, int]:
    """The starting age of each label, if these distinct labels are a run of ages. Otherwise it is empty."""
    likely = [text for text in texts if _may_be_age(text)]
    # Titles and footnotes may stand in the same column, but larger numbers do not.
    strays = [text for text in texts if decimal_marks(text) and not _may_be_age(text) and not is_age(text)]
    if len(likely) < _FEWEST_AGES or len(likely) > 200 or len(strays) > 2:
        return {}
    starts = sorted({min(_numbers(text)) for text in likely})
    steps = [later - start for start, later in pairwise(starts)]
    regular = sum(step in (1, 4, 5, 10) for step in steps) >= _MOST * len(steps)
    broad = len(starts) < 10 and all(start % 5 == 0 or start == 1 for start in starts)
    if len(starts) < _FEWEST_AGES or starts[-1] < _REACHES or not (regular or broad):
        return {}
    ordinary = ordinary_ages(likely)
    likely += [text for text in texts if not _numbers(text)]
    labels = {
        text: parse_age(ordinary.get(text, text)) for text in likely if is_age(ordinary.get(text, text))
    }
    return {
        text: label.low for text, label in labels.items() if label.form not in ("total", "unknown", "date")
    }
