"""The sex, year, area, residence or cause that a title gives to every row."""

import polars as pl

from iranlife.catalog.intake.cells.measures import by_measure
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.titles import label_of
from iranlife.catalog.intake.vocabulary import AREA_FIELDS
from iranlife.schemas.messages import join


def _gives_field(rows: pl.DataFrame, table: Table, field: str) -> bool:
    """Whether the table itself, its name or an option gives the field."""
    layout = table.layout
    if field in {*layout.keys, *layout.headed, *table.stated}:
        return True
    if field == "year" and (table.options.year or "date" in rows.columns):
        return True
    if field == "area" and (table.options.area or set(AREA_FIELDS) & set(rows.columns)):
        return True
    return any(field in column.labels for column in layout.values)


def with_title_labels(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """A title speaks where the table does not, and gives way to --year and --area."""
    measures = rows["measure"].unique().drop_nulls().to_list()
    for field in ("sex", "year", "area", "detail", "cause"):
        labels = {measure: label_of(table.statements, field, measure) for measure in measures}
        told = sorted(set(filter(None, labels.values())))
        if not told or _gives_field(rows, table, field):
            continue
        label = by_measure({**labels}, pl.String)
        if field in rows.columns:
            label = pl.coalesce(field, label)
        rows = rows.with_columns(label.alias(field))
        table.title_labels[field] = join(" and ", told)
    return rows
