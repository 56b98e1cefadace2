"""Contracts of the corrections' results. Each bears its table's name."""

import polars as pl

from iranlife.schemas.contracts import Contract

COMPLETENESS_POINTS = Contract(
    "result_completeness_points",
    "area year sex method age point_x point_y line_y? in_fit first_census? second_census? census_coverage?",
    unique="area year sex method age",
)
STEPS = Contract("result_correction_steps", "area year sex step step_order e0", unique="area year sex step")
SENSITIVITY = Contract(
    "result_sensitivity", "area year sex alternative assumption e0", unique="area year sex alternative"
)
BURSTS = Contract(
    "result_bursts",
    "area year month? sex age n? deaths expected verdict removed note notes",
    {"only registered deaths are removed": pl.col("removed") <= pl.col("deaths") + 1e-9},
    unique="area year month sex age",
)
BREAKS = Contract("result_breaks", "area year break_kind level_ratio? corrected note notes")
AGE_INDICES = Contract("result_age_indices", "area year counted_on? measure sex age_index value")
FROM_BIRTHS = Contract(
    "result_child_mortality",
    "area year sex method q0_1 q0_5? traced",
    {"q0_5 is at least q0_1": pl.col("q0_5") >= pl.col("q0_1")},
    unique="area year sex method",
)
HEALTHY_ROWS = Contract(
    "result_healthy_rows",
    "table_id prevalence_dataset series? prevalence_area? prevalence_year? age prevalence healthy_ex",
)
COHORT_ROWS = Contract(
    "result_cohort_rows",
    "area sex birth_year year age n? nmx nqx nax lx ndx nlx tx ex rate_basis",
    unique="area sex birth_year age",
)
