"""Totals that are not labelled as totals, and causes that lie within others."""

import re

import polars as pl

from iranlife.catalog.intake.checks.total_rows import END, EVERYONE, PERIOD
from iranlife.catalog.intake.problems import Problems
from iranlife.catalog.intake.reasons import because
from iranlife.catalog.intake.refusals import remedy
from iranlife.catalog.intake.vocabulary import OTHER_WORDS
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.messages import said
from iranlife.schemas.text import words

_TOO_MANY_FOR_CHANCE = 20
_ICD = re.compile(r"\b([A-Z]\d\d)\.?(\d)?(?:\s*[-–]\s*([A-Z]\d\d))?\b")


def with_subtotal_ages(rows: pl.DataFrame) -> pl.DataFrame:
    """Where `Total` recurs down a table, each one covers the ages since the one before."""
    table = ["sheet", "measure", "area", *PERIOD, "sex", "cause", "detail"]
    if not rows.select((EVERYONE.sum().over(table) > 1).any()).item():
        return rows
    rows = rows.sort("source_row", maintain_order=True)
    rows = rows.with_columns(block=(EVERYONE.cum_sum() - EVERYONE).over(table))
    first = pl.col("age").filter(~EVERYONE).min().over(*table, "block")
    end = END.filter(~EVERYONE & pl.col("age").is_not_null()).max().over(*table, "block")
    covers = EVERYONE & (EVERYONE.sum().over(table) > 1) & first.is_not_null()
    width = pl.when(end < 1000).then(end - first)
    rows = rows.with_columns(
        age=pl.when(covers).then(first).otherwise("age"),
        n=pl.when(covers).then(width).otherwise("n"),
        covers=covers,
    )
    # A subtotal of one group repeats it.
    repeats = pl.col("covers") & pl.struct(*table, "age", "n", "value").is_duplicated()
    return rows.filter(~repeats).drop("block", "covers")


def _as_large_as_the_rest(parts: pl.DataFrame, label: pl.Expr, fewest: int) -> pl.DataFrame:
    """The rows of any label that holds exactly half of its measure."""
    marked = parts.with_columns(suspect=label)
    if marked["suspect"].n_unique() <= fewest:
        return marked.clear()
    whole = pl.col("value").sum().over("measure")
    own = pl.col("value").sum().over("measure", "suspect")
    many = pl.col("suspect").n_unique().over("measure") > fewest
    return marked.filter(many, own >= _TOO_MANY_FOR_CHANCE, (2 * own - whole).abs() < 1e-6 * whole)


def _nested_cause(causes: list[str]) -> tuple[str, str] | None:
    """Two causes of which the first is a range of ICD codes that holds the second."""
    spans = {}
    for cause in causes:
        code = _ICD.search(cause)
        if code and not OTHER_WORDS & set(words(cause)):
            first, digit, last = code.groups()
            spans[cause] = (first + (digit or "0"), (last or first) + (digit or "9"))
    ranges = {cause: span for cause, span in spans.items() if span[0][:3] != span[1][:3]}
    inside = (
        (wide, cause)
        for wide, (low, high) in ranges.items()
        for cause, (start, end) in spans.items()
        if low <= start and end <= high and (low, high) != (start, end)
    )
    return next(inside, None)


def unknown_sex_or_place(areas: AreaIndex) -> pl.Expr:
    return (pl.col("sex") == "unknown") | pl.col("area").is_in(areas.of_type("unplaced"))


def require_no_hidden_totals(parts: pl.DataFrame, problems: Problems, areas: AreaIndex) -> list[str]:
    """Refuse what is surely a total. Returns notes on what only may be."""
    blank = pl.col("age").is_null() & (pl.col("label") == "") if "label" in parts.columns else pl.lit(False)
    share = (pl.col("value") * blank).sum().over("measure") / pl.col("value").sum().over("measure")
    no_total = remedy(said("If it is no total"), totals="ignore")
    problems.refuse_any(
        "hidden-total",
        parts.filter(blank, share.fill_nan(0) >= 1 / 3),
        because(said("a row with no age looks like a total")),
        remedy(said("If it is a total"), values={"age": {"": "total"}}),
        no_total,
        field="age",
    )
    # Provinces and counties that were listed beforehand are not totals, whatever their size.
    new = [code for code, area in areas.areas.items() if not area.listed and area.area_type != "country"]
    for wrong in (
        _as_large_as_the_rest(parts, unknown_sex_or_place(areas), 1).filter("suspect"),
        _as_large_as_the_rest(parts, pl.col("detail"), 2),
        _as_large_as_the_rest(parts, pl.col("area"), 2).filter(pl.col("area").is_in(new)),
    ):
        if wrong.is_empty():
            continue
        reason = said("these rows hold as many as all the others together, so they look like a total")
        first = wrong.row(0, named=True)
        labels = {"area": {areas.areas[first["area"]].name_en: "total"}} if first["area"] in new else {}
        if first["sex"] == "unknown":
            labels = {"sex": {"": "both"}}
        elif first["suspect"] == first["detail"]:
            labels = {"detail": {first["detail"] or "": "total"}}
        is_total = remedy(said("If it is a total"), values=labels)
        problems.refuse_any(
            "hidden-total", wrong, because(reason), is_total, no_total, field=next(iter(labels), None)
        )
    if nested := _nested_cause(parts["cause"].drop_nulls().unique().sort().to_list()):
        reason = said(
            "{wider!r} includes {narrower!r}, so deaths would count twice. Keep one level of causes",
            wider=nested[0],
            narrower=nested[1],
        )
        problems.refuse_any("hidden-total", parts.filter(cause=nested[0]), because(reason), field="cause")
    causes = _as_large_as_the_rest(parts, pl.col("cause"), 2)["cause"].drop_nulls().unique()
    return [
        said(
            "{file}: the cause {cause!r} has as many deaths as all the others together, and is counted. "
            "If it is their total, give --value 'cause:{cause}=total'.",
            file=problems.file,
            cause=cause,
        )
        for cause in causes
    ]
