"""Labels of years, quarters, months, weeks and days turned into periods."""

import re
from dataclasses import astuple, replace
from datetime import date

import polars as pl

from iranlife.catalog.intake.cells.dates import day_of
from iranlife.catalog.intake.cells.parse_once import SEPARATOR, each_text, with_parsed
from iranlife.catalog.intake.cells.spaced_dates import is_solar, period_between, periods_of_dates
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.refusals import Refusal, Remedy, UnclearLabelError, remedy
from iranlife.schemas import calendar
from iranlife.schemas.errors import parsed
from iranlife.schemas.languages import month_names
from iranlife.schemas.messages import said
from iranlife.schemas.text import TOTAL_LABELS, UNKNOWN_LABELS, key, keys

_PARTS = ("year", "month", "week", "date", "date_end")
_UNKNOWN = UNKNOWN_LABELS | keys("99|w99")
_PERIOD = {
    "period_start": pl.Date,
    "period_end": pl.Date,
    "year": pl.Int32,
    "unit": pl.String,
    "counted_on": pl.Date,
}


def _years(text: str) -> calendar.Period:
    """The UN's five-year periods, such as 2015-2020, run from one 1 July to another."""
    period = calendar.parse_year(text.removesuffix("+"))
    if period.years == 6 and period.start.month == 1 and period.start.year % 5 == 0:
        return replace(period, start=period.start.replace(month=7), end=period.end.replace(month=6, day=30))
    return period


def as_part_of_year(length: float) -> Remedy:
    return remedy(
        said("To take them for that share of a year's deaths, whatever the season"), death_years=length
    )


def _year_of(label: str, table: Table) -> calendar.Period:
    try:
        return _years(table.options.values.get("year", {}).get(label, label))
    except calendar.UnclearYearError as error:
        both = f"{error.first}-{error.first + 1}"
        if table.kind == "life-table":
            # Rates are the same however long their period is.
            return _years(both)
        raise UnclearLabelError(
            str(error),
            remedy(said("If it is one year"), values={"year": {label: str(error.first)}}),
            remedy(said("If it is two years"), values={"year": {label: both}}),
        ) from None


def _between_dates(first: str, last: str, options: Options) -> calendar.Period:
    order = options.date_order or calendar.date_order_shown(first) or calendar.date_order_shown(last)
    period = period_between(day_of(first, order), day_of(last, order), is_solar(first))
    days = (period.end - period.start).days + 1
    if period.unit != "year" or days >= 52 * 7:
        return period
    if options.death_years is None:
        length = round(days / calendar.DAYS_A_YEAR, 4)
        raise UnclearLabelError(said("is part of a year"), as_part_of_year(length))
    return calendar.year_period(period.year if is_solar(first) else period.midpoint.year)


def _within_year(name: str, label: str, year: calendar.Period, table: Table, cdc: bool) -> tuple[object, ...]:
    """A month or a week. One that is unknown has the unit `unknown`, and is shared out later."""
    given = next((labels for field, labels in table.options.values.items() if field == name), {})
    meant = given.get(label, label)
    if key(meant) in _UNKNOWN and table.kind == "counts":
        return year.start, year.start, year.year, "unknown"
    if table.layout.foreign and name == "month" and not meant.isdecimal():
        meant = str(month_names().get(key(meant), meant))
    try:
        return astuple(
            calendar.parse_week(meant, year, cdc) if name == "week" else calendar.parse_month(meant, year)
        )
    except ValueError as error:
        raise UnclearLabelError(
            str(error),
            remedy(said("To share its count out over the year"), values={name: {label: "unknown"}}),
            remedy(said("If it is a total"), values={name: {label: "total"}}),
        ) from None


def _period(text: str, table: Table, cdc: bool) -> tuple[object, ...]:
    options = table.options
    year, month, week, day, last_day = (text + SEPARATOR * 4).split(SEPARATOR)[:5]
    if key(options.values.get("year", {}).get(year, year)) in TOTAL_LABELS:
        return None, None, None, "years", None
    if last_day and not month and not week:
        return *astuple(_between_dates(day, last_day, options)), None
    on = day_of(day, options.date_order) if day else None
    period = calendar.year_period(calendar.to_solar(on)[0]) if on and not year else _year_of(year, table)
    for name, label in (("week", week), ("month", month)):
        given = next((labels for field, labels in options.values.items() if field == name), {})
        if label and key(given.get(label, label)) not in TOTAL_LABELS:
            return *_within_year(name, label, period, table, cdc), on
    return *astuple(period), on


