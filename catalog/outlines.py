"""Outlines of areas from GeoJSON, with the names that each goes by."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from iranlife.catalog.intake import limits
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said
from iranlife.schemas.small_area_tables import OUTLINES

# No border moves by more than this share of its own area's width.
_TOLERANCE = 0.004
# A property names the areas if this share of its values are different.
_DISTINCT = 0.8
_START_BYTES = 2000


def is_geojson(path: Path) -> bool:
    if path.suffix.lower() != ".json":
        return path.suffix.lower() == ".geojson"
    with path.open("rb") as source:
        return b'"FeatureCollection"' in source.read(_START_BYTES)


def _texts(properties: Any, prefix: str = "") -> Iterator[tuple[str, str]]:
    for name, value in properties.items() if isinstance(properties, dict) else ():
        if isinstance(value, str) and value.strip():
            yield prefix + name, value.strip()
        else:
            yield from _texts(value, f"{prefix}{name}.")


def _polygons(path: Path, file: str) -> list[tuple[dict[str, str], str]]:
    """Each area's properties and its simplified outline. Points and lines are left out."""
    import shapely
    from shapely.geometry import shape

    limits.require_within(path.stat().st_size, limits.WORKBOOK_BYTES, said("{where} has", where=file))
    found = []
    try:
        for feature in json.loads(path.read_text(encoding="utf-8-sig"))["features"]:
            if (feature.get("geometry") or {}).get("type") in ("Polygon", "MultiPolygon"):
                outline = shapely.force_2d(shape(feature["geometry"])).buffer(0)
                if not outline.is_empty:
                    simple = outline.simplify(_TOLERANCE * outline.area**0.5)
                    found.append((dict(_texts(feature.get("properties"))), shapely.to_geojson(simple)))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError, shapely.errors.ShapelyError):
        raise IranlifeError("{file} is not a GeoJSON collection of features in UTF-8.", file=file) from None
    return found


def _province(texts: list[str], areas: AreaIndex) -> str | None:
    for text in texts:
        with suppress(ValueError):
            code = areas.find(text)
            if code and areas.areas[code].area_type == "province":
                return code
    return None


def read_outlines(path: Path, file: str, areas: AreaIndex, within: str | None = None) -> pl.DataFrame:
    """`within` is the area that holds them all. Otherwise a property or the file's name may say."""
    polygons = _polygons(path, file)
    values = defaultdict(list)
    for properties, _ in polygons:
        for name, text in properties.items():
            values[name].append(text)
    naming = [name for name, own in values.items() if len(set(own)) >= _DISTINCT * len(own)]
    naming.sort(key=lambda name: ("name" not in name.lower(), -len(values[name]), len(name)))
    if not naming:
        raise IranlifeError("{file} has no polygons with a property that names them.", file=file)
    rows = []
    for properties, geometry in polygons:
        others = [text for name, text in properties.items() if name not in naming]
        parent = within or _province([*re.findall(r"IR-\d\d", file), *others], areas)
        labels = [properties[name] for name in naming if name in properties]
        rows.append((parent, json.dumps(labels, ensure_ascii=False), geometry))
    return OUTLINES.conform(pl.DataFrame(rows, OUTLINES.schema, orient="row"))
