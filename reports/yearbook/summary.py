"""The sheets with a row for each area: the year's main figures, and life expectancy over the years."""

from collections.abc import Iterator, Mapping

from iranlife.reports.document import Row
from iranlife.reports.yearbook.edition import Edition
from iranlife.reports.yearbook.sheet import Cell, Sheet, Styles

_NAME_WIDTH = 27
_YEARS_ACROSS = 15
_ROWS_ON_A_PAGE = 40
_CRISIS = "*"


def _each_sex(sheet: Sheet, edition: Edition, notes: list[tuple[str, str]]) -> Iterator[str]:
    """Writes a heading before each sex's rows. A long list gives each sex a page, and each page the notes."""
    is_long = len(edition.areas) * len(edition.sexes) > _ROWS_ON_A_PAGE
    for sex in edition.sexes:
        if is_long and sex != edition.sexes[0]:
            sheet.new_page()
        sheet.paragraph(edition.sex(sex), "heading")
        yield sex
        if is_long or sex == edition.sexes[-1]:
            sheet.gap()
            for text, style in notes:
                sheet.paragraph(text, style)


def _per_thousand(risk: float | None) -> float | None:
    return None if risk is None else 1000 * risk


def _figures(edition: Edition, table: Row | None) -> list[Cell]:
    say = edition.say
    if table is None:
        return [*[Cell(None)] * 7, Cell(say("yearbook.no_table", year=edition.year))]
    return [
        *(Cell(table[name], 1) for name in ("e0", "e0_low", "e0_high", "e60")),
        *(Cell(_per_thousand(table[name]), 1) for name in ("q0_5", "q15_45")),
        Cell(table["grade"] and say.term("grade", table["grade"]), centred=True),
        Cell(edition.kind([table])),
    ]


def add_summary(styles: Styles, name: str, edition: Edition, sheets: Mapping[str, str]) -> None:
    """`sheets` has the name of each area's own sheet."""
    say = edition.say
    sheet = Sheet(styles, name, [_NAME_WIDTH, 12, 9, 9, 12, 13, 13, 9, 17])
    sheet.paragraph(say("yearbook.summary_title", year=edition.period), "title")
    labels = (
        *("column.name", "measure.e0", "yearbook.low", "yearbook.high", "measure.e60"),
        *("measure.q0_5_per_1000", "measure.q15_45_per_1000", "column.grade", "column.origin"),
    )
    sheet.header([say(label) for label in labels])
    sheet.freeze()
    notes = [(caution, "caution") for caution in edition.cautions(edition.tables)]
    notes.append((edition.wording.source(*edition.tables), "note"))
    for sex in _each_sex(sheet, edition, notes):
        for area in edition.areas:
            label = Cell(edition.wording.names[area], link=sheets.get(area))
            sheet.cells([label, *_figures(edition, edition.table(area, sex))], edition.is_whole(area))


def _e0(edition: Edition, table: Row | None) -> Cell:
    if table is None:
        return Cell(None)
    crisis = _CRISIS if table["table_id"] in edition.in_crisis else ""
    return Cell(table["e0"], 1, mark=crisis + edition.wording.mark(table))


def add_years(styles: Styles, name: str, edition: Edition) -> None:
    """The years up to the yearbook's own, as many as fit across a page."""
    say = edition.say
    years = sorted({table["year"] for table in edition.all_years if table["year"] <= edition.year})
    years = years[-_YEARS_ACROSS:]
    tables = [table for table in edition.all_years if table["year"] in years]
    widths = [_NAME_WIDTH, *[6] * len(years), 15]
    sheet = Sheet(styles, name, widths)
    sheet.paragraph(say("yearbook.years_title"), "title")
    sheet.header([say("column.name"), *map(say.digits, years), say("column.origin")])
    sheet.freeze()
    notes = [(say("yearbook.years_note"), "note"), (edition.wording.source(*tables), "note")]
    if any(table["table_id"] in edition.in_crisis for table in tables):
        notes.insert(0, (say("yearbook.crisis_mark", mark=_CRISIS), "note"))
    for sex in _each_sex(sheet, edition, notes):
        for area in edition.areas:
            own = [edition.table(area, sex, year) for year in years]
            kind = Cell(edition.kind([table for table in own if table]))
            figures = [_e0(edition, table) for table in own]
            sheet.cells([Cell(edition.wording.names[area]), *figures, kind], edition.is_whole(area))
