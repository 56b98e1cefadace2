"""The step that makes loaded life tables whole."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from iranlife.catalog.descriptors import Descriptor
from iranlife.pipeline import datasets
from iranlife.pipeline.steps import Results, Step, table_id
from iranlife.schemas.notes import encoded, english, note
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import TABLE_ROWS, TABLES
from iranlife.sql.connection import Database
from iranlife.transforms.results.published import COLUMNS, whole_tables

_KEYS = ["area", "year", "period_start", "period_end", "sex"]
_MEASURES = ", ".join(f"first(value) FILTER (measure = '{name}') AS {name}" for name in COLUMNS)
_FIGURES = f"""SELECT {", ".join(_KEYS)}, age, max(note) AS note, max(notes) AS notes, {_MEASURES}
FROM figures WHERE dataset = $dataset AND kind = 'life-table' GROUP BY ALL ORDER BY {", ".join(_KEYS)}, age"""


def _tables(db: Database, descriptor: Descriptor) -> Results:
    figures = db.frame(_FIGURES, dataset=descriptor.dataset)
    notes = figures.drop_nulls("note").select(table_id(descriptor.dataset, None), "age", "note", "notes")
    rows = whole_tables(figures, _KEYS, descriptor.tables.rules).with_columns(
        table_id(descriptor.dataset, None)
    )
    rows = rows.join(notes, on=["table_id", "age"], how="left").sort("table_id", "age")
    tables = rows.group_by("table_id", maintain_order=True).agg(
        pl.col(*_KEYS, "closure", "published_columns").first(),
        noted=pl.col("note").count(),
        origin=pl.lit(descriptor.origin),
    )
    said = [[note("rows-noted", count=count)] if count else [] for count in tables["noted"]]
    tables = tables.with_columns(note=pl.Series(map(english, said)), notes=pl.Series(map(encoded, said)))
    return [(TABLES, tables), (TABLE_ROWS, rows)]


def loaded_table_steps(db: Database, recipes: Sequence[Recipe], only: str | None = None) -> Iterator[Step]:
    for dataset in db.column("SELECT DISTINCT dataset FROM figures WHERE kind = 'life-table' ORDER BY 1"):
        if only in (None, dataset):
            descriptor = datasets.described(db, dataset)
            settings = {"derived_columns": descriptor.tables.model_dump()}
            yield Step(
                "tables", dataset, None, partial(_tables, db, descriptor), [(dataset, "life table")], settings
            )
