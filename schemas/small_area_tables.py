"""Contracts of the results for counties, towns and villages. Each bears its table's name."""

from dataclasses import replace

from iranlife.schemas.contracts import Contract
from iranlife.schemas.tables import COMPUTED_ROWS

COUNTY_PARTS = Contract("result_county_parts", "area year county")
RESIDENCE_TABLES = Contract(
    "result_residence_tables",
    "table_id origin area residence year period_start period_end sex closure note notes e0_draws?",
    unique="table_id",
)
RESIDENCE_ROWS = replace(
    COMPUTED_ROWS,
    name="result_residence_rows",
    columns="table_id age n? nmx nqx nax lx ndx nlx tx ex ex_low? ex_high? deaths? exposure?",
)
OUTLINES = Contract("raw_outlines", "parent? labels geometry")
COUNTY_OUTLINES = Contract("result_outlines", "area parent geometry credit", unique="area")