def _is_run_of_years(label: str) -> bool:
    try:
        calendar.parse_year(label)
    except ValueError as error:
        return isinstance(error, calendar.UnclearYearError)
    return True


def _split_labels(labels: list[str], name: str) -> dict[str, tuple[str, str, str]]:
    """The year, month and week of each label that has them. 2010-12 is a month only if its neighbours are."""
    split = {label: parts for label in labels if (parts := calendar.split_period(label))}
    if name == "year" and all(map(_is_run_of_years, split)):
        return {}
    return {} if name == "date" and len(split) < len(labels) else split


def _with_labels_split(rows: pl.DataFrame) -> pl.DataFrame:
    """Labels such as 2019-W01 or 2019M01 as a year and a week or a month, whichever column they are in."""
    for name in ("week", "month", "date", "year"):
        split = (
            _split_labels(rows[name].unique().drop_nulls().to_list(), name) if name in rows.columns else {}
        )
        columns = {}
        for at, field in enumerate(("year", "month", "week")):
            parts = {label: own[at] for label, own in split.items()}
            if not any(parts.values()):
                continue
            # A bare year among months is their total.
            otherwise = pl.col(name) if field == "year" else pl.lit("total")
            if field in rows.columns:
                otherwise = pl.col(field)
            columns[field] = pl.coalesce(pl.col(name).replace_strict(parts, default=None), otherwise)
        rows = rows.with_columns(**columns)
        if columns and name not in columns:
            rows = rows.drop(name)
    return rows


