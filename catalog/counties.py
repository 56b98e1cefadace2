"""The counties that were formed or named anew since 1390.

In county_changes.csv, a `split` is a county that was formed from the one it `came_from`, and a `name` is
another name of that county. A test holds the splits against the Statistical Centre's codes, as
Iran-Open-Data/GDIVIR compiles them.
"""

from functools import cache
from pathlib import Path

import polars as pl

from iranlife.schemas.county_names import Change


@cache
def county_changes() -> tuple[Change, ...]:
    rows = pl.read_csv(Path(__file__).with_name("county_changes.csv"))
    return tuple(Change(*row) for row in rows.select(Change._fields).rows())
