"""The yearbook's sheets in order, and its contents."""

from io import BytesIO

import xlsxwriter

from iranlife.reports.yearbook.area_tables import add_area
from iranlife.reports.yearbook.edition import Edition
from iranlife.reports.yearbook.notes import add_notes
from iranlife.reports.yearbook.sheet import Cell, Sheet, Styles, sheet_name
from iranlife.reports.yearbook.summary import add_summary, add_years


def _add_contents(styles: Styles, name: str, edition: Edition, entries: list[tuple[str, str, str]]) -> None:
    """Each entry is a sheet's name, its label and what it holds."""
    say = edition.say
    sheet = Sheet(styles, name, [32, 62])
    sheet.paragraph(edition.title, "title")
    for caution in edition.cautions(edition.tables):
        sheet.paragraph(caution, "caution")
    sheet.gap()
    sheet.paragraph(say("yearbook.cite"), "heading")
    sheet.paragraph(edition.citation)
    sheet.gap()
    sheet.header([say("yearbook.sheet"), say("page.contents")])
    for link, label, holds in entries:
        sheet.cells([Cell(label, link=link), Cell(holds)])


def yearbook_bytes(edition: Edition) -> bytes:
    say = edition.say
    taken: set[str] = set()
    contents, summary, years, notes = (
        sheet_name(say(f"yearbook.{part}"), taken) for part in ("contents", "summary", "years", "notes")
    )
    names = edition.wording.names
    areas = {area: sheet_name(names[area], taken) for area in edition.areas if edition.tables_of(area)}
    entries = [
        (summary, summary, say("yearbook.summary_title", year=edition.period)),
        (years, years, say("yearbook.years_title")),
    ]
    for area, name in areas.items():
        sexes = say.listed(say(f"sex.{table['sex']}") for table in edition.tables_of(area))
        entries.append((name, names[area], say("yearbook.area_holds", sexes=sexes)))
    entries.append((notes, notes, say("yearbook.notes_title")))

    content = BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as workbook:
        styles = Styles(workbook, say.rtl)
        _add_contents(styles, contents, edition, entries)
        add_summary(styles, summary, edition, areas)
        add_years(styles, years, edition)
        for area, name in areas.items():
            add_area(styles, name, edition, area)
        add_notes(styles, notes, edition)
    return content.getvalue()
