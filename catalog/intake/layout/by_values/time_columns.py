"""Columns of time whose headers are not understood: dates, labels of periods, and the end of a period."""

import re
from contextlib import suppress
from datetime import date
from functools import partial
from itertools import pairwise, permutations

from iranlife.catalog.intake.layout.by_values.sample import Sample
from iranlife.catalog.intake.layout.column_contents import tells_provenance
from iranlife.catalog.intake.layout.columns import Column
from iranlife.schemas.calendar import date_order_shown, parse_date, parse_year, split_period
from iranlife.schemas.languages import month_names, units_of_time
from iranlife.schemas.text import key, words

_PERIOD_UNIT = r"(?i)(week|month|quarter)(ly|s)?"
_LAST = {"month": 12, "week": 53}


def date_in(text: str) -> date | None:
    """In either order of day and month."""
    if not re.search(r"\d{4}", text) or len(text) > 30:
        return None
    with suppress(ValueError):
        return parse_date(text, date_order_shown(text) or "dmy")
    return None


def _holds_years(column: Column) -> bool:
    return column.mostly(lambda cell: parse_year(cell).years == 1)


def _period_of_dates(columns: list[Column]) -> dict[int, str]:
    """Two neighbouring columns of dates, of which the second is never the earlier."""
    dated = [one for one in columns if one.role in (None, "date", "date_end") and one.mostly(date_in)]
    for start, end in pairwise(dated):
        spans = [(date_in(first), date_in(last)) for first, last in zip(start.body, end.body, strict=False)]
        days = [(last - first).days for first, last in spans if first and last]
        # A fixed date of publication comes ever sooner after each row's own date.
        recurring = len(set(start.body)) < 4 or len(set(end.body)) > 1
        if (
            end.index == start.index + 1
            and days
            and min(days) >= 0
            and recurring
            and not tells_provenance(end)
        ):
            return {start.index: "date", end.index: "date_end"}
    return {}


def _run_of_years(columns: list[Column]) -> dict[int, str]:
    """Neighbouring years whose headers start alike, such as year1 and year2."""
    for first, last in pairwise(columns):
        one = key(first.header)
        other = key(last.header)
        alike = one[:3] == other[:3] or one[-4:] == other[-4:]
        if first.role == "year" and last.heading is None and alike and ends_run_of_years(first, last):
            return {last.index: "year_end"}
    return {}


def ends_run_of_years(first: Column, last: Column) -> bool:
    """Whether the second holds years that are always the same number later than those of the first."""
    gaps = {later - year for year, later in zip(first.numbers, last.numbers, strict=False)}
    return _holds_years(last) and len(gaps) == 1 and 0 <= min(gaps) <= 10 and not tells_provenance(last)


def _numbered_periods(columns: list[Column]) -> dict[int, str]:
    """A column that says `weekly` or `monthly`, and beside it the number of that week or month."""
    for column, neighbour in permutations(columns, 2):
        if column.heading is None and neighbour.heading is None and abs(column.index - neighbour.index) == 1:
            numbered = neighbour.mostly(lambda cell: 1 <= int(cell) <= _LAST["week"])
            if numbered and column.mostly(partial(re.fullmatch, _PERIOD_UNIT)):
                return {column.index: "period_unit", neighbour.index: "period_number"}
    return {}


def _part_of_year(column: Column, foreign: bool) -> str | None:
    """`month` or `week`, for labels such as 2019-W01, names of months, or numbers under that word."""
    if column.mostly(split_period):
        return "week" if any(week for _, _, week in filter(None, map(split_period, column.body))) else "month"
    if not foreign:
        return None
    if column.mostly(lambda cell: key(cell) in month_names()):
        return "month"
    # The unit may end a compound, as in Kalenderwoche.
    endings = (word[start:] for word in words(column.header) for start in (0, *range(1, len(word) - 3)))
    role = next(filter(None, map(units_of_time().get, endings)), "").removesuffix("s")
    return role if role in _LAST and column.mostly(lambda cell: 1 <= int(cell) <= _LAST[role]) else None


def time_roles(columns: list[Column], sample: Sample, foreign: bool) -> dict[int, str]:
    """The role of each column of a table that its values show to be one of time."""
    found = _numbered_periods(columns) | _run_of_years(columns)
    taken = {column.role for column in columns} | {name for column in columns for name in column.labels}
    if "period_unit" in found.values() or taken & {"month", "week", "quarter"}:
        return found
    unknown = [column for column in columns if column.heading is None and not tells_provenance(column)]
    for column in unknown:
        role = None if column.index in found else _part_of_year(column, foreign)
        if role:
            return found | {column.index: role}
    if period := _period_of_dates([column for column in columns if not column.settled]):
        return found | period
    years = max(
        (len(sample.labels(column)) for column in columns if column.role == "year" and unknown), default=1
    )
    for column in unknown:
        if (
            not taken & {"date", "death_date"}
            and column.mostly(date_in)
            and len(sample.labels(column)) > years
        ):
            return found | {column.index: "date"}
    return found
