"""From a sheet's cells to rows of numbers, each with its measure, area, period, sex and age group."""

import polars as pl

from iranlife.catalog.intake.cells import labels
from iranlife.catalog.intake.cells.age_labels import with_ages
from iranlife.catalog.intake.cells.amounts import with_amounts
from iranlife.catalog.intake.cells.body import long_cells
from iranlife.catalog.intake.cells.lookup import each, with_parsed
from iranlife.catalog.intake.cells.meanings import with_plain_deaths, with_true_measures
from iranlife.catalog.intake.cells.places import Places
from iranlife.catalog.intake.cells.scales_and_periods import with_remarked_labels, with_scales, with_times
from iranlife.catalog.intake.layout.source import Source
from iranlife.catalog.intake.problems import Problems
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.numbers import parse_number
from iranlife.schemas.tables import COUNTS, FIGURES

_OPTIONAL = ("cause", "detail", "birth_year", "series", "level")


def _with_values(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    """Counts and the rates beside them each have their own way with numbers such as 1.234."""
    if flags := source.publisher.flags:
        rows = rows.with_columns(pl.col("text").str.replace(flags, ""))
    if source.publisher.blank_is_absent:
        rows = rows.filter(pl.col("text").str.contains(r"\w"))
    given = source.options.decimal, source.sheet.separator == ";"
    counted = rows["measure"].is_in(COUNTED).fill_null(source.kind == "counts")
    if counted.all() or not counted.any():
        return with_amounts(rows, *given, bool(counted.any()))
    return pl.concat(
        [with_amounts(rows.filter(counted), *given, True), with_amounts(rows.filter(~counted), *given, False)]
    )


def _precise_rows(rows: pl.DataFrame) -> pl.DataFrame:
    """WHO's export repeats some rows rounded."""
    digits = pl.col("text").str.strip_chars_end("0").str.len_chars()
    cell = [name for name in ("measure", "country", "year", "sex", "age") if name in rows.columns]
    longest_first = rows.sort(digits, descending=True, maintain_order=True)
    return longest_first.unique(cell, keep="first").sort("source_row")


def _with_area_and_year(rows: pl.DataFrame, source: Source, labels_only: bool) -> pl.DataFrame:
    """What is stored must name both. With `labels_only`, a blank stands for either."""
    if source.kind == "standard" or not rows["problem"].has_nulls():
        return rows
    lacking = []
    if rows["area"].count() == 0:
        lacking.append("area")
    if rows["unit"].count() == 0 and source.kind not in ("indicator", "prevalence"):
        lacking.append("year")
    if lacking and not labels_only:
        raise IranlifeError(
            "{sheet} names no {name}. Give it with --{name}, or its column with --column.",
            sheet=source.sheet,
            name=lacking[0],
        )
    if "area" in lacking:
        rows = rows.with_columns(area=pl.lit(""))
    return labels.undated(rows) if "year" in lacking else rows


def _labelled(
    rows: pl.DataFrame, source: Source, areas: AreaIndex, labels_only: bool, meant: dict[str, str]
) -> pl.DataFrame:
    options = source.options
    if source.publisher.rounded_repeats:
        rows = _precise_rows(rows)
    if rows.is_empty() and not options.where:
        raise IranlifeError("{sheet} has a header but no rows.", sheet=source.sheet)
    rows = rows.with_columns(**{name: pl.lit(text) for name, text in source.stated.items()})
    rows = labels.with_measures(rows, source)
    rows = with_plain_deaths(rows, source, meant)
    rows = with_remarked_labels(rows, source)
    rows = labels.chosen_rows(rows, source, areas)
    if rows.is_empty():
        return rows
    rows = labels.with_areas(rows, source, Places(areas, options, labels_only))
    rows = labels.with_periods(rows, source)
    rows = labels.with_sexes(rows, source)
    rows = _with_area_and_year(rows, source, labels_only)
    parsers = {
        "cause": each(labels.open_label, {"cause": pl.String}, options.values.get("cause")),
        "detail": each(labels.detail_label, {"detail": pl.String}),
        "birth_year": each(labels.birth_year, {"birth_year": pl.Int32}),
        "level": each(lambda text: (parse_number(text) if text else None,), {"level": pl.Float64}),
    }
    for name in sorted(parsers.keys() & rows.columns):
        rows = with_parsed(rows, pl.col(name), parsers[name])
    kinds = COUNTS.schema | FIGURES.schema
    absent = [pl.lit(None, kinds[name]).alias(name) for name in _OPTIONAL if name not in rows.columns]
    rows = with_scales(_with_values(rows.with_columns(absent), source), source)
    return with_times(rows, source) if source.kind in ("counts", "life-table") else rows


def long_rows(sources: list[Source], areas: AreaIndex, labels_only: bool, problems: Problems) -> pl.DataFrame:
    """The tables of one sheet. Their ages are read together, since one may continue another."""
    cells = [long_cells(source, areas) for source in sources]
    footnotes = [(one.sheet.first_row, remark) for one in sources for remark in one.remarks if remark.aside]
    for source in sources:
        # Tables side by side share their notes, and those below the last table are of all.
        shared = (source.sheet.first_row, sources[-1].sheet.first_row)
        source.remarks += [note for row, note in footnotes if row in shared and note not in source.remarks]
    parts = [
        _labelled(rows, source, areas, labels_only, problems.meant)
        for rows, source in zip(cells, sources, strict=True)
    ]
    parts = [rows for rows in parts if rows.height]
    if not parts:
        return pl.DataFrame()
    leading = next((source for source in sources if source.kind == "counts"), sources[0])
    rows = with_ages(pl.concat(parts, how="diagonal"), leading)
    if leading.kind in ("counts", "life-table"):
        return with_true_measures(rows, leading, problems.meant)
    return rows
