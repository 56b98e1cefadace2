"""Mortality under five from births, which needs no census."""

import polars as pl

from iranlife.transforms.prepare.counts import summed
from iranlife.transforms.prepare.hierarchy import ancestry

_PLACE = ["area", "sex"]
_CELL = [*_PLACE, "year", "age"]
# Deaths at 1-4 that come as one group are spread over its ages in these proportions, our own round figures.
# They decide only which year's births a death is set against.
_OF_ONE_TO_FOUR = {1: 0.4, 2: 0.25, 3: 0.2, 4: 0.15}


def _single_ages(deaths: pl.DataFrame) -> pl.DataFrame:
    shares = pl.DataFrame({"single": list(_OF_ONE_TO_FOUR), "share": list(_OF_ONE_TO_FOUR.values())})
    spread = (
        deaths.filter(age=1, n=4)
        .join(shares, how="cross")
        .with_columns(pl.col("deaths") * pl.col("share"), age="single")
    )
    return pl.concat(
        [frame.select(*_CELL, "deaths") for frame in (deaths.filter(n=1), spread)], how="vertical_relaxed"
    )


def _older_shares(dated: pl.DataFrame, areas: pl.DataFrame) -> pl.DataFrame:
    """Of the deaths at each age whose year of birth is known, the share in the older of its two cohorts."""
    earlier = pl.col("year") - pl.col("age") - pl.col("birth_year")
    known = dated.filter(earlier.is_between(0, 1)).with_columns(
        older=pl.col("deaths") * earlier, known="deaths"
    )
    sexes = pl.concat([known.filter(pl.col("sex") != "both"), known.with_columns(sex=pl.lit("both"))])
    sums = summed(
        sexes.join(ancestry(areas), on="area").with_columns(area="ancestor"), _CELL, ["older", "known"]
    )
    return sums.filter(pl.col("known") > 0).select(*_CELL, "known", older=pl.col("older") / pl.col("known"))


def child_mortality_from_births(
    deaths: pl.DataFrame, dated: pl.DataFrame, births: pl.DataFrame, areas: pl.DataFrame, separation: float
) -> pl.DataFrame:
    """q0_1 and q0_5 by area, sex and year, for each `method` that the years allow.

    `deaths` are all those under five, with their totals; `dated` are those with a `birth_year`, without.
    `cohort` follows a year's births through later years' deaths. `period` takes a year's deaths, each against
    the births of its own cohort. Where most years of birth are unknown, `separation` is the share of infant
    deaths born the year before, and a half that at later ages.
    """
    cells = _single_ages(deaths).join(_older_shares(dated, areas), on=_CELL, how="left")
    traced = pl.col("known").fill_null(0) >= pl.col("deaths") / 2
    infant = pl.col("age") == 0
    older = pl.when(traced).then(pl.col("older").fill_null(0)).when(infant).then(separation).otherwise(0.5)
    parts = pl.concat(
        cells.select(
            *_CELL,
            traced=traced,
            deaths=pl.col("deaths") * share,
            born=pl.col("year") - pl.col("age") - earlier,
        )
        for earlier, share in enumerate((1 - older, older))
    )
    cohorts = births.filter(pl.col("births") > 0).select(*_PLACE, "births", born="year")
    risks = parts.join(cohorts, on=[*_PLACE, "born"]).sort(*_CELL, "born")
    risk = pl.col("deaths") / pl.col("births")
    found = (
        risks.group_by(*_PLACE, when=year).agg(
            q0_1=pl.when(infant.sum() == 2).then(risk.filter(infant).cum_sum().last()),
            q0_5=pl.when(pl.len() == 10).then(risk.cum_sum().last()),
            traced=pl.col("traced").filter(infant).all(),
            method=pl.lit(method),
        )
        for method, year in (("cohort", "born"), ("period", "year"))
    )
    possible = (pl.col("q0_1") < 1) & (pl.col("q0_5").fill_null(0) < 1)
    return (
        pl.concat(found, how="vertical_relaxed")
        .rename({"when": "year"})
        .filter(possible)
        .sort(*_PLACE, "year", "method")
    )
