"""An area's sheet: its life table for each sex, with the notes that belong to them."""

from collections import defaultdict
from collections.abc import Iterator

from iranlife.reports.document import Row
from iranlife.reports.row_notes import notes_of
from iranlife.reports.warehouse_rows import grouped
from iranlife.reports.wording import MARKS
from iranlife.reports.yearbook.edition import Edition
from iranlife.reports.yearbook.sheet import Cell, Sheet, Styles

# Each column of a life table, with its decimals.
COLUMNS = {"nmx": 5, "nqx": 5, "nax": 2, "lx": 0, "ndx": 0, "nlx": 0, "tx": 0, "ex": 2}
_LIMITS = ("ex_low", "ex_high")
_ROWS_ON_A_PAGE = 75
_AGES_IN_A_PART = 55


def _notes(edition: Edition, tables: list[Row]) -> Iterator[str]:
    """What all the tables share is said once. The rest is said for its own sex."""
    wording = edition.wording
    sexes = defaultdict(list)
    for table in tables:
        said = [wording.worded(one) for one in notes_of(table)]
        for text, rows in grouped(edition.rows[table["table_id"]], "note").items():
            if text:
                said.append(edition.at_age(rows[0]["age"] if len(rows) == 1 else None, wording.note(rows[0])))
        said += edition.findings(table)
        for sentence in dict.fromkeys(said):
            sexes[sentence].append(table["sex"])
    by_sexes = defaultdict(list)
    for sentence, own in sexes.items():
        by_sexes[tuple(own)].append(sentence)
    say = edition.say
    for group, sentences in sorted(by_sexes.items(), key=lambda item: -len(item[0])):
        text = say.sentences(*sentences)
        if len(group) < len(tables):
            text = say("yearbook.of_sexes", sexes=say.listed(say(f"sex.{sex}") for sex in group), text=text)
        yield text


def _heading(edition: Edition, table: Row) -> str:
    say = edition.say
    parts = [edition.sex(table["sex"]), edition.kind([table])]
    if table["grade"]:
        parts.append(say("yearbook.grade", grade=say.term("grade", table["grade"])))
    return say("word.semicolon").join(parts)


def _is_modelled(row: Row) -> bool:
    return row["rate_origin"] in ("outside", "modelled")


def _cells(edition: Edition, row: Row) -> list[Cell]:
    mark = f" {MARKS['model']}" if _is_modelled(row) else ""
    return [
        Cell(edition.say.ages(row["age"], row["n"]) + mark, centred=True),
        *(Cell(row[name], places) for name, places in COLUMNS.items()),
        *(Cell(row[name], 2) for name in _LIMITS),
    ]


def _parts(edition: Edition, tables: list[Row]) -> Iterator[tuple[Row, list[Row]]]:
    """A table by single age comes in parts, so that every page has the heading that says its sex."""
    for table in tables:
        rows = edition.rows[table["table_id"]]
        for first in range(0, len(rows), _AGES_IN_A_PART):
            yield table, rows[first : first + _AGES_IN_A_PART]


def add_area(styles: Styles, name: str, edition: Edition, area: str) -> None:
    say = edition.say
    tables = edition.tables_of(area)
    rows = [row for table in tables for row in edition.rows[table["table_id"]]]
    sheet = Sheet(styles, name, [14, 10, 12, 12, 11, 9, 11, 12, 12, 10, 10], spacing=0)
    sheet.paragraph(say("yearbook.title_of", area=edition.wording.names[area], year=edition.period), "title")
    meanings = [say(f"yearbook.{column}") for column in COLUMNS]
    sheet.header([say("column.age"), *meanings, say("yearbook.low"), say("yearbook.high")])
    sheet.header(["x", *(say(f"column.{column}") for column in COLUMNS), "ex"], [*[1] * 9, 2])
    sheet.freeze()
    is_short = len(rows) <= _ROWS_ON_A_PAGE
    for number, (table, part) in enumerate(_parts(edition, tables)):
        if number and not is_short:
            sheet.new_page()
        sheet.paragraph(_heading(edition, table), "heading")
        for row in part:
            sheet.cells(_cells(edition, row))
    sheet.gap()
    for caution in edition.cautions(tables):
        sheet.paragraph(caution, "caution")
    if any(map(_is_modelled, rows)):
        sheet.paragraph(say("yearbook.modelled_mark", mark=MARKS["model"]), "note")
    for text in [*_notes(edition, tables), edition.wording.source(*tables)]:
        sheet.paragraph(text, "note")
    if is_short:
        sheet.on_one_page()
