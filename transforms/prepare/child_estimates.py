"""Death rates under five from an outside estimate."""

import polars as pl

from iranlife.schemas.periods import MIDDLE
from iranlife.schemas.sexes import MALE_SHARE
from iranlife.transforms.prepare.hierarchy import ancestry

_MEASURES = ("q0_1", "q0_5", "m0", "m1_4")
_STALE_AFTER_DAYS = 3 * 366


def _with_both_sexes(estimates: pl.DataFrame) -> pl.DataFrame:
    series = ["preference", "dataset", "area", "day"]
    share = pl.col("sex").replace_strict(MALE_SHARE)
    weight = (
        pl.when(pl.col("sex") == "female").then(1 - MALE_SHARE["both"]).otherwise(share * MALE_SHARE["both"])
    )
    pairs = estimates.filter(((pl.col("sex") != "both").all() & (pl.len() == 2)).over(series))
    both = pairs.group_by(series).agg(
        pl.when(pl.col(name).count() == 2).then((weight * pl.col(name)).sum()).alias(name)
        for name in _MEASURES
    )
    return pl.concat([estimates, both.with_columns(sex=pl.lit("both"))], how="diagonal")


def estimates_for(keys: pl.DataFrame, estimates: pl.DataFrame, areas: pl.DataFrame) -> pl.DataFrame:
    """For each row of `keys`, in order: q0_1 and q0_5 or m0 and m1_4, with their `dataset` and `area`.

    The nearest area that holds the table's is used, then the lowest `preference`. Values are interpolated to
    the middle of the period, and are null where no estimate lies within three years.
    """
    has_pair = pl.col("q0_5").is_not_null() & pl.col("q0_1").is_not_null()
    usable = estimates.filter(has_pair | (pl.col("m0").is_not_null() & pl.col("m1_4").is_not_null()))
    dated = _with_both_sexes(usable.select("preference", "dataset", "area", "sex", *_MEASURES, day=MIDDLE))
    wanted = keys.select("area", "sex", wanted=MIDDLE).with_row_index("table")
    gap = (pl.col("day") - pl.col("wanted")).dt.total_days()
    found = (
        wanted.join(ancestry(areas), on="area")
        .select("table", "sex", "wanted", "steps", area="ancestor")
        .join(dated, on=["area", "sex"])
        .with_columns(gap=gap)
        .filter(pl.col("gap").abs().min().over("table", "area", "dataset") <= _STALE_AFTER_DAYS)
    )
    rank = pl.col("steps") * 1000 + pl.col("preference")
    side = pl.col("gap") > 0
    nearest = found.filter(rank == rank.min().over("table")).filter(
        pl.col("gap").abs() == pl.col("gap").abs().min().over("table", side)
    )
    weight = 1 / (pl.col("gap").abs() + 1e-9)
    chosen = nearest.group_by("table").agg(
        pl.col("dataset", "area").first(),
        *(
            pl.when(pl.col(name).is_not_null().any())
            .then((weight * pl.col(name)).sum() / weight.filter(pl.col(name).is_not_null()).sum())
            .alias(name)
            for name in _MEASURES
        ),
    )
    return wanted.select("table").join(chosen, on="table", how="left").sort("table").drop("table")
