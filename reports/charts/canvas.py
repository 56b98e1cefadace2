"""An SVG drawing, and the rows of data that its marks stand for."""

from collections.abc import Iterable
from functools import lru_cache
from html import escape
from itertools import chain

from iranlife.reports.assets import FONT
from iranlife.reports.charts.colours import INK, WHITE
from iranlife.reports.charts.lettering import directed
from iranlife.reports.document import Drawing, LegendEntry, Row
from iranlife.reports.wording import Wording

Point = tuple[float, float]
# Half of a page is also the width of a phone. On A4, a unit is a quarter of a millimetre.
HALF = 340
WIDE = 710
TEXT = 10.5
SHAPES = {
    "circle": "m-2.7 0a2.7 2.7 0 1 1 0 .01",
    "dot": "m-1.5 0a1.5 1.5 0 1 1 0 .01",
    "square": "m-2.6-2.6h5.2v5.2h-5.2z",
    "diamond": "m0-4l4 4-4 4-4-4z",
    "triangle": "m0-4l4 7h-8z",
    "cross": "m-3 0h6m-3-3v6",
    # The marks of events.
    "shock": "m0-5l1.4 3.6 3.6 1.4-3.6 1.4-1.4 3.6-1.4-3.6-3.6-1.4 3.6-1.4z",
    "backlog": "m-3.6 0a3.6 3.6 0 1 0 7.2 0a3.6 3.6 0 1 0-7.2 0m1.6 0h4",
    "break": "m-3.5 4l3-8m1 8l3-8",
}
_SVG = '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {0} {1}" width="{0}" height="{1}"{2}>{3}</svg>'
# Laid over an area of that grade of trust. Each has a light and a dark part, to show on any fill.
PATTERNS = {
    "low": f'<path d="M1 0v5" stroke="{WHITE}"/><path d="M2 0v5" stroke="{INK}" stroke-width=".6"/>',
    "medium": f'<circle cx="2" cy="2" r="1" fill="{WHITE}"/><circle cx="2" cy="2" r=".72" fill="{INK}"/>',
}


def _each(form: str, items: Iterable[tuple[object, ...]]) -> str:
    """In one go, for a page has half a million numbers."""
    values = tuple(chain.from_iterable(items))
    return form * (len(values) // form.count("%")) % values


def _through(points: Iterable[Point]) -> str:
    return "M" + _each("%.1f %.1f ", points)


@lru_cache(maxsize=8192)
def _escaped(text: str, rtl: bool) -> str:
    return escape(directed(text, rtl), quote=False)


class Canvas:
    # How much distance across counts, against distance down, in finding the spot nearest to a pointer.
    weight = 1

    def __init__(self, say: Wording, width: float, height: float) -> None:
        self.say = say
        self.width = width
        self.height = height
        self.parts: list[str] = []
        self._spots: list[Point] = []
        self._rows: list[Row] = []

    def texts(
        self,
        labels: Iterable[tuple[float, float, str]],
        anchor: str = "middle",
        colour: str = INK,
        size: float = TEXT,
        bold: bool = False,
        halo: bool = False,
    ) -> None:
        """Each is centred on its y. A white `halo` keeps the letters legible on any fill or pattern."""
        drop = 0.34 * size
        rtl = self.say.rtl
        placed = [(x, y + drop, _escaped(text, rtl)) for x, y, text in labels]
        if made := _each('<text x="%.1f" y="%.1f">%s</text>', placed):
            look = f'text-anchor="{anchor}" fill="{colour}" font-size="{size:g}"'
            if bold:
                look += ' font-weight="600"'
            if halo:
                look += f' stroke="{WHITE}" stroke-width="{size / 4:.1f}" paint-order="stroke"'
            self.parts.append(f"<g {look}>{made}</g>")

    def lines(
        self, lines: Iterable[Iterable[Point]], colour: str, width: float = 1.6, dashed: bool = False
    ) -> None:
        if path := "".join(part for part in map(_through, lines) if part != "M"):
            look = f'stroke="{colour}" stroke-width="{width:g}"'
            if dashed:
                look += ' stroke-dasharray="4 3"'
            self.parts.append(f'<path d="{path}" fill="none" {look}/>')

    def polygon(self, points: Iterable[Point], colour: str, opacity: float) -> None:
        self.parts.append(f'<path d="{_through(points)}z" fill="{colour}" opacity="{opacity}"/>')

    def boxes(self, boxes: Iterable[tuple[float, float, float, float]], fill: str) -> None:
        """Each is its left, top, width and height."""
        if path := _each("M%.1f %.1fh%.1fv%.1fh%.1fz", [(*box, -box[2]) for box in boxes]):
            self.parts.append(f'<path d="{path}" fill="{fill}"/>')

    def marks(self, points: Iterable[Point], colour: str, shape: str = "circle", filled: bool = True) -> None:
        if path := _each(f"M%.1f %.1f{SHAPES[shape]}", points):
            self.parts.append(f'<path d="{path}" fill="{colour if filled else WHITE}" stroke="{colour}"/>')

    def spot(self, x: float, y: float, row: Row) -> None:
        """A row of the chart's data, and the place where a pointer or an arrow key finds it."""
        self._spots.append((x, y))
        self._rows.append(row)

    def drawing(self) -> Drawing:
        shared = f' font-family="{FONT}, sans-serif" stroke-linejoin="round" data-weight="{self.weight}"'
        shared += f' data-spots="{_each("%d,%d ", self._spots)}"'
        return Drawing(
            _SVG.format(self.width, self.height, shared, "".join(self.parts)),
            self._rows,
            self.width,
            self.height,
        )


@lru_cache(maxsize=256)
def _swatch(say: Wording, colour: str, shape: str, filled: bool) -> str:
    canvas = Canvas(say, 18, 10)
    if shape in ("line", "dashes"):
        canvas.lines([[(0, 5), (18, 5)]], colour, dashed=shape == "dashes")
    elif shape == "thin":
        canvas.lines([[(0, 5), (18, 5)]], colour, 0.9)
    elif shape in ("bar", "band", *PATTERNS):
        canvas.polygon([(1, 0), (17, 0), (17, 10), (1, 10)], colour, 1 if shape == "bar" else 0.25)
        if shape in PATTERNS:
            canvas.boxes([(1, 0, 16, 10)], f"url(#{shape}-trust)")
    else:
        canvas.marks([(9, 5)], colour, shape, filled)
    return _SVG.format(18, 10, "", "".join(canvas.parts))


def entry(say: Wording, label: str, colour: str, shape: str = "circle", filled: bool = True) -> LegendEntry:
    """Legends are set beside the chart as text, so that they wrap and follow the page's direction."""
    return LegendEntry(label, _swatch(say, colour, shape, filled))


def legend(say: Wording, **looks: tuple[str, str] | tuple[str, str, bool]) -> list[LegendEntry]:
    """Each keyword names a text under [legend], and gives the other arguments of `entry`."""
    return [entry(say, say(f"legend.{name}"), *look) for name, look in looks.items()]
