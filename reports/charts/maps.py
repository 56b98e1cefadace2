"""The map of the provinces."""

import json
from collections.abc import Sequence
from functools import cache
from pathlib import Path

from iranlife.reports.charts.areas import colour_bar
from iranlife.reports.charts.canvas import PATTERNS, Canvas
from iranlife.reports.charts.colours import INK, ORANGE, RULE, SOFT, WHITE, Shades
from iranlife.reports.charts.lettering import width_of
from iranlife.reports.charts.plot import SMALL
from iranlife.reports.charts.scales import Axis
from iranlife.reports.document import Drawing, Row, anchor_of
from iranlife.reports.wording import Wording

OUTLINES = json.loads((Path(__file__).parents[1] / "outlines/provinces.json").read_bytes())
MAP = 420
# In the outlines' own units.
_WIDTH = 1000
_HEIGHT = 930
_SEAS = {"caspian": (405, 140), "gulf": (290, 810)}


@cache
def definitions() -> str:
    """What drawings refer to by name. A page holds it once."""
    shapes = (f'<path id="{area}" d="{outline["path"]}"/>' for area, outline in OUTLINES.items())
    tile = 'width="5" height="5" patternUnits="userSpaceOnUse" patternTransform="rotate(45) scale({})"'
    patterns = (
        f'<pattern id="{grade}-trust{where}" {tile.format(scale)}>{marks}</pattern>'
        for grade, marks in PATTERNS.items()
        for where, scale in (("", 0.8), ("-on-map", 2.2))
    )
    return f"<defs>{''.join(shapes)}{''.join(patterns)}</defs>"


def _shade(
    chart: Canvas, held: dict[str, Row], field: str, shades: Shades, top: float, grades: Sequence[str]
) -> None:
    scale = (chart.width - 4) / _WIDTH
    chart.parts.append(
        f'<g transform="translate(2 {top}) scale({scale:.4f})" stroke="{WHITE}" stroke-width="2.4">'
    )
    for area in OUTLINES:
        row = held.get(area)
        shape = f'<use href="#{area}" fill="{shades(row[field])[0] if row else RULE}"/>'
        if row and row["grade"] in grades:
            shape += f'<use href="#{area}" fill="url(#{row["grade"]}-trust-on-map)"/>'
        linked = row and row.get("linked")
        chart.parts.append(f'<a href="#{anchor_of(area)}" tabindex="-1">{shape}</a>' if linked else shape)
    for area in (area for area, row in held.items() if row.get("chosen")):
        chart.parts.append(f'<use href="#{area}" fill="none" stroke="{ORANGE}" stroke-width="7"/>')
    chart.parts.append("</g>")
    for area, row in held.items():
        x, y = OUTLINES[area]["label"]
        chart.spot(2 + scale * x, top + scale * y, row)


def _extremes(chart: Canvas, rows: Sequence[Row], field: str, shades: Shades, top: float) -> None:
    """Names the lowest and the highest on the colour bar, since the map has no room for names."""
    left = 14
    right = chart.width - 14
    colour_bar(chart, shades, left, right, top)
    x = Axis(shades.low, shades.high, {}).onto(left, right)
    ends = [
        (x(row[field]), row["name"])
        for row in (min(rows, key=lambda r: r[field]), max(rows, key=lambda r: r[field]))
    ]
    (low, lowest), (high, highest) = ends
    room = [width_of(name, SMALL) / 2 for _, name in ends]
    high_at = min(max(high, 2 * room[0] + 12 + room[1]), chart.width - room[1] - 2)
    low_at = max(room[0] + 2, min(low, high_at - room[1] - room[0] - 10))
    chart.lines(([(at, top - 5), (at, top + 8)] for at in (low, high)), INK, 1)
    chart.texts(dict.fromkeys([(low_at, top - 12, lowest), (high_at, top - 12, highest)]), size=SMALL)


def province_map(say: Wording, rows: Sequence[Row], field: str, shades: Shades) -> Drawing:
    """A row that is `linked` leads to its profile, and one that is `chosen` is outlined."""
    held = {row["area"]: row for row in rows if row["area"] in OUTLINES}
    scale = (MAP - 4) / _WIDTH
    chart = Canvas(say, MAP, round(scale * _HEIGHT + 54))
    _shade(chart, held, field, shades, 2, list(PATTERNS))
    chart.texts(
        ((scale * x, scale * y, say(f"place.{sea}")) for sea, (x, y) in _SEAS.items()), colour=SOFT, size=9
    )
    # Persian digits are smaller.
    figures = say.numbers([row[field] for row in held.values()])
    size = 10 if say.rtl else 9.3
    for (area, row), figure in zip(held.items(), figures, strict=True):
        x, y = OUTLINES[area]["label"]
        fill, ink = shades(row[field])
        x = 2 + scale * x
        y = 2 + scale * y
        # A plain ground keeps the figure legible on a pattern, or where its province is narrow.
        wide = width_of(figure, size) + 1
        box = f'x="{x - wide / 2:.1f}" y="{y - 4.6:.1f}" width="{wide:.1f}" height="9.2"'
        chart.parts.append(f'<rect {box} rx="3" fill="{fill}"/>')
        chart.texts([(x, y, figure)], "middle", ink, size, bold=True)
    _extremes(chart, list(held.values()), field, shades, chart.height - 25)
    return chart.drawing()


def small_map(say: Wording, rows: Sequence[Row], field: str, shades: Shades, width: float) -> Drawing:
    """One of a run of years."""
    chart = Canvas(say, width, round(width * _HEIGHT / _WIDTH + 6))
    _shade(chart, {row["area"]: row for row in rows if row["area"] in OUTLINES}, field, shades, 4, ["low"])
    chart.texts([(2, chart.height - 14, say.digits(rows[0]["year"]))], "start", bold=True)
    return chart.drawing()
