"""A table's age labels turned into the groups that it means."""

import re
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from iranlife.catalog.intake.cells.parse_once import SEPARATOR, each_text, with_parsed
from iranlife.catalog.intake.layout.age_labels import (
    amounts_of_time,
    is_age,
    ordinary_ages,
    run_of_ages,
    span_of,
    unit_of,
)
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.reasons import packed, worded
from iranlife.catalog.intake.refusals import Remedy, remedy
from iranlife.schemas.ages import AgeGroup, AgeLabel, UnclearAgeError, parse_age, resolve_ages
from iranlife.schemas.errors import listing
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.messages import join, said
from iranlife.schemas.numbers import decimal_marks, parse_number
from iranlife.schemas.text import TOTAL_LABELS, UNKNOWN_LABELS, key, keys, plain

# The group that starts where the table's others end.
_THE_REST = keys("Y_OPEN|open|open-ended age class")
# A last group that reaches this age and is wider than the others, or that starts near it, is open.
_FEW_OUTLIVE = 100
# A spreadsheet turns only a few ranges into dates, such as 1-4 and 10-14.
_MOST_DATES = 20
_SCHEMA = {"label": pl.String, "age": pl.Int32, "width": pl.Int32, "form": pl.String, "wrong": pl.String}


class _Ages(NamedTuple):
    """A table's age labels by their text: in years, in parts of a year, and unreadable, with the reason."""

    labels: dict[str, AgeLabel]
    spans: dict[str, tuple[float, float]]
    wrong: dict[str, str]

    def single_years(self) -> set[int]:
        return {
            label.low
            for label in self.labels.values()
            if label.form == "bare" or (label.form in ("range", "under") and label.low == label.high)
        }


def _refused(text: str, reason: str, *remedies: Remedy) -> tuple[object, ...]:
    return text, None, None, "", packed(reason, "age", remedies)


def _parts_of_years(spans: dict[str, tuple[float, float]], whole: set[int]) -> list[tuple[object, ...]]:
    """The parts of a year of age add up to it, unless the table has that year too."""
    found: list[tuple[object, ...]] = []
    for year in {int(start + 0.01) for start, _ in spans.values()}:
        parts = {text: span for text, span in spans.items() if int(span[0] + 0.01) == year}
        reached = float(year)
        kept: list[str] = []
        # Of parts that start together the widest serves, and the others lie within it.
        for text, (start, end) in sorted(parts.items(), key=lambda part: (part[1][0], -part[1][1])):
            if abs(start - reached) < 0.012 and end > reached:
                reached = end
                kept.append(text)
        width = max(round(reached) - year, 1)
        if year not in whole and abs(reached - year - width) > 0.012:
            found += [
                _refused(text, said("{text!r} and the ages beside it do not make a whole year", text=text))
                for text in parts
            ]
        else:
            found += [
                (
                    text,
                    year,
                    1 if year in whole else width,
                    "part" if text in kept and year not in whole else "within",
                    None,
                )
                for text in parts
            ]
    return found


def _starts_of_midpoints(texts: list[str], headed: bool) -> dict[str, str]:
    """Middles such as 0.5, 3, 7.5 or 0, 2.5, 7 fit only one set of whole ages. Whole ones need a header."""
    numbers = [text for text in texts if decimal_marks(text) and "+" not in text]
    middles = {text: parse_number(text, max(decimal_marks(text))) for text in numbers}
    if len(middles) < 3 or not (headed or any(age % 1 for age in middles.values())):
        return {}
    for shift in (0, 0.5):
        start = 0.0
        starts = {}
        for text in sorted(middles, key=middles.__getitem__):
            starts[text] = start
            start = 2 * (middles[text] + shift) - start
        widths = [high - low for low, high in pairwise(starts.values())]
        if set(widths) <= {1, 4, 5, 10} and widths == sorted(widths):
            return {text: f"{start:.0f}" for text, start in starts.items()}
    return {}


def _ranges_of_ends(texts: list[str]) -> dict[str, str]:
    """Ends are the last ages of their groups, as in 0, 4, 9, or the first of the next, as in 1, 5, 10."""
    ends = sorted((int(text), text) for text in texts if text.isdecimal())
    last_ages = any(end == 0 for end, _ in ends) or sum(end % 5 == 4 for end, _ in ends) > len(ends) / 2
    bounds = [0, *(end + last_ages for end, _ in ends)]
    ranges = {text: f"[{low},{high})" for (_, text), (low, high) in zip(ends, pairwise(bounds), strict=True)}
    # Nothing says where the first group of a table of adults starts.
    return ranges if ends and bounds[1] <= 5 else dict.fromkeys(ranges, "an end")


