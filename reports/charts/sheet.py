"""A chart with its title, legend and note, as one SVG file that needs nothing else."""

import re
from html import escape

from iranlife.reports.assets import FONT, font_faces
from iranlife.reports.charts.canvas import Canvas
from iranlife.reports.charts.colours import INK, SOFT, WHITE
from iranlife.reports.charts.lettering import shortened, width_of
from iranlife.reports.charts.maps import with_definitions
from iranlife.reports.document import Chart
from iranlife.reports.wording import Wording

_MARGIN = 12
_GAP = 4
_SWATCH = 22
# On paper, a unit is a quarter of a millimetre.
_UNITS_PER_MM = 4
# A line of the text may end inside a part that runs the other way.
_UNCLOSED = re.compile("([\u2066\u2068])[^\u2069]*$")


def _wrapped(text: str, size: float, room: float) -> list[str]:
    lines: list[str] = []
    for word in text.split(" "):
        if lines and width_of(f"{lines[-1]} {word}", size) <= room:
            lines[-1] += f" {word}"
        elif lines and (unclosed := _UNCLOSED.search(lines[-1])):
            lines[-1] += "\u2069"
            lines.append(unclosed[1] + shortened(word, size, room))
        elif word:
            lines.append(shortened(word, size, room))
    return lines


class _Sheet(Canvas):
    """Its height grows as parts are added, each under the last."""

    def __init__(self, say: Wording, room: float) -> None:
        super().__init__(say, room + 2 * _MARGIN, _MARGIN)
        self.room = room
        self.anchor = "end" if say.rtl else "start"

    def _from_start(self, offset: float, width: float = 0) -> float:
        """The left of something that stands `offset` from the side where reading starts."""
        return self.width - _MARGIN - offset - width if self.say.rtl else _MARGIN + offset

    def _insert(self, svg: str, x: float, y: float) -> None:
        self.parts.append(f'<g transform="translate({x:.1f} {y:.1f})">{svg}</g>')

    def paragraph(self, text: str, size: float, colour: str, bold: bool = False) -> None:
        leading = size * (1.6 if self.say.rtl else 1.35)
        for line in _wrapped(text, size, self.room):
            self.texts(
                [(self._from_start(0), self.height + leading / 2, line)], self.anchor, colour, size, bold
            )
            self.height += leading
        self.height += _GAP

    def legend(self, chart: Chart) -> None:
        size = 9.5
        leading = 15
        used = 0.0
        for label, swatch in chart.legend:
            label = shortened(label, size, self.room - _SWATCH)
            width = _SWATCH + width_of(label, size)
            if used + width > self.room:
                used = 0
                self.height += leading
            self._insert(swatch, self._from_start(used, 18), self.height + leading / 2 - 5)
            self.texts(
                [(self._from_start(used + _SWATCH), self.height + leading / 2, label)], self.anchor, INK, size
            )
            used += width + 10
        if chart.legend:
            self.height += leading + _GAP

    def drawings(self, chart: Chart) -> None:
        used = 0.0
        tallest = 0.0
        for drawing in chart.drawings:
            if used + drawing.width > self.room:
                used = 0
                self.height += tallest
                tallest = 0
            self._insert(drawing.svg, self._from_start(used, drawing.width), self.height)
            used += drawing.width + _GAP
            tallest = max(tallest, drawing.height)
        self.height += tallest + _GAP


def sheet(say: Wording, chart: Chart) -> str:
    """Its text stays text, so that it can be edited, and the file carries the typeface."""
    page = _Sheet(say, chart.across * (chart.drawings[0].width + _GAP) - _GAP)
    page.paragraph(chart.title, 12.5, INK, bold=True)
    page.legend(chart)
    page.drawings(chart)
    page.paragraph(chart.note, 8, SOFT)
    width = page.width
    height = round(page.height + _MARGIN - _GAP)
    size = f'width="{width / _UNITS_PER_MM}mm" height="{height / _UNITS_PER_MM}mm"'
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" {size}',
        f' font-family="{FONT}, sans-serif" role="img">',
        f"<title>{escape(chart.title)}</title><style>{font_faces()}</style>",
        f'<rect width="{width}" height="{height}" fill="{WHITE}"/>',
        *page.parts,
        "</svg>\n",
    ]
    return with_definitions("".join(parts))
