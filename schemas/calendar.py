"""Solar Hijri and Gregorian dates, and the periods that counts cover."""

import calendar
import re
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cache
from typing import Literal

from persiantools.jdatetime import JalaliDate

from iranlife.schemas.messages import said
from iranlife.schemas.text import key, plain, unmarked

DateOrder = Literal["dmy", "mdy"]

DAYS_A_YEAR = 365.2425
SOLAR_YEARS = range(1200, 1500)
GREGORIAN_YEARS = range(1700, 2200)
# Both years hold the same midsummer.
SOLAR_TO_GREGORIAN = 621

_SOLAR_MONTHS = (
    "فروردین اردیبهشت خرداد تیر مرداد شهریور مهر آبان آذر دی بهمن اسفند",
    "farvardin ordibehesht khordad tir mordad shahrivar mehr aban azar dey bahman esfand",
)
_GREGORIAN_MONTHS = (
    "january february march april may june july august september october november december",
    "jan feb mar apr may jun jul aug sep oct nov dec",
)
SOLAR_MONTHS = {key(name): i for names in _SOLAR_MONTHS for i, name in enumerate(names.split(), 1)}
GREGORIAN_MONTHS = {name: i for names in _GREGORIAN_MONTHS for i, name in enumerate(names.split(), 1)}
_QUARTERS = {
    name: 3 * i + 1
    for names in ("q1 q2 q3 q4", "بهار تابستان پاییز زمستان")
    for i, name in enumerate(names.split())
}

_TIME = re.compile(r"[ T]\d{1,2}:\d\d(:\d\d(\.\d+)?)?\s*([ap]m|z|[+-]\d\d:?\d\d)?$", re.IGNORECASE)
_REGISTRY_WEEK = re.compile(r"D\d\dW\d\d\[(\d{6})-(\d{6})\]", re.IGNORECASE)
_SATURDAY = 5


class UnclearOrderError(ValueError):
    """A date such as 01/02/2016, in which either number could be the month."""


class UnclearYearError(ValueError):
    """A label such as 2020/21, which may be two years or one that lies across them."""

    def __init__(self, first: int) -> None:
        super().__init__(said("could be one year or two"))
        self.first = first


@dataclass(frozen=True)
class Period:
    """The days a count covers, both ends included, and the Solar year it is filed under."""

    start: date
    end: date
    year: int
    unit: Literal["year", "month", "week", "day"] = "year"

    @property
    def years(self) -> int:
        """To the nearest whole year."""
        return round((self.end - self.start).days / DAYS_A_YEAR)

    @property
    def midpoint(self) -> date:
        return self.start + (self.end - self.start) / 2


def to_date(year: int, month: int, day: int) -> date:
    """The Gregorian date of a day in whichever calendar its year belongs to."""
    if year not in SOLAR_YEARS and year not in GREGORIAN_YEARS:
        raise ValueError("is neither a Solar Hijri nor a Gregorian date")
    try:
        if year in GREGORIAN_YEARS:
            return date(year, month, day)
        converted: date = JalaliDate(year, month, day).to_gregorian()
    except ValueError:
        name = "Solar Hijri" if year in SOLAR_YEARS else "Gregorian"
        raise ValueError(said("is not a day of the {name} calendar", name=name)) from None
    return converted


def to_solar(day: date) -> tuple[int, int, int]:
    solar = JalaliDate(day)
    return solar.year, solar.month, solar.day


def year_period(first: int, last: int | None = None) -> Period:
    """One calendar year, or a run of them."""
    period = Period(to_date(first, 1, 1), to_date((last or first) + 1, 1, 1) - timedelta(1), first)
    return replace(period, year=to_solar(period.midpoint)[0])