def _why_not_starts(parsed: _Ages, counted: bool) -> str | None:
    """Why the bare ages cannot be trusted to be the starts of their groups, if they cannot."""
    bare = sorted(label.low for label in parsed.labels.values() if label.form == "bare")
    count = sum(label.form not in ("total", "unknown") for label in parsed.labels.values()) + len(
        parsed.spans
    )
    ages = listing(bare, 4)
    if counted and 5 < len(bare) < 25 and bare == [*range(1, count + 1)]:
        return said(
            "the ages {ages} look like the codes of age groups. "
            "Write them in the file as ranges, such as 5-9",
            ages=ages,
        )
    odd = [low for low, high in pairwise(bare) if high - low in (5, 10) and low % 5]
    if len(odd) > max(3, len(bare) / 2):
        return said(
            "the ages {ages} look like the middles or the ends of groups, and not their starts. "
            "Write them in the file as ranges, such as 5-9",
            ages=ages,
        )
    if counted and bare[:3] == [1, 5, 10] and len(bare) == count:
        return said(
            "the ages {ages} may be the ends of groups and not their starts, since none is 0. "
            "Write them in the file as ranges, such as 5-9",
            ages=ages,
        )
    return None


def _relabelled(texts: list[str], table: Table) -> dict[str, str]:
    """Ordinary labels for ages that are written as the ends or the middles of their groups."""
    column = table.layout.keys.get("age")
    if column and column.role == "age_end":
        table.notes.append(said("{sheet}: the ages are read as the ends of their groups.", sheet=table.sheet))
        return _ranges_of_ends(texts)
    starts = _starts_of_midpoints(texts, bool(column and re.search("(?i)mid|وسط|میان", column.header)))
    if starts:
        table.notes.append(
            said("{sheet}: the ages are read as the middles of their groups.", sheet=table.sheet)
        )
    # In 1-, 5-, 10- each group runs to the next, and is not open.
    dashed = {text: found[1] for text in texts if (found := re.fullmatch(r"(\d+) ?[-~]", plain(text)))}
    return starts or ordinary_ages(texts) | (dashed if len(dashed) > 2 else {})


def _parsed_ages(texts: list[str], table: Table) -> _Ages:
    meant = {key(label): meaning for label, meaning in table.options.values.get("age", {}).items()}
    relabelled = _relabelled(texts, table)
    ages = _Ages({}, {}, {})
    the_rest = []
    for text in texts:
        if key(text) in _THE_REST and key(text) not in meant:
            the_rest.append(text)
            continue
        written = meant.get(key(text)) or relabelled.get(text, text)
        try:
            if span := span_of(written):
                ages.spans[text] = span
            else:
                ages.labels[text] = parse_age(written)
        except ValueError as error:
            ages.wrong[text] = str(error)
    dates = [text for text, label in ages.labels.items() if label.form == "date"]
    if len(dates) > _MOST_DATES:
        for text in dates:
            del ages.labels[text]
            ages.wrong[text] = said("is not an age")
    ends = [max(one.low, one.high) + 1 for one in ages.labels.values() if one.form in ("bare", "range")]
    ages.labels.update(dict.fromkeys(the_rest, AgeLabel("open", max(ends, default=0))))
    return ages


def _remedies_for(text: str, groups: list[AgeGroup]) -> list[Remedy]:
    """A label that is not understood may be the one group that the others leave out."""
    starts = {group.age for group in groups if group.age is not None}
    ends = {0} | {age + n for age, n in groups if age is not None and n is not None}
    meanings = {}
    if len(ends - starts) == 1:
        gap = min(ends - starts)
        width = min((start - gap for start in starts if start > gap), default=None)
        meanings[said("If it is the age group that is missing")] = str(AgeGroup(gap, width))
    else:
        meanings[said("If it is the total of all ages")] = "total"
        meanings[said("If it stands for an unknown age")] = "unknown"
    return [remedy(condition, values={"age": {text: meaning}}) for condition, meaning in meanings.items()]


