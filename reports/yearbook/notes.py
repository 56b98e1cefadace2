"""The sheet of notes: method, symbols, and the sources with their checksums."""

from collections.abc import Iterator

from iranlife.reports.warehouse_rows import distinct
from iranlife.reports.yearbook.area_tables import COLUMNS
from iranlife.reports.yearbook.edition import Edition
from iranlife.reports.yearbook.sheet import Cell, Sheet, Styles

Entries = Iterator[tuple[str, str]]
_TOPICS = ("tables", "limits", "grades", "calendar", "marks")
_FILES = "SELECT file, sha256 FROM files WHERE dataset = $name AND state = 'current' ORDER BY file"


def _method(edition: Edition) -> Entries:
    say = edition.say
    wording = edition.wording
    for recipe in distinct(edition.all_years, "recipe"):
        if recipe:
            description = wording.glossed(wording.settings(recipe).get("description"))
            yield say("word.recipe", recipe=say.foreign(recipe)), description
    for topic in _TOPICS:
        yield say(f"methods.{topic}_name"), say(f"methods.{topic}")
    yield say("yearbook.rounding_name"), say("yearbook.rounding")


def _symbols(edition: Edition) -> Entries:
    for column in COLUMNS:
        yield edition.say(f"column.{column}"), edition.say(f"yearbook.{column}_meaning")


def _sources(edition: Edition) -> Entries:
    say = edition.say
    wording = edition.wording
    for name in sorted(distinct(wording.lineage(edition.all_years), "input_dataset")):
        row = wording.datasets[name]
        citation = say.phrase(row["source"]) if row["source"] else say("sources.unstated")
        yield wording.titles[name], "\n".join(filter(None, (citation, wording.glossed(row["terms"]))))
        for file, sha256 in wording.db.rows(_FILES, name=name):
            yield "", f"{say.foreign(file)}\nSHA-256 {sha256}"


def _citing(edition: Edition) -> Entries:
    say = edition.say
    yield say("yearbook.cite"), edition.citation
    if edition.release:
        yield say("yearbook.checksum"), f"SHA-256 {edition.release['checksum']}"


def add_notes(styles: Styles, name: str, edition: Edition) -> None:
    say = edition.say
    sheet = Sheet(styles, name, [28, 84])
    sheet.paragraph(say("yearbook.notes_title"), "title")
    sheet.freeze()
    parts = {
        "section.methods": _method,
        "yearbook.symbols": _symbols,
        "section.sources": _sources,
        "yearbook.citing": _citing,
    }
    for heading, entries in parts.items():
        sheet.gap()
        sheet.paragraph(say(heading), "heading")
        for label, text in entries(edition):
            sheet.cells([Cell(label), Cell(text)])