def parse_year(text: str) -> Period:
    """`1395`, `2016` or a run such as `2015-2019` or `1390-94`."""
    label = re.sub(
        r"^(سال|year)\s*|(?<=\d) ?[^\x00-\x7f\u0600-\u06ff]{1,3}\.?$|\s*(ه\.? ?ش|شمسی|میلادی)$|\.0+$",
        "",
        unmarked(text).casefold(),
    )
    label = re.sub(r"^(\d)[,٬](\d{3})$", r"\1\2", label)
    match = re.fullmatch(r"(\d{4})(?:\s*(?:-|to|تا|/)\s*(\d{4}|\d\d))?", label)
    if not match:
        raise ValueError("is not a year: write all four digits, such as 1395 or 2016")
    first = last = int(match[1])
    if match[2]:
        last = int(match[2]) if len(match[2]) == 4 else first + (int(match[2]) - first) % 100
        if last == first + 1 and len(match[2]) == 2:
            raise UnclearYearError(first)
    first, last = sorted((first, last))
    if not any(first in years and last in years for years in (SOLAR_YEARS, GREGORIAN_YEARS)):
        raise ValueError("is neither a Solar Hijri nor a Gregorian year")
    if last - first > 30:
        raise ValueError("is not a year or a run of years")
    return year_period(first, last)


def _calendar_year(year: Period) -> int:
    if (year.end - year.start).days > 366:
        raise ValueError("needs a single year beside it")
    return year.start.year if year.start.month == 1 else year.year


def parse_month(text: str, year: Period) -> Period:
    """A month or a quarter by number or name, in the calendar of its year."""
    number = _calendar_year(year)
    names = SOLAR_MONTHS if number in SOLAR_YEARS else GREGORIAN_MONTHS
    label = key(text.removesuffix(".0")).removesuffix("ماه")
    month = int(label) if label.isdecimal() else names.get(label) or _QUARTERS.get(label, 0)
    last = month + 2 if label in _QUARTERS else month
    if not 1 <= month <= 12:
        raise ValueError(said("is not a month of the year {year}", year=number))
    following = to_date(number + last // 12, last % 12 + 1, 1)
    return Period(to_date(number, month, 1), following - timedelta(1), year.year, "month")


def split_period(text: str) -> tuple[str, str, str] | None:
    """The year, the month or quarter, and the week of a label such as 2019M01, Q1 2019 or 2019-W01."""
    label = unmarked(text).casefold()
    year = r"(?P<year>1[34]\d\d|(?:19|20)\d\d)"
    part = r"(?P<mark>[wuvsmqkt]|week |mm|kw ?)?(?P<number>\d\d?)|(?P<name>[^\W\d_]{3,})"
    found = re.fullmatch(rf"{year}(?:[-/_ ]|(?=\D))(?:{part})", label) or re.fullmatch(
        rf"(?:{part})[-/_ .]+{year}", label
    )
    if found is None:
        return None
    if found["name"]:
        named = key(found["name"]) in GREGORIAN_MONTHS | SOLAR_MONTHS | _QUARTERS
        return (found["year"], found["name"], "") if named else None
    mark = (found["mark"] or "m").strip()
    number = int(found["number"])
    if mark in ("q", "k", "t"):
        return (found["year"], f"Q{number}", "") if 1 <= number <= 4 else None
    if mark in ("m", "mm"):
        return (found["year"], str(number), "") if 1 <= number <= 12 else None
    return found["year"], "", str(number)


def first_week(year: int, cdc: bool = False) -> date:
    """The day week 1 begins: the first week with four days in the year.

    A Solar week starts on Saturday, ISO's on Monday, and that of the US CDC on Sunday.
    """
    fourth = to_date(year, 1, 4)
    first_weekday = calendar.SUNDAY if cdc else calendar.MONDAY
    if year in SOLAR_YEARS:
        first_weekday = _SATURDAY
    return fourth - timedelta((fourth.weekday() - first_weekday) % 7)


def weeks_in(year: int, cdc: bool = False) -> int:
    return (first_week(year + 1, cdc) - first_week(year, cdc)).days // 7


@cache
def registry_months(year: int) -> list[int]:
    """The days of deaths in each month of a Solar year, where the registry's weeks were made into months.

    A week inside one month goes to it. A week with k days in a later month gives that month 2k/7 of its
    deaths, and the earlier month none. A week stays in its registry year, whichever month it goes to.
    """
    days = [0] * 12
    start = first_week(year)
    while start < first_week(year + 1):
        _, month, day = to_solar(start + timedelta(6))
        days[month - 1] += 7 if day >= 7 else 2 * day
        start += timedelta(7)
    return days


def parse_week(text: str, year: Period, cdc: bool = False) -> Period:
    """A week by number, or the registry's label with its dates, such as `D95W02[950107-950113]`."""
    number = _calendar_year(year)
    label = plain(text).removesuffix(".0")
    if dated := _REGISTRY_WEEK.fullmatch(label):
        start, end = (_registry_day(digits, year.year) for digits in dated.groups())
        if (end - start).days != 6 or not -7 < (start - year.start).days < 366:
            raise ValueError(said("is not a week of the year {year}", year=number))
        return Period(start, end, year.year, "week")
    match = re.fullmatch(r"[^\W\d]*[ .]*(\d\d?)", label.casefold())
    weeks = weeks_in(number, cdc)
    if not match or not 1 <= int(match[1]) <= weeks:
        raise ValueError(said("is not one of the {weeks} weeks of {year}", weeks=weeks, year=number))
    start = first_week(number, cdc) + timedelta(weeks=int(match[1]) - 1)
    return Period(start, start + timedelta(6), year.year, "week")


def _registry_day(digits: str, near: int) -> date:
    year = near + (int(digits[:2]) - near + 50) % 100 - 50
    return to_date(year, int(digits[2:4]), int(digits[4:]))


def _date_parts(text: str) -> list[str]:
    label = _TIME.sub("", plain(text))
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)(?:\.0)?", label):
        return list(compact.groups())
    return re.split(r"\s*[-/.,]\s*|\s+", label)


