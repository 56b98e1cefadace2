"""Age labels as files write them, and the numeric groups they stand for."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal, NamedTuple

from iranlife.schemas.calendar import GREGORIAN_MONTHS
from iranlife.schemas.messages import said
from iranlife.schemas.text import TOTAL_LABELS, UNKNOWN_LABELS, key, unmarked

OLDEST_AGE = 130
# Counts that stop by this age are about children, so their last group is closed.
CHILDHOOD_ENDS = 15

# A range that reaches this age, such as 85-120 or 85-999, is an open group.
_NOBODY_REACHES = 120

_UNITS = re.compile(
    r"سالگی|ساله|سال|سنین|سن|^از |agegroup_(years)?|years?\b|yrs?\b|\by\b|(?<=\d)y\b|^y|^from |^(infants|"
    r"children) (?=\S)|aged?s?|\bold\b|_"
)
_SPELLED = {"صفر": "0", "یک": "1", "پنج": "5", "صد": "100", "یکصد": "100", "one": "1", "five": "5"}
_AND_OVER = (
    r"\+|plus|(?:and|or|&) (?:over|above|older|more|up)|و ?(?:بیش ?تر|بالا ?تر)|به بالا|"
    r"(?:-|to) ?(?:inf|∞|ω|w|\+)?"
)
_DATE_MADE = re.compile(r"(\d{1,4}|[a-z]{3,9})[-/. ](\d{1,4}|[a-z]{3,9})(?:[-/. ](\d{2,4}))?(?:[ t]00:00.*)?")


class AgeGroup(NamedTuple):
    """`age` starts the group and is None when unknown; `n` is its width and is None when open."""

    age: int | None
    n: int | None

    def __str__(self) -> str:
        if self.age is None:
            return "unknown"
        if self.n is None:
            return f"{self.age}+"
        return str(self.age) if self.n == 1 else f"{self.age}-{self.age + self.n - 1}"


UNKNOWN_AGE = AgeGroup(None, None)


@dataclass(frozen=True)
class AgeLabel:
    """One label read alone. Some forms need their neighbours before they name a group."""

    form: Literal["bare", "range", "under", "open", "above", "total", "unknown", "date"]
    low: int = 0
    high: int = 0
    readings: tuple[tuple[int, int], ...] = ()


def parse_age(text: str) -> AgeLabel:
    """Read one label, in Persian or English."""
    if key(text := unmarked(text)) in TOTAL_LABELS:
        return AgeLabel("total")
    label = " ".join(_SPELLED.get(word, word) for word in _UNITS.sub(" ", text.casefold()).split())
    if key(label) in UNKNOWN_LABELS or not key(text) or label in ("999", "999-999"):
        return AgeLabel("unknown")
    parsed = _parse_label(label)
    if parsed is None:
        raise ValueError("is not an age or age group in whole years")
    if max(parsed.low, parsed.high) > OLDEST_AGE:
        raise ValueError(said("is not an age: the oldest accepted is {oldest}", oldest=OLDEST_AGE))
    return parsed


def _parse_label(label: str) -> AgeLabel | None:
    if match := re.fullmatch(r"\[ ?(\d+) ?[,;-] ?(?:(\d+) ?([)[])|(\d+) ?\]|\+?(?:inf|∞) ?[)\][])", label):
        label = f"{match[1]}-{int(match[2]) - 1 if match[3] else match[4] or ''}"
    label = re.sub(r"^\[(.*)\]$", r"\1", label)
    if match := re.fullmatch(r"(\d+)(?:[.,]0+)?", label):
        return AgeLabel("bare", int(match[1]))
    if label in ("infant", "infants"):
        return AgeLabel("under", 0, 0)
    # Typed right to left, <1 is stored as 1> and >85 as 85<.
    label = re.sub(r"^(\d+) ?([<>≤])$", lambda m: {"<": ">", ">": "<", "≤": "≥"}[m[2]] + m[1], label)
    if match := re.fullmatch(r"(?:<|lt|under|below|less than|کم ?تر از|زیر) ?(\d+)", label):
        return AgeLabel("under", 0, int(match[1]) - 1) if int(match[1]) else None
    if match := re.fullmatch(rf"(\d+) ?(?:{_AND_OVER})|(?:\+|>=|≥|ge) ?(\d+)", label):
        return AgeLabel("open", int(match[1] or match[2]))
    if match := re.fullmatch(r"(?:>|over|above|بیش ?تر از|بیش از|بالا ?تر از|بالای) ?(\d+)", label):
        return AgeLabel("above", int(match[1]))
    if match := re.fullmatch(r"(\d{1,3}) ?(?:-|to|تا|الی| ) ?(\d{1,3})", label):
        low, high = sorted(map(int, match.groups()))
        return AgeLabel("open", low) if low + 5 < _NOBODY_REACHES <= high else AgeLabel("range", low, high)
    if readings := _ranges_behind_date(label):
        return AgeLabel("date", readings=readings)
    return None


def _ranges_behind_date(label: str) -> tuple[tuple[int, int], ...]:
    """The ranges that a spreadsheet would have turned into this date."""
    match = _DATE_MADE.fullmatch(label)
    if not match:
        return ()
    parts = [part for part in match.groups() if part]
    if any(not part.isdecimal() and part not in GREGORIAN_MONTHS for part in parts):
        return ()
    if len(parts) == 2 and all(part.isdecimal() for part in parts):
        return ()
    numbers = [int(part) if part.isdecimal() else GREGORIAN_MONTHS[part] for part in parts]
    if len(parts[0]) == 4 and parts[0].isdecimal():
        numbers = [*numbers[1:], numbers[0]]
    pairs = {(numbers[0], numbers[1] % 100)}
    if len(numbers) == 3 and 1 in numbers[:2]:
        # 10-14 becomes the first of October 2014.
        pairs.add((max(numbers[:2]), numbers[2] % 100))
    return tuple(sorted({(min(pair), max(pair)) for pair in pairs if pair[0] != pair[1]}))


class UnclearAgeError(ValueError):
    """A label that its neighbours do not settle."""

    def __init__(self, label: str, reason: str) -> None:
        super().__init__(reason)
        self.label = label


def resolve_ages(labels: dict[str, AgeLabel]) -> dict[str, AgeGroup]:
    """The group each label stands for, given all the labels used beside it."""
    bare = sorted({label.low for label in labels.values() if label.form == "bare"})
    ranges = {(label.low, label.high) for label in labels.values() if label.form == "range"}
    opens = {label.low for label in labels.values() if label.form in ("open", "above")}
    starts = {low for low, _ in ranges} | opens
    # In 0-5, 5-10 each range stops short of its upper bound.
    short = len(ranges) > 1 and all(high in starts or high == max(ranges)[1] for _, high in ranges)

    def width(low: int, high: int) -> int:
        return max(high - low, 1) if short or ((low, high) == (0, 1) and 1 in starts) else high - low + 1

    groups: dict[str, AgeGroup] = {}
    only_starts = not ranges and not any(label.form == "date" for label in labels.values())
    for text, label in labels.items():
        if label.form == "range":
            groups[text] = AgeGroup(label.low, width(label.low, label.high))
        elif label.form == "under":
            groups[text] = AgeGroup(0, label.high + 1)
        elif label.form in ("open", "total", "unknown"):
            groups[text] = UNKNOWN_AGE if label.form == "unknown" else AgeGroup(label.low, None)
        elif label.form == "above":
            # Over 80 means 81+ only where 80 already belongs to a group.
            taken = label.low in bare or any(low + width(low, high) == label.low + 1 for low, high in ranges)
            groups[text] = AgeGroup(label.low + taken, None)
    widths = _bare_widths(bare, groups.values(), only_starts)
    groups |= {text: AgeGroup(x.low, widths[x.low]) for text, x in labels.items() if x.form == "bare"}
    return groups | _repair_dates(labels, set(groups.values()))


def _bare_widths(bare: list[int], others: Collection[AgeGroup], only_starts: bool) -> dict[int, int | None]:
    """A bare number is the start of a group where all labels are starts, and otherwise a single age."""
    if not bare:
        return {}
    later = [group.age for group in others if group.age is not None and group.age > bare[-1]]
    inside = any(g.age is not None and g.n and g.age <= bare[-1] < g.age + g.n for g in others)
    widths: dict[int, int | None] = dict.fromkeys(bare, 1)
    if only_starts and not inside:
        starts = [*bare, *sorted(later)[:1]]
        gap = first_gap(starts)
        # Past a gap the step before it is kept, so that the missing group shows as missing.
        for before, (low, high) in zip([None, *starts], pairwise(starts), strict=False):
            widths[low] = high - low if gap is None or low != gap else _usual_step(starts, before, low)
    if not later and not inside and bare[-1] >= CHILDHOOD_ENDS:
        widths[bare[-1]] = None
    elif not later and only_starts and len(bare) > 1:
        widths[bare[-1]] = 5 if bare[-1] - bare[-2] > 1 else 1
    return widths


def _usual_step(starts: Sequence[int], before: int | None, low: int) -> int:
    following = [high - start for start, high in pairwise(starts) if start > low]
    step = min(following) if following or before is None else low - before
    return step - low % step if step > 1 else 1


def first_gap(starts: Sequence[int]) -> int | None:
    """The starting age after which a group seems to be missing.

    Groups widen with age, so a step wider than a later one hides a missing row. So does a last step
    that breaks a run of equal ones.
    """
    steps = [high - low for low, high in pairwise(starts)]
    for position, step in enumerate(steps[:-1]):
        if step > min(steps[position + 1 :]):
            return starts[position]
    if len(steps) >= 3 and steps[-1] > steps[-2] == steps[-3]:
        return starts[-2]
    return None


def _repair_dates(labels: dict[str, AgeLabel], settled: set[AgeGroup]) -> dict[str, AgeGroup]:
    """Undo a spreadsheet's dates where exactly one reading of each fills the gaps between the others."""
    dated = {text: label.readings for text, label in labels.items() if label.form == "date"}
    closed = [(g.age, g.age + g.n - 1) for g in settled if g.age is not None and g.n is not None]
    repaired = {}
    for text, readings in dated.items():
        free = [(low, high) for low, high in readings if not any(low <= b and a <= high for a, b in closed)]
        others = [pair for other, pairs in dated.items() if other != text for pair in pairs] + closed
        starts = {low for low, _ in others} | {group.age for group in settled}
        ends = {high + 1 for _, high in others}
        fitting = [(low, high) for low, high in free if high + 1 in starts and (low in ends or low <= 1)]
        if len(fitting) != 1:
            raise UnclearAgeError(text, said("looks like an age range that a spreadsheet made a date"))
        low, high = fitting[0]
        repaired[text] = AgeGroup(low, high - low + 1)
    return repaired


def abridged_ages(open_age: int = OLDEST_AGE) -> list[int]:
    """0, 1, 5, 10 … up to the open group."""
    return [0, 1, *range(5, open_age + 1, 5)]
