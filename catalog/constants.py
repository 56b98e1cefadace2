"""The published figures that come with the package."""

from functools import cache
from pathlib import Path

import polars as pl

BUNDLED = Path(__file__).parent / "bundled"


@cache
def bundled(name: str) -> pl.DataFrame:
    """A bundled file, by its name without `.csv`. The descriptor that lists it gives its source."""
    return pl.read_csv(BUNDLED / f"{name}.csv", infer_schema_length=None)
