"""Rows of the view life_tables by single age, each saying whether it was stored or interpolated."""

import polars as pl

from iranlife.schemas.errors import IranlifeError, warn
from iranlife.schemas.notes import encoded, note
from iranlife.transforms.results.complete_tables import by_single_age

# Ours: a life expectancy printed to two decimals is kept if it moves by less.
_KEPT_WITHIN = 0.02
_OF_A_GROUP = ("deaths", "exposure")
_OF_AN_AGE = ("ex_low", "ex_high")


def _until_all_have_died(rows: pl.DataFrame) -> pl.DataFrame:
    nobody_left = (pl.col("nqx") >= 1).shift(fill_value=False).cum_max().over("table_id")
    rows = rows.filter(~nobody_left)
    short = rows.filter(pl.len().over("table_id") < 2)
    if short.height:
        raise IranlifeError(
            "{name} has only one age group, so it cannot be given by single age.", name=short["table_id"][0]
        )
    return rows


def _warn_if_moved(rows: pl.DataFrame) -> None:
    starts = rows.filter(pl.col("age") == pl.col("group_age"))
    starts = starts.with_columns(moved=(pl.col("ex") - pl.col("ex_stored")).abs())
    worst = starts.sort("moved").row(-1, named=True)
    if worst["moved"] > _KEPT_WITHIN:
        warn(
            "The stored ex cannot be kept at every age. By single age it differs by up to {most:.2f} years, "
            "at age {age} of {name}.",
            most=worst["moved"],
            age=worst["age"],
            name=worst["table_id"],
        )


def _labelled(rows: pl.DataFrame) -> pl.DataFrame:
    """Counts belong to a whole group and limits to the age at which it starts, so neither is shared out."""
    at_start = pl.col("age") == pl.col("group_age")
    as_stored = at_start & pl.col("n").eq_missing(pl.col("n_stored"))
    split = note("split-to-single-ages")
    extended = note("carried-beyond-open-age")
    in_open_group = pl.col("n_stored").is_null()

    def unless_as_stored(name: str, of_split: str, of_extended: str) -> pl.Expr:
        other = pl.when(in_open_group).then(pl.lit(of_extended)).otherwise(pl.lit(of_split))
        return pl.when(as_stored).then(name).otherwise(other).alias(name)

    return rows.with_columns(
        pl.when(at_start).then(pl.col(*_OF_AN_AGE)),
        pl.when(as_stored).then(pl.col(*_OF_A_GROUP)),
        unless_as_stored("note", str(split), str(extended)),
        unless_as_stored("notes", encoded([split]) or "", encoded([extended]) or ""),
        unless_as_stored("rate_origin", "modelled", "modelled"),
        # No source printed these rows.
        pl.col("origin").replace("published", "computed"),
    )


def single_ages(rows: pl.DataFrame, open_age: int) -> pl.DataFrame:
    """The same columns. A table that is already by single age is left as it is."""
    is_complete = (pl.col("n") == 1).all().over("table_id") & (pl.len().over("table_id") > 1)
    grouped = rows.filter(~is_complete)
    if grouped.is_empty():
        return rows
    grouped = _until_all_have_died(grouped)
    singles = by_single_age(grouped, open_age).sort("table_id", "age")
    joined = singles.join_asof(
        grouped.rename({"age": "group_age"}),
        left_on="age",
        right_on="group_age",
        by="table_id",
        suffix="_stored",
        check_sortedness=False,
    )
    _warn_if_moved(joined)
    made = _labelled(joined).select(rows.columns).cast(rows.schema)
    return pl.concat([rows.filter(is_complete), made]).sort("table_id", "age")
