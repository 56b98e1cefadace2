"""Every estimate of completeness that the data allow. Which one a table takes is settled elsewhere.

An offer has area, year, sex, method, completeness and note, with two standard errors of its logarithm:
`error` is the area's own and `shared` is common to all parts of its country.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import product

import numpy as np
import polars as pl

from iranlife.schemas.correction_settings import TWO_CENSUS_METHODS, Completeness
from iranlife.schemas.errors import IranlifeError
from iranlife.transforms.corrections.intercensal import DATES, PAIR, YEARS_OUTSIDE, Span
from iranlife.transforms.corrections.pooling import pool
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.completeness.brass import brass_growth_balance
from iranlife.transforms.methods.completeness.cohort_survival import cohort_survival
from iranlife.transforms.methods.completeness.extinct_generations import extinct_generations
from iranlife.transforms.methods.completeness.growth_balance import generalized_growth_balance
from iranlife.transforms.methods.completeness.hybrid import hybrid
from iranlife.transforms.methods.completeness.intercensal import Estimate
from iranlife.transforms.methods.life_table.limits import Z_95
from iranlife.transforms.prepare.exposure import PERIOD
from iranlife.transforms.prepare.stacks import Stack

Found = tuple[pl.DataFrame, pl.DataFrame]
KEY = ["area", "year", "sex"]
LEAST_BELIEVABLE = 0.3
CARRIED_YEARS = 10
OFFER = pl.Schema(
    {"area": pl.String, "year": pl.Int32, "sex": pl.String, "method": pl.String}
    | dict.fromkeys(("completeness", "error", "shared"), pl.Float64)
    | {"note": pl.String}
)
# Standard errors that no fit reveals: of the yearly fall in mortality, and of the methods' assumptions.
_DECLINE_ERROR, _METHOD_ERROR = 0.0075, 0.02


def _offer(
    keys: pl.DataFrame, method: str, completeness: Floats, error: Floats, shared: Floats
) -> pl.DataFrame:
    values = {"completeness": completeness, "error": error, "shared": shared}
    numbers = [pl.Series(name, array, nan_to_null=True) for name, array in values.items()]
    return keys.with_columns(*numbers, method=pl.lit(method), note=pl.lit(None, pl.String))


def _points(stack: Stack, method: str, fit: Estimate) -> pl.DataFrame:
    coverage = np.broadcast_to(fit.coverage, fit.x.shape)
    columns = {"point_x": fit.x, "point_y": fit.y, "line_y": fit.fitted, "census_coverage": coverage}
    points = stack.frame(columns | {"in_fit": fit.used.astype(np.float64)})
    drawn = pl.col("point_x").is_finite() & pl.col("point_y").is_finite()
    return points.filter(drawn).with_columns(pl.col("in_fit") > 0, method=pl.lit(method))


def brass_offers(stack: Stack, settings: Completeness) -> Found:
    """The error is how far the estimate moves when each end of the two age ranges moves a group."""
    counts = stack.ages, stack["deaths"], stack["exposure"]
    fit = brass_growth_balance(*counts, settings.younger, settings.older)
    slope, (first, last), (start, end) = (
        np.where(fit.slope > 0, fit.slope, np.nan),
        settings.younger,
        settings.older,
    )
    moves = []
    for later, older in product((0, 5), (-5, 0, 5)):
        with suppress(IranlifeError):
            moved = brass_growth_balance(*counts, (first + later, last), (start, end + older)).slope
            moves.append(np.log(np.maximum(moved / slope, 1 / np.e)))
    error = np.sqrt(np.mean(np.square(moves), axis=0) + 1 / stack["deaths"].sum(axis=0) + _METHOD_ERROR**2)
    x, nothing = fit.partial_death_rate, np.zeros(len(stack))
    used = np.broadcast_to(((fit.ages <= last) | (fit.ages >= start))[:, None], x.shape)
    drawn = Estimate(
        1 / slope, error, x, fit.partial_birth_rate, fit.intercept + slope * x, used, nothing * np.nan
    )
    points = _points(Stack(stack.keys, fit.ages, stack.values), "brass", drawn)
    return _offer(stack.keys, "brass", 1 / slope, error, nothing), points


def _fit(span: Span, method: str, settings: Completeness) -> Estimate:
    data, ages = span.data, settings.ages
    methods: dict[str, Callable[[], Estimate]] = {
        "ggb": lambda: generalized_growth_balance(data, ages, settings.line),
        "seg": lambda: extinct_generations(data, ages, settings.open_expectancy),
        "hybrid": lambda: hybrid(data, ages, settings.line, settings.open_expectancy),
        "cohort-survival": lambda: cohort_survival(data),
    }
    return methods[method]()


def _pooled(span: Span, wholes: pl.DataFrame, areas: pl.DataFrame) -> Iterator[Found]:
    """From the top down. `wholes` are the offers, in the span's order, of areas that have none above them."""
    keys = span.stack.keys.with_row_index().join(areas.select("area", "parent"), on="area", how="left")
    above = keys.join(keys.select("sex", parent="area", whole="index"), on=["parent", "sex"]).sort("index")
    parts, parents = (above[name].to_numpy().astype(int) for name in ("index", "whole"))
    completeness, own, shared = (
        wholes[name].to_numpy().copy() for name in ("completeness", "error", "shared")
    )
    completeness[parts] = np.nan
    while (ready := np.isnan(completeness[parts]) & (completeness[parents] >= LEAST_BELIEVABLE)).any():
        now, whole = parts[ready], parents[ready]
        fit, completeness[now], own[now] = pool(span.data, now, whole, 1 / np.minimum(completeness[whole], 1))
        shared[now] = np.hypot(own[whole], shared[whole])
        parts, parents, stack = parts[~ready], parents[~ready], span.stack.take(now)
        offers = [
            _offer(stack.keys, "cohort-survival", fit.completeness, fit.error, shared[now]),
            _offer(stack.keys, "pooled", completeness[now], own[now], shared[now]),
        ]
        yield pl.concat(offers), _points(stack, "cohort-survival", fit)


