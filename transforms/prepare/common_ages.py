"""The age groups that several life tables share."""

from collections.abc import Sequence

import polars as pl


def with_common_start(rows: pl.DataFrame, by: Sequence[str], across: str) -> pl.DataFrame:
    """Add `start`: where the group holding each row begins, among the groups that all of `across` have."""
    shared = pl.len().over(*by, "age") == pl.col(across).n_unique().over(by)
    marked = rows.sort(*by, across, "age").with_columns(start=pl.when(shared).then("age"))
    return marked.with_columns(pl.col("start").forward_fill().over(*by, across))
