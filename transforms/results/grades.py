"""A grade of trust for each table, from how much was corrected and how far the alternatives disagree."""

import polars as pl

_PLACE = ["area", "year", "sex"]
# Ours. A table has a grade when both of its measures, in years of e0, are below these. Otherwise it is low.
_GRADES = {"high": (2.5, 1.0), "medium": (4.5, 1.75)}
UNKNOWN_COMPLETENESS = ["no-completeness", "register-fell"]


def grades(steps: pl.DataFrame, alternatives: pl.DataFrame, findings: pl.DataFrame) -> pl.DataFrame:
    """One measure adds up the sizes of the steps, and the other is the furthest alternative's distance.

    A table whose completeness is unknown, or may have fallen, is low: little was corrected only because
    nothing could be.
    """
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
    )
    # The first that is not null is the grade.
    candidates = [pl.when("unknown").then(pl.lit("low"))]
    for grade, (most_corrected, most_disagreement) in _GRADES.items():
        within = (pl.col("corrected") < most_corrected) & (pl.col("disagreement") < most_disagreement)
        candidates.append(pl.when(within).then(pl.lit(grade)))
    return measures.select(*_PLACE, grade=pl.coalesce(*candidates, pl.lit("low")))
