"""Where a header's words are recognised: what one cell says about its column.

The words themselves are listed in vocabulary.py.
"""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache

from iranlife.catalog.intake.layout.title_phrases import (
    CAUSE,
    scale_in,
    statements_in,
    with_powers,
    without_period,
)
from iranlife.catalog.intake.vocabulary import (
    DETAIL_WORDS,
    FIELD_WORDS,
    FILLERS,
    MEASURE_PHRASES,
    MEASURE_WORDS,
    OF_AN_AGE,
    OF_THE_DEAD,
    PLAIN_UNITS,
    ROLES,
    SYMBOLS,
)
from iranlife.schemas.ages import parse_age
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.calendar import GREGORIAN_MONTHS, SOLAR_MONTHS, parse_year
from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.sexes import SEX_WORDS
from iranlife.schemas.text import TOTAL_LABELS, UNKNOWN_LABELS, key, keys, plain, unmarked, words

# Words in brackets may be dropped, unless they say that the figures are not the plain ones.
_CHANGES_MEANING = re.compile(r"rate|ratio|expected|excess|adjust|correct|نرخ|میزان|نسبت|انتظار|تصحیح|تعدیل")
_UNREAD_NUMBER = re.compile(r"(?<!\d)(?!1[349]\d\d|20\d\d)\d|hundred|صد")
_SYMBOL = re.compile(
    r"(?<![^\W_])(?P<width>[nN145]_?)?(?P<letter>[mqpaldteMQPALDTE])[°˚̊o]?_?(?:\( ?[xX] ?(?:, ?\w)?\)|"
    r"[xX](?![a-z]|[A-Z]{2}))"
)
# Actuaries write the age of a man as x, and that of a woman as y.
_FEMALE_SYMBOL = re.compile(r"n?([mqplde])_?\(?y\)?")
_PHRASES = {measure: re.compile(pattern, re.IGNORECASE) for measure, pattern in MEASURE_PHRASES.items()}
_AT_AGE = re.compile(
    r"(between|at|to|above|from|in)( exact| given| the)* ages?( interval)?( x\b)?( (and|"
    r"to) (age )?x ?\+ ?\w)?|در سن x|\(in years\)|"
    r"\b(in|during|within) (the |one |a )?(age )?(interval|year|group)\b",
    re.IGNORECASE,
)
_SECOND_CHOICE = keys("iso3|age start|start age|age grp start|age from|age lower|age min|uom")
_CODE_WORDS = keys("code|id|کد")
_OF_AN_END = keys("upper|up|to|and|including|end|next|bound|limit|max")
_NOT_THE_START = re.compile(r"upper|\bend|next|week|hour|month|day|ماه|روز|هفته")


@dataclass(frozen=True)
class Heading:
    """Either a key `role`, such as age, or `labels` that hold for every value below, such as sex: male."""

    role: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    scale: float | None = None
    coded: bool = False


def life_table_column(text: str) -> tuple[str | None, str]:
    """The life table column that a text names, by its symbol or in words, and the rest of the text."""
    measure = None
    if symbol := _SYMBOL.search(text):
        letter = symbol["letter"]
        capitals = symbol[0].isupper()
        measure = "deaths" if letter == "D" and not capitals else SYMBOLS[letter.lower()]
        if measure == "lx" and (symbol["width"] or letter == "L"):
            measure = "nlx"
        text = _SYMBOL.sub(" ", text)
    for name, phrase in _PHRASES.items():
        text, found = phrase.subn(" ", text)
        measure = measure or (name if found else None)
    return measure, _AT_AGE.sub(" ", text) if measure else text


@lru_cache(maxsize=10_000)
def measure_in(text: str) -> str | None:
    """The measure that a label names. WHO writes `nLx - person-years lived …`."""
    text = re.split(r"\s+-\s+", plain(text))[0]
    # The case of these two matters, and a key has none.
    if key(text) in MEASURE_WORDS and key(text) != "lx" and text != "nDx":
        return MEASURE_WORDS[key(text)]
    measure, rest = life_table_column(text)
    meant = "".join(word for word in words(rest) if word not in FILLERS)
    if measure:
        return measure if not meant or MEASURE_WORDS.get(meant) in (measure, "deaths", "nmx") else None
    return MEASURE_WORDS.get(meant)


