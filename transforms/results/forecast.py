"""Life expectancy forecast from runs of life tables."""

from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.notes import Note, encoded, note
from iranlife.schemas.rules import Rules
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.limits import blocks
from iranlife.transforms.methods.measures.lee_carter import lee_carter, random_walk
from iranlife.transforms.prepare.counts import summed, with_common_start
from iranlife.transforms.prepare.stacks import Stack, stacks

SERIES = ["area", "sex"]
FEWEST_TABLES = 10
YEARS_AHEAD = 20
_LEAST_EXPLAINED = 0.5
# Where b(x) changes sign, e0 need not be at its extremes when k is. So it is tried across k's range.
_ACROSS_LIMITS = np.linspace(-1, 1, 9)


class Forecast(NamedTuple):
    """`rows` has a row for each series and year ahead, and `refusals` a note for each series without."""

    rows: pl.DataFrame
    refusals: pl.DataFrame


def _common_rates(rows: pl.DataFrame) -> pl.DataFrame:
    """Each year's rates in the groups that all years have. A group with no deaths is given half of one."""
    group = [*SERIES, "year", "start"]
    modelled = (pl.col("closure") != "1/m").any().over(SERIES) & pl.col("n").has_nulls().over(group)
    weight = pl.when(modelled | pl.col("exposure").has_nulls().over(group)).then("nlx").otherwise("exposure")
    # A printed table's person-years round to nought at the oldest ages, where it still gives a rate.
    rate = (pl.col("dying") / pl.col("weight")).fill_nan(pl.col("nmx"))
    cells = with_common_start(rows, SERIES, "year").with_columns(weight=weight, dying=weight * pl.col("nmx"))
    sums = summed(cells, group, ["dying", "weight", "exposure"])
    rates = sums.join(cells.filter(pl.col("age") == pl.col("start")).select(*group, "e0", "nmx"), on=group)
    nmx = pl.when(rate > 0).then(rate).otherwise(0.5 / pl.col("exposure"))
    return rates.select(*SERIES, "year", "e0", age="start", nmx=nmx).sort(*SERIES, "year", "age")


def _forecast_stack(stack: Stack, years: list[int], ahead: int) -> pl.DataFrame:
    """The stack's tables are in order of series and then year, and every series has the same years."""
    rates = stack["nmx"].reshape(len(stack.ages), -1, len(years))
    last = np.arange(len(years) - 1, len(stack), len(years))
    steps = np.arange(min(ahead, years[-1] - years[0]) + 1)
    fit = lee_carter(rates)
    change, margin = random_walk(np.array(years, dtype=float), fit.kt, steps.astype(float))
    moves, male_share = change[..., None] + margin[..., None] * _ACROSS_LIMITS, stack.male_share[last]
    e0 = np.empty_like(moves)
    for block in blocks(len(last), len(stack.ages) * moves[0].size):
        # Starting from the last rates, and not the fitted ones, leaves no step at the first year ahead.
        future = rates[:, block, -1, None, None] * np.exp(fit.bx[:, block, None, None] * moves[block])
        e0[block] = engine.from_rates(stack.ages, future, male_share[block, None, None], Rules()).ex[0]
    # Regrouping, or a source's own rules, would otherwise shift the forecast from the last table's e0.
    e0 = e0[:, 1:] + stack["e0"][0, last, None, None] - e0[:, :1]
    return stack.keys[np.repeat(last, len(steps) - 1)].select(
        *SERIES,
        year=np.tile(years[-1] + steps[1:], len(last)),
        e0=e0[..., len(_ACROSS_LIMITS) // 2].ravel(),
        e0_low=e0.min(axis=-1).ravel(),
        e0_high=e0.max(axis=-1).ravel(),
        kt=(fit.kt[-1, :, None] + change[:, 1:]).ravel(),
        year_from=years[0],
        year_to=years[-1],
        explained=np.repeat(np.minimum(fit.explained, 1), len(steps) - 1),
    )


def _refused(reasons: dict[tuple[str, str], Note]) -> pl.DataFrame:
    rows = [(*series, str(reason), encoded([reason])) for series, reason in sorted(reasons.items())]
    return pl.DataFrame(rows, dict.fromkeys([*SERIES, "note", "notes"], pl.String), orient="row")


def forecast(rows: pl.DataFrame, ahead: int = YEARS_AHEAD) -> Forecast:
    """Forecast each area and sex, for no more years than its series spans.

    `rows` has area, sex, year, closure, e0, age, n, nmx, nlx and exposure, which may be null.
    """
    rates = _common_rates(rows)
    series = rates.group_by(SERIES).agg(
        years=pl.col("year").unique().sort(), logs=pl.col("nmx").is_finite().fill_null(False).all()
    )
    refusals, found = {}, []
    for area, sex, years, logs in series.rows():
        if len(years) < FEWEST_TABLES:
            refusals[area, sex] = note("series-too-short", fewest=FEWEST_TABLES, count=len(years))
        elif not logs:
            refusals[area, sex] = note("rate-is-nought")
    for alike in series.filter("logs", pl.col("years").list.len() >= FEWEST_TABLES).partition_by("years"):
        chosen = rates.join(alike, on=SERIES, how="semi", maintain_order="left")
        for stack in stacks(chosen, [*SERIES, "year"], ["nmx", "e0"]):
            found.append(_forecast_stack(stack, alike["years"][0].to_list(), ahead))
    if not found:
        return Forecast(pl.DataFrame(), _refused(refusals))
    forecasts = pl.concat(found).sort(*SERIES, "year")
    finite = pl.all_horizontal(pl.col("e0_low", "e0_high").is_finite()).all().over(SERIES)
    holds = finite & (pl.col("explained") >= _LEAST_EXPLAINED)
    refusals |= dict.fromkeys(forecasts.filter(~holds).select(SERIES).rows(), note("no-one-trend"))
    return Forecast(forecasts.filter(holds), _refused(refusals))
