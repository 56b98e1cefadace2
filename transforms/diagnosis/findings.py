"""Rows for the findings table."""

import polars as pl

from iranlife.schemas.tables import FINDINGS


def finding(rows: pl.DataFrame, rule: str, severity: str, message: str | pl.Expr) -> pl.DataFrame:
    """One finding a row. Area, year, sex, age, value and reference are taken where the rows have them."""
    if rows.is_empty():
        return FINDINGS.empty()
    text = pl.lit(message) if isinstance(message, str) else message
    return FINDINGS.conform(rows.with_columns(rule=pl.lit(rule), severity=pl.lit(severity), message=text))
