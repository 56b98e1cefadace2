"""The kinds of data that can be loaded, and what each measures."""

from typing import Literal, get_args

Kind = Literal[
    "deaths",
    "records",
    "population",
    "births",
    "migration",
    "life-table",
    "standard",
    "child-mortality",
    "completeness",
    "prevalence",
    "indicator",
    "areas",
]
KINDS: tuple[str, ...] = get_args(Kind)

COUNTED = ("deaths", "population", "exposure", "births", "migration")
MEASURES_OF: dict[str, tuple[str, ...]] = {
    "counts": COUNTED,
    "life-table": ("nmx", "nqx", "nax", "lx", "ndx", "nlx", "tx", "ex"),
    "standard": ("lx", "nmx", "nqx", "logit"),
    "child-mortality": ("q0_1", "q0_5", "m0", "m1_4"),
    "completeness": ("completeness", "low", "high"),
    "prevalence": ("prevalence",),
}
