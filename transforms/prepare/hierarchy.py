"""Larger areas as the sum of their parts."""

from collections.abc import Sequence

import polars as pl

from iranlife.schemas.areas import LEFT_OVER
from iranlife.transforms.prepare.counts import add_up, with_both_sexes


def with_parents(frame: pl.DataFrame, areas: pl.DataFrame, by: Sequence[str], value: str) -> pl.DataFrame:
    """Add every area whose parts are all there. `by` holds year and sex, and leaves out area and age.

    The parts are all there when each listed part that existed in the year is, or when a stated total left a
    rest. A province that is missing is never taken for a province with no deaths.
    """
    parts = areas.filter(pl.col("parent").is_not_null()).select(
        "area", "parent", "area_type", "listed", "created"
    )
    existed = pl.col("listed") & (pl.col("created").fill_null(0) <= pl.col("year"))
    needed = frame.select("year").unique().join(parts, how="cross").filter(existed)
    needed = needed.group_by("parent", "year").agg(needed=pl.len())
    # Deepest first, so that counties have made their provinces before provinces make the nation.
    for _, level in sorted(_by_depth(parts).items(), reverse=True):
        below = frame.join(level, on="area").join(needed, on=["parent", "year"], how="left")
        group = ["parent", *by]
        complete = (pl.col("area").filter(existed).n_unique() == pl.col("needed").first()).fill_null(False)
        whole = below.filter((complete | (pl.col("area_type") == "rest").any()).over(group))
        sums = add_up(whole, group, "area", value).rename({"parent": "area"})
        new = sums.join(frame, on=["area", *by], how="anti", nulls_equal=True)
        frame = pl.concat([frame, new.select(frame.columns)])
    left_over = areas.filter(pl.col("area_type").is_in(LEFT_OVER))
    return frame.join(left_over, on="area", how="anti")


def _by_depth(parts: pl.DataFrame) -> dict[int, pl.DataFrame]:
    levels: dict[int, pl.DataFrame] = {}
    while parts.height and len(levels) < 20:
        top = ~pl.col("parent").is_in(pl.col("area").implode())
        levels[len(levels)], parts = parts.filter(top), parts.filter(~top)
    return levels


def ancestry(areas: pl.DataFrame) -> pl.DataFrame:
    """Each area beside itself and every area that holds it: area, ancestor and the steps between them."""
    levels = [areas.select("area", ancestor="area", steps=pl.lit(0))]
    parents = areas.select(ancestor="area", parent="parent").drop_nulls()
    while levels[-1].height and len(levels) < 20:
        above = levels[-1].join(parents, on="ancestor")
        levels.append(above.select("area", ancestor="parent", steps=pl.col("steps") + 1))
    return pl.concat(levels)


def with_totals(frame: pl.DataFrame, areas: pl.DataFrame, by: Sequence[str], value: str) -> pl.DataFrame:
    """Add both sexes together and the larger areas. `by` holds year, and leaves out area, sex and age."""
    return with_parents(with_both_sexes(frame, ["area", *by], value), areas, [*by, "sex"], value)
