"""A table's labels turned into measures, areas, periods and sexes."""

import re
from dataclasses import astuple, replace
from datetime import date

import polars as pl

from iranlife.catalog.intake.cells.lookup import SEPARATOR, Parser, each, with_parsed
from iranlife.catalog.intake.cells.places import TOTAL, Places
from iranlife.catalog.intake.layout.headers import measure_label, metric_of, read_heading
from iranlife.catalog.intake.layout.source import Source
from iranlife.catalog.intake.layout.title_phrases import people_in, scale_in
from iranlife.catalog.intake.layout.titles import header_remarks
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.vocabulary import AREA_FIELDS, is_total
from iranlife.schemas import calendar
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import IranlifeError, listing, parsed
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.messages import said
from iranlife.schemas.sexes import SEX_WORDS, parse_sex
from iranlife.schemas.text import TOTAL_LABELS, UNKNOWN_LABELS, key, plain

PEOPLE_MEASURES = ("population", "exposure")
PEOPLE = pl.col("measure").is_in(PEOPLE_MEASURES)
_YEAR_MONTH = r"^(\d{4})[-/](\d\d?)$"
_PERIOD = {
    "period_start": pl.Date,
    "period_end": pl.Date,
    "year": pl.Int32,
    "unit": pl.String,
    "counted_on": pl.Date,
}


def sex_parser(source: Source) -> Parser:
    """A header or a note such as `1 = female, 2 = male` explains the file's codes."""
    legend = re.findall(r"\b(\d) ?[=:-] ?([^\W\d]{2,})", plain(" ; ".join(source.said)))
    legend += [pair[::-1] for pair in re.findall(r"([^\W\d]{2,}) ?= ?(\d)\b", plain(" ; ".join(source.said)))]
    codes = {code: SEX_WORDS[key(word)] for code, word in legend if key(word) in SEX_WORDS}

    def parse(text: str) -> tuple[str]:
        try:
            return (parse_sex(text),)
        except ValueError as error:
            raise ValueError(
                said(
                    "{error}. Say what it means with --value 'sex:{text}=male' or female",
                    error=error,
                    text=text,
                )
            ) from None

    return each(
        parse, {"sex": pl.String}, (codes if len(codes) > 1 else {}) | source.options.values.get("sex", {})
    )


def open_label(text: str) -> tuple[str | None]:
    """A cause or other subdivision: any text, or TOTAL."""
    if is_total(text):
        return (TOTAL,)
    return (None if key(text) in {"", *UNKNOWN_LABELS} else plain(text),)


def detail_label(text: str) -> tuple[str | None]:
    if key(text) in ("percent", "rate", "درصد", "نرخ") or (scale_in(text)[0] or 1) < 1:
        raise ValueError("is a unit and not a part of the count, so it cannot be added to the others")
    return open_label(text)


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
    on = calendar.parse_date(day, options.date_order) if day else None
    dated = on if not year else None
    period = calendar.year_period(calendar.to_solar(dated)[0]) if dated else _years(year)
    for label, parse in ((week, calendar.parse_week), (month, calendar.parse_month)):
        if label and key(label) not in TOTAL_LABELS:
            return *astuple(parse(label, period)), on
    return *astuple(period), on


