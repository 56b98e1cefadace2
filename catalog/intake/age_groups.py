"""Whether each table's age groups follow one another, with none missing and none overlapping."""

from collections.abc import Sequence

import polars as pl

from iranlife.catalog.intake.totals import END


def _label(start: pl.Expr, end: pl.Expr) -> pl.Expr:
    return (
        pl.when(end > 900)
        .then(pl.format("{}+", start))
        .when(end == start + 1)
        .then(start.cast(pl.String))
        .otherwise(pl.format("{}-{}", start, end - 1))
    )


def breaks(
    rows: pl.DataFrame, table: Sequence[str], peers: Sequence[str] | None, advice: str = ""
) -> pl.DataFrame:
    """Each table's first fault: its keys, the `at` age where it shows, and the `fault` in words.

    A table that lacks the youngest or oldest groups of its `peers` has lost a row too.
    """
    age, end = pl.col("age"), pl.col("end")
    groups = rows.drop_nulls("age").select(*table, "age", end=END).unique().sort("age", "end")
    before = end.shift().over(table)
    gap = pl.format("ages {} are missing{}", _label(before, age), pl.lit(advice))
    overlap = pl.format("ages {} overlap {}", _label(age, end), _label(age.shift().over(table), before))
    fault = pl.when(age > before).then(gap).when(age < before).then(overlap)
    if peers is not None:
        youngest, oldest = age.min().over(peers), end.max().over(peers)
        late = before.is_null() & (age > youngest) & (age <= 5)
        early = (end == end.max().over(table)) & (end < oldest)
        fault = fault.when(late).then(
            pl.format("ages {} are missing{}", _label(youngest, age), pl.lit(advice))
        )
        fault = fault.when(early).then(
            pl.format("ages {} are missing{}", _label(end, oldest), pl.lit(advice))
        )
    faults = groups.with_columns(fault=fault).drop_nulls("fault")
    return faults.unique(table, keep="first", maintain_order=True).select(*table, "fault", at="age")


def fault_reason(rows: pl.DataFrame, faults: pl.DataFrame, table: Sequence[str], whole: bool) -> pl.DataFrame:
    """`problem` on the row where each fault shows or, if `whole`, on all its table's rows."""
    marked = rows.join(faults, on=table, how="left", nulls_equal=True, maintain_order="left")
    problem = pl.when(whole | (pl.col("age") == pl.col("at"))).then("fault")
    return marked.with_columns(problem=problem).drop("fault", "at")
