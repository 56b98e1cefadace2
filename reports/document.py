"""What a report is made of. HTML and PDF are two settings of the same blocks, whose text is never markup."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Row = dict[str, Any]
Spec = dict[str, Any]


@dataclass
class Text:
    text: str
    kind: Literal["paragraph", "heading", "note", "warning", "code", "recipe"] = "paragraph"


@dataclass
class Points:
    """Statements, each under a few words that lead into it."""

    points: Sequence[tuple[str, str]]
    kind: str = "points"


@dataclass
class KeyFigures:
    """Each is a label, whom or when it is for, a value and a line of small print."""

    figures: Sequence[tuple[str, str, str, str]]
    kind: str = "key_figures"


class LegendEntry(NamedTuple):
    label: str
    swatch: str


@dataclass
class Chart:
    title: str
    spec: Spec
    legend: Sequence[LegendEntry]
    note: str
    kind: str = "chart"


@dataclass
class Pair:
    """Charts side by side, where there is room."""

    charts: Sequence[Chart]
    kind: str = "pair"


class Column(NamedTuple):
    name: str
    label: str
    numeric: bool


class Cell(NamedTuple):
    text: str
    value: float | None = None


class TableRow(NamedTuple):
    cells: Sequence[Cell]
    area: str | None = None


class Cells(NamedTuple):
    """A column's texts, and the values that it is sorted and saved by, which have `places` decimals."""

    texts: Sequence[str]
    values: Sequence[float | None]
    places: int


@dataclass
class Table:
    name: str
    title: str
    columns: tuple[Column, ...]
    cells: Sequence[Cells]
    areas: Sequence[str | None]
    note: str
    kind: str = "table"

    @property
    def rows(self) -> list[TableRow]:
        columns = (map(Cell, column.texts, column.values) for column in self.cells)
        return [TableRow(cells, area) for area, *cells in zip(self.areas, *columns, strict=True)]


@dataclass
class Choice:
    """Blocks that follow the reader's choice of life table. Paper, which has no choice, shows `printed`."""

    by: Sequence[str]
    options: Mapping[str, Row]
    blocks: Callable[[Row], "list[Block]"]
    printed: Sequence[Row]
    kind: str = "choice"


Block = Text | Points | KeyFigures | Chart | Pair | Table | Choice


@dataclass
class Section:
    name: str
    title: str
    blocks: list[Block]


@dataclass
class Report:
    title: str
    subtitle: str
    sections: list[Section]
    # The life tables that a reader may choose among, and the one shown first.
    tables: list[Row] = field(default_factory=list)
    shown: Row | None = None


def choice_key(table: Row, by: Sequence[str]) -> str:
    return "|".join(table["keys"][name] for name in by)
