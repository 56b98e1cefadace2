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

_OF_PEOPLE = ("population", "aged_65_plus", "under_15", "dependency_ratio", "old_age_dependency")
_OF_EVENTS = ("births", "deaths", "total_fertility")
PROJECTIONS = Contract(
    "result_projections",
    " ".join(
        [
            "area year net_migrants? base_year last_table note notes",
            *(f"{name} {name}_low {name}_high" for name in _OF_PEOPLE),
            *(f"{name}? {name}_low? {name}_high?" for name in _OF_EVENTS),
        ]
    ),
    {
        f"{name} lies within its limits": pl.col(name).is_between(f"{name}_low", f"{name}_high")
        for name in (*_OF_PEOPLE, *_OF_EVENTS)
    },
    unique="area year",
)
PROJECTED_AGES = Contract(
    "result_projected_ages",
    "area year sex start_by_age population_by_age population_low_by_age population_high_by_age",
    unique="area year sex",
)