def _age_groups(texts: list[str], table: Table, widths: bool) -> list[tuple[object, ...]]:
    """A row of _SCHEMA for each text. `widths` is true where a column gives the groups' widths."""
    ages = _parsed_ages(texts, table)
    labels = ages.labels
    found = _parts_of_years(ages.spans, ages.single_years())
    while True:
        try:
            groups = resolve_ages(labels)
            break
        except UnclearAgeError as error:
            ages.wrong[error.label] = str(error)
            del labels[error.label]
    for text, label in labels.items():
        if label.form == "date":
            table.notes.append(
                said(
                    "{sheet}: the age {text!r} looks like a date and was read as {group}.",
                    sheet=table.sheet,
                    text=text,
                    group=groups[text],
                )
            )
    doubt = None if widths else _why_not_starts(ages, table.kind == "counts")
    if doubt:
        return [_refused(text, doubt) for text in texts]
    found += [(text, *group, labels[text].form, None) for text, group in groups.items()]
    for text, why in ages.wrong.items():
        reason = said("{text!r} {error}", text=text[:80], error=why)
        found.append(_refused(text, reason, *_remedies_for(text, list(groups.values()))))
    return found


def _joined(text: str) -> tuple[str]:
    """An age with its end or its unit, as one label."""
    age, end, unit = (plain(part).removesuffix(".0") for part in text.split(SEPARATOR))
    if age.isdecimal() and key(end) not in {"", *UNKNOWN_LABELS}:
        age += f"-{end}" if end.isdecimal() else "+"
    return (f"{age} {unit}" if unit_of(unit) != "years" and re.search(r"\d", age) else age,)


def _width(text: str) -> tuple[int | None]:
    label = plain(text).removesuffix(".0").casefold()
    if label.isdecimal() and 0 < int(label) <= 1000:
        return (int(label),)
    if key(label) in {"", "inf", "open", "0", "1", "w", "ω", *UNKNOWN_LABELS, *TOTAL_LABELS}:
        return (None,)
    raise ValueError("is not the width of an age group")


