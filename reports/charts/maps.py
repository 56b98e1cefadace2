"""The map of the provinces."""

import json
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from html import escape
from pathlib import Path

from iranlife.reports.charts.areas import colour_bar
from iranlife.reports.charts.canvas import PATTERNS, Canvas
from iranlife.reports.charts.colours import INK, ORANGE, RULE, SOFT, WHITE, Shades
from iranlife.reports.charts.lettering import width_of
from iranlife.reports.charts.map_names import Shape, placed_names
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


def with_definitions(svg: str) -> str:
    """With the outlines and patterns that it refers to."""
    return svg.replace(">", f">{definitions()}", 1) if "-trust" in svg or "<use" in svg else svg


def _shade(
    chart: Canvas,
    held: dict[str, Row],
    field: str,
    shades: Shades,
    top: float,
    grades: Sequence[str],
    titles: Mapping[str, str],
) -> None:
    """`titles` are the shapes' accessible names, for those that are to have one."""
    scale = (chart.width - 4) / _WIDTH
    chart.parts.append(
        f'<g transform="translate(2 {top}) scale({scale:.4f})" stroke="{WHITE}" stroke-width="2.4">'
    )
    for area in OUTLINES:
        row = held.get(area, {})
        shape = f'<use href="#{area}" fill="{shades(row[field])[0] if row else RULE}"/>'
        if row.get("grade") in grades:
            shape += f'<use href="#{area}" fill="url(#{row["grade"]}-trust-on-map)"/>'
        if area in titles:
            shape = f"<title>{escape(titles[area], quote=False)}</title>{shape}"
        if row.get("linked"):
            shape = f'<a href="#{anchor_of(area)}" tabindex="-1">{shape}</a>'
        elif area in titles:
            shape = f'<g role="img">{shape}</g>'
        chart.parts.append(shape)
    for area, row in held.items():
        if row.get("chosen"):
            chart.parts.append(f'<use href="#{area}" fill="none" stroke="{ORANGE}" stroke-width="7"/>')
        x, y = OUTLINES[area]["label"]
        chart.spot(2 + scale * x, top + scale * y, row)
    chart.parts.append("</g>")


def _extremes(chart: Canvas, rows: Sequence[Row], field: str, shades: Shades, top: float) -> None:
    """Names the lowest and the highest on the colour bar."""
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


def _titles(
    say: Wording, names: Mapping[str, str], held: dict[str, Row], figures: dict[str, str]
) -> dict[str, str]:
    titles = {}
    for area in OUTLINES:
        titles[area] = f"{names[area]}: {figures.get(area) or say('word.no_figure')}"
        if area in held and held[area]["grade"] == "low":
            titles[area] += say("word.comma") + say("legend.low_trust")
    return titles


@lru_cache(maxsize=4)
def _written_names(say: Wording, names: tuple[str, ...], width: float, figure_size: float) -> str:
    """Those that there is room for. A page hides them on a phone, and lists them all under the map."""
    size = 0.74 * figure_size
    outlines = zip(names, OUTLINES.values(), strict=True)
    shapes = tuple(Shape(name, outline["path"], *outline["label"]) for name, outline in outlines)
    chart = Canvas(say, width, width)
    placed = placed_names(shapes, (width - 4) / _WIDTH, size, figure_size)
    chart.texts(((2 + x, 2 + y, line) for x, y, line in placed), size=size, halo=True)
    return f'<g class="names" aria-hidden="true">{"".join(chart.parts)}</g>'


def _write_figures(chart: Canvas, figures: dict[str, str], size: float) -> None:
    scale = (chart.width - 4) / _WIDTH
    labels = []
    for area, figure in figures.items():
        x, y = OUTLINES[area]["label"]
        labels.append((2 + scale * x, 2 + scale * y, figure))
    chart.parts.append('<g class="figures" aria-hidden="true">')
    chart.texts(labels, size=size, bold=True, halo=True)
    chart.parts.append("</g>")


def province_map(
    say: Wording,
    rows: Sequence[Row],
    field: str,
    shades: Shades,
    names: Mapping[str, str],
    width: float = MAP,
) -> Drawing:
    """A row that is `linked` leads to its profile, and one that is `chosen` is outlined."""
    held = {row["area"]: row for row in rows if row["area"] in OUTLINES}
    figures = dict(zip(held, say.numbers([row[field] for row in held.values()], shades.places), strict=True))
    scale = (width - 4) / _WIDTH
    chart = Canvas(say, width, round(scale * _HEIGHT + 54))
    _shade(chart, held, field, shades, 2, list(PATTERNS), _titles(say, names, held, figures))
    seas = ((scale * x, scale * y, say(f"place.{sea}")) for sea, (x, y) in _SEAS.items())
    chart.texts(seas, colour=SOFT, size=9)
    size = 9.3 if width <= MAP else 12
    chart.parts.append(_written_names(say, tuple(names[area] for area in OUTLINES), width, size))
    # Persian digits are smaller.
    _write_figures(chart, figures, size + 0.7 if say.rtl else size)
    _extremes(chart, list(held.values()), field, shades, chart.height - 25)
    return chart.drawing()


def small_map(say: Wording, rows: Sequence[Row], field: str, shades: Shades, width: float) -> Drawing:
    """One of a run of years."""
    chart = Canvas(say, width, round(width * _HEIGHT / _WIDTH + 6))
    _shade(
        chart, {row["area"]: row for row in rows if row["area"] in OUTLINES}, field, shades, 4, ["low"], {}
    )
    chart.texts([(2, chart.height - 14, say.digits(rows[0]["year"]))], "start", bold=True)
    return chart.drawing()
