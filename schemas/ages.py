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
    text = unmarked(text)
    if key(text) in TOTAL_LABELS:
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


def _without_brackets(label: str) -> str:
    """An interval as a plain range: [5, 10) and [5, 9] are 5-9, and [85, inf) is 85-."""
    match = re.fullmatch(r"\[ ?(\d+) ?[,;-] ?(?:(\d+) ?[)[]|(\d+) ?\]|\+?(?:inf|∞) ?[)\][])", label)
    if not match:
        return re.sub(r"^\[(.*)\]$", r"\1", label)
    low, excluded_end, included_end = match.groups()
    if excluded_end:
        return f"{low}-{int(excluded_end) - 1}"
    return f"{low}-{included_end or ''}"


def _parse_label(label: str) -> AgeLabel | None:
    label = _without_brackets(label)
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


def _numbers_of_date(label: str) -> list[int]:
    """The numbers of a date, with a year that leads moved to the end. Empty if the label is no date."""
    match = _DATE_MADE.fullmatch(label)
    if not match:
        return []
    parts = [part for part in match.groups() if part]
    if len(parts) == 2 and parts[0].isdecimal() and parts[1].isdecimal():
        return []
    numbers = []
    for part in parts:
        if part.isdecimal():
            numbers.append(int(part))
        elif part in GREGORIAN_MONTHS:
            numbers.append(GREGORIAN_MONTHS[part])
        else:
            return []
    if len(parts[0]) == 4 and parts[0].isdecimal():
        return [*numbers[1:], numbers[0]]
    return numbers


def _ranges_behind_date(label: str) -> tuple[tuple[int, int], ...]:
    """The ranges that a spreadsheet would have turned into this date."""
    numbers = _numbers_of_date(label)
    if not numbers:
        return ()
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


def _range_widths(labels: Collection[AgeLabel]) -> dict[tuple[int, int], int]:
    """The width of each range, by its two bounds as written."""
    ranges = {(label.low, label.high) for label in labels if label.form == "range"}
    starts = {label.low for label in labels if label.form in ("range", "open", "above")}
    # In 0-5, 5-10 each range stops short of its upper bound.
    all_stop_short = len(ranges) > 1 and all(high in starts or high == max(ranges)[1] for _, high in ranges)
    widths = {}
    for low, high in ranges:
        is_first_year = (low, high) == (0, 1) and 1 in starts
        if all_stop_short or is_first_year:
            widths[low, high] = max(high - low, 1)
        else:
            widths[low, high] = high - low + 1
    return widths


def _stated_group(label: AgeLabel, widths: dict[tuple[int, int], int], bare: list[int]) -> AgeGroup:
    """The group of a label that is neither a bare number nor a date."""
    if label.form == "range":
        return AgeGroup(label.low, widths[label.low, label.high])
    if label.form == "under":
        return AgeGroup(0, label.high + 1)
    if label.form == "unknown":
        return UNKNOWN_AGE
    if label.form == "above":
        # Over 80 means 81+ only where 80 already belongs to a group.
        last_ages = {low + width - 1 for (low, _), width in widths.items()}
        if label.low in bare or label.low in last_ages:
            return AgeGroup(label.low + 1, None)
    return AgeGroup(label.low, None)


def resolve_ages(labels: dict[str, AgeLabel]) -> dict[str, AgeGroup]:
    """The group each label stands for, given all the labels used beside it."""
    bare = sorted({label.low for label in labels.values() if label.form == "bare"})
    range_widths = _range_widths(labels.values())
    groups = {}
    for text, label in labels.items():
        if label.form not in ("bare", "date"):
            groups[text] = _stated_group(label, range_widths, bare)
    only_starts = all(label.form not in ("range", "date") for label in labels.values())
    bare_widths = _bare_widths(bare, groups.values(), only_starts)
    for text, label in labels.items():
        if label.form == "bare":
            groups[text] = AgeGroup(label.low, bare_widths[label.low])
    return groups | _repair_dates(labels, set(groups.values()))


def _closed_ranges(groups: Collection[AgeGroup]) -> list[tuple[int, int]]:
    """The first and last age of each group that has both."""
    return [(age, age + n - 1) for age, n in groups if age is not None and n is not None]


def _bare_widths(bare: list[int], others: Collection[AgeGroup], only_starts: bool) -> dict[int, int | None]:
    """A bare number is the start of a group where all labels are starts, and otherwise a single age."""
    if not bare:
        return {}
    last = bare[-1]
    later = sorted(group.age for group in others if group.age is not None and group.age > last)
    inside_a_group = any(low <= last <= high for low, high in _closed_ranges(others))
    widths: dict[int, int | None] = dict.fromkeys(bare, 1)
    if only_starts and not inside_a_group:
        widths.update(_widths_between([*bare, *later[:1]]))
    if later:
        return widths
    if not inside_a_group and last >= CHILDHOOD_ENDS:
        widths[last] = None
    elif only_starts and len(bare) > 1:
        widths[last] = 5 if last - bare[-2] > 1 else 1
    return widths


def _widths_between(starts: Sequence[int]) -> dict[int, int]:
    """Each group runs to the next start. At a gap it keeps the usual step, so that the gap shows."""
    gap = first_gap(starts)
    widths = {}
    before = None
    for low, high in pairwise(starts):
        widths[low] = _usual_step(starts, before, low) if low == gap else high - low
        before = low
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


def _fitting_readings(
    readings: Sequence[tuple[int, int]], rivals: list[tuple[int, int]], settled: set[AgeGroup]
) -> list[tuple[int, int]]:
    """The readings that overlap no settled group, and meet a neighbour at each end.

    A neighbour is a settled group, or one of the `rivals`: the readings of the other dates.
    """
    closed = _closed_ranges(settled)
    neighbours = rivals + closed
    starts = {low for low, _ in neighbours} | {group.age for group in settled}
    ends = {high + 1 for _, high in neighbours}
    fitting = []
    for low, high in readings:
        overlaps = any(low <= last and first <= high for first, last in closed)
        meets_younger = low in ends or low <= 1
        if not overlaps and meets_younger and high + 1 in starts:
            fitting.append((low, high))
    return fitting


def _repair_dates(labels: dict[str, AgeLabel], settled: set[AgeGroup]) -> dict[str, AgeGroup]:
    """Undo a spreadsheet's dates where exactly one reading of each fills the gaps between the others."""
    dated = {text: label.readings for text, label in labels.items() if label.form == "date"}
    repaired = {}
    for text, readings in dated.items():
        rivals = [pair for other, pairs in dated.items() if other != text for pair in pairs]
        fitting = _fitting_readings(readings, rivals, settled)
        if len(fitting) != 1:
            raise UnclearAgeError(text, said("looks like an age range that a spreadsheet made a date"))
        low, high = fitting[0]
        repaired[text] = AgeGroup(low, high - low + 1)
    return repaired


def abridged_ages(open_age: int = OLDEST_AGE) -> list[int]:
    """0, 1, 5, 10 … up to the open group."""
    return [0, 1, *range(5, open_age + 1, 5)]
