"""The areas that hold an area, as a frame."""

import polars as pl


def ancestry(areas: pl.DataFrame) -> pl.DataFrame:
    """Each area beside itself and every area that holds it: area, ancestor and the steps between them."""
    levels = [areas.select("area", ancestor="area", steps=pl.lit(0))]
    parents = areas.select(ancestor="area", parent="parent").drop_nulls()
    while levels[-1].height and len(levels) < 20:
        above = levels[-1].join(parents, on="ancestor")
        levels.append(above.select("area", ancestor="parent", steps=pl.col("steps") + 1))
    return pl.concat(levels)
