"""Person-years in a period, from populations counted at other dates."""

import numpy as np
import polars as pl

from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.schemas.periods import MIDDLE, YEARS
from iranlife.transforms.methods.arrays import Floats, Ints, ratio, sum_above, sum_groups
from iranlife.transforms.prepare.counts import on_shared_ages
from iranlife.transforms.prepare.hierarchy import with_totals
from iranlife.transforms.prepare.stacks import Stack, stacks

PERIOD = ["year", "period_start", "period_end"]
_SAME_DAY, _SAME_MONTH = 7 / DAYS_A_YEAR, 31 / DAYS_A_YEAR
# The old grow by 3 or 4% a year, so a lone count cannot stand for a period much further off.
LONE_COUNT_YEARS = 1.5
_FASTEST_CHANGE = 0.25


def _counts_to_use(periods: pl.DataFrame, population: pl.DataFrame, furthest: float) -> pl.DataFrame:
    """For each table the nearest count and, where one helps, a second; with their distance in years."""
    table = ["area", "sex", *PERIOD]
    away = pl.col("away")
    pairs = (
        population.select("area", "sex", "counted_on")
        .unique()
        .join(periods.select(PERIOD).unique(), how="cross")
        .with_columns(away=(MIDDLE - pl.col("counted_on")).dt.total_days() / DAYS_A_YEAR)
        .sort(away.abs(), "counted_on")
    )
    opposite = away * away.first() < 0
    # Two counts a few months apart say nothing of the trend.
    apart = (away - away.first()).abs() > 0.9
    chosen = pairs.group_by(table).agg(
        near=pl.col("counted_on").first(),
        ahead=away.first(),
        other=pl.coalesce(
            pl.col("counted_on").filter(opposite).first(), pl.col("counted_on").filter(apart).first()
        ),
        between=opposite.any(),
    )
    distance = pl.col("ahead").abs()
    on_the_day = distance <= pl.when("between").then(_SAME_DAY).otherwise(_SAME_MONTH)
    reach = pl.when(pl.col("other").is_null()).then(min(LONE_COUNT_YEARS, furthest)).otherwise(furthest)
    return (
        chosen.with_columns(extrapolated=~on_the_day & ~pl.col("between"))
        .filter(~pl.col("extrapolated") | (distance <= reach))
        .with_columns(other=pl.when(~on_the_day).then("other"))
        .with_columns(span=((pl.col("other") - pl.col("near")).dt.total_days() / DAYS_A_YEAR).fill_null(0))
    )


def _cohort_factors(ages: Ints, near: Floats, other: Floats, ahead: float, span: float) -> Floats:
    """How each age's population changes in `ahead` years, when its cohorts age and thin as they lately did.

    Growth by age alone would carry a bulge's growth on after the bulge has passed. NaN where a cohort was not
    yet born at the earlier count.
    """
    from scipy.interpolate import PchipInterpolator

    # Five-year groups, so that heaping on round ages is not carried across their bounds.
    starts = ages[(ages % 5 == 0) | (ages == ages[0])]
    if len(starts) < 10:
        return np.full_like(near, np.nan)

    def aged(counts: Floats, shift: float) -> Floats:
        logs = np.log(sum_above(sum_groups(counts, ages, starts)) + 1e-6)
        at = starts + shift
        beyond = np.maximum(at - starts[-1], 0)[:, None] * (logs[-1] - logs[-2]) / (starts[-1] - starts[-2])
        above = np.exp(
            PchipInterpolator(starts, logs, extrapolate=False)(np.minimum(at, starts[-1])) + beyond
        )
        groups: Floats = -np.diff(above, axis=0, append=0)
        return groups

    # The change over the span, for cohorts that pass on average through the ages these will.
    change = ratio(aged(other, (span - ahead) / 2), aged(near, (-span - ahead) / 2), np.nan)
    with np.errstate(all="ignore"):
        factors = aged(near, -ahead) * change ** (ahead / span) / sum_groups(near, ages, starts)
    by_age: Floats = factors[np.searchsorted(starts, ages, side="right") - 1]
    return by_age


def _at_mid_period(stack: Stack) -> Floats:
    near, other = stack["near"], stack["other"]
    ahead, span = stack.keys["ahead"].to_numpy(), stack.keys["span"].to_numpy()
    share = ratio(ahead, span)
    with np.errstate(all="ignore"):
        factors = np.where(near * other > 0, (other / near) ** share, 1.0)
    beyond = share < 0
    for distance, length in np.unique(np.stack([ahead, span])[:, beyond], axis=1).T:
        same = (ahead == distance) & (span == length)
        cohorts = _cohort_factors(stack.ages, near[:, same], other[:, same], distance, length)
        limit = np.exp(_FASTEST_CHANGE * abs(distance))
        factors[:, same] = np.clip(
            np.where(np.isfinite(cohorts), cohorts, factors[:, same]), 1 / limit, limit
        )
    # Geometric growth cannot start from nought or reach it.
    return np.where((near * other == 0) & ~beyond, near + share * (other - near), near * factors)


def exposure(
    periods: pl.DataFrame, population: pl.DataFrame, areas: pl.DataFrame, furthest: float = 5.0
) -> pl.DataFrame:
    """Population at the middle of each period times its length, for every area and sex that has one.

    `population` has area, sex, counted_on, age and population, with its totals. Between two counts each age
    grows geometrically. Beyond them cohorts are aged, for `furthest` years at most: `extrapolated`.
    """
    table = ["area", "sex", *PERIOD]
    chosen = _counts_to_use(periods, population, furthest)
    counts = pl.concat(
        chosen.select(*table, counted_on=pl.coalesce(role, "near"), role=pl.lit(role)).join(
            population.select("area", "sex", "counted_on", "age", "population"),
            on=["area", "sex", "counted_on"],
        )
        for role in ("near", "other")
    )
    aligned = on_shared_ages(counts, table, "role", "population")
    near, other = (aligned.filter(role=role).rename({"population": role}) for role in ("near", "other"))
    paired = near.join(other.select(*table, "age", "other"), on=[*table, "age"]).join(
        chosen.drop("near", "other"), on=table
    )
    keys = [*table, "ahead", "span", "extrapolated"]
    found = [
        stack.frame({"exposure": _at_mid_period(stack)}) for stack in stacks(paired, keys, ["near", "other"])
    ]
    if not found:
        return paired.select(*table, "age", "n", "extrapolated", exposure="near")
    lived = pl.concat(found).select(*table, "age", "n", exposure=pl.col("exposure") * YEARS)
    return _made_additive(lived, areas).join(chosen.select(*table, "extrapolated"), on=table)


def _made_additive(lived: pl.DataFrame, areas: pl.DataFrame) -> pl.DataFrame:
    """Growth is not linear, so totals are taken again from their parts."""
    parents = lived.join(areas.select("area", "parent"), on="area").select(*PERIOD, area="parent").unique()
    parts = lived.join(parents, on=["area", *PERIOD], how="anti").filter(
        (pl.col("sex") != "both") | (pl.col("sex").n_unique().over("area", *PERIOD) < 3)
    )
    added = with_totals(parts, areas, PERIOD, "exposure")
    return pl.concat([added, lived.join(added, on=["area", "sex", *PERIOD], how="anti")])
