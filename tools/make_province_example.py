"""Writes the guide's files: a made-up province of six counties, with its deaths one by one.

PYTHONPATH=benchmarks python tools/make_province_example.py
"""

import gzip
import json
from pathlib import Path

import made_up_deaths as made_up
import numpy as np
import polars as pl
import shapely

FOLDER = Path(__file__).parents[1] / "iranlife/example"
MADE_UP = "These figures are made up. They are not data about any real place."
YEARS = (1396, 1397, 1398)
# Each county's people in towns and in villages, and its middle on the map.
COUNTIES = {
    "Midtown": (260_000, 50_000, (4.5, 3.2)),
    "Northfield": (60_000, 55_000, (4.0, 5.6)),
    "Eastgate": (45_000, 40_000, (7.6, 4.2)),
    "Southmoor": (25_000, 45_000, (5.6, 1.0)),
    "Westbrook": (20_000, 30_000, (1.4, 3.0)),
    "Highpass": (6_000, 12_000, (7.2, 6.0)),
}


def people() -> pl.DataFrame:
    shape = np.exp(-((made_up.AGES / 56) ** 3)) + 2e-4
    rows = [
        (county, year, residence, sex, age, round(size / 2 * share * 1.01 ** (year - YEARS[0])))
        for county, (*sizes, _) in COUNTIES.items()
        for year in YEARS
        for residence, size in zip(made_up.RESIDENCES, sizes, strict=True)
        for sex in made_up.SEXES
        for age, share in enumerate(shape / shape.sum())
    ]
    return pl.DataFrame(rows, ["county", "year", "residence", "sex", "age", "population"], orient="row")


def outlines() -> str:
    turns = np.linspace(0, 2 * np.pi, 40, endpoint=False)
    reach = 1 + 0.1 * np.sin(3 * turns) + 0.06 * np.cos(5 * turns)
    border = shapely.Polygon(
        np.column_stack([4.7 + 4.6 * reach * np.cos(turns), 3.6 + 3.6 * reach * np.sin(turns)])
    )
    middles = {county: shapely.Point(middle) for county, (*_, middle) in COUNTIES.items()}
    cells = shapely.voronoi_polygons(shapely.MultiPoint(list(middles.values())), extend_to=border).geoms
    features = []
    for county, middle in middles.items():
        outline = shapely.set_precision(next(cell for cell in cells if cell.contains(middle)) & border, 0.001)
        features.append(
            {"type": "Feature", "properties": {"name": county}, "geometry": outline.__geo_interface__}
        )
    return json.dumps({"type": "FeatureCollection", "description": MADE_UP, "features": features}) + "\n"


def files() -> dict[str, str]:
    cells = made_up.with_rates(people(), seed=3)
    deaths = made_up.records(cells, seed=4).rename({"date": "date of death"})
    start = (
        pl.when(pl.col("age") < 5)
        .then(pl.col("age").clip(0, 1))
        .otherwise((pl.col("age") // 5 * 5).clip(0, 95))
    )
    labels = {0: "0", 1: "1-4", 95: "95+"} | {age: f"{age}-{age + 4}" for age in range(5, 95, 5)}
    groups = cells.group_by(
        "county", "year", "residence", "sex", start.replace_strict(labels).alias("age"), maintain_order=True
    )
    population = groups.agg(pl.col("population").sum())
    areas = pl.DataFrame(
        {
            "name": ["Plateau", *COUNTIES],
            "type": ["province", *["county"] * len(COUNTIES)],
            "parent": [None, *["Plateau"] * len(COUNTIES)],
        }
    )
    return {
        "made-up-counties.csv": areas.write_csv(),
        "made-up-county-deaths.csv.gz": f"{MADE_UP}\n{deaths.write_csv()}",
        "made-up-county-people.csv.gz": f"{MADE_UP}\n{population.write_csv()}",
        "made-up-county-map.geojson": outlines(),
    }


if __name__ == "__main__":
    for name, text in files().items():
        content = text.encode()
        (FOLDER / name).write_bytes(gzip.compress(content, mtime=0) if name.endswith(".gz") else content)
