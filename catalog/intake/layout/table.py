"""A table whose header is understood: its kind of data, and what holds for all its rows."""

from dataclasses import dataclass, field

from iranlife.catalog.intake.layout.columns import Column, Layout
from iranlife.catalog.intake.layout.publishers import Publisher
from iranlife.catalog.intake.layout.title_phrases import Statement
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.sheet import Sheet
from iranlife.catalog.intake.vocabulary import AREA_FIELDS
from iranlife.schemas.messages import join, said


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

    def explained(self, meant: dict[str, str]) -> list[tuple[str, str]]:
        """Each column and how it was understood. `meant` holds the measures that turned out to be others."""
        found = []
        for role, column in self.layout.keys.items():
            found.append((column, said("used to find repeats, not stored") if role == "identity" else role))
        found += [(column, _labels_in_words(column, meant)) for column in self.layout.values]
        found += [(column, said("not read")) for column in self.layout.unread if column.header]
        found.sort(key=lambda pair: pair[0].index)
        lines = [(column.name, meaning) for column, meaning in found]
        for name, text in (self.stated | self.title_labels).items():
            lines.append((said("(every row)"), said("{field} {label}", field=name, label=text)))
        return lines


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
