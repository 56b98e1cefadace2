"""Reported counts made whole: the unknown shared out, and the totals added."""

from collections.abc import Callable, Sequence

import polars as pl

from iranlife.schemas.ages import OLDEST_AGE
from iranlife.transforms.counts import Counts, joined, with_both_sexes, with_totals
from iranlife.transforms.prepare.arrays import PERIOD, TABLE, areas_of, counts_frame, counts_of
from iranlife.transforms.prepare.counts import share_unknown_ages, share_unknown_sex, summed
from iranlife.transforms.prepare.hierarchy import ancestry


def _shared_within_ranges(deaths: pl.DataFrame) -> pl.DataFrame:
    """A death at `60+` among single ages is spread as the others over 60 are, and does not coarsen them."""
    groups = summed(deaths.drop_nulls("age"), ["age", "n"], ["deaths"]).with_columns(
        end=(pl.col("age") + pl.col("n")).fill_null(OLDEST_AGE + 1)
    )
    pairs = groups.join(groups, how="cross", suffix="_in").filter(
        pl.col("age_in") >= pl.col("age"),
        pl.col("end_in") <= pl.col("end"),
        pl.col("end_in") - pl.col("age_in") < pl.col("end") - pl.col("age"),
    )
    # Only where the finer records outnumber the range's own.
    pairs = pairs.filter(pl.col("deaths_in").sum().over("age", "n") > pl.col("deaths"))
    pairs = pairs.join(
        pairs.select(age_in="age", n_in="n"), on=["age_in", "n_in"], how="anti", nulls_equal=True
    )
    weights = pairs.select(
        "age", "n", "age_in", "n_in", share=pl.col("deaths_in") / pl.col("deaths_in").sum().over("age", "n")
    )
    return deaths.join(weights, on=["age", "n"], how="left", nulls_equal=True).select(
        *TABLE,
        age=pl.coalesce("age_in", "age"),
        n=pl.when(pl.col("share").is_null()).then("n").otherwise("n_in"),
        deaths=pl.col("deaths") * pl.col("share").fill_null(1),
    )


def with_empty_ages(deaths: pl.DataFrame) -> pl.DataFrame:
    """Deaths counted from records, with a nought for each sex and age at which nobody died."""
    deaths = _shared_within_ranges(deaths)
    groups = deaths.select("age", "n").drop_nulls("age").unique()
    inside = {age for start, n in groups.rows() for age in range(start + 1, start + (n or OLDEST_AGE + 1))}
    starts = pl.DataFrame({"age": sorted(set(range(OLDEST_AGE + 1)) - inside)}, schema={"age": pl.Int32})
    sexes = deaths.select(pl.col("sex").filter(pl.col("sex") != "unknown").unique())
    if sexes.is_empty():
        sexes = pl.DataFrame({"sex": ["unknown"]})
    grid = deaths.select("area", *PERIOD).unique().join(sexes, how="cross").join(starts, how="cross")
    placed = deaths.with_columns(
        pl.col("age").replace(
            {age: max(s for s in starts["age"] if s < age) for age in inside if age <= OLDEST_AGE}
        )
    )
    filled = summed(
        pl.concat([placed, grid.with_columns(deaths=0.0)], how="diagonal"), [*TABLE, "age"], ["deaths"]
    )
    return filled.join(starts.with_columns(n=-pl.col("age").diff(-1)), on="age", how="left")


def completed(
    counts: pl.DataFrame,
    areas: pl.DataFrame,
    when: Sequence[str],
    value: str,
    mend: Callable[[Counts], Counts] = lambda counts: counts,
) -> Counts:
    """`when` holds year and any dates. Tables with no open group, or no known age, are left out.

    `mend` may change the tables before their totals are made.
    """
    counts = counts.select("area", "sex", *when, "age", "n", value)
    is_unplaced = pl.col("area").is_in(areas.filter(area_type="unplaced")["area"].implode())
    whole = with_totals(mend(_shared_out(counts.filter(~is_unplaced), when, value)), areas_of(areas))
    unplaced = counts.filter(is_unplaced)
    if unplaced.is_empty():
        return whole
    return _with_unplaced(whole, unplaced, areas, when, value)


def _with_unplaced(
    whole: Counts, unplaced: pl.DataFrame, areas: pl.DataFrame, when: Sequence[str], value: str
) -> Counts:
    """What could not be placed counts for the areas that hold it, and for none of their parts."""
    holders = ancestry(areas).filter(pl.col("steps") > 0)
    unplaced = unplaced.join(holders, on="area").select("sex", "year", "age", value, area="ancestor")
    held = counts_frame(whole, when, value).join(unplaced, on=["area", "year"], how="semi")
    by_sex = (pl.col("sex") != "both").any().over("area", *when)
    held = held.filter(~by_sex | (pl.col("sex") != "both"))
    groups = held.select("area", *when, "n", start="age", by_sex=by_sex).unique()
    added = (
        unplaced.with_row_index()
        .join(groups, on=["area", "year"])
        .filter((pl.col("start") <= pl.col("age")).fill_null(True))
    )
    added = (
        added.sort("start")
        .unique("index", keep="last")
        .with_columns(
            pl.when(pl.col("age").is_not_null()).then("n").alias("n"),
            age=pl.when(pl.col("age").is_not_null()).then("start"),
            sex=pl.when(pl.col("by_sex") & (pl.col("sex") != "both"))
            .then("sex")
            .otherwise(pl.lit("unknown")),
        )
    )
    merged = summed(pl.concat([held, added.select(held.columns)]), held.columns[:-1], [value])
    raised = with_both_sexes(_shared_out(merged, when, value))
    return joined(whole.without(raised.keys), raised)


def _shared_out(counts: pl.DataFrame, when: Sequence[str], value: str) -> Counts:
    table = ["area", "sex", *when]
    by_sex = share_unknown_sex(counts, ["area", *when], value).select(counts.columns)
    aged = (pl.col("age").is_not_null() & (pl.col(value) > 0)).any() | (pl.col(value) == 0).all()
    is_open = (pl.col("age").is_not_null() & pl.col("n").is_null()).any()
    return counts_of(
        share_unknown_ages(by_sex.filter((aged & is_open).over(table)), table, [value]), when, value
    )


def yearly_totals(counts: pl.DataFrame, areas: pl.DataFrame, value: str) -> pl.DataFrame:
    """Over all ages, by area, sex and year, with both sexes and the larger areas."""
    whole = summed(counts, ["area", "sex", "year"], [value]).with_columns(age=0, n=pl.lit(None, pl.Int32))
    by_sex = counts_of(share_unknown_sex(whole, ["area", "year"], value), ["year"], value)
    return counts_frame(with_totals(by_sex, areas_of(areas)), ["year"], value).drop("age", "n")
