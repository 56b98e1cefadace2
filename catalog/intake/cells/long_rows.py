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
from iranlife.catalog.intake.checks.figures import precise_rows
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


def _labelled(
    rows: pl.DataFrame, source: Source, areas: AreaIndex, labels_only: bool, meant: dict[str, str]
) -> pl.DataFrame:
    options = source.options
    rows = precise_rows(rows) if source.publisher.rounded_repeats else rows
    if rows.is_empty() and not options.where:
        raise IranlifeError("{sheet} has a header but no rows.", sheet=source.sheet)
    rows = rows.with_columns(**{name: pl.lit(text) for name, text in source.stated.items()})
    rows = with_remarked_labels(with_plain_deaths(labels.with_measures(rows, source), source, meant), source)
    if (rows := labels.chosen_rows(rows, source, areas)).is_empty():
        return rows
    rows = labels.with_areas(rows, source, Places(areas, options, labels_only))
    rows = labels.with_sexes(labels.with_periods(rows, source), source)
    for name, blank in (("area", rows["area"].count() == 0), ("year", rows["unit"].count() == 0)):
        optional = source.kind in ("standard", *(("indicator", "prevalence") if name == "year" else ()))
        if blank and not optional and rows["problem"].has_nulls():
            if not labels_only:
                raise IranlifeError(
                    "{sheet} names no {name}. Give it with --{name}, or its column with --column.",
                    sheet=source.sheet,
                    name=name,
                )
            rows = labels.undated(rows) if name == "year" else rows.with_columns(area=pl.lit(""))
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


def parsed(sources: list[Source], areas: AreaIndex, labels_only: bool, problems: Problems) -> pl.DataFrame:
    """The tables of one sheet. Their ages are read together, since one may continue another."""
    cells = [long_cells(source, areas) for source in sources]
    footnotes = [(one.sheet.first_row, remark) for one in sources for remark in one.remarks if remark.aside]
    for source in sources:
        # Tables side by side share their notes, and those below the last table are of all.
        shared = (source.sheet.first_row, sources[-1].sheet.first_row)
        source.remarks += [note for row, note in footnotes if row in shared and note not in source.remarks]
    tables = [
        _labelled(*table, areas, labels_only, problems.meant) for table in zip(cells, sources, strict=True)
    ]
    tables = [rows for rows in tables if rows.height]
    if not tables:
        return pl.DataFrame()
    source = min(sources, key=lambda one: one.kind != "counts")
    rows = with_ages(pl.concat(tables, how="diagonal"), source)
    return (
        with_true_measures(rows, source, problems.meant) if source.kind in ("counts", "life-table") else rows
    )
