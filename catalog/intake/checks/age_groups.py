"""Whether each table's age groups follow one another, with none missing and none overlapping."""

from collections.abc import Sequence

import polars as pl

from iranlife.catalog.intake.checks.total_rows import END
from iranlife.catalog.intake.reasons import worded


def _label(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    last = pl.when(end > 900).then(pl.lit("+")).when(end != start + 1).then(pl.format("-{}", end - 1))
    return pl.concat_str(start, last, ignore_nulls=True)


def age_faults(rows: pl.DataFrame, table: Sequence[str], peers: Sequence[str] | None) -> pl.DataFrame:
    """Each table's first fault: its keys, the `at` age where it shows, and the `fault` as a reason.

    A table that lacks the youngest or oldest groups of its `peers` has lost a row too.
    """
    age = pl.col("age")
    end = pl.col("end")
    groups = rows.drop_nulls("age").select(*table, "age", end=END).unique().sort("age", "end")
    before = end.shift().over(table)

    def missing(start: pl.Expr, stop: pl.Expr) -> pl.Expr:
        return worded("ages {ages} are missing", ages=_label(start, stop))

    overlap = worded(
        "ages {ages} overlap {others}", ages=_label(age, end), others=_label(age.shift().over(table), before)
    )
    fault = pl.when(age > before).then(missing(before, age)).when(age < before).then(overlap)
    if peers is not None:
        youngest = age.min().over(peers)
        oldest = end.max().over(peers)
        late = before.is_null() & (age > youngest) & (age <= 5)
        early = (end == end.max().over(table)) & (end < oldest)
        fault = fault.when(late).then(missing(youngest, age)).when(early).then(missing(end, oldest))
    faults = groups.with_columns(fault=fault).drop_nulls("fault")
    return faults.unique(table, keep="first", maintain_order=True).select(*table, "fault", at="age")


def empty_groups(rows: pl.DataFrame, table: Sequence[str]) -> pl.DataFrame:
    """A row of nought for each gap between a table's age groups."""
    groups = rows.drop_nulls("age").unique([*table, "age", "n"]).sort("age")
    following = pl.col("age").shift(-1).over(table)
    gaps = groups.with_columns(age=END.cast(pl.Int32), n=(following - END).cast(pl.Int32), value=0.0)
    return gaps.filter(pl.col("n") > 0)


def fault_reason(rows: pl.DataFrame, faults: pl.DataFrame, table: Sequence[str], whole: bool) -> pl.DataFrame:
    """`problem` on the row where each fault shows or, if `whole`, on all its table's rows."""
    marked = rows.join(faults, on=table, how="left", nulls_equal=True, maintain_order="left")
    problem = pl.when(whole | (pl.col("age") == pl.col("at"))).then("fault")
    return marked.with_columns(problem=problem).drop("fault", "at")
