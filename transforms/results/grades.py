"""A grade of trust for each table, from its limits, its corrections and how far the alternatives disagree."""

from typing import NamedTuple

import polars as pl


class _Bounds(NamedTuple):
    """In years of e0: the width of the limits, the sum of the steps' sizes, and the furthest alternative."""

    width: float
    corrected: float
    disagreement: float


_PLACE = ["area", "year", "sex"]
# Ours. A table has a grade when all three of its measures are below these. Otherwise it is low.
_GRADES = {"high": _Bounds(2.5, 3.0, 1.0), "medium": _Bounds(4.0, 5.0, 1.75)}
UNKNOWN_COMPLETENESS = ["no-completeness", "register-fell"]


def grades(
    steps: pl.DataFrame, alternatives: pl.DataFrame, findings: pl.DataFrame, widths: pl.DataFrame
) -> pl.DataFrame:
    """A table whose completeness is unknown, or has fallen, is low, however narrow its limits are."""
    unknown = (
        findings.filter(pl.col("rule").is_in(UNKNOWN_COMPLETENESS)).select(*_PLACE, unknown=True).unique()
    )
    e0 = pl.col("e0").sort_by("step_order")
    own = steps.group_by(_PLACE).agg(corrected=e0.diff().abs().sum(), own=e0.last())
    measures = (
        own.join(alternatives, on=_PLACE)
        .group_by(*_PLACE, "corrected")
        .agg(disagreement=(pl.col("e0") - pl.col("own")).abs().max())
        .join(unknown, on=_PLACE, how="left")
        .join(widths, on=_PLACE, how="left")
    )
    # The first that is not null is the grade.
    candidates = [pl.when("unknown").then(pl.lit("low"))]
    for grade, bounds in _GRADES.items():
        within = [(pl.col(name) < most).fill_null(grade != "high") for name, most in bounds._asdict().items()]
        candidates.append(pl.when(*within).then(pl.lit(grade)))
    return measures.select(*_PLACE, grade=pl.coalesce(*candidates, pl.lit("low")))
