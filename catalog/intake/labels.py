"""A table's labels turned into areas, periods, sexes and age groups."""

from dataclasses import astuple
from datetime import date

import polars as pl

from iranlife.catalog.intake.headers import measure_in
from iranlife.catalog.intake.lookup import SEPARATOR, Parser, each, with_parsed
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.places import TOTAL, Places
from iranlife.catalog.intake.source import Source
from iranlife.catalog.intake.vocabulary import AREA_FIELDS, is_total
from iranlife.schemas import calendar
from iranlife.schemas.ages import AgeLabel, UnclearAgeError, parse_age, resolve_ages
from iranlife.schemas.errors import IranlifeError, parsed
from iranlife.schemas.sexes import parse_sex
from iranlife.schemas.text import TOTAL_LABELS, UNKNOWN_LABELS, key, plain

_YEAR_MONTH = r"^(\d{4})[-/](\d\d?)$"
_PERIOD = {
    "period_start": pl.Date,
    "period_end": pl.Date,
    "year": pl.Int32,
    "unit": pl.String,
    "counted_on": pl.Date,
}


def sex_parser(options: Options) -> Parser:
    def parse(text: str) -> tuple[str]:
        try:
            return (parse_sex(text),)
        except ValueError as error:
            raise ValueError(f"{error}. Say what it means with --value 'sex:{text}=male' or female") from None

    return each(parse, {"sex": pl.String}, options.values.get("sex"))


def open_label(text: str) -> tuple[str | None]:
    """A cause or other subdivision: any text, or TOTAL."""
    if is_total(text):
        return (TOTAL,)
    return (None if key(text) in {"", *UNKNOWN_LABELS} else plain(text),)


def _period(text: str, options: Options) -> tuple[object, ...]:
    year, month, week, day = (text + SEPARATOR * 3).split(SEPARATOR)[:4]
    year = options.values.get("year", {}).get(year, year)
    if key(year) in TOTAL_LABELS:
        return None, None, None, "years", None
    on = calendar.parse_date(day, options.date_order) if day else None
    dated = on if not year else None
    period = calendar.year_period(calendar.to_solar(dated)[0]) if dated else calendar.parse_year(year)
    for label, parse in ((week, calendar.parse_week), (month, calendar.parse_month)):
        if label and key(label) not in TOTAL_LABELS:
            return *astuple(parse(label, period)), on
    return *astuple(period), on


def _agree(rows: pl.DataFrame, source: Source, name: str, given: object, column: str) -> None:
    """An option supplies what a file does not say. It never overrules the file."""
    if given not in rows[column].to_list() and rows[column].count():
        raise IranlifeError(f"{source.sheet} states its own {name}, and it is not the one given by --{name}.")


def with_periods(rows: pl.DataFrame, source: Source, options: Options) -> pl.DataFrame:
    if "death_date" in rows.columns and "date" not in rows.columns:
        rows = rows.rename({"death_date": "date"})
    if "quarter" in rows.columns:
        rows = rows.with_columns(month=pl.col("quarter").str.replace(r"^(\d)$", "Q$1"))
    if {"month", "year"} & set(rows.columns) == {"month"} and rows["month"].str.contains(_YEAR_MONTH).all():
        both = pl.col("month").str.extract_groups(_YEAR_MONTH)
        rows = rows.with_columns(year=both.struct[0], month=both.struct[1])
    own = bool({"year", "date"} & set(rows.columns))
    supplied = {"year": None if own else options.year, "date": options.date}
    for name, parse in (("year", calendar.parse_year), ("date", calendar.parse_date)):
        if text := getattr(options, name):
            parsed(parse, text, f"--{name}")
    if not own and not any(supplied.values()):
        if {"month", "week"} & set(rows.columns):
            raise IranlifeError(f"{source.sheet} has months or weeks but names no year. Give it with --year.")
        return rows.with_columns(pl.lit(None, kind).alias(name) for name, kind in _PERIOD.items())
    dated = "date" in rows.columns
    parts = [
        pl.col(name).fill_null("(blank)") if name in rows.columns else pl.lit(supplied.get(name) or "")
        for name in ("year", "month", "week", "date")
    ]
    text = pl.concat_str(parts, separator=SEPARATOR).str.strip_chars_end(SEPARATOR)
    rows = with_parsed(rows, text, each(lambda text: _period(text, options), _PERIOD))
    if own and options.year:
        _agree(rows, source, "year", calendar.parse_year(options.year).year, "year")
    if dated and source.kind == "counts" and not {"month", "week"} & set(rows.columns):
        # A date beside a population is the day it was counted. Beside events alone, it is their day.
        daily = ~pl.col("measure").is_in(["population", "exposure"]).any()
        rows = rows.with_columns(
            unit=pl.when(daily).then(pl.lit("day")).otherwise("unit"),
            period_start=pl.when(daily).then("counted_on").otherwise("period_start"),
            period_end=pl.when(daily).then("counted_on").otherwise("period_end"),
        )
    return rows


def with_registry_days(counts: pl.DataFrame, file: str) -> pl.DataFrame:
    """`days` for deaths whose months were made from the registry's weeks. The counts stay as they are."""
    deaths, days = pl.col("measure") == "deaths", {}
    for start, end in counts.filter(deaths).select("period_start", "period_end").unique().rows():
        year, month, day = calendar.to_solar(start)
        if day != 1 or not 28 <= (end - start).days <= 30:
            raise IranlifeError(
                f"{file} has deaths that are not by Solar month, so --months registry is wrong."
            )
        days[start] = calendar.registry_months(year)[month - 1]
    held = pl.col("period_start").replace_strict(days, default=None, return_dtype=pl.Int32)
    return counts.with_columns(days=pl.when(deaths).then(held))


