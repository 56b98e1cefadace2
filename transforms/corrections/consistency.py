"""Corrected rates made to add up: parts to their whole, and the sexes to both."""

import polars as pl

from iranlife.schemas.correction_settings import Consistency
from iranlife.transforms.corrections.pooling import COVERED
from iranlife.transforms.prepare.counts import summed, total
from iranlife.transforms.prepare.exposure import PERIOD
from iranlife.transforms.prepare.hierarchy import ancestry
from iranlife.transforms.prepare.observed import TABLE

_CELL = [*TABLE, "age"]


def _matched(cells: pl.DataFrame, moved: pl.DataFrame, fixed: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """Scale the `moved` cells so that within each `by` their joint rate at every age is that of the `fixed`.

    Ages are taken in the groups that all share. Nothing is scaled unless both sides hold the same people.
    """
    sides = pl.concat([moved.with_columns(moved=True), fixed.with_columns(moved=False)]).sort(
        *by, "area", "sex", "age"
    )
    members = (pl.col("area") + pl.col("sex")).n_unique().over(by)
    sides = sides.with_columns(group=pl.when(pl.len().over(*by, "age") == members).then("age"))
    sides = sides.with_columns(pl.col("group").forward_fill().over(*by, "area", "sex")).drop_nulls("group")
    is_moved, people = pl.col("moved"), pl.col("exposure")
    dying = pl.col("rate") * people
    counts = {
        "dying": dying * is_moved,
        "people": people * is_moved,
        "due": dying * ~is_moved,
        "of": people * ~is_moved,
    }
    sums = summed(sides.with_columns(**counts), [*by, "group"], list(counts))
    factor = (pl.col("due") / pl.col("of")) / (pl.col("dying") / pl.col("people"))
    same_people = (total("people") / total("of")).over(by).is_between(COVERED, 1 / COVERED)
    factors = sums.filter(same_people & factor.is_finite() & (factor > 0)).select(*by, "group", factor=factor)
    factors = sides.filter("moved").join(factors, on=[*by, "group"]).select(*_CELL, "factor")
    scaled = cells.join(factors, on=_CELL, how="left", maintain_order="left")
    return scaled.with_columns(pl.col("rate") * pl.col("factor").fill_null(1.0)).drop("factor")


def consistent(cells: pl.DataFrame, areas: pl.DataFrame, settings: Consistency) -> pl.DataFrame:
    """`cells` have a `rate` and an `exposure`. They come back in their order."""
    if settings.areas:
        depths = ancestry(areas).group_by("area").agg(pl.col("steps").max()).join(areas, on="area")
        for level in (
            depths.filter(pl.col("steps") > 0)
            .join(cells, on="area", how="semi")
            .sort("steps")
            .partition_by("steps")
        ):
            parts = cells.join(level.select("area", "parent"), on="area")
            wholes = cells.filter(pl.col("area").is_in(level["parent"].implode())).with_columns(parent="area")
            cells = _matched(cells, parts, wholes, ["parent", "sex", *PERIOD])
    if settings.sexes:
        both = pl.col("sex") == "both"
        cells = _matched(cells, cells.filter(both), cells.filter(~both), ["area", *PERIOD])
    return cells
