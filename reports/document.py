"""What a report is made of. HTML and PDF are two settings of the same blocks, whose text is never markup."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

Row = dict[str, Any]
# Fields, each with its decimals (or "given") and "+" for a sign, as in "name change:2+". A bare field is
# text.
Layout = str


@dataclass
class Text:
    text: str
    kind: Literal["paragraph", "heading", "note", "warning", "code", "recipe", "small"] = "paragraph"


@dataclass
class Points:
    """Statements, each under a few words that lead into it. A headline is led by its figure."""

    points: Sequence[tuple[str, str]]
    kind: Literal["points", "facts", "headlines"] = "points"


@dataclass
class KeyFigures:
    """Each is a label, whom or when it is for, a value and a line of small print."""

    figures: Sequence[tuple[str, str, str, str]]
    kind: str = "key_figures"


class LegendEntry(NamedTuple):
    label: str
    swatch: str


class Drawing(NamedTuple):
    svg: str
    rows: Sequence[Row]
    width: float


@dataclass
class Chart:
    """`fields` are those of the drawings' rows that a reader sees on hovering, and can save."""

    name: str
    title: str
    drawings: Sequence[Drawing]
    fields: Layout
    legend: Sequence[LegendEntry]
    note: str
    # The same rows, drawn for a phone.
    narrow: Sequence[Drawing] = ()
    # How many drawings stand in a row.
    across: int = 1
    kind: str = "chart"


@dataclass
class Pair:
    """Blocks side by side, where there is room. In a lead, the first is the wider. A stack is one side."""

    blocks: "Sequence[Block]"
    kind: Literal["pair", "lead", "stack"] = "pair"


class Column(NamedTuple):
    name: str
    label: str
    numeric: bool


@dataclass
class Table:
    name: str
    title: str
    columns: tuple[Column, ...]
    # Column by column.
    cells: Sequence[Sequence[str]]
    areas: Sequence[str | None]
    note: str
    # The area whose life table the page puts here, for the year and sex that the reader chooses.
    follows: str = ""
    kind: str = "table"

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.cells, strict=True))


class View(NamedTuple):
    """What a reader can choose."""

    year: int | None
    sex: str
    measure: str
    table: str

    def key(self, by: Sequence[str]) -> str:
        return "|".join(str(getattr(self, name)) for name in by)


@dataclass
class Choice:
    """Blocks that follow the reader's choice of the fields `by`. Paper, which has none, shows `printed`."""

    by: Sequence[str]
    options: Mapping[str, View]
    blocks: Callable[[View], "Sequence[Block]"]
    printed: Sequence[View]
    # The words for the options, where the choice has a list of its own.
    labels: Mapping[str, str] = field(default_factory=dict)
    kind: str = "choice"


@dataclass
class Folded:
    """Blocks that a page hides under their heading until they are asked for."""

    title: str
    blocks: "Sequence[Block]"
    kind: str = "folded"


@dataclass
class Profile:
    area: str
    title: str
    blocks: "Sequence[Block]"


@dataclass
class Profiles:
    """A page shows one at a time, and paper each from a new page."""

    profiles: Sequence[Profile]
    kind: str = "profiles"


Block = Text | Points | KeyFigures | Chart | Pair | Table | Choice | Folded | Profiles


@dataclass
class Section:
    name: str
    title: str
    blocks: Sequence[Block]


@dataclass
class Report:
    title: str
    subtitle: str
    sections: list[Section]
    names: Mapping[str, str]
    # What a reader may choose, and what is shown first.
    views: Sequence[View] = ()
    shown: View | None = None
    full: bool = False


def anchor_of(area: str) -> str:
    """The name of an area's profile within a page."""
    return "profile-" + re.sub(r"[^A-Za-z0-9-]", lambda found: f"_{ord(found[0]):x}_", area)


def choices(parts: Iterable[Section | Block]) -> Iterator[Choice]:
    for part in parts:
        if isinstance(part, Choice):
            yield part
        elif isinstance(part, Section | Pair):
            yield from choices(part.blocks)
