"""Whole life tables, with their modelled and restored rows marked."""

import re

from iranlife.reports.document import Block, Cell, Row, Table, Text
from iranlife.reports.library import STUDY_1363, Library
from iranlife.reports.row_origins import row_origin
from iranlife.reports.scope import EACH_TABLE, Scope
from iranlife.reports.wording import MARKS

_LAYOUT = "ages nmx:5 nqx:5 nax:2 lx:0 ndx:0 nlx:0 tx:0 ex:2 ex_low:2 ex_high:2"


def life_table(library: Library, table: Row, ages: list[Row]) -> Table:
    say = library.say
    rows = [
        row
        | {
            "ages": Cell(
                say.ages(row["age"], row["n"]) + MARKS.get(row_origin(table, row) or "", ""), row["age"]
            )
        }
        for row in ages
    ]
    notes = [library.source(table), library.note(table["note"])]
    notes += dict.fromkeys(
        library.note(part) for row in ages for part in re.split(r"(?<=\.) ", row["note"] or "")
    )
    if table["published_columns"]:
        columns = say.listed(say.ltr(name) for name in table["published_columns"].split())
        notes.append(say("life_tables.given", columns=columns))
    notes += [say("life_tables.marks"), say("life_tables.id", id=say.foreign(table["table_id"]))]
    title = say("life_tables.table", table=library.label(table))
    return library.table("life-table", title, _LAYOUT, rows, library.say.sentences(*notes))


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
