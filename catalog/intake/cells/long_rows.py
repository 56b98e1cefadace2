"""From a sheet's cells to rows of numbers, each with its measure, area, period, sex and age group."""

import polars as pl

from iranlife.catalog.intake.cells.ages import with_ages
from iranlife.catalog.intake.cells.amounts import with_amounts
from iranlife.catalog.intake.cells.counts_or_life_table import (
    with_plain_deaths,
    with_true_measures,
    with_yearly_probabilities,
)
from iranlife.catalog.intake.cells.measures import with_measures
from iranlife.catalog.intake.cells.parse_once import each_text, with_parsed
from iranlife.catalog.intake.cells.periods import undated, with_periods
from iranlife.catalog.intake.cells.places import Places, with_areas
from iranlife.catalog.intake.cells.row_filters import chosen_rows
from iranlife.catalog.intake.cells.scales import with_scales
from iranlife.catalog.intake.cells.sexes import with_sexes
from iranlife.catalog.intake.cells.subgroups import birth_year, detail_label, subgroup_label
from iranlife.catalog.intake.cells.title_labels import with_title_labels
from iranlife.catalog.intake.cells.value_cells import long_cells
from iranlife.catalog.intake.cells.years_covered import with_years_covered
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.problems import Problems
from iranlife.catalog.intake.refusals import Refusal
from iranlife.catalog.intake.vocabulary import AREA_FIELDS
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.messages import join, said
from iranlife.schemas.numbers import parse_number
from iranlife.schemas.tables import COUNTS, FIGURES
from iranlife.schemas.text import key

_OPTIONAL = ("cause", "detail", "birth_year", "series", "level")


def _with_values(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Counts and the rates beside them each have their own way with numbers such as 1.234."""
    if flags := table.publisher.flags:
        rows = rows.with_columns(pl.col("text").str.replace(flags, ""))
    if table.publisher.blank_is_absent:
        rows = rows.filter(pl.col("text").str.contains(r"\w"))
    given = table.options.decimal, table.sheet.separator == ";"
    counted = rows["measure"].is_in(COUNTED).fill_null(table.kind == "counts")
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


def _with_area_and_year(rows: pl.DataFrame, table: Table, labels_only: bool) -> pl.DataFrame:
    """What is stored must name both. With `labels_only`, a blank stands for either."""
    if table.kind == "standard" or not rows["problem"].has_nulls():
        return rows
    lacking = []
    if rows["area"].count() == 0:
        lacking.append("area")
    if rows["unit"].count() == 0 and table.kind not in ("indicator", "prevalence"):
        lacking.append("year")
    if lacking and not labels_only:
        raise Refusal(
            f"no-{lacking[0]}",
            said("{sheet} names no {name}.", sheet=table.sheet, name=lacking[0]),
            table.cells_of(),
            otherwise=said("Give {options}.", options=join(" and ", (f"--{name}" for name in lacking))),
        )
    if "area" in lacking:
        rows = rows.with_columns(area=pl.lit(""))
    return undated(rows) if "year" in lacking else rows


def _note_labels_met(rows: pl.DataFrame, table: Table) -> None:
    for field in table.options.values:
        for name in set(AREA_FIELDS if field == "area" else [field]) & set(rows.columns):
            table.labels_met |= {(field, key(text or "")) for text in rows[name].unique()}


def _labelled(
    rows: pl.DataFrame, table: Table, areas: AreaIndex, labels_only: bool, meant: dict[str, str]
) -> pl.DataFrame:
    options = table.options
    if table.publisher.rounded_repeats:
        rows = _precise_rows(rows)
    if rows.is_empty() and not options.where:
        raise Refusal(
            "no-rows", said("{sheet} has a header but no rows.", sheet=table.sheet), table.cells_of()
        )
    rows = rows.with_columns(**{name: pl.lit(text) for name, text in table.stated.items()})
    _note_labels_met(rows, table)
    rows = with_measures(rows, table)
    rows = with_plain_deaths(rows, table, meant)
    rows = with_title_labels(rows, table)
    rows = chosen_rows(rows, table, areas)
    if rows.is_empty():
        return rows
    rows = with_areas(rows, table, Places(areas, options, labels_only))
    rows = with_periods(rows, table)
    rows = with_sexes(rows, table)
    rows = _with_area_and_year(rows, table, labels_only)
    parsers = {
        "cause": each_text("cause", subgroup_label, {"cause": pl.String}, options.values.get("cause")),
        "detail": each_text("detail", detail_label, {"detail": pl.String}, options.values.get("detail")),
        "birth_year": each_text("birth_year", birth_year, {"birth_year": pl.Int32}),
        "level": each_text(
            "level", lambda text: (parse_number(text) if text else None,), {"level": pl.Float64}
        ),
    }
    for name in sorted(parsers.keys() & rows.columns):
        rows = with_parsed(rows, pl.col(name), parsers[name])
    kinds = COUNTS.schema | FIGURES.schema
    absent = [pl.lit(None, kinds[name]).alias(name) for name in _OPTIONAL if name not in rows.columns]
    rows = with_scales(_with_values(rows.with_columns(absent), table), table)
    return with_years_covered(rows, table) if table.kind in ("counts", "life-table") else rows


def long_rows(tables: list[Table], areas: AreaIndex, labels_only: bool, problems: Problems) -> pl.DataFrame:
    """The tables of one sheet. Their ages are read together, since one may continue another."""
    cells = [long_cells(table, areas, problems) for table in tables]
    footnotes = [
        (one.sheet.first_row, statement)
        for one in tables
        for statement in one.statements
        if statement.in_footnote
    ]
    for table in tables:
        # Tables side by side share their notes, and those below the last table are of all.
        shared = (table.sheet.first_row, tables[-1].sheet.first_row)
        table.statements += [
            note for row, note in footnotes if row in shared and note not in table.statements
        ]
    parts = [
        _labelled(rows, table, areas, labels_only, problems.meant)
        for rows, table in zip(cells, tables, strict=True)
    ]
    parts = [rows for rows in parts if rows.height]
    if not parts:
        return pl.DataFrame()
    leading = next((table for table in tables if table.kind == "counts"), tables[0])
    rows = with_ages(pl.concat(parts, how="diagonal"), leading)
    if leading.kind in ("counts", "life-table"):
        return with_true_measures(with_yearly_probabilities(rows, leading), leading, problems.meant)
    return rows
