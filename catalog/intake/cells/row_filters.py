"""The rows that --where asks for, and those that a publisher's description keeps."""

import re

import polars as pl

from iranlife.catalog.intake.layout.columns import Column
from iranlife.catalog.intake.layout.header_words import (
    read_heading,
)
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.title_phrases import people_in
from iranlife.catalog.intake.refusals import Refusal, remedy
from iranlife.catalog.intake.vocabulary import is_total
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import listing
from iranlife.schemas.messages import said
from iranlife.schemas.sexes import SEX_WORDS
from iranlife.schemas.text import key


def _publishers_rows(
    rows: pl.DataFrame, table: Table, header: str, column: str, pattern: str
) -> pl.DataFrame:
    """The rows whose cell under `header` fits the publisher's pattern, if any do."""
    cells = rows[column].fill_null("")
    others = [cell for cell in cells.unique().sort() if not re.fullmatch(pattern, cell)]
    if not others:
        return rows
    kept = rows.filter(~cells.is_in(others))
    if kept.is_empty():
        if header not in table.publisher.only:
            return rows
        raise Refusal(
            "no-whole-population",
            said(
                "{sheet} has no rows for a whole population and all causes: its {header} is {labels}.",
                sheet=table.sheet,
                header=header,
                labels=listing(map(repr, others)),
            ),
            table.cells_of(*table.layout.named(header)),
            [
                remedy(said("To read only the rows of {label!r}", label=label), where={header: label})
                for label in others[:3]
            ],
        )
    if others == [""]:
        note = said("{sheet}: the rows with no {header} are not read.", sheet=table.sheet, header=header)
    else:
        note = said(
            "{sheet}: the rows whose {header} is {labels} are not read. "
            "To read some of them instead, give --where '{header}=LABEL'.",
            sheet=table.sheet,
            header=header,
            labels=listing(map(repr, others)),
        )
    table.notes.append(note)
    return kept


def wanted_rows(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """The rows that --where asks for, and of a publisher's file those that its description keeps."""
    layout = table.layout
    options = table.options
    publisher = table.publisher
    columns = (*layout.unread, *layout.keys.values())
    cell_of = {key(column.header): f"c{column.index}" for column in columns}
    named = set(map(key, (*options.where, *options.columns)))
    for name, label in options.where.items():
        keyed = [one for one in layout.named(name) if one not in layout.values]
        if keyed:
            column = f"c{keyed[0].index}"
            table.filtered.add(name)
            rows = rows.filter(
                pl.col(column).is_in([c for c in rows[column].unique().drop_nulls() if key(c) == key(label)])
            )
    for header, pattern in (publisher.only | publisher.prefer).items():
        if key(header) not in named and key(header) in cell_of:
            rows = _publishers_rows(rows, table, header, cell_of[key(header)], pattern)
    return rows


def columns_named(table: Table, name: str) -> list[Column]:
    """By a header, a letter, a number or a field."""
    return table.layout.named(name) or table.layout.holding(key(name))


def wanted_records(rows: pl.LazyFrame, table: Table) -> pl.LazyFrame:
    """The individual deaths that --where asks for."""
    for name, label in table.options.where.items():
        for column in columns_named(table, name):
            cell = pl.col(f"c{column.index}").fill_null("")
            written = table.sheet.cells.select(cell.unique()).collect().to_series()
            rows = rows.filter(cell.is_in([text for text in written if key(text) == key(label)]))
    return rows


def chosen_rows(rows: pl.DataFrame, table: Table, areas: AreaIndex) -> pl.DataFrame:
    """--where for a field, such as the sex, whether a column, a header or a title gives it."""
    for name, label in table.options.where.items():
        heading = read_heading(name, areas)
        field = name if name in rows.columns else heading and heading.role
        if field in rows.columns and name not in table.filtered:
            table.filtered.add(name)
            same = (
                text
                for text in rows[field].unique().drop_nulls()
                if _same_label(str(text)) == _same_label(label)
            )
            rows = rows.filter(pl.col(field).is_in(list(same)))
    return rows


def _same_label(text: str) -> str:
    return "total" if is_total(text) else SEX_WORDS.get(key(text)) or people_in(text) or key(text)