def label_in(text: str, areas: AreaIndex) -> dict[str, str] | None:
    """The field of which the whole text is a value."""
    label = key(text)
    if label in SEX_WORDS:
        return {"sex": text}
    if label in DETAIL_WORDS or re.fullmatch(
        r"(urban|rural)(area|zone|region)\w?|مناطق(شهری|روستایی)", label
    ):
        return {"detail": text}
    if label in SOLAR_MONTHS or label in GREGORIAN_MONTHS:
        return {"month": text}
    with suppress(ValueError):
        parse_year(text)
        return {"year": text}
    with suppress(ValueError):
        if parse_age(text).form not in ("total", "unknown"):
            return {"age": text}
    with suppress(ValueError):
        if areas.find(text):
            return {"area": text}
    return None


def _take_longest_phrase(parts: list[str], labels: dict[str, str], areas: AreaIndex) -> int | None:
    """Add to `labels` what the first words name. Returns how many words that took, or None if none fit."""
    for length in range(len(parts), 0, -1):
        phrase = " ".join(parts[:length])
        measure = measure_in(phrase)
        found = {"measure": measure} if measure else (label_in(phrase, areas) or {})
        if measure and labels.get("measure") in ("value", measure):
            del labels["measure"]
        is_new = found and not set(found) & set(labels)
        is_filler = length == 1 and key(phrase) in FILLERS | {""}
        if is_new or is_filler or measure == "value":
            # The latest label comes first, and an earlier one of the same field stands.
            merged = found | labels
            labels.clear()
            labels.update(merged)
            return length
    return None


def compound_labels(text: str, areas: AreaIndex) -> dict[str, str] | None:
    """A header such as `male_deaths_1395`, split into what it names."""
    if measure := measure_in(text):
        return {"measure": measure}
    measure, text = life_table_column(text)
    breaks = r"[\s_()\[\],:/.]+|(?<=[a-z])(?=[A-Z]|\d{4})|(?<=[^\W\d])-|-(?=[^\W\d])"
    parts = [part for part in re.split(breaks, text) if part and (part != "-" or not measure)]
    if len(parts) > 12:
        return None
    if len(parts) > 1 and key(parts[0]) == "n" and measure_in(parts[1]) in COUNTED:
        # Scripts write `number of` in this way, as in n_deaths.
        parts = parts[1:]
    labels: dict[str, str] = {"measure": measure} if measure else {}
    while parts:
        length = _take_longest_phrase(parts, labels, areas)
        if length is None:
            return None
        parts = parts[length:]
    return labels or None


def _field(text: str, bare: str, bracketed: str) -> Heading | None:
    """A code gives way to the name or the range beside it, so it is marked as one."""
    said = words(re.sub("(?<=[a-z])(?=I[Dd]$)", " ", bare))
    rest = [word for word in said if word not in _CODE_WORDS | {"name", "label"}]
    named = [
        key(text),
        *(key(text).removesuffix(end) for end in sorted(OF_THE_DEAD)),
        key(bare),
        "".join(rest),
    ]
    role = next(filter(None, map(FIELD_WORDS.get, named)), None)
    others = set(rest) - OF_AN_AGE
    if role is None and others - _OF_AN_END in ({"age"}, {"ages"}, {"سن"}, {"سنی"}):
        role = "age_end" if others & _OF_AN_END - {"and", "bound", "limit"} else "age"
    other = _NOT_THE_START.search(bracketed)
    if other and role == "age" and key(text) not in FIELD_WORDS:
        role = "age_end" if other[0] in _OF_AN_END else "age_days"
    role = "ignore" if key(bracketed) == "url" else role
    coded = bool(_CODE_WORDS & {*said, key(bracketed)}) or key(text) in _SECOND_CHOICE
    return Heading(role, coded=coded) if role else None


def _labels_with_cause(text: str, areas: AreaIndex) -> dict[str, str] | None:
    """A header such as `deaths from cancer`."""
    cause = CAUSE.search(text)
    if cause is None:
        return None
    labels = compound_labels(re.sub(r"(?i)\b(from|due to)\b|ناشی از", " ", CAUSE.sub(" ", text)), areas)
    return labels | {"cause": cause[0]} if labels else None


def _labels_without_brackets(bare: str, bracketed: str, areas: AreaIndex) -> dict[str, str] | None:
    """The labels of a header whose words in brackets are not all understood."""
    doubtful = without_period(scale_in(bracketed)[1]).casefold()
    if _CHANGES_MEANING.search(doubtful) or _UNREAD_NUMBER.search(doubtful):
        return None
    labels = compound_labels(scale_in(bare)[1], areas)
    if labels is None:
        return None
    for statement in statements_in(bracketed, areas, about="deaths"):
        labels = statement.labels | labels
    return labels


