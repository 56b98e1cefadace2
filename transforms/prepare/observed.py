"""Registered deaths beside their exposure, on the age groups that both have."""

from collections.abc import Sequence

import polars as pl

from iranlife.schemas.ages import OLDEST_AGE
from iranlife.transforms.prepare.counts import (
    on_shared_ages,
    share_unknown_ages,
    share_unknown_sex,
    summed,
    with_both_sexes,
)
from iranlife.transforms.prepare.exposure import PERIOD
from iranlife.transforms.prepare.hierarchy import ancestry, with_totals

TABLE = ["area", "sex", *PERIOD]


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
    sexes = sexes if sexes.height else pl.DataFrame({"sex": ["unknown"]})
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


def implausible(observed: pl.DataFrame) -> pl.DataFrame:
    """The tables in which half of all people die in a year, as when the population is in thousands."""
    totals = observed.group_by(TABLE).agg(pl.col("deaths", "exposure").sum(), pl.col("age").min())
    return totals.filter(pl.col("age") < 60, pl.col("deaths") > pl.col("exposure") / 2).select(TABLE)


def completed(counts: pl.DataFrame, areas: pl.DataFrame, when: Sequence[str], value: str) -> pl.DataFrame:
    """Counts with the unknown shared out and the totals added. `when` holds year and any other date.

    Tables with no open group, or no known age, are left out.
    """
    counts = counts.select("area", "sex", *when, "age", "n", value)
    is_unplaced = pl.col("area").is_in(areas.filter(area_type="unplaced")["area"].implode())
    whole = with_totals(_shared_out(counts.filter(~is_unplaced), when, value), areas, when, value)
    holders = ancestry(areas).filter(pl.col("steps") > 0)
    unplaced = (
        counts.filter(is_unplaced)
        .join(holders, on="area")
        .select("sex", "year", "age", value, area="ancestor")
    )
    if unplaced.is_empty():
        return whole
    # What could not be placed counts for the areas that hold it, and for none of their parts.
    held = whole.join(unplaced, on=["area", "year"], how="semi")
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
    merged = with_both_sexes(_shared_out(merged, when, value), ["area", *when], value)
    return pl.concat([whole.join(unplaced, on=["area", "year"], how="anti"), merged], how="diagonal")


def _shared_out(counts: pl.DataFrame, when: Sequence[str], value: str) -> pl.DataFrame:
    table = ["area", "sex", *when]
    by_sex = share_unknown_sex(counts, ["area", *when], value).select(counts.columns)
    aged = (pl.col("age").is_not_null() & (pl.col(value) > 0)).any() | (pl.col(value) == 0).all()
    is_open = (pl.col("age").is_not_null() & pl.col("n").is_null()).any()
    return share_unknown_ages(by_sex.filter((aged & is_open).over(table)), table, [value])


def beside_exposure(deaths: pl.DataFrame, exposure: pl.DataFrame) -> pl.DataFrame:
    """One row for each table and age. `deaths` is null at young ages that only the population covers."""
    deaths = deaths.join(exposure, on=TABLE, how="semi")
    lived = exposure.join(deaths.group_by(TABLE).agg(first=pl.col("age").min()), on=TABLE)
    both = pl.concat(
        frame.select(*TABLE, "age", count=name, of=pl.lit(name))
        for frame, name in ((deaths, "deaths"), (lived, "exposure"))
    )
    aligned = on_shared_ages(both, TABLE, "of", "count")
    rows = aligned.filter(of="deaths").rename({"count": "deaths"}).drop("of")
    rows = rows.join(
        aligned.filter(of="exposure").select(*TABLE, "age", exposure="count"), on=[*TABLE, "age"]
    )
    starts_together = (pl.col("age") == pl.col("first")).any().over(TABLE)
    young = lived.filter(starts_together & (pl.col("age") < pl.col("first"))).select(
        *TABLE, "age", "n", "exposure"
    )
    flags = lived.select(*TABLE, "extrapolated").unique()
    return pl.concat([rows, young], how="diagonal").join(flags, on=TABLE).sort(*TABLE, "age")
