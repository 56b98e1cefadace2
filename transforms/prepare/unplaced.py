"""Deaths of no known place may be the very deaths that an area lacks. They must not count twice."""

from collections import defaultdict

import numpy as np
import polars as pl

from iranlife.transforms.counts import Counts
from iranlife.transforms.keys import Areas
from iranlife.transforms.registry import Gaps


def _filled_within(deaths: Counts, gaps: Gaps, areas: Areas) -> dict[tuple[str, int], float]:
    """For each larger area and year, the deaths that were estimated for its parts."""
    places = {key.place for key in deaths.keys}
    filled: dict[tuple[str, int], float] = defaultdict(float)
    for key, total in zip(deaths.keys, deaths.values.sum(axis=0).tolist(), strict=True):
        area, year, sex = key.place
        if sex == "both" and (area, year, "male") in places:
            continue
        share = 1.0 if key.place in gaps.deaths else gaps.months.get(key.place, (0, 0.0))[1]
        for holder in areas.lineage(area)[1:] if share else ():
            filled[holder, year] += total * share
    return filled


def shares_to_keep(
    reported: pl.DataFrame, deaths: Counts, gaps: Gaps, areas: Areas
) -> dict[tuple[str, int], float]:
    """By unplaced area and year, from rows of the view `deaths`. Those that keep all are left out.

    A year's unplaced deaths beyond their usual number are taken to be those that were filled in.
    """
    filled = _filled_within(deaths, gaps, areas)
    unplaced = [area for area, kind in areas.type.items() if kind == "unplaced"]
    totals = reported.filter(pl.col("area").is_in(unplaced)).group_by("area", "year").agg(pl.sum("deaths"))
    counts = {(area, year): count for area, year, count in totals.rows()}
    years = reported["year"].drop_nulls().unique().to_list()
    kept = {}
    for (area, year), count in counts.items():
        usual = np.median([counts.get((area, other), 0) for other in years if other != year] or [0])
        twice = min(filled.get((areas.parent[area], year), 0), count - usual)
        if twice > 0:
            kept[area, year] = 1 - twice / count
    return kept
