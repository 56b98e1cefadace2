"""What a table's dates stand for. Dates a week, a month or a year apart stand for weeks, months or years."""

import re
from datetime import date, timedelta
from itertools import pairwise

from iranlife.schemas import calendar
from iranlife.schemas.text import plain

_SOLAR_LABEL = r"^\D*1[234]\d\d\b|\b1[234]\d\d\D*$"
_ENDING = r"(?i)end|until|\bto\b|\bfin|پایان|تا\b"
_MONDAY = 0
_SATURDAY = 5
_MONTHS_OF = {1: "month", 3: "month", 12: "year"}


def _calendar_day(day: date, solar: bool) -> tuple[int, int, int]:
    return calendar.to_solar(day) if solar else (day.year, day.month, day.day)


def period_between(start: date, end: date, solar: bool) -> calendar.Period:
    """It is filed under the year that holds its middle. A week or a month keeps to its own calendar."""
    days = (end - start).days + 1
    if days < 1:
        raise ValueError("ends before it starts")
    middle = start + (end - start) / 2
    if days > 92:
        return calendar.Period(start, end, calendar.to_solar(middle)[0])
    year = calendar.year_period(_calendar_day(middle, solar)[0]).year
    return calendar.Period(start, end, year, "day" if days == 1 else "week" if days <= 7 else "month")


def is_solar(text: str) -> bool:
    return bool(re.search(_SOLAR_LABEL, plain(text)))


def _months_of(days: list[date], solar: bool) -> dict[date, calendar.Period]:
    """Where the dates are one in each month, quarter or year, on the same day of it or on its last."""
    parts = [_calendar_day(day, solar) for day in days]
    last_days = all(_calendar_day(day + timedelta(1), solar)[2] == 1 for day in days)
    step = min(12 * (b[0] - a[0]) + b[1] - a[1] for a, b in pairwise(parts))
    if step not in _MONTHS_OF or not (last_days or len({part[2] for part in parts}) == 1):
        return {}
    found = {}
    for day, (year, month, _) in zip(days, parts, strict=True):
        whole = calendar.year_period(year)
        label = str(month) if step == 1 else f"Q{(month + 2) // 3}"
        found[day] = whole if step == 12 else calendar.parse_month(label, whole)
    return found


def _weeks_of(days: list[date], solar: bool, header: str) -> dict[date, calendar.Period]:
    """A date starts its week, unless its header or its weekday says that it ends it."""
    steps = {(later - day).days for day, later in pairwise(days)}
    if len(days) < 4 or min(steps) != 7 or any(step % 7 for step in steps):
        return {}
    first_weekday = _SATURDAY if solar else _MONDAY
    says_start = re.search("(?i)start|begin|from|شروع", header)
    ends = re.search(_ENDING, header) or (days[0].weekday() != first_weekday and not says_start)
    starts = {day: day - timedelta(6 if ends else 0) for day in days}
    return {day: period_between(start, start + timedelta(6), solar) for day, start in starts.items()}


def periods_of_dates(days: list[date], solar: bool, header: str) -> dict[date, calendar.Period]:
    """For distinct dates in order. Empty where they are not evenly spaced, so that each is a day."""
    if len(days) < 2:
        return {}
    return _months_of(days, solar) or _weeks_of(days, solar, header)
