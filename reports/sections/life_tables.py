"""Whole life tables, with their modelled and restored rows marked."""

from iranlife.reports.document import Block, Cell, Row, Table, Text
from iranlife.reports.library import STUDY_1363, Library
from iranlife.reports.row_origins import notes_of, row_origin
from iranlife.reports.scope import EACH_TABLE, Scope
from iranlife.reports.wording import MARKS

_LAYOUT = "ages nmx:5 nqx:5 nax:2 lx:0 ndx:0 nlx:0 tx:0 ex:2 ex_low:2 ex_high:2"


def life_table(library: Library, table: Row, ages: list[Row]) -> Table:
    say = library.say
    marks = [MARKS.get(row_origin(table, row) or "", "") for row in ages]
    groups = [Cell(say.ages(r["age"], r["n"]) + mark, r["age"]) for r, mark in zip(ages, marks, strict=True)]
    notes = [library.source(table), library.note(table)]
    notes += dict.fromkeys(library.worded(one) for row in ages if row["note"] for one in notes_of(row))
    if table["published_columns"]:
        columns = say.listed(say.ltr(name) for name in table["published_columns"].split())
        notes.append(say("life_tables.given", columns=columns))
    notes += [say("life_tables.marks"), say("life_tables.id", id=say.foreign(table["table_id"]))]
    title = say("life_tables.table", table=library.label(table))
    return library.table("life-table", title, _LAYOUT, ages, say.sentences(*notes), ages=groups)


def life_tables(scope: Scope) -> list[Block]:
    # Paper has the area's own series and the studies' tables. Other agencies' tables are theirs to print.
    printed = [
        table
        for table in scope.offered
        if (table["area"] == scope.area or table["dataset"] == STUDY_1363)
        and (
            table["recipe"]
            or table in scope.featured
            or scope.datasets[table["dataset"]]["availability"] != "downloadable"
        )
    ]
    printed.sort(key=lambda table: -(table["year"] or 0))
    each = scope.choice(
        EACH_TABLE, lambda table: [life_table(scope, table, scope.ages[table["table_id"]])], printed
    )
    return [Text(scope.say("life_tables.intro")), each]
