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
    "table_id rank_low rank_high in_series",
    {"the range is in order": pl.col("rank_low") <= pl.col("rank_high")},
    unique="table_id",
)
CRISES = Contract("result_crises", "table_id in_series", unique="table_id")
FORECASTS = Contract(
    "result_forecasts",
    "area sex year e0 e0_low e0_high kt year_from year_to explained method own_share e0_low80 e0_high80 e60? "
    "note notes start_by_age nmx_by_age nqx_by_age nax_by_age lx_by_age ex_by_age "
    "ex_low_by_age ex_high_by_age",
    {**_LIMITS, "a forecast follows its series": pl.col("year") > pl.col("year_to")},
    unique="area sex year",
)
FORECAST_REFUSALS = Contract("result_forecast_refusals", "area sex note notes?", unique="area sex")


def _ordered(*names: str) -> dict[str, pl.Expr]:
    return {f"the limits of {n} are in order": pl.col(f"{n}_low") <= pl.col(f"{n}_high") for n in names}


SERIES_TRENDS = Contract(
    "result_series_trends",
    "area sex year_from year_to years trend trend_low? trend_high? verdict from_parent? from_parent_low? "
    "from_parent_high? origin note? notes? grade? standing?",
    _ordered("trend", "from_parent"),
    unique="area sex",
)
STANDINGS = Contract("result_standings", "table_from table_to standing", unique="table_from table_to")
EXCESS = Contract(
    "result_excess",
    "origin area sex unit year_from month_from year_to month_to months days age? n? deaths? expected_deaths? "
    "excess? excess_low? excess_high? excess_percent excess_percent_low excess_percent_high "
    "standardised_rate expected_rate excess_rate_low excess_rate_high baseline_from baseline_to note? notes?",
    _ordered("excess", "excess_percent", "excess_rate"),
)
