"""A table whose header is understood: its kind of data, and what holds for all its rows."""

from dataclasses import dataclass, field
from typing import Any

from iranlife.catalog.intake.layout.columns import Column, Layout
from iranlife.catalog.intake.layout.publishers import Publisher
from iranlife.catalog.intake.layout.title_phrases import Statement
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.refusals import Cell, Remedy, remedy
from iranlife.catalog.intake.sheet import Sheet, letter
from iranlife.catalog.intake.vocabulary import AREA_FIELDS
from iranlife.schemas.messages import join, said
from iranlife.schemas.text import key


@dataclass
class Table:
    """`kind` is a kind of data, with `counts` for all that are counted.

    With `several`, the file is one of many, so that its name may tell it from the others.
    """

    sheet: Sheet
    layout: Layout
    options: Options
    publisher: Publisher
    several: bool = False
    kind: str = ""
    # Labels of every row: from a name or a line such as `Year: 1395`, and from the words of a title.
    stated: dict[str, str] = field(default_factory=dict)
    title_labels: dict[str, str] = field(default_factory=dict)
    statements: list[Statement] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    # The names in --where that have been applied.
    filtered: set[str] = field(default_factory=set)
    # Each field and label of --value that has been met, and whether --year had a use.
    labels_met: set[tuple[str, str]] = field(default_factory=set)
    took_year: bool = False

    def header_cell(self, column: Column) -> Cell:
        return Cell(self.sheet.file, self.sheet.name, self.layout.header_end, letter(column.index))

    def cells_of(self, *columns: Column) -> list[Cell]:
        """The headers of these columns, or else the whole sheet."""
        return list(map(self.header_cell, columns)) or [Cell(self.sheet.file, self.sheet.name)]

    def cells_saying(self, text: str) -> list[Cell]:
        """The title or header that holds these words, or else the whole sheet."""
        found = [
            Cell(self.sheet.file, self.sheet.name, number, letter(index))
            for number, row in enumerate(self.sheet.head, self.sheet.first_row)
            for index, cell in enumerate(row)
            if number <= self.layout.header_end and len(key(cell)) > 3 and key(cell) in key(text)
        ]
        return found or self.cells_of()

    def reading_as(self, condition: str, column: Column, meaning: str, **options: Any) -> Remedy:
        """The remedy of giving a column another meaning."""
        return remedy(condition, columns={self.layout.name_of(column): meaning}, **options)

    def leaving_out(self, column: Column) -> Remedy:
        return self.reading_as(said("To leave {column!r} out", column=column.name), column, "ignore")

    @property
    def area_levels(self) -> list[str]:
        return [level for level in AREA_FIELDS if level in self.layout.keys]

    @property
    def texts(self) -> list[str]:
        """Its headers, titles and footnotes."""
        columns = (*self.layout.keys.values(), *self.layout.values)
        return [
            *(column.header for column in columns),
            *dict.fromkeys(statement.text for statement in self.statements),
        ]

    def meanings(self, meant: dict[str, str]) -> dict[int, str]:
        """How the columns were understood. `meant` holds the measures that proved to be others."""
        found = {column.index: _labels_in_words(column, meant) for column in self.layout.values}
        for role, column in self.layout.keys.items():
            found[column.index] = said("used to find repeats, not stored") if role == "identity" else role
        return found

    def explained(self, meant: dict[str, str]) -> list[tuple[str, str]]:
        """Each column's name and meaning, and then the labels of every row."""
        meanings = self.meanings(meant)
        shown = [column for column in self.layout.columns if column.header or column.index in meanings]
        lines = [(column.name, meanings.get(column.index, said("not read"))) for column in shown]
        for name, text in (self.stated | self.title_labels).items():
            lines.append((said("(every row)"), said("{field} {label}", field=name, label=text)))
        return lines


@dataclass
class Found:
    """The sheets and tables that have been met so far, which are still known after a refusal."""

    sheets: list[Sheet] = field(default_factory=list)
    tables: list[Table] = field(default_factory=list)


def _labels_in_words(column: Column, meant: dict[str, str]) -> str:
    parts = []
    for name, text in column.labels.items():
        if name == "measure":
            parts.append(meant.get(text, text))
        else:
            parts.append(said("{field} {label}", field=name, label=text))
    if column.scale:
        parts.append(said("times {scale:g}", scale=column.scale))
    return join(", ", parts)