def _with_plain_period_columns(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    """Whatever the file says of time, in the columns year, month, week and date."""
    if "year_end" in rows.columns:
        rows = rows.with_columns(year=pl.concat_str("year", "year_end", separator="-", ignore_nulls=True))
    year_in_headers = "year" in rows.columns and "year" not in source.layout.keys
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


def with_periods(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    """The columns of _PERIOD, from the table's own labels or else from --year and --date."""
    options = source.options
    rows = _with_plain_period_columns(rows, source)
    within_year = {"month", "week"} & set(rows.columns)
    own = bool({"year", "date"} & set(rows.columns))
    supplied = {"year": None if own else options.year, "date": options.date}
    if options.year:
        parsed(calendar.parse_year, options.year, "--year")
    if options.date:
        parsed(calendar.parse_date, options.date, "--date")
    if not own and not any(supplied.values()):
        if within_year:
            raise IranlifeError(
                "{sheet} has months or weeks but names no year. Give it with --year.", sheet=source.sheet
            )
        return rows.with_columns(pl.lit(None, kind).alias(name) for name, kind in _PERIOD.items())
    dated = "date" in rows.columns
    text = _period_text(rows.columns, supplied)
    rows = with_parsed(rows, text, each(lambda text: _period(text, options), _PERIOD))
    if own and options.year and rows["year"].count() and _years(options.year).year not in rows["year"]:
        raise IranlifeError(
            "{sheet} states its own year, and it is not the one given by --year. "
            "To read one year alone, give --where year=YEAR.",
            sheet=source.sheet,
        )
    if dated and source.kind == "counts" and not within_year:
        return _with_daily_events(rows)
    return rows


def with_registry_days(counts: pl.DataFrame, file: str) -> pl.DataFrame:
    """`days` for deaths whose months were made from the registry's weeks. The counts stay as they are."""
    deaths = pl.col("measure") == "deaths"
    days = {}
    for start, end in counts.filter(deaths).select("period_start", "period_end").unique().rows():
        year, month, day = calendar.to_solar(start)
        if day != 1 or not 28 <= (end - start).days <= 30:
            raise IranlifeError(
                "{file} has deaths that are not by Solar month, so --months registry is wrong.", file=file
            )
        days[start] = calendar.registry_months(year)[month - 1]
    held = pl.col("period_start").replace_strict(days, default=None, return_dtype=pl.Int32)
    return counts.with_columns(days=pl.when(deaths).then(held))


def with_areas(rows: pl.DataFrame, source: Source, places: Places) -> pl.DataFrame:
    options = source.options
    levels = [level for level in AREA_FIELDS if level in rows.columns]
    given = places.named(options.area) if options.area else None
    if not levels or (given and "country" in source.stated):
        return rows.drop(levels).with_columns(area=pl.lit(given, pl.String))
    within = given if levels == ["county"] else None
    path = pl.concat_str([pl.col(level).fill_null("") for level in levels], separator=SEPARATOR)
    rows = with_parsed(rows, path, places.parser(levels, within)).drop(set(levels) - {"area"})
    named = rows["area"].drop_nulls().unique()
    held = {code for area in named for code in (area, *places.areas.ancestors(area))}
    if given and held and given not in held:
        raise IranlifeError(
            "{sheet} states its own areas, and --area {area} is not among them.",
            sheet=source.sheet,
            area=options.area,
        )
    return rows


def with_sexes(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    """`sex_stated` is true where the file names the sex itself."""
    options = source.options
    given = parsed(parse_sex, options.sex, "--sex") if options.sex else None
    if "sex" not in rows.columns:
        if given is None and source.kind not in ("indicator", "areas"):
            source.notes.append(
                said("{sheet} names no sex, so it is taken as both. If not, give --sex.", sheet=source.sheet)
            )
        return rows.with_columns(sex=pl.lit(given or "both"), sex_stated=False)
    # A column of values that is not split by sex stands beside some that are.
    blank = "" if "sex" in source.layout.keys else "both"
    return with_parsed(rows, pl.col("sex").fill_null(blank), sex_parser(source)).with_columns(sex_stated=True)


def require_given_sex(rows: pl.DataFrame, file: str, options: Options) -> None:
    """An option supplies what a file does not say. It never overrules the file."""
    if not options.sex:
        return
    stated = set(rows.filter("sex_stated")["sex"].unique().drop_nulls())
    if len(stated) > 1:
        stated.add("both")
    if stated and parse_sex(options.sex) not in stated:
        raise IranlifeError("{file} states its own sex, and it is not the one given by --sex.", file=file)


def by_measure(values: dict[str, object], kind: type[pl.DataType]) -> pl.Expr:
    """Each row's value for its measure, and null where there is none."""
    return pl.col("measure").replace_strict(values, default=None, return_dtype=kind)


def _with_metrics(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    """A column of units gives each row's scale. Deaths per so many people are a rate."""
    parser = each(metric_of, {"times": pl.Float64, "per": pl.Boolean}, source.options.values.get("metric"))
    rows = with_parsed(rows, pl.col("metric"), parser)
    measure = pl.col("measure")
    per = pl.col("per").fill_null(False) & measure.is_in(COUNTED)
    share = (per & ((measure != "deaths") | pl.col("times").eq_missing(1e-2))).fill_null(False)
    for metric in rows.filter(share)["metric"].unique().sort():
        source.notes.append(
            said(
                "{sheet}: the rows in {metric!r} are neither counts nor rates, and are not read.",
                sheet=source.sheet,
                metric=metric,
            )
        )
    return rows.filter(~share).with_columns(
        measure=pl.when(per).then(pl.lit("nmx")).otherwise(measure), scale=pl.coalesce("times", "scale")
    )


def _without_unknown_measures(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    """A life table's other measures, such as margins of error, cannot change it."""
    meant = set(map(key, source.options.values.get("measure", {})))
    texts = rows["measure"].unique().drop_nulls().sort()
    others = [text for text in texts if not measure_label(text) and key(text) not in meant]
    if others:
        source.notes.append(
            said(
                "{sheet}: the rows of {labels} are not read.",
                sheet=source.sheet,
                labels=listing(map(repr, others)),
            )
        )
    return rows.filter(~pl.col("measure").is_in(others).fill_null(False))


def with_measures(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    def parse(text: str) -> tuple[str, float | None]:
        if found := measure_label(text):
            if found[0] in ("deaths", "population", "exposure"):
                source.remarks[:0] = header_remarks(text, found[0], AreaIndex())
            return found
        raise ValueError(
            "is not a known measure. "
            "Say what it is with --value 'measure:LABEL=deaths', choose other rows with "
            "--where, or give --kind indicator"
        )

    if "measure" in {*source.layout.keys, *source.layout.headed}:
        parser = each(
            parse, {"measure": pl.String, "times": pl.Float64}, source.options.values.get("measure")
        )
        if source.kind == "life-table":
            rows = _without_unknown_measures(rows, source)
        rows = with_parsed(rows, pl.col("measure"), parser).with_columns(scale=pl.coalesce("times", "scale"))
    return _with_metrics(rows, source) if "metric" in rows.columns else rows


def chosen_rows(rows: pl.DataFrame, source: Source, areas: AreaIndex) -> pl.DataFrame:
    """--where for a field, such as the sex, whether a column, a header or a title gives it."""
    for name, label in source.options.where.items():
        heading = read_heading(name, areas)
        field = name if name in rows.columns else heading and heading.role
        if field in rows.columns and name not in source.filtered:
            source.filtered.add(name)
            same = (
                text
                for text in rows[field].unique().drop_nulls()
                if _same_label(str(text)) == _same_label(label)
            )
            rows = rows.filter(pl.col(field).is_in(list(same)))
    return rows


def _same_label(text: str) -> str:
    return "total" if is_total(text) else SEX_WORDS.get(key(text)) or people_in(text) or key(text)


def birth_year(text: str) -> tuple[int | None]:
    return (calendar.parse_year(text).year if key(text) not in {"", *UNKNOWN_LABELS} else None,)


def undated(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of a file that names no year stand for one year, whichever it is."""
    start = date(2001, 1, 1)
    end = date(2001, 12, 31)
    return rows.with_columns(
        year=pl.lit(0, pl.Int32), period_start=start, period_end=end, unit=pl.lit("year")
    )
