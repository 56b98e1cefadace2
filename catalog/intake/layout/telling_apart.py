"""What may tell apart rows that seem to repeat: a column that is not read, or their sheets."""

from pathlib import PurePosixPath

import polars as pl

from iranlife.catalog.intake.layout.by_values.measures import telling_words
from iranlife.catalog.intake.layout.rival_tables import remedies_for_sexes
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.refusals import Remedy, remedy
from iranlife.schemas.messages import said


def _by_column(table: Table) -> list[Remedy]:
    """The unread column with the fewest labels, but more than one. Words come before numbers."""
    layout = table.layout
    columns = [*layout.unknown, *layout.holding("series")]
    if not columns or not layout.values:
        return []
    body = table.sheet.cells.filter(pl.col("source_row") > layout.header_end)
    rows = body.filter(pl.col(f"c{layout.values[0].index}") != "").collect()
    labels = {one.index: rows[f"c{one.index}"].drop_nulls().unique(maintain_order=True) for one in columns}
    varied = [one for one in columns if 1 < len(labels[one.index]) <= max(2, rows.height / 2)]
    found = []
    for column in sorted(varied, key=lambda one: (one.numeric, len(labels[one.index])))[:2]:
        name = layout.name_of(column)
        for label in labels[column.index].head(2):
            found.append(remedy(said("To read only the rows of {label!r}", label=label), where={name: label}))
        parts = said("Only if the rows of {column!r} are parts that add up", column=column.name)
        places = said("If {column!r} holds places", column=column.name)
        if len(labels[column.index]) <= 3 and not layout.holding("sex"):
            found.append(
                table.reading_as(said("If {column!r} holds the sexes", column=column.name), column, "sex")
            )
        if table.kind == "counts":
            found.append(table.reading_as(parts, column, "detail"))
        if not table.area_levels:
            found.append(table.reading_as(places, column, "area", new_areas=True))
    return found


def _by_name(tables: list[Table]) -> list[Remedy]:
    """Two files or sheets may be the sexes, under names in another language."""
    names = list(dict.fromkeys(PurePosixPath(table.sheet.name or table.sheet.file).stem for table in tables))
    own = telling_words(names) if len(names) == 2 else []
    if not own or not all(own) or any(table.layout.holding("sex") for table in tables):
        return []
    return remedies_for_sexes([label.split()[0] for label in own], {})


def ways_to_tell_apart(tables: list[Table]) -> list[Remedy]:
    if not tables:
        return []
    names = list(dict.fromkeys(PurePosixPath(table.sheet.name or "").name for table in tables))
    sheets = [remedy(said("To read only the sheet {name!r}", name=name), sheets=[name]) for name in names[:3]]
    return _by_column(tables[0]) + _by_name(tables) + (sheets if len(names) > 1 else [])
