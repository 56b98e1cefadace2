"""Contracts of the comparisons that are stored. Each bears its table's name."""

import polars as pl

from iranlife.schemas.contracts import Contract
from iranlife.schemas.tables import LIFE_TABLE

_LIMITS = {"the limits are in order": pl.col("e0_low") <= pl.col("e0_high")}

GROUP_TABLES = Contract(
    "result_group_tables",
    "table_id origin area year sex closure members e0_low? e0_high? e0_draws?",
    _LIMITS,
    unique="table_id",
)
GROUP_ROWS = Contract(
    "result_group_rows",
    f"table_id {LIFE_TABLE.columns} deaths? exposure?",
    LIFE_TABLE.rules,
    unique="table_id age",
)
RANK_RANGES = Contract(
    "result_rank_ranges",
    "table_id rank_low rank_high",
    {"the range is in order": pl.col("rank_low") <= pl.col("rank_high")},
    unique="table_id",
)
FORECASTS = Contract(
    "result_forecasts",
    "area sex year e0 e0_low e0_high kt year_from year_to explained",
    {**_LIMITS, "a forecast follows its series": pl.col("year") > pl.col("year_to")},
    unique="area sex year",
)
FORECAST_REFUSALS = Contract("result_forecast_refusals", "area sex note notes?", unique="area sex")