def _with_plain_period_columns(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Whatever the file says of time, in the columns of _PARTS."""
    if "year_end" in rows.columns:
        rows = rows.with_columns(year=pl.concat_str("year", "year_end", separator="-", ignore_nulls=True))
    year_in_headers = "year" in rows.columns and "year" not in table.layout.keys
    if year_in_headers and rows["year"].drop_nulls().n_unique() == 1:
        # In `Deaths 1395` beside `Population`, the year is of both.
        rows = rows.with_columns(pl.col("year").fill_null(pl.col("year").drop_nulls().first()))
    if "death_date" in rows.columns and "date" not in rows.columns:
        rows = rows.rename({"death_date": "date"})
    if "quarter" in rows.columns:
        rows = rows.with_columns(month=pl.col("quarter").str.replace(r"^(\d)$", "Q$1"))
    if {"period_number", "period_unit"} <= set(rows.columns):
        unit = pl.col("period_unit").str.to_lowercase().str.head(1)
        number = pl.col("period_number")
        rows = rows.with_columns(
            week=pl.when(unit == "w").then(number).otherwise(pl.lit("")),
            month=pl.when(unit == "m")
            .then(number)
            .when(unit == "q")
            .then("Q" + number)
            .when(unit == "w")
            .then(pl.lit("")),
        )
    return _with_labels_split(rows)


def _has_cdc_weeks(rows: pl.DataFrame, table: Table) -> bool:
    """A week 53 shows how the weeks are numbered, in a year for which ISO and the CDC differ."""
    if table.options.weeks or not {"year", "week"} <= set(rows.columns):
        return table.options.weeks == "cdc"
    long_years = rows.filter(pl.col("week").str.contains("53$"), pl.col("text").str.contains("[1-9]"))[
        "year"
    ].unique()
    years = [
        int(year)
        for year in long_years.drop_nulls()
        if year.isdecimal() and int(year) in calendar.GREGORIAN_YEARS
    ]
    fits = {cdc: all(calendar.weeks_in(year, cdc) == 53 for year in years) for cdc in (False, True)}
    named = any(re.search(r"(?i)mmwr|\bcdc\b", text) for text in table.texts)
    cdc = fits[True] and (named or not fits[False])
    if cdc:
        table.notes.append(
            said("{sheet}: its weeks are read as the US CDC's, which start on Sunday.", sheet=table.sheet)
        )
    return cdc


def _without_empty_weeks(rows: pl.DataFrame) -> pl.DataFrame:
    """A table of many years has a place for week 53 in those that lack it."""
    is_empty = ~pl.col("text").str.contains(r"[^\W0]").fill_null(False)
    return rows.filter(
        ~(pl.col("week").str.contains("53$") & is_empty & pl.col("unit").is_null()).fill_null(False)
    )


def _with_events_by_date(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """A date beside a population is the day it was counted.

    Beside events alone, it is their day or period.
    """
    if rows["measure"].is_in(["population", "exposure"]).any():
        return rows
    on = pl.col("counted_on")
    solar = is_solar(str(rows["date"].drop_nulls().first()))
    header = " ".join(
        column.header for name in ("date", "death_date") for column in table.layout.holding(name)
    )
    periods = periods_of_dates(rows["counted_on"].drop_nulls().unique().sort().to_list(), solar, header)
    if not periods:
        return rows.with_columns(unit=pl.lit("day"), period_start=on, period_end=on)
    day, first = next(iter(periods.items()))
    table.notes.append(
        said(
            "{sheet}: its dates are evenly spaced, so each stands for a period. {day} is read as "
            "{start} to {end}.",
            sheet=table.sheet,
            day=day.isoformat(),
            start=first.start.isoformat(),
            end=first.end.isoformat(),
        )
    )
    names = ["counted_on", "period_start", "period_end", "year", "unit"]
    spans = pl.DataFrame(
        [(day, *astuple(period)) for day, period in periods.items()],
        {name: _PERIOD[name] for name in names},
        orient="row",
    )
    return rows.drop(names[1:]).join(spans, on="counted_on", how="left", maintain_order="left")


def _period_text(columns: list[str], supplied: dict[str, str | None]) -> pl.Expr:
    parts = [
        pl.col(name).fill_null("(blank)") if name in columns else pl.lit(supplied.get(name) or "")
        for name in _PARTS
    ]
    return pl.concat_str(parts, separator=SEPARATOR).str.strip_chars_end(SEPARATOR)


def with_periods(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """The columns of _PERIOD, from the table's own labels or else from --year and --date."""
    options = table.options
    rows = _with_plain_period_columns(rows, table)
    within_year = {"month", "week"} & set(rows.columns)
    own = bool({"year", "date"} & set(rows.columns))
    supplied = {"year": None if own else options.year, "date": options.date}
    table.took_year = not own
    if options.year:
        parsed(calendar.parse_year, options.year, "--year")
    if options.date:
        parsed(calendar.parse_date, options.date, "--date")
    if not own and not any(supplied.values()):
        if within_year:
            raise Refusal(
                "no-year",
                said("{sheet} has months or weeks but names no year.", sheet=table.sheet),
                table.cells_of(),
                otherwise=said("Give {options}.", options="--year"),
            )
        return rows.with_columns(pl.lit(None, kind).alias(name) for name, kind in _PERIOD.items())
    dated = "date" in rows.columns and "date_end" not in rows.columns
    cdc = _has_cdc_weeks(rows, table)
    text = _period_text(rows.columns, supplied)
    rows = with_parsed(
        rows,
        text,
        each_text(
            "year" if "year" in rows.columns else "date", lambda text: _period(text, table, cdc), _PERIOD
        ),
    )
    if own and options.year and rows["year"].count() and _years(options.year).year not in rows["year"]:
        raise Refusal(
            "other-year",
            said("{sheet} states its own year, and it is not the one given by --year.", sheet=table.sheet),
            fields=["year"],
            otherwise=said("Leave that option out."),
        )
    if dated and table.kind == "counts" and not within_year:
        return _with_events_by_date(rows, table)
    return _without_empty_weeks(rows) if "week" in rows.columns else rows


def with_registry_days(counts: pl.DataFrame, file: str) -> pl.DataFrame:
    """`days` for deaths whose months were made from the registry's weeks. The counts stay as they are."""
    deaths = pl.col("measure") == "deaths"
    days = {}
    for start, end in counts.filter(deaths).select("period_start", "period_end").unique().rows():
        year, month, day = calendar.to_solar(start)
        if day != 1 or not 28 <= (end - start).days <= 30:
            raise Refusal(
                "option-does-not-fit",
                said(
                    "{file} has deaths that are not by Solar month, so --months registry is wrong.", file=file
                ),
                otherwise="",
            )
        days[start] = calendar.registry_months(year)[month - 1]
    held = pl.col("period_start").replace_strict(days, default=None, return_dtype=pl.Int32)
    return counts.with_columns(days=pl.when(deaths).then(held))


def undated(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of a file that names no year stand for one year, whichever it is."""
    start = date(2001, 1, 1)
    end = date(2001, 12, 31)
    return rows.with_columns(
        year=pl.lit(0, pl.Int32), period_start=start, period_end=end, unit=pl.lit("year")
    )