def _heading_of_figures(labels: dict[str, str], scale: float | None) -> Heading | None:
    if labels.get("measure") not in COUNTED or (scale or 1) >= 1:
        return Heading(labels=labels, scale=scale)
    # Deaths per 1,000 are a rate. A percentage of them, or a population per 1,000, is not one.
    if labels["measure"] == "deaths" and scale != 1e-2:
        return Heading(labels=labels | {"measure": "nmx"}, scale=scale)
    return None


def _english_line(text: str) -> str | None:
    """Of a header in two languages, one above the other. A second line in English may change the first."""
    lines = [line for line in text.splitlines() if key(line)]
    english = [line for line in lines if line.isascii()]
    return english[0] if len(lines) == 2 and len(english) == 1 and not re.search(r"[\d%‰]", text) else None


def read_heading(text: str, areas: AreaIndex) -> Heading | None:
    """None where the text is not understood."""
    heading = _read_heading(text, areas)
    english = None if heading else _english_line(text)
    return _read_heading(english, areas) if english else heading


def _read_heading(text: str, areas: AreaIndex) -> Heading | None:
    text = unmarked(with_powers(text))
    bare = re.sub(r"\(.*?\)|\[.*?\]", " ", text)
    bracketed = "" if bare == text else " ".join(re.findall(r"[(\[].*", text))
    if text == "%":
        return Heading("ignore")
    if not key(text) or len(text) > 200:
        return None
    if heading := _field(text, bare, bracketed.casefold()):
        return heading
    if key(text) in TOTAL_LABELS:
        return Heading()
    if key(text) in UNKNOWN_LABELS:
        return Heading(labels={"unknown": text})
    scale, rest = scale_in(text)
    if scale and not key(rest):
        return Heading(scale=scale)
    if of_women := _FEMALE_SYMBOL.fullmatch(rest.strip()):
        return _heading_of_figures({"measure": SYMBOLS[of_women[1]], "sex": "female"}, scale)
    if labels := label_in(text, areas):
        return Heading(labels=labels)
    labels = compound_labels(without_period(rest), areas) or _labels_with_cause(rest, areas)
    if labels is None and bracketed:
        labels = _labels_without_brackets(bare, bracketed, areas)
    return _heading_of_figures(labels, scale) if labels else None


def measure_label(text: str) -> tuple[str, float | None] | None:
    """The measure and the scale that a row's label names, if it says no more than that."""
    if measure := measure_in(text):
        return measure, None
    heading = read_heading(text, AreaIndex())
    return (
        (heading.labels["measure"], heading.scale) if heading and set(heading.labels) == {"measure"} else None
    )


def chosen_heading(meaning: str, areas: AreaIndex) -> Heading:
    """What a user says a column holds: a field, a measure, or a compound such as `male deaths`."""
    if meaning in ROLES:
        return Heading(labels={"measure": meaning}) if meaning in MEASURE_WORDS.values() else Heading(meaning)
    if heading := read_heading(meaning, areas):
        return heading
    raise IranlifeError(
        "A column cannot be read as {meaning!r}. {hint}", meaning=meaning, hint=suggest(meaning, ROLES)
    )


def gives_units(row: Iterable[str | None]) -> bool:
    """Whether the row holds only units, none of which changes the figures' scale."""
    cells = [cell for cell in row if cell]
    if "no." in cells and set(map(key, cells)) <= PLAIN_UNITS | {"rate"}:
        return True
    return all(re.fullmatch(r"[(\[]\D*[)\]]", cell) and not scale_in(cell)[0] for cell in cells)


def metric_of(text: str) -> tuple[float | None, bool]:
    """The multiplier that a unit such as `thousands` states, and whether it makes a count a rate."""
    label = plain(with_powers(text))
    scale, rest = scale_in(label)
    if re.search(r"\d", rest):
        scale = None
    scale = {"ths": 1e3, "1000": 1e3, "1000000": 1e6}.get(key(label), scale)
    if scale:
        return scale, scale < 1
    if key(label) in PLAIN_UNITS | {"", "rate", "نرخ", "میزان"}:
        return None, key(label) in ("rate", "نرخ", "میزان")
    raise ValueError("is not a known unit")
