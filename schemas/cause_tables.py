"""Contracts of the results by cause. Each bears its table's name."""

import polars as pl

from iranlife.schemas.contracts import Contract

MEASURES = ("deaths", "share", "standardised_rate", "yll", "e0_gain")

CAUSE_CODES = Contract(
    "result_cause_codes",
    "cause code? chapter? chapter_name? chapter_name_fa? fault? only_sex? youngest? oldest?",
    unique="cause",
)
CAUSES = Contract(
    "result_causes",
    "table_id cause_dataset cause cause_fa? share_by_age deleted_ex_by_age counted_deaths "
    + " ".join(f"{name}? {name}_low? {name}_high?" for name in MEASURES)
    + " share_redistributed? note? notes?",
    {"the causes make up all deaths": (pl.col("share").sum().over("table_id") - 1).abs() < 1e-9},
    unique="table_id cause",
)
PREMATURE_NCD = Contract(
    "result_premature_ncd",
    "table_id cause_dataset q30_70 q30_70_low q30_70_high q30_70_redistributed? note? notes?",
    unique="table_id",
)