def two_census_offers(span: Span, settings: Completeness, areas: pl.DataFrame, every_method: bool) -> Found:
    """Offers and points by pair of censuses, not yet by year."""
    keys, pooled = span.stack.keys, settings.parts == "pooled"
    unseen = np.hypot(_METHOD_ERROR, _DECLINE_ERROR * keys["lag"].to_numpy())
    open_to_migration = keys["area"].is_in(areas.drop_nulls("parent")["area"].implode())
    held = keys["area"].is_in(areas.filter(pl.col("parent").is_in(keys["area"].implode()))["area"].implode())
    wanted = {settings.method, *(["cohort-survival"] if pooled and (open_to_migration & ~held).any() else [])}
    offers, points = {}, []
    for method in (name for name in TWO_CENSUS_METHODS if every_method or name in wanted):
        try:
            fit = _fit(span, method, settings)
        except IranlifeError:
            if method == settings.method:
                raise
            continue
        offers[method] = _offer(keys, method, fit.completeness, 0 * unseen, np.hypot(fit.error, unseen))
        offers[method] = offers[method].with_columns(
            error=pl.when(open_to_migration).then(pl.Series(fit.error)).otherwise(0.0).fill_nan(None),
            shared=pl.when(open_to_migration).then(pl.Series(unseen)).otherwise("shared"),
        )
        points.append(_points(span.stack, method, fit))
    found = list(offers.values())
    if pooled:
        # A province without its country has only itself to go on, and the method that allows for migration.
        lone = offers.get("cohort-survival", offers[settings.method])
        tops = offers[settings.method].with_columns(
            pl.when(open_to_migration).then(lone[name]).otherwise(name).alias(name)
            for name in ("completeness", "error", "shared")
        )
        found.append(tops.filter(open_to_migration & ~held).with_columns(method=pl.lit("pooled")))
        for offered, drawn in _pooled(span, tops, areas):
            found.append(offered)
            points.append(drawn)
    # A fit relative to the whole supersedes the same method's fit to the part alone.
    return (
        pl.concat(found).unique([*PAIR, "method"], keep="last", maintain_order=True),
        pl.concat(points).unique([*PAIR, "method", "age"], keep="last", maintain_order=True),
    )


def by_year(found: list[Found], periods: pl.DataFrame) -> Found:
    """Each period takes what its area's nearest pair of censuses gave."""
    offers, points = (pl.concat(frames) for frames in zip(*found, strict=True))
    nearest = (
        offers.select(PAIR)
        .unique()
        .join(periods.select(PERIOD).unique(), how="cross")
        .with_columns(outside=YEARS_OUTSIDE)
        .filter(pl.col("outside") <= CARRIED_YEARS)
        .sort("outside", *DATES)
        .unique(["area", "sex", "year"], keep="first", maintain_order=True)
    )
    note = pl.format("From the censuses of {} and {}.", *DATES)
    return offers.join(nearest, on=PAIR).with_columns(note=note), points.join(nearest, on=PAIR)


def given_offers(tables: pl.DataFrame, loaded: pl.DataFrame) -> pl.DataFrame:
    """For each year of `tables`, the nearest loaded estimate. One with no year or sex serves for all."""
    gap = (pl.col("year") - pl.col("of")).abs().fill_null(CARRIED_YEARS)
    error = ((pl.col("high") / pl.col("low")).log() / (2 * Z_95)).fill_nan(None)
    return (
        loaded.drop_nulls("completeness")
        .rename({"year": "of"})
        .join(tables.select("year").unique(), how="cross")
        .filter(gap <= CARRIED_YEARS)
        .with_columns(pl.col("sex").fill_null("both"))
        .sort("preference", gap, "of")
        .unique(["area", "sex", "year"], keep="first", maintain_order=True)
        .with_columns(
            method=pl.lit("given"),
            error=pl.when(error.is_finite()).then(error).otherwise(0.0),
            shared=0.0,
            note=pl.format("Given by {}.", "dataset"),
        )
    )
