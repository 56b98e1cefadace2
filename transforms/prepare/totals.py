"""Counts over all ages."""

import polars as pl

from iranlife.transforms.prepare.counts import share_unknown_sex, summed
from iranlife.transforms.prepare.hierarchy import with_totals


def yearly_totals(counts: pl.DataFrame, areas: pl.DataFrame, value: str) -> pl.DataFrame:
    """By area, sex and year, with both sexes and each larger area whose parts are all there."""
    whole = summed(counts, ["area", "sex", "year"], [value]).select(
        "area", "sex", "year", age=pl.lit(0, pl.Int32), n=pl.lit(None, pl.Int32), **{value: value}
    )
    return with_totals(share_unknown_sex(whole, ["area", "year"], value), areas, ["year"], value).drop(
        "age", "n"
    )