def date_order_shown(text: str) -> DateOrder | None:
    """The order of day and month, where a year-last date can be read in only one."""
    parts = _date_parts(text)
    if len(parts) != 3 or len(parts[2]) != 4 or not all(part.isdecimal() for part in parts):
        return None
    first = int(parts[0])
    second = int(parts[1])
    if first > 12 >= second:
        return "dmy"
    if second > 12 >= first:
        return "mdy"
    return None


def _is_year(part: str) -> bool:
    return len(part) == 4 and part.isdecimal()


def _month_and_day(first: str, second: str, year: int, order: DateOrder | None) -> tuple[str, str]:
    """From the two parts that stand before a year."""
    if not first.isdecimal():
        return first, second
    if not second.isdecimal():
        return second, first
    # Solar dates are never written month first.
    if order is None and year in GREGORIAN_YEARS and int(first) != int(second):
        raise UnclearOrderError(said("could be day/month or month/day"))
    return (first, second) if order == "mdy" else (second, first)


def parse_date(text: str, order: DateOrder | None = None) -> date:
    """A date in either calendar. `order` settles Gregorian dates such as 01/02/2016."""
    parts = _date_parts(text)
    if len(parts) != 3 or not (_is_year(parts[0]) or _is_year(parts[2])):
        raise ValueError("is not a date with a four-digit year, such as 1395/02/31 or 2016-05-20")
    if _is_year(parts[0]):
        year = int(parts[0])
        month, day = parts[1:]
        if not day.isdecimal():
            month, day = day, month
    else:
        year = int(parts[2])
        month, day = _month_and_day(parts[0], parts[1], year, order or date_order_shown(text))
    names = SOLAR_MONTHS if year in SOLAR_YEARS else GREGORIAN_MONTHS
    number = int(month) if month.isdecimal() else names.get(key(month))
    if number is None or not day.isdecimal():
        raise ValueError("is not a date")
    return to_date(year, number, int(day))
