"""Outlines matched with the parts of an area, and joined where a county was split after the census."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import shapely

from iranlife.schemas.county_names import CountyNames, county_key

# An outline this many times as far from the middle as is usual belongs to a namesake elsewhere.
_FAR = 4
# The gaps that simplifying leaves between two outlines are narrower than this share of their width.
_SEAM = 0.01


class Outline(NamedTuple):
    """`parent` is the area that holds it, if its file says so."""

    parent: str | None
    labels: Sequence[str]
    geometry: str


def _joined(shapes: Sequence[shapely.Geometry]) -> shapely.Geometry:
    if len(shapes) == 1:
        return shapes[0]
    seam = _SEAM * float(shapely.area(shapes).sum()) ** 0.5
    widened = shapely.union_all(shapely.buffer(shapes, seam, join_style="mitre"))
    return shapely.buffer(widened, -seam, join_style="mitre")


def _near_together(found: list[tuple[str, shapely.Geometry]]) -> list[tuple[str, shapely.Geometry]]:
    middles = shapely.get_coordinates(shapely.centroid([shape for _, shape in found]))
    away = np.hypot(*(middles - np.median(middles, axis=0)).T)
    return [one for one, distance in zip(found, away, strict=True) if distance <= _FAR * np.median(away)]


def matched(
    parent: str, parts: Mapping[str, Sequence[str]], outlines: Sequence[Outline], census: CountyNames | None
) -> dict[str, str]:
    """GeoJSON for each of the `parts`, given with their names, and for the census's other counties."""
    exact = {county_key(name): area for area, names in parts.items() for name in names}
    of_census: dict[str, str] = {}
    for part, names in parts.items():
        if census and not any(map(census.is_later, names)):
            of_census |= dict.fromkeys(filter(None, map(census.find, names)), part)
    found = []
    for outline in outlines:
        if outline.parent not in (None, parent):
            continue
        area = next((exact[key] for key in map(county_key, outline.labels) if key in exact), None)
        # A number among the properties is seldom the county's official code.
        worded = [label for label in outline.labels if not label.isdecimal()] or outline.labels
        county = next(filter(None, map(census.find, worded)), None) if census else None
        if area := area or (county and of_census.get(county, f"{parent}/{county}")):
            found.append((area, shapely.from_geojson(outline.geometry)))
    # A file of the whole country may not say which province each county is in.
    if len(found) > 2 and sum(outline.parent is None for outline in outlines) > 2 * len(found):
        found = _near_together(found)
    shapes = defaultdict(list)
    for area, shape in found:
        shapes[area].append(shape)
    return {area: shapely.to_geojson(_joined(own)) for area, own in shapes.items()}
