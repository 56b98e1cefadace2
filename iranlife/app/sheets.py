"""An uploaded sheet as a page shows it: its cells, and a list of meanings above each column."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from iranlife.app import language
from iranlife.app.language import worded
from iranlife.catalog.intake.sheet import letter
from iranlife.previews import MEANINGS, Cell, ColumnPreview, Refusal, SheetPreview, TablePreview

_MOST_SHEETS = 20
_MOST_COLUMNS = 60
_MOST_ROWS = 60
_BY_SEX = [f"{sex} {measure}" for measure in ("deaths", "population") for sex in ("female", "male")]
_USUAL = ("ignore", "province", "county", "area", "year", "month", "sex", "age", "deaths", "population")


@dataclass(frozen=True)
class Heading:
    """`field` names its list in the form."""

    field: str
    column: ColumnPreview

    @property
    def value(self) -> str:
        return self.column.meaning or ""

    @property
    def is_unread(self) -> bool:
        return self.value in ("", "ignore")

    def options(self) -> list[tuple[str, str]]:
        """Today's meaning comes first, and then the same labels with another measure."""
        labels = self.value.rpartition(" ")[0]
        alike = [f"{labels} {measure}" for measure in ("deaths", "population")] if labels else []
        unique: dict[str, str] = {}
        for meaning in (self.value, *alike, *_USUAL, *_BY_SEX, *MEANINGS):
            unique.setdefault(meaning.lower(), meaning)
        return [(meaning, _in_words(meaning)) for meaning in unique.values()]


def _in_words(meaning: str) -> str:
    if not meaning:
        return worded("Not understood")
    if meaning == "ignore":
        return worded("Do not read")
    *labels, measure = meaning.split()
    speaker = language.speaker()
    named = speaker.term(measure, "meaning", speaker.term(measure, "column", measure.replace("_", " ")))
    words = [speaker.term(label.lower(), otherwise=label) for label in labels]
    return " ".join([named, *words] if speaker.lang == "fa" else [*words, named])


@dataclass(frozen=True)
class Grid:
    """`headings` has a row for each table on the sheet, by the columns' letters."""

    sheet: SheetPreview
    letters: list[str]
    rows: list[tuple[int, list[str]]]
    headings: list[tuple[TablePreview, dict[str, Heading]]]
    faults: list[Cell]

    @property
    def unread(self) -> list[str]:
        headings = (one for _, own in self.headings for one in own.values() if one.is_unread)
        return [one.column.header or one.column.letter for one in headings]

    def is_header(self, row: int) -> bool:
        return any(table.header_row == row for table in self.sheet.tables)

    def is_faulty(self, row: int, column: str) -> bool:
        return any(cell.row in (None, row) and cell.column in (None, column) for cell in self.faults)


def _unrecognised(sheet: SheetPreview) -> TablePreview:
    """Where no table was found, the user can still say what each column holds."""
    letters = [letter(at) for at in range(max(map(len, sheet.rows.values()), default=0))]
    return TablePreview(0, "", [ColumnPreview(one, "", one, None, "") for one in letters])


def _headings(number: int, sheet: SheetPreview) -> Iterator[tuple[TablePreview, dict[str, Heading]]]:
    for at, table in enumerate(sheet.tables or [_unrecognised(sheet)]):
        yield (
            table,
            {one.letter: Heading(f"meaning-{number}-{at}-{one.letter}", one) for one in table.columns},
        )


def _grid(number: int, sheet: SheetPreview, cells: list[Cell]) -> Grid:
    faults = [cell for cell in cells if cell[:2] == (sheet.file, sheet.name) and (cell.row or cell.column)]
    width = min(max(map(len, sheet.rows.values()), default=0), _MOST_COLUMNS)
    rows = sorted(sheet.rows.items())[:_MOST_ROWS]
    return Grid(sheet, [letter(at) for at in range(width)], rows, list(_headings(number, sheet)), faults)


def grids(sheets: list[SheetPreview], refusal: Refusal | None) -> list[Grid]:
    """The first sheets, and any other that the refusal names."""
    every = [_grid(number, sheet, refusal.cells if refusal else []) for number, sheet in enumerate(sheets)]
    return [grid for number, grid in enumerate(every) if number < _MOST_SHEETS or grid.faults]


def changed_meanings(sheets: list[SheetPreview], form: Mapping[str, str]) -> dict[str, str]:
    """The option `columns`, for the lists that the user has changed."""
    changed = {}
    for number, sheet in enumerate(sheets):
        for _, headings in _headings(number, sheet):
            for heading in headings.values():
                meaning = form.get(heading.field)
                if meaning and meaning != heading.value:
                    changed[heading.column.name] = meaning
    return changed
