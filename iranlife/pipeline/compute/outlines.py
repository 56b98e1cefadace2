"""The step that gives the areas with tables their outlines."""

import json
from collections import defaultdict
from collections.abc import Iterator
from functools import partial

import polars as pl

from iranlife.pipeline.compute.counties import CENSUSES, read_census
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.small_area_tables import COUNTY_OUTLINES
from iranlife.sql.connection import Database

# The user's own come first.
_SOURCES = """SELECT DISTINCT dataset, coalesce(citation, title_en), availability <> 'user'
FROM catalog_files JOIN catalog_datasets USING (dataset)
WHERE state = 'current' AND file_id IN (SELECT file_id FROM raw_outlines) ORDER BY 3, 1"""
_OUTLINES = """SELECT parent, labels, geometry FROM raw_outlines JOIN catalog_files USING (file_id)
WHERE state = 'current' AND dataset = $dataset ORDER BY ALL"""
_PARTS = """SELECT parent, area, name_en, name_fa FROM catalog_areas
WHERE parent <> 'IR' AND area IN (SELECT area FROM result_tables) ORDER BY ALL"""
_DATASET = "county-outlines"
Parts = dict[str, dict[str, list[str]]]


def _compute(db: Database, parts: Parts, credits: dict[str, str], censuses: list[str]) -> Results:
    # Only a warehouse with outlines needs the library behind this.
    from iranlife.transforms.prepare.outlines import Outline, matched

    census = read_census(db, censuses)
    sources = {
        name: [
            Outline(parent, json.loads(labels), shape)
            for parent, labels, shape in db.rows(_OUTLINES, dataset=name)
        ]
        for name in credits
    }
    rows = []
    for parent, own in parts.items():
        names = census.names(parent) if parent in census else None
        found = {name: matched(parent, own, outlines, names) for name, outlines in sources.items()}
        best = max(found, key=lambda name: len(found[name].keys() & own.keys()))
        if found[best].keys() & own.keys():
            rows += [(area, parent, shape, credits[best]) for area, shape in found[best].items()]
    yield COUNTY_OUTLINES, pl.DataFrame(rows, COUNTY_OUTLINES.schema, orient="row")


def outline_steps(db: Database) -> Iterator[Step]:
    credits = {dataset: credit for dataset, credit, _ in db.rows(_SOURCES)}
    if not credits:
        return
    parts: Parts = defaultdict(dict)
    for parent, area, *names in db.rows(_PARTS):
        parts[parent][area] = [*filter(None, names), area]
    censuses = db.column(CENSUSES) if parts else []
    inputs = [*((name, "outlines") for name in credits), *((name, "counties") for name in censuses)]
    yield Step(
        "outlines", _DATASET, None, partial(_compute, db, parts, credits, censuses), inputs, state=parts
    )
