"""Years in which many deaths have no age."""

import polars as pl

from iranlife.schemas.notes import Finding, note

# Ours.
_MANY = 0.05


def many_unknown_ages(reported: pl.DataFrame) -> list[Finding]:
    """From rows of the view `deaths`. A year with no ages at all is only a total, and has no table."""
    unknown = pl.col("deaths").filter(pl.col("age").is_null()).sum()
    years = reported.group_by("area", "year").agg(share=unknown / pl.col("deaths").sum())
    many = years.filter(pl.col("share").is_between(_MANY, 1, closed="left"))
    return [
        Finding(area, year, None, None, share, None, note("ages-unknown", percent=round(100 * share)))
        for area, year, share in many.sort("area", "year").rows()
    ]
