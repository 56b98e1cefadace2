"""Columns of dates in either calendar, parsed without a loop over the usual forms."""

import re
from datetime import date, timedelta
from functools import cache

import polars as pl

from iranlife.catalog.intake.cells.parse_once import Parser, each_text
from iranlife.catalog.intake.refusals import UnclearLabelError, remedy
from iranlife.schemas import calendar
from iranlife.schemas.messages import said
from iranlife.schemas.text import UNKNOWN_LABELS, key, plain

_DIGITS = [*"۰۱۲۳۴۵۶۷۸۹", *"٠١٢٣٤٥٦٧٨٩"]
_YEAR_FIRST = (
    r"^\s*(?<y>[0-9]{4})(?:[-/.](?<m>[0-9]{1,2})[-/.](?<d>[0-9]{1,2})|"
    r"(?<mm>[0-9]{2})(?<dd>[0-9]{2}))(?:[ T][0-9:.]+)?\s*$"
)
# A spreadsheet counts days from here. Five digits reach from 1927 to well past today.
_SERIAL_ZERO = date(1899, 12, 30)
_SERIAL = r"^\s*[1-5]\d{4}(\.\d+)?\s*$"
_SCHEMA = {"date": pl.Date, "written_year": pl.Int32}


def ascii_digits(texts: pl.Series) -> pl.Series:
    return texts.str.replace_many(_DIGITS, [*"0123456789"] * 2)


@cache
def _new_years() -> pl.DataFrame:
    years = list(calendar.SOLAR_YEARS)
    starts = [calendar.to_date(year, 1, 1) for year in years]
    return pl.DataFrame({"solar_year": years, "start": starts}, {"solar_year": pl.Int32, "start": pl.Date})


def _usual_forms(texts: pl.Series) -> pl.DataFrame:
    """Year-first dates. Any other text, and any day that does not exist, is left null."""
    parts = ascii_digits(texts).str.extract_groups(_YEAR_FIRST).struct.unnest()
    parts = parts.cast(pl.Int32).select("y", m=pl.coalesce("m", "mm"), d=pl.coalesce("d", "dd"))
    year, month, day = map(pl.col, "ymd")
    starts = _new_years().with_columns(next=pl.col("start").shift(-1))
    parts = parts.join(starts, left_on="y", right_on="solar_year", how="left", maintain_order="left")
    solar = pl.col("start") + pl.duration(days=(month - 1) * 30 + (month - 1).clip(0, 6) + day - 1)
    exists = (
        month.is_between(1, 12)
        & day.is_between(1, 30 + (month <= 6).cast(pl.Int32))
        & (solar < pl.col("next"))
    )
    gregorian = pl.format("{}-{}-{}", year, month, day).str.to_date("%Y-%m-%d", strict=False)
    is_gregorian = year.is_between(calendar.GREGORIAN_YEARS[0], calendar.GREGORIAN_YEARS[-1])
    return parts.select(
        date=pl.when(exists).then(solar).when(is_gregorian).then(gregorian), written_year=year
    )


def day_of(text: str, order: calendar.DateOrder | None) -> date:
    try:
        return calendar.parse_date(text, order)
    except calendar.UnclearOrderError as error:
        raise UnclearLabelError(
            str(error),
            remedy(said("If the day comes first"), date_order="dmy"),
            remedy(said("If the month comes first"), date_order="mdy"),
        ) from None


def _middle_of(year: str, month: str, week: str) -> date:
    """A death that is dated only by its month, quarter or week is put in the middle of it."""
    whole = calendar.parse_year(year)
    return (calendar.parse_week(week, whole) if week else calendar.parse_month(month, whole)).midpoint


def date_parser(order: calendar.DateOrder | None, field: str = "date") -> Parser:
    """Gives `date`, `written_year`, and the day as yyyymmdd in each calendar. A bare year has no date."""
    shown: set[calendar.DateOrder] = set()
    serials = False

    def parse(text: str) -> tuple[object, ...]:
        # Registers write an unknown month and day as noughts.
        label = re.sub(r"(?<=^\d{4})(\.0|[-/]00?[-/]00?|0000)$", "", plain(text))
        if key(label) in {"", *UNKNOWN_LABELS}:
            return None, None
        if serials and re.fullmatch(r"[1-9]\d{0,4}(\.\d+)?", label):
            day = _SERIAL_ZERO + timedelta(int(float(label)))
            return day, day.year
        if len(label) == 4 and label.isdecimal():
            calendar.parse_year(label)
            return None, int(label)
        if split := calendar.split_period(label):
            return _middle_of(*split), int(split[0])
        day = day_of(label, order or (next(iter(shown)) if len(shown) == 1 else None))
        return day, day.year if str(day.year) in label else calendar.to_solar(day)[0]

    def parse_all(texts: pl.Series) -> pl.DataFrame:
        nonlocal serials
        # Among a spreadsheet's day numbers, 1925 is one too and not a year.
        serials = serials or texts.str.contains(_SERIAL).sum() > len(texts) / 3
        usual = _usual_forms(texts).with_columns(problem=pl.lit(None, pl.String)).with_row_index()
        odd = usual["date"].is_null()
        shown.update(filter(None, map(calendar.date_order_shown, texts.filter(odd))))
        others = each_text(field, parse, _SCHEMA)(texts.filter(odd)).with_columns(
            index=usual["index"].filter(odd)
        )
        return _numbered(pl.concat([usual.filter(~odd), others], how="diagonal")).sort("index").drop("index")

    return parse_all


def _numbered(dates: pl.DataFrame) -> pl.DataFrame:
    day = pl.col("date")
    dated = dates.sort("date").join_asof(_new_years(), left_on="date", right_on="start")
    elapsed = (day - pl.col("start")).dt.total_days()
    month = pl.when(elapsed < 186).then(elapsed // 31).otherwise((elapsed - 6) // 30)
    solar = pl.col("solar_year") * 10_000 + (month + 1) * 100 + elapsed - month * 30 - month.clip(0, 6) + 1
    gregorian = day.dt.year() * 10_000 + day.dt.month().cast(pl.Int32) * 100 + day.dt.day()
    return dated.with_columns(solar=solar.cast(pl.Int32), gregorian=gregorian.cast(pl.Int32)).drop(
        "solar_year", "start"
    )
