"""Counts by age: sharing out the unknown, regrouping, and adding up areas and sexes."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError, describe


def total(column: str | pl.Expr) -> pl.Expr:
    """A sum that does not depend on the order in which threads meet the rows."""
    return (pl.col(column) if isinstance(column, str) else column).implode().list.sort().list.sum()


def summed(frame: pl.DataFrame, by: Sequence[str], values: Sequence[str]) -> pl.DataFrame:
    """In the order of `by`. The terms are sorted too, so the sums do not depend on the order of the rows."""
    ordered = frame.sort(*by, *values, nulls_last=True)
    changed = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift()) for name in by)
    firsts = ordered.select((changed | (pl.int_range(pl.len()) == 0)).arg_true()).to_series().to_numpy()
    sums = (
        pl.Series(name, np.add.reduceat(ordered[name].fill_null(0).to_numpy(), firsts)) for name in values
    )
    return ordered[list(by)][firsts].with_columns(sums)


def within(expression: pl.Expr, by: Sequence[str]) -> pl.Expr:
    """The expression within each group of `by`, or over the whole frame if `by` is empty."""
    return expression.over(by) if by else expression


def share_unknown_ages(frame: pl.DataFrame, by: Sequence[str], values: Sequence[str]) -> pl.DataFrame:
    """Spread each table's counts of unknown age over its known ages, in proportion."""
    if not frame["age"].has_nulls():
        return frame
    known = pl.col("age").is_not_null()
    for value in values:
        count = pl.col(value).fill_null(0)
        everyone = within(total(count), by)
        aged = within(total(count * known), by)
        stranded = frame.filter((aged == 0) & (everyone > 0))
        if stranded.height:
            raise IranlifeError(
                "All {value} of {table} lack an age.",
                value=value,
                table=describe(stranded.row(0, named=True), by),
            )
        frame = frame.with_columns(pl.when(aged > 0).then(pl.col(value) * everyone / aged).otherwise(value))
        frame = frame.with_columns(pl.when(known).then(value).otherwise(0.0).alias(value))
    return frame.filter(known)


def share_unknown_sex(frame: pl.DataFrame, by: Sequence[str], value: str) -> pl.DataFrame:
    """Spread counts of unknown sex over the sexes at the same age. `by` leaves out sex and age.

    Where nobody of that age has a known sex the table's own proportions serve, and where nobody in the table
    has, the count is of both sexes.
    """
    unknown = frame.filter(pl.col("sex") == "unknown")
    if unknown.is_empty():
        return frame
    known = frame.filter(pl.col("sex") != "unknown")
    cell = [*by, "age", "n"]
    overall = summed(known, [*by, "sex"], [value]).select(
        *by, "sex", overall=(pl.col(value) / within(total(value), by)).fill_nan(1 / within(pl.len(), by))
    )
    at_age = known.select(*cell, "sex", at_age=(pl.col(value) / total(value).over(cell)).fill_nan(None))
    shared = (
        unknown.drop("sex")
        .join(overall, on=by, how="left", nulls_equal=True)
        .join(at_age, on=[*cell, "sex"], how="left", nulls_equal=True)
        .with_columns(
            pl.col("sex").fill_null("both"),
            pl.col(value)
            * pl.when(pl.col("at_age").is_not_null().any().over(cell))
            .then(pl.col("at_age").fill_null(0))
            .otherwise(pl.col("overall").fill_null(1)),
        )
    )
    return summed(pl.concat([known, shared.select(known.columns)]), [*by, "sex", "age", "n"], [value])


def with_common_start(rows: pl.DataFrame, by: Sequence[str], across: str) -> pl.DataFrame:
    """Add `start`: where the group holding each row begins, among the groups that all of `across` have."""
    shared = pl.len().over(*by, "age") == pl.col(across).n_unique().over(by)
    marked = rows.sort(*by, across, "age").with_columns(start=pl.when(shared).then("age"))
    return marked.with_columns(pl.col("start").forward_fill().over(*by, across))


def scaled_by_year(deaths: pl.DataFrame, factors: Mapping[tuple[str, int], float]) -> pl.DataFrame:
    """The deaths of each of these areas and years, multiplied by its factor."""
    if not factors:
        return deaths
    rows = [(*place, factor) for place, factor in factors.items()]
    table = pl.DataFrame(rows, {"area": pl.String, "year": pl.Int32, "factor": pl.Float64}, orient="row")
    marked = deaths.join(table, on=["area", "year"], how="left", maintain_order="left")
    return marked.with_columns(pl.col("deaths") * pl.col("factor").fill_null(1)).drop("factor")
