"""A grade of trust for each table, from its size, its limits, its corrections and its alternatives."""

from typing import NamedTuple

import polars as pl


class _Bounds(NamedTuple):
    """The fewest deaths, and in years of e0 the most for the limits, the corrections and the alternatives."""

    deaths: int
    width: float
    corrected: float
    disagreement: float

    @property
    def met(self) -> pl.Expr:
        within = (pl.col("corrected") < self.corrected) & (pl.col("disagreement") < self.disagreement)
        return within & (pl.col("deaths") > self.deaths) & (pl.col("width") < self.width)


_PLACE = ["area", "year", "sex"]
# Ours. They were chosen to part small errors from large ones where the truth is known. Other tables are low.
_GRADES = {"high": _Bounds(2500, 3.0, 5.0, 0.3), "medium": _Bounds(1000, 3.8, 8.0, 0.6)}
# The furthest alternatives undo a whole correction, and their distance says little of the error.
_OF_ALTERNATIVES = 0.8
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
        .agg(disagreement=(pl.col("e0") - pl.col("own")).abs().quantile(_OF_ALTERNATIVES, "nearest"))
        .join(unknown, on=_PLACE, how="left")
        .join(widths, on=_PLACE, how="left")
    )
    # The first that is not null is the grade.
    candidates = [pl.when("unknown").then(pl.lit("low"))]
    for grade, bounds in _GRADES.items():
        candidates.append(pl.when(bounds.met).then(pl.lit(grade)))
    return measures.select(*_PLACE, grade=pl.coalesce(*candidates, pl.lit("low")))
