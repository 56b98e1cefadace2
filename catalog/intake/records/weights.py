"""Rows that each stand for several deaths, as those of a sample do."""

import polars as pl

from iranlife.catalog.intake import limits
from iranlife.schemas.messages import said
from iranlife.schemas.numbers import decimal_marks, parse_number


def parse_weight(text: str) -> tuple[float]:
    weight = parse_number(text, max(decimal_marks(text), default="point"))
    if weight < 0:
        raise ValueError("is a negative weight")
    return (weight,)


def repeated_by_weight(records: pl.DataFrame, weights: pl.Series, where: str) -> pl.DataFrame:
    """A record for each death.

    Fractions are carried from row to row within a sex and age, so none is lost.
    """
    limits.require_within(
        round(weights.sum()), limits.WEIGHTED_DEATHS, said("{where} expands to", where=where), "rows"
    )
    ordered = records.with_columns(weight=weights).sort("area", "year", "sex", "age", maintain_order=True)
    reached = pl.col("weight").cum_sum().round().cast(pl.Int64)
    copies = ordered.select(
        pl.int_range(pl.len()).repeat_by(reached.diff().fill_null(reached)).explode().drop_nulls()
    )
    return ordered.drop("weight")[copies.to_series()]
