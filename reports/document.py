"""What a report is made of. HTML and PDF are two settings of the same blocks, whose text is never markup."""

import re
from collections.abc import Callable, Mapping, Sequence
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
    # Set apart, at the head of a report.
    leads: bool = False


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
    height: float


class Event(NamedTuple):
    """Its `kind` is shock, backlog or break. A `label` is written beside its mark."""

    kind: str
    text: str
    label: str = ""


class Place(NamedTuple):
    """A line of the list of names beside a map."""

    area: str
    name: str
    figure: str
    linked: bool


@dataclass
class Chart:
    """`fields` are those of the drawings' rows that a reader sees on hovering, and can save.

    A saved file also has each row's area, year and sex, and whatever the whole chart is `about`.
    """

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
    about: Row = field(default_factory=dict)
    places: Sequence[Place] = ()


@dataclass
class Pair:
    """Blocks side by side, where there is room. In a lead, the first is the wider. A stack is one side.

    A page cannot carry every profile ready-drawn for every choice. `live` names the function of live.js
    that draws these blocks again for `area`, when the reader's choice is another than the first.
    """

    blocks: "Sequence[Block]"
    kind: Literal["pair", "lead", "stack"] = "pair"
    live: str = ""
    area: str = ""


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
    # What all the rows share, such as their year. A saved file has a column for each.
    about: Row = field(default_factory=dict)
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
    # The words for each year that a reader may choose.
    years: Mapping[int | None, str] = field(default_factory=dict)
    # The areas that a reader can search for, each with its names in both languages.
    searched: Mapping[str, Sequence[str]] = field(default_factory=dict)
    # What the page's script draws the live blocks from.
    carried: Row = field(default_factory=dict)
    has_profiles: bool = False


def identifier(text: str) -> str:
    """Any text as a name that is safe in an address and in a layout. No two texts give the same."""
    return re.sub(r"[^A-Za-z0-9-]", lambda found: f"_{ord(found[0]):x}_", text)


def anchor_of(area: str) -> str:
    """The name of an area's profile within a page."""
    return f"profile-{identifier(area)}"
