"""The map of an area's parts, from the outlines that the warehouse holds."""

from collections.abc import Mapping, Sequence
from math import cos, radians
from typing import NamedTuple

import numpy as np
import shapely
from shapely.ops import polylabel

from iranlife.reports.charts.areas import colour_bar
from iranlife.reports.charts.canvas import Canvas
from iranlife.reports.charts.colours import ORANGE, RULE, WHITE, Shades
from iranlife.reports.charts.map_names import Shape, placed_names
from iranlife.reports.document import Drawing, Row
from iranlife.reports.wording import Wording

_MARGIN = 14
_TALLEST = 400
_BAR = 44
# No border moves further than this on the page.
_TOLERANCE = 0.5


class Outlines(NamedTuple):
    """Each area's shape on the page."""

    shapes: dict[str, Shape]
    width: float
    height: float


def _path(polygons: Sequence[shapely.Polygon]) -> str:
    """Each ring is its first point and then its steps, which is the form that `placed_names` reads."""
    rings = []
    for ring in shapely.get_rings(polygons):
        first, *steps = np.diff(shapely.get_coordinates(ring)[:-1].round(1), axis=0, prepend=0)
        rings.append(f"M{first[0]:.1f} {first[1]:.1f}l{' '.join(f'{x:.1f} {y:.1f}' for x, y in steps)}z")
    return "".join(rings)


def on_page(geometries: Mapping[str, str], names: Mapping[str, str], width: float) -> Outlines:
    """From GeoJSON. Degrees of longitude are narrowed as they are at the middle of the map."""
    shapes = shapely.from_geojson(list(geometries.values()))
    west, south, east, north = shapely.total_bounds(shapes)
    in_degrees = max(abs(west), abs(east)) <= 180 and max(abs(south), abs(north)) <= 90
    narrowing = cos(radians((south + north) / 2)) if in_degrees else 1.0
    scale = min((width - 2 * _MARGIN) / (east - west) / narrowing, _TALLEST / (north - south))
    middle = np.array([(west + east) / 2, north])
    shapes = shapely.transform(
        shapes, lambda xy: (xy - middle) * [scale * narrowing, -scale] + [width / 2, 6]
    )
    found = {}
    for area, shape in zip(geometries, shapely.simplify(shapes, _TOLERANCE), strict=True):
        polygons = list(shapely.get_parts(shape))
        label = polylabel(max(polygons, key=lambda polygon: polygon.area), 1)
        found[area] = Shape(names[area], _path(polygons), label.x, label.y - 3)
    return Outlines(found, width, scale * (north - south) + 12)


def county_map(
    say: Wording, outlines: Outlines, rows: Sequence[Row], field: str, shades: Shades, chosen: str
) -> Drawing:
    """An area without a row is grey, one of low grade is hatched, and the `chosen` one is outlined."""
    held = {row["area"]: row for row in rows}
    chart = Canvas(say, outlines.width, round(outlines.height + _BAR))
    chart.parts.append(f'<g stroke="{WHITE}" stroke-width="1" stroke-linejoin="round" fill-rule="evenodd">')
    for area, shape in outlines.shapes.items():
        row = held.get(area)
        chart.parts.append(f'<path d="{shape.path}" fill="{shades(row[field])[0] if row else RULE}"/>')
        if row and row["grade"] == "low":
            chart.parts.append(f'<path d="{shape.path}" fill="url(#low-trust)"/>')
    if chosen in outlines.shapes:
        path = outlines.shapes[chosen].path
        chart.parts.append(f'<path d="{path}" fill="none" stroke="{ORANGE}" stroke-width="3"/>')
    chart.parts.append("</g>")
    size = 10.5
    chart.texts(
        placed_names(tuple(outlines.shapes.values()), 1, 0.8 * size, size), size=0.8 * size, halo=True
    )
    figures = say.numbers([row[field] for row in rows], shades.places)
    points = [(outlines.shapes[row["area"]].x, outlines.shapes[row["area"]].y) for row in rows]
    chart.texts(
        ((*point, figure) for point, figure in zip(points, figures, strict=True)),
        size=size,
        bold=True,
        halo=True,
    )
    for point, row in zip(points, rows, strict=True):
        chart.spot(*point, row)
    colour_bar(chart, shades, _MARGIN, outlines.width - _MARGIN, chart.height - 28)
    return chart.drawing()
