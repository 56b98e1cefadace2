"""Contracts of the fitted models. Each stored one bears its table's name."""

import polars as pl

from iranlife.schemas.contracts import Contract

_RANKING = "system family ages alpha beta ssr rank level from_age to_age points source"
_LX_FALLS = {"survivors never increase": (pl.col("age") == 0) | (pl.col("lx") <= pl.col("lx").shift())}
_STANDARD = "sex age lx gamma theta tables q0_5_least q0_5_most q15_45_least q15_45_most source"

RANKING = Contract("ranking of the families", _RANKING, {"there are nine families": pl.col("rank") <= 9})
MODEL_FITS = Contract(
    "result_model_fits", f"table_id {_RANKING} families", RANKING.rules, unique="table_id family ages"
)
MODEL_SCHEDULES = Contract(
    "result_model_schedules",
    "families system family sex level age n? nmx lx source",
    _LX_FALLS,
    unique="family sex level age",
)
MODEL_PARAMETERS = Contract(
    "result_model_parameters", "table_id system standard alpha beta source", unique="table_id"
)
ISOCLINES = Contract(
    "result_isoclines",
    "sex indicator value line point l5 l60 source",
    {"fewer reach 60 than 5": pl.col("l60") < pl.col("l5")},
    unique="sex indicator value line point",
)
STANDARD = Contract("standard", _STANDARD, _LX_FALLS, unique="sex age")
IRANIAN_STANDARD = Contract("result_iranian_standard", _STANDARD, _LX_FALLS, unique="sex age")
FIT_PARAMETERS = Contract(
    "fitted parameters",
    "system parameter estimate? std_error? ages points objective? converged source note?",
    {"a failed fit has no estimate": pl.col("converged") | pl.col("estimate").is_null()},
)
FIT_RESIDUALS = Contract("residuals", "system measure age observed? fitted residual?")
VALIDATION = Contract(
    "validation",
    "sex matched_on system tables refused rmse? rmse_from_5? rmse_near? rmse_middle? rmse_far? source",
)
