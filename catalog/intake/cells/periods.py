"""Labels of years, quarters, months, weeks and days turned into periods."""

from dataclasses import astuple, replace
from datetime import date

import polars as pl

from iranlife.catalog.intake.cells.dates import day_of
from iranlife.catalog.intake.cells.parse_once import SEPARATOR, each_text, with_parsed
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.refusals import Refusal
from iranlife.schemas import calendar
from iranlife.schemas.errors import parsed
from iranlife.schemas.messages import said
from iranlife.schemas.text import TOTAL_LABELS, key

_YEAR_MONTH = r"^(\d{4})[-/](\d\d?)$"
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


def _period(text: str, options: Options) -> tuple[object, ...]:
    year, month, week, day = (text + SEPARATOR * 3).split(SEPARATOR)[:4]
    year = options.values.get("year", {}).get(year, year)
    if key(year) in TOTAL_LABELS:
        return None, None, None, "years", None
    on = day_of(day, options.date_order) if day else None
    dated = on if not year else None
    period = calendar.year_period(calendar.to_solar(dated)[0]) if dated else _years(year)
    for label, parse in ((week, calendar.parse_week), (month, calendar.parse_month)):
        if label and key(label) not in TOTAL_LABELS:
            return *astuple(parse(label, period)), on
    return *astuple(period), on


def _with_plain_period_columns(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Whatever the file says of time, in the columns year, month, week and date."""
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
    if (
        "month" in rows.columns
        and "year" not in rows.columns
        and rows["month"].str.contains(_YEAR_MONTH).all()
    ):
        both = pl.col("month").str.extract_groups(_YEAR_MONTH)
        rows = rows.with_columns(year=both.struct[0], month=both.struct[1])
    return rows


def _with_daily_events(rows: pl.DataFrame) -> pl.DataFrame:
    """A date beside a population is the day it was counted. Beside events alone, it is their day."""
    daily = ~pl.col("measure").is_in(["population", "exposure"]).any()
    return rows.with_columns(
        unit=pl.when(daily).then(pl.lit("day")).otherwise("unit"),
        period_start=pl.when(daily).then("counted_on").otherwise("period_start"),
        period_end=pl.when(daily).then("counted_on").otherwise("period_end"),
    )


def _period_text(columns: list[str], supplied: dict[str, str | None]) -> pl.Expr:
    parts = [
        pl.col(name).fill_null("(blank)") if name in columns else pl.lit(supplied.get(name) or "")
        for name in ("year", "month", "week", "date")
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
    dated = "date" in rows.columns
    text = _period_text(rows.columns, supplied)
    rows = with_parsed(
        rows,
        text,
        each_text("year" if "year" in rows.columns else "date", lambda text: _period(text, options), _PERIOD),
    )
    if own and options.year and rows["year"].count() and _years(options.year).year not in rows["year"]:
        raise Refusal(
            "other-year",
            said("{sheet} states its own year, and it is not the one given by --year.", sheet=table.sheet),
            fields=["year"],
            otherwise=said("Leave that option out."),
        )
    if dated and table.kind == "counts" and not within_year:
        return _with_daily_events(rows)
    return rows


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