def _with_whole_years(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Counts by days or months of age are added up, and death rates are weighted by their lengths."""
    part = pl.col("form") == "part"
    measure = pl.col("measure")
    value = pl.col("value")
    rows = rows.filter(pl.col("form") != "within")
    cell = ["measure", "area", "period_start", "period_end", "sex", "cause", "detail", "series", "age"]
    lengths = {
        text: span[1] - span[0] for text in rows.filter(part)["label"].unique() if (span := span_of(text))
    }
    length = pl.col("label").replace_strict(lengths, default=None, return_dtype=pl.Float64)
    share = pl.when(measure == "nmx").then(length / length.sum()).otherwise(1)
    whole = pl.when(value.filter(part).null_count() == 0).then((value * share).filter(part).sum())
    again = pl.struct(*cell, "label").is_duplicated()
    several = part.sum().over(cell) > 1
    if rows.filter(part, several, measure == "nmx").height:
        table.notes.append(
            said(
                "{sheet}: the rates by days or months of age are averaged over their year.",
                sheet=table.sheet,
            )
        )
    reason = worded(
        "'{label}' is part of a year of age, and {measure} is needed for whole years",
        label="label",
        measure=measure,
    )
    rows = rows.with_columns(
        value=pl.when(part & ~again).then(whole.over(cell)).otherwise(value),
        problem=pl.coalesce(
            "problem", pl.when(part & several & ~measure.is_in([*COUNTED, "nmx"])).then(reason)
        ),
    )
    first = pl.struct(*cell, "form").is_first_distinct()
    return rows.filter(~part | again | pl.col("problem").is_not_null() | first)


def _with_open_end(rows: pl.DataFrame, apart: list[str]) -> pl.DataFrame:
    """A last group such as 85-120, 85 with a width of 99, or 100-104, holds everyone who is left."""
    age = pl.col("age")
    n = pl.col("n")
    reaches = (age + n >= _FEW_OUTLIVE) & ((n > 10) | (age >= _FEW_OUTLIVE - 5))
    # A life table's other columns say more of its last group than its width does.
    reaches &= (n > 10) | pl.col("measure").is_in(COUNTED)
    if not rows.select(reaches.any()).item():
        return rows
    opened = (reaches & (age == age.max().over(apart))).fill_null(False)
    return rows.with_columns(n=pl.when(~opened).then(n))


def _with_units_carried(rows: pl.DataFrame) -> pl.DataFrame:
    """A unit that is written once, as in 0 weeks, 1, 2, holds for the bare numbers below it."""
    worded = [text for text in rows["label"].unique() if re.search(r"\d", text) and not text.isdecimal()]
    units = {text: amounts_of_time(text)[0][-1][1] if span_of(text) else "years" for text in worded}
    if set(units.values()) <= {"years"}:
        return rows
    label = pl.col("label")
    unit = label.replace_strict(units, default=None).forward_fill().over("sheet", "source_column")
    carried = label.str.contains(r"^\d+$") & (unit != "years")
    return rows.with_columns(label=pl.when(carried).then(label + " " + unit).otherwise(label))


def _with_unnumbered_labels(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """In another language, a label with no number is known by its size and its place.

    A total is as large as all the ages. What comes before age 1 is age 0, and a few after the last are
    unknown.
    """
    labels = rows["label"].unique(maintain_order=True).to_list()
    starts = run_of_ages(labels)
    meant = set(map(key, table.options.values.get("age", {})))
    unclear = [
        text for text in labels if not re.search(r"\d", text) and not is_age(text) and key(text) not in meant
    ]
    if not starts or not unclear:
        return rows
    counted = rows["measure"].is_in(COUNTED).any()
    sizes = dict(
        rows.filter(pl.col("measure").is_in(COUNTED)).group_by("label").agg(pl.col("value").sum()).rows()
    )
    # Where subtotals stand among the ages, their sum is up to twice the total.
    whole = sum(sizes.get(text, 0) for text in starts)
    places = sorted(map(labels.index, starts))
    found = {}
    for text in unclear:
        share = sizes.get(text, 0) / whole if whole else 0
        if share > 0.45 and counted:
            found[text] = "total"
        elif labels.index(text) == places[0] - 1 and min(starts.values()) == 1:
            found[text] = "<1"
        elif not counted and not places[0] < labels.index(text) < places[-1]:
            found[text] = "total"
        elif labels.index(text) > places[-1] and share < 0.1 and counted and "unknown" not in found.values():
            found[text] = "unknown"
    if found:
        readings = (
            said("{column!r} = {meaning}", column=text, meaning=meaning) for text, meaning in found.items()
        )
        table.notes.append(
            said(
                "{sheet}: these ages are known only by their figures: {labels}.",
                sheet=table.sheet,
                labels=join("; ", readings),
            )
        )
    return rows.with_columns(pl.col("label").replace(found))


def with_ages(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Labels are read with the others of their measure and year, since a bare 5 may be one year or five.

    `form` says how each was written.
    """
    if "age" not in rows.columns:
        all_ages = pl.lit(0 if table.kind == "counts" else None, pl.Int32)
        return rows.with_columns(
            age=all_ages, n=pl.lit(None, pl.Int32), form=pl.lit("total"), label=pl.lit("total")
        )
    if {"age_end", "age_unit"} & set(rows.columns):
        cells = (
            pl.col(name).fill_null("") if name in rows.columns else pl.lit("")
            for name in ("age", "age_end", "age_unit")
        )
        rows = with_parsed(
            rows, pl.concat_str(cells, separator=SEPARATOR), each_text("age", _joined, {"age": pl.String})
        )
    rows = rows.with_columns(label=pl.col("age").fill_null("").str.strip_chars()).drop("age")
    if table.layout.foreign:
        rows = _with_unnumbered_labels(_with_units_carried(rows), table)
    apart = ["measure", "year"] if table.kind == "counts" else ["area", "year", "sex"]
    if table.publisher.blank_is_absent:
        apart = ["measure", "area", "year", "sex"]
    elif table.options.missing == "zero" or ("cause" in rows.columns and rows["cause"].n_unique() > 2):
        apart = ["measure"]
    sets = rows.group_by(apart).agg(labels=pl.col("label").unique().sort())
    read = [
        sets.filter(pl.col("labels") == pl.lit(texts))
        .select(apart)
        .join(
            pl.DataFrame(_age_groups(texts, table, "n" in rows.columns), _SCHEMA, orient="row"), how="cross"
        )
        for texts in sorted(sets["labels"].unique().to_list())
    ]
    groups = pl.concat(read)
    rows = rows.join(groups, on=[*apart, "label"], nulls_equal=True, maintain_order="left")
    width = pl.col("width")
    bare = pl.col("form") == "bare"
    if "n" in rows.columns:
        rows = with_parsed(rows, pl.col("n"), each_text("n", _width, {"n": pl.Int32}))
        rows = rows.with_columns(
            width=pl.when(bare).then("n").otherwise(width),
            form=pl.when(bare).then(pl.lit("range")).otherwise("form"),
        )
    rows = rows.with_columns(n=width, problem=pl.coalesce("problem", "wrong")).drop("width", "wrong")
    rows = _with_whole_years(rows, table) if {"part", "within"} & set(groups["form"]) else rows
    return _with_open_end(rows, apart)