def with_areas(rows: pl.DataFrame, source: Source, options: Options, places: Places) -> pl.DataFrame:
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
            f"{source.sheet} states its own areas, and --area {options.area} is not among them."
        )
    return rows


def with_sexes(rows: pl.DataFrame, source: Source, options: Options) -> pl.DataFrame:
    given = parsed(parse_sex, options.sex, "--sex") if options.sex else None
    if "sex" not in rows.columns:
        if given is None and source.kind not in ("indicator", "areas"):
            source.notes.append(f"{source.sheet} names no sex, so it is taken as both. If not, give --sex.")
        return rows.with_columns(sex=pl.lit(given or "both"))
    # A column of values that is not split by sex stands beside some that are.
    across = "sex" not in source.layout.keys and any("sex" in c.labels for c in source.layout.values)
    rows = with_parsed(rows, pl.col("sex").fill_null("both" if across else ""), sex_parser(options))
    if given is not None and (given != "both" or "sex" in source.stated):
        _agree(rows, source, "sex", given, "sex")
    return rows


def with_measures(rows: pl.DataFrame, source: Source, options: Options) -> pl.DataFrame:
    def parse(text: str) -> tuple[str]:
        if measure := measure_in(text):
            return (measure,)
        raise ValueError(
            "is not a known measure. Say what it is with --value 'measure:LABEL=deaths', "
            "or give --kind indicator"
        )

    parser = each(parse, {"measure": pl.String}, options.values.get("measure"))
    return with_parsed(rows, pl.col("measure"), parser) if "measure" in source.layout.keys else rows


def _age_groups(texts: list[str], source: Source, options: Options) -> list[tuple[object, ...]]:
    meant = {key(label): meaning for label, meaning in options.values.get("age", {}).items()}
    labels: dict[str, AgeLabel] = {}
    wrong: dict[str, str] = {}
    for text in texts:
        try:
            labels[text] = parse_age(meant.get(key(text), text))
        except ValueError as error:
            wrong[text] = str(error)
    while True:
        try:
            groups = resolve_ages(labels)
            break
        except UnclearAgeError as error:
            wrong[error.label] = str(error)
            del labels[error.label]
    for text in (text for text, label in labels.items() if label.form == "date"):
        source.notes.append(
            f"{source.sheet}: the age {text!r} looks like a date and was read as {groups[text]}."
        )
    bare = sorted(label.low for label in labels.values() if label.form == "bare")
    if source.kind == "counts" and 5 < len(bare) < 25 and bare == [*range(1, len(labels) + 1)]:
        wrong |= dict.fromkeys(groups, "looks like the code of an age group")
        groups = {}
    advice = "Say what it means with --value 'age:LABEL=5-9'"
    return [
        *((text, *group, labels[text].form == "bare", None) for text, group in groups.items()),
        *((text, None, None, False, f"{text[:80]!r} {error}. {advice}") for text, error in wrong.items()),
    ]


def with_ages(rows: pl.DataFrame, source: Source, options: Options) -> pl.DataFrame:
    """Labels are read with the others of their measure and year, since a bare 5 may be one year or five."""
    if "age" not in rows.columns:
        all_ages = pl.lit(0 if source.kind == "counts" else None, pl.Int32)
        return rows.with_columns(age=all_ages, n=pl.lit(None, pl.Int32))
    rows = rows.with_columns(label=pl.col("age").fill_null("")).drop("age")
    sparse = options.missing == "zero" or "cause" in rows.columns
    usual = ["measure", "year"] if source.kind == "counts" else ["area", "year", "sex"]
    apart = ["measure"] if sparse else usual
    sets = rows.group_by(apart).agg(labels=pl.col("label").unique().sort())
    schema = {"label": pl.String, "age": pl.Int32, "width": pl.Int32, "bare": pl.Boolean, "wrong": pl.String}
    read = [
        sets.filter(pl.col("labels") == pl.lit(texts))
        .select(apart)
        .join(pl.DataFrame(_age_groups(texts, source, options), schema, orient="row"), how="cross")
        for texts in sorted(sets["labels"].unique().to_list())
    ]
    rows = rows.join(pl.concat(read), on=[*apart, "label"], nulls_equal=True, maintain_order="left")
    width = pl.col("width")
    if "n" in rows.columns:
        rows = with_parsed(rows, pl.col("n"), each(_width, {"n": pl.Int32}))
        # The last group is open whatever width stands beside it.
        width = pl.when(pl.col("bare") & width.is_not_null()).then("n").otherwise(width)
    return rows.with_columns(n=width, problem=pl.coalesce("problem", "wrong")).drop("width", "bare", "wrong")


def _width(text: str) -> tuple[int | None]:
    label = plain(text).removesuffix(".0").casefold()
    if label.isdecimal() and 0 < int(label) < 1000:
        return (int(label),)
    if key(label) in {"", "inf", "open", "1", *UNKNOWN_LABELS}:
        return (None,)
    raise ValueError("is not the width of an age group")


def birth_year(text: str) -> tuple[int | None]:
    return (calendar.parse_year(text).year if key(text) not in {"", *UNKNOWN_LABELS} else None,)


def undated(rows: pl.DataFrame) -> pl.DataFrame:
    """Rows of a file that names no year stand for one year, whichever it is."""
    start, end = date(2001, 1, 1), date(2001, 12, 31)
    return rows.with_columns(
        year=pl.lit(0, pl.Int32), period_start=start, period_end=end, unit=pl.lit("year")
    )
