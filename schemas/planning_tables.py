"""Contracts of the provisional years and of population projections. Each bears its table's name."""

import polars as pl

from iranlife.schemas.contracts import Contract
from iranlife.schemas.tables import LIFE_TABLE

PROVISIONAL = Contract(
    "result_provisional",
    "area year sex e0 e0_low e0_high deaths? totals_dataset in_crisis note notes",
    {"e0 lies within its limits": pl.col("e0").is_between("e0_low", "e0_high")},
    unique="area year sex",
)
PROVISIONAL_ROWS = Contract(
    "result_provisional_rows",
    f"area year sex {LIFE_TABLE.columns} exposure",
    LIFE_TABLE.rules,
    unique="area year sex age",
)
