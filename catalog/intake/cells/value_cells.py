"""A table's rows below its header, as one long frame of labels and cell texts."""

import polars as pl

from iranlife.catalog.intake.cells.data_rows import data_rows
from iranlife.catalog.intake.cells.row_filters import wanted_rows
from iranlife.catalog.intake.layout.columns import Column
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.titles import label_of
from iranlife.catalog.intake.problems import Problems
from iranlife.catalog.intake.reasons import worded
from iranlife.catalog.intake.refusals import remedy
from iranlife.catalog.intake.sheet import error_in
from iranlife.catalog.intake.vocabulary import AREA_FIELDS
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.messages import said
from iranlife.schemas.text import TOTAL_LABELS, UNKNOWN_LABELS, key

_MAY_BE_MERGED = (*AREA_FIELDS, "year", "month", "week", "sex", "age", "cause", "detail", "measure", "series")


def _refuse_overflow(rows: pl.DataFrame, table: Table, problems: Problems) -> None:
    """In text, a cell beyond the last header means that a separator has split a value."""
    headed = [index for row in table.layout.header_rows for index, cell in enumerate(row) if cell]
    last = max(headed, default=len(table.sheet.head[0]) - 2)
    read = table.layout.read | {column.index for column in table.layout.unread if column.heading}
    beyond = [f"c{index}" for index in range(last + 1, len(table.sheet.head[0])) if index not in read]
    if table.sheet.separator and beyond:
        extra = pl.coalesce(beyond)
        reason = worded(
            "'{text}' has no header above it. Does a number hold an unquoted separator", text=extra
        )
        wrong = rows.filter(extra.is_not_null()).with_columns(source_column=pl.lit(int(beyond[0][1:])))
        ignored = {f"#{int(name[1:]) + 1}": "ignore" for name in beyond if rows[name].count()}
        problems.refuse_any(
            "stray-cell", wrong, reason, remedy(said("If such cells are only remarks"), columns=ignored)
        )


def _is_merged(cells: pl.Series) -> bool:
    """Whether each label is written once above blanks, as merged cells are saved."""
    lone = cells.filter(cells.is_not_null() & cells.shift(-1).is_not_null())
    is_total = all(key(label) in TOTAL_LABELS | UNKNOWN_LABELS for label in lone.unique())
    return cells.null_count() >= max(2, len(cells) / 3) and cells[0] is not None and is_total


def _total_column(rows: pl.DataFrame, table: Table) -> pl.Series:
    """For each row, the first column that holds a word for total, if any does."""
    values = {column.index for column in table.layout.values}
    found = [pl.lit(None, pl.Int32)]
    for index in set(range(len(table.sheet.head[0]))) - values:
        cells = rows[f"c{index}"].unique()
        worded = cells.filter(cells.str.contains(r"[^0-9.-]"))
        if totals := [cell for cell in worded if len(cell) < 20 and key(cell) in TOTAL_LABELS]:
            found.append(pl.when(pl.col(f"c{index}").is_in(totals)).then(index))
    return rows.with_columns(total_at=pl.min_horizontal(found))["total_at"]


def _with_subtotals_named(
    rows: pl.DataFrame, table: Table, labels: dict[str, pl.Series]
) -> tuple[pl.Series, pl.Series]:
    """A pivot table writes `Male Total` below the rows of `Male`. In `labels` that becomes `Male`.

    Returns the column where each row's totals start, and whether the row is such a subtotal.
    """
    total_at = _total_column(rows, table)
    subtotal = pl.repeat(False, rows.height, eager=True)
    for role in labels.keys() & set(_MAY_BE_MERGED):
        cells = labels[role].unique()
        named = cells.str.strip_suffix(" Total").is_in(cells.implode())
        ending = cells.filter(cells.str.ends_with(" Total") & named)
        if len(ending):
            own = labels[role].is_in(ending.implode()).fill_null(False)
            total_at = total_at.scatter(own.arg_true(), table.layout.keys[role].index + 1)
            subtotal = subtotal | own
            labels[role] = labels[role].replace(ending, ending.str.strip_suffix(" Total"))
    return total_at, subtotal


def _key_labels(rows: pl.DataFrame, table: Table) -> dict[str, pl.Series]:
    """Each key column's cells, with the blanks of merged cells and of total rows filled in."""
    keys = table.layout.keys
    labels = {role: rows[f"c{column.index}"] for role, column in keys.items()}
    total_at, subtotal = _with_subtotals_named(rows, table, labels)
    for role in _MAY_BE_MERGED:
        if role not in labels:
            continue
        cells = labels[role]
        # In a total's row, the labels from the word onward are totals too.
        after = total_at.is_not_null() & (total_at <= keys[role].index)
        own = cells.filter(~after & ~subtotal)
        if len(own) and not table.publisher.name and _is_merged(own):
            cells = cells.zip_with(after | cells.is_not_null(), cells.forward_fill())
            table.notes.append(
                said("{sheet}: blank {role} cells take the label above them.", sheet=table.sheet, role=role)
            )
        if role not in ("measure", "series"):
            unlabelled = total_at.is_not_null() & cells.is_null()
            cells = cells.scatter(unlabelled.arg_true(), "total")
        labels[role] = cells
    # A column that is blank throughout says nothing.
    return {role: cells for role, cells in labels.items() if cells.count() or not rows.height}


def _label_above_headings(table: Table, name: str) -> str:
    """The label of the rows that come before the first heading of this field."""
    first = label_of(table.statements, name, None)
    if name == "measure" and table.layout.values:
        first = table.layout.values[0].measure
    return table.stated.pop(name, first or "(no heading)")


def _cells_of(column: Column, keyed: pl.DataFrame, fields: list[str]) -> pl.DataFrame:
    return keyed.select("sheet", "source_row", "problem", *fields, text=f"c{column.index}").with_columns(
        **{name: pl.lit(text) for name, text in column.labels.items() if name not in fields},
        source_column=pl.lit(column.index, pl.Int16),
        scale=pl.lit(column.scale, pl.Float64),
        problem=pl.coalesce("problem", error_in([column.index], "text")),
    )


def long_cells(table: Table, areas: AreaIndex, problems: Problems) -> pl.DataFrame:
    """A row for each value cell: sheet, source_row, its labels by field, its `text` and its `scale`."""
    layout = table.layout
    rows, headed = data_rows(table, areas)
    _refuse_overflow(rows, table, problems)
    if table.publisher.name:
        rows = wanted_rows(rows, table)
    labels = _key_labels(rows, table)
    for name in headed:
        role = table.area_levels[0] if name == "area" and table.area_levels else name
        own = labels.get(role, rows[name])
        labels[role] = own.fill_null(rows[name]).fill_null(_label_above_headings(table, name))
        layout.headed.add(name)
    keyed = rows.with_columns(**labels, problem=error_in(column.index for column in layout.keys.values()))
    if table.options.where and not table.publisher.name:
        filled = {f"c{column.index}": labels[role] for role, column in layout.keys.items() if role in labels}
        keyed = wanted_rows(keyed.with_columns(**filled), table)
    if not layout.values:
        problems.refuse_any("bad-cell", keyed.drop_nulls("problem"), pl.col("problem"))
        return keyed.select("sheet", "source_row", "problem", *labels)
    return pl.concat([_cells_of(column, keyed, list(labels)) for column in layout.values], how="diagonal")
