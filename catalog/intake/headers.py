"""What one header cell says about its column."""

import re
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field

from iranlife.catalog.intake.vocabulary import (
    DETAIL_WORDS,
    FIELD_WORDS,
    FILLERS,
    MEASURE_WORDS,
    OF_THE_DEAD,
    ROLES,
)
from iranlife.schemas.ages import parse_age
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.calendar import GREGORIAN_MONTHS, SOLAR_MONTHS, parse_year
from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.schemas.sexes import SEX_WORDS
from iranlife.schemas.text import TOTAL_LABELS, UNKNOWN_LABELS, key, plain, words

_SCALES = (
    (r"(per|در|به ازای)[ _]?(100[, ]?000|صد ?هزار)( نفر)?", 1e-5),
    (r"(per|در|به ازای)[ _]?(1,?000|thousand|هزار)( نفر| live births| births| تولد زنده)?(?!\d)|‰", 1e-3),
    (r"%|percent(age)?|per cent|درصد", 1e-2),
    (r"صد ?هزار ?نفر", 1e5),
    (r"ده ?هزار( ?نفر)?|ten thousands?", 1e4),
    (r"\(1,?000( نفر| persons| people)?\)|1,?000 نفر", 1e3),
    (r"(in )?thousands?|['’]000s?|\b000s|\(000\)|[x×] ?1,?000|\b1,?000s|هزار ?نفر|(به )?هزار", 1e3),
    (r"(in )?millions?|میلیون( نفر)?", 1e6),
)
# A remark in brackets may be dropped, unless it says that the figures are not the plain ones.
_CHANGES_MEANING = re.compile(r"rate|ratio|expected|excess|adjust|correct|نرخ|میزان|نسبت|انتظار|تصحیح|تعدیل")
_UNREAD_NUMBER = re.compile(r"(?<!\d)(?!1[349]\d\d|20\d\d)\d|hundred|صد")
PART_YEAR = re.compile(
    r"(سه|شش|نه|[369]) ?ماهه|نیمه (اول|دوم)|(first|second) half|(three|six|nine|[369]) months", re.IGNORECASE
)


@dataclass(frozen=True)
class Heading:
    """Either a key `role`, such as age, or `labels` that hold for every value below, such as sex: male."""

    role: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    scale: float | None = None


def scale_in(text: str) -> tuple[float | None, str]:
    """The multiplier that a text states, and the text without it."""
    for pattern, scale in _SCALES:
        rest, found = re.subn(pattern, " ", text, flags=re.IGNORECASE)
        if found:
            return scale, rest
    return None, text


def measure_in(text: str) -> str | None:
    """The measure that a label names. WHO writes `nLx - person-years lived …`."""
    symbol = re.split(r"\s+-\s+", plain(text))[0]
    if symbol == "Lx":
        return "nlx"
    meant = "".join(word for word in words(symbol) if word not in FILLERS)
    return MEASURE_WORDS.get(key(symbol)) or MEASURE_WORDS.get(meant)


def label_in(text: str, areas: AreaIndex) -> dict[str, str] | None:
    """The field of which the whole text is a value."""
    label = key(text)
    if label in SEX_WORDS:
        return {"sex": text}
    if label in DETAIL_WORDS:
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


def compound_labels(text: str, areas: AreaIndex) -> dict[str, str] | None:
    """A header such as `male_deaths_1395`, split into what it names."""
    if measure := measure_in(text):
        return {"measure": measure}
    breaks = r"[\s_()\[\],:/.]+|(?<=[a-z])(?=[A-Z])|(?<=[^\W\d])-|-(?=[^\W\d])"
    parts = list(filter(None, re.split(breaks, text)))
    if len(parts) > 12:
        return None
    labels: dict[str, str] = {}
    while parts:
        for length in range(len(parts), 0, -1):
            phrase = " ".join(parts[:length])
            measure = measure_in(phrase)
            found = {"measure": measure} if measure else label_in(phrase, areas)
            if found and labels.get("measure") == "value" and measure:
                del labels["measure"]
            if (found and not set(found) & set(labels)) or (length == 1 and key(phrase) in FILLERS):
                labels, parts = (found or {}) | labels, parts[length:]
                break
        else:
            return None
    return labels or None


def read_heading(text: str, areas: AreaIndex) -> Heading | None:
    """None where the text is not understood."""
    text = plain(text)
    bare = re.sub(r"\(.*?\)|\[.*?\]", " ", text)
    remark = "" if bare == text else " ".join(re.findall(r"[(\[].*", text)).casefold()
    if not (key(text) or text == "%") or len(text) > 200:
        return None
    named = [key(text), *(key(text).removesuffix(end) for end in sorted(OF_THE_DEAD)), key(bare)]
    if role := next(filter(None, map(FIELD_WORDS.get, named)), "ignore" if text == "%" else None):
        return Heading(role)
    if key(text) in TOTAL_LABELS:
        return Heading()
    if key(text) in UNKNOWN_LABELS:
        return Heading(labels={"unknown": text})
    if labels := label_in(text, areas):
        return Heading(labels=labels)
    scale, rest = scale_in(text)
    labels = compound_labels(rest, areas)
    harmless = not any(
        found.search(scale_in(remark)[1]) for found in (_CHANGES_MEANING, _UNREAD_NUMBER, PART_YEAR)
    )
    if labels is None and remark and harmless:
        labels = compound_labels(scale_in(bare)[1], areas)
    if labels is None or (labels.get("measure") in ("deaths", "population", "births") and (scale or 1) < 1):
        return None
    return Heading(labels=labels, scale=scale)


def chosen_heading(meaning: str, areas: AreaIndex) -> Heading:
    """What a user says a column holds: a field, a measure, or a compound such as `male deaths`."""
    if meaning in ROLES:
        return Heading(labels={"measure": meaning}) if meaning in MEASURE_WORDS.values() else Heading(meaning)
    if heading := read_heading(meaning, areas):
        return heading
    raise IranlifeError(f"A column cannot be read as {meaning!r}. {suggest(meaning, ROLES)}")


def gives_units(row: Iterable[str | None]) -> bool:
    """Whether the row holds only remarks in brackets, none of which changes the figures' scale."""
    return all(re.fullmatch(r"[(\[]\D*[)\]]", cell) and not scale_in(cell)[0] for cell in row if cell)
