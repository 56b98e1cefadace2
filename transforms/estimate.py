"""A recipe applied to registered deaths: corrections, life tables and limits."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import COMPLETENESS, FINDINGS, LIFE_TABLE
from iranlife.transforms import engine
from iranlife.transforms.arrays import Floats, Ints, along_ages
from iranlife.transforms.child_mortality import child_rates, estimates_for
from iranlife.transforms.findings import finding
from iranlife.transforms.growth_balance import brass_growth_balance
from iranlife.transforms.limits import blocks, chiang_limits, draw_deaths, percentile_limits
from iranlife.transforms.observed import TABLE
from iranlife.transforms.stacks import Stack, stacks
from iranlife.transforms.usable import believable, usable_tables

KEYS = [*TABLE, "extrapolated"]
# Replaces tables (ages by tables by draws) with others, such as a fitted model's. It is given their keys.
Finish = Callable[[Ints, engine.Columns, pl.DataFrame], tuple[Ints, engine.Columns]]
_LEAST_BELIEVABLE_COMPLETENESS = 0.3
_DOUBTFUL_COMPLETENESS = 0.6


@dataclass
class Estimate:
    """`tables` has a row a table and `rows` a row an age; both carry the tables' keys."""

    tables: list[pl.DataFrame] = field(default_factory=list)
    rows: list[pl.DataFrame] = field(default_factory=list)
    completeness: list[pl.DataFrame] = field(default_factory=list)
    findings: list[pl.DataFrame] = field(default_factory=list)


def estimate(
    observed: pl.DataFrame,
    recipe: Recipe,
    areas: pl.DataFrame,
    children: pl.DataFrame,
    finish: Finish | None = None,
) -> Estimate:
    """`observed` is what `beside_exposure` returns, and `children` holds outside estimates under five."""
    usable, findings = usable_tables(observed, recipe)
    result = Estimate(findings=findings)
    for stack in stacks(usable, [*KEYS, "unreported"], ["deaths", "exposure"]):
        outside = estimates_for(stack.keys, children, areas)
        replaced = outside["dataset"].is_not_null().to_numpy() & (recipe.children.method == "estimates")
        replaced &= 5 in stack.ages
        if recipe.children.method == "estimates":
            message = "No outside estimate of child mortality fits, so the registered rates stand."
            result.findings.append(
                finding(stack.keys.filter(~replaced), "no-child-estimate", "warning", message)
            )
        for chosen, estimates in ((replaced, outside.filter(replaced)), (~replaced, None)):
            if chosen.any():
                _estimate_stack(stack.take(np.flatnonzero(chosen)), estimates, recipe, finish, result)
    return result


def _completeness(stack: Stack, recipe: Recipe, result: Estimate) -> Floats:
    """The share that deaths from age 5 are divided by."""
    settings = recipe.completeness
    if settings.method == "none":
        return np.ones(len(stack))
    try:
        fit = brass_growth_balance(
            stack.ages, stack["deaths"], stack["exposure"], settings.younger, settings.older
        )
    except IranlifeError as error:
        result.findings.append(
            finding(stack.keys, "no-completeness", "warning", f"{error} Deaths are as registered.")
        )
        return np.ones(len(stack))
    share = 1 / np.where(fit.slope > 0, fit.slope, np.nan)
    used = (share <= 1) & (share >= _LEAST_BELIEVABLE_COMPLETENESS)
    rows = stack.keys.with_columns(
        completeness=pl.Series(share, nan_to_null=True), used=used, method=pl.lit("brass")
    )
    refused = "The estimate of completeness is above 1 or not believable, so deaths are as registered."
    result.completeness.append(
        COMPLETENESS.conform(rows.with_columns(note=pl.when(~pl.col("used")).then(pl.lit(refused))))
    )
    doubtful = rows.filter("used", pl.col("completeness") < _DOUBTFUL_COMPLETENESS).with_columns(
        value="completeness"
    )
    message = "Growth balance finds under 60% of deaths registered. More likely the population is not stable, and e0 is too low."
    result.findings.append(finding(doubtful, "unstable-population", "error", message))
    return np.where(used, share, 1.0)


def _estimate_stack(
    stack: Stack, outside: pl.DataFrame | None, recipe: Recipe, finish: Finish | None, result: Estimate
) -> None:
    rules, limits = recipe.table.rules, recipe.limits
    completeness, male_share = _completeness(stack, recipe, result), stack.male_share
    kept = stack.ages >= max(
        5 if outside is not None else 0, int(stack.keys.select(pl.col("unreported").max()).item())
    )
    deaths, exposure = stack["deaths"][kept], stack["exposure"][kept]
    factors = np.where(along_ages(stack.ages[kept] >= 5, deaths), 1 / completeness, 1.0) / exposure
    young = np.empty((0, len(stack))) if outside is None else child_rates(outside, male_share, rules)
    ages = np.append([0, 1][: len(young)], stack.ages[kept]).astype(int)

    def tables(counts: Floats, block: slice) -> tuple[Ints, engine.Columns]:
        under_five = np.broadcast_to(young[:, block, None], (len(young), *counts.shape[1:]))
        rates = np.concatenate([under_five, counts * factors[:, block, None]])
        built = engine.from_rates(ages, rates, male_share[block, None], rules)
        return finish(ages, built, stack.keys[block]) if finish else (ages, built)

    final_ages, built = tables(deaths[:, :, None], slice(None))
    table = engine.Columns(*(column[:, :, 0] for column in built))
    low, high = np.full((2, *table.ex.shape), np.nan)
    e0_draws = pl.Series([None] * len(stack), dtype=pl.List(pl.Float32))
    if limits.method == "chiang" and finish is None:
        certain = np.full_like(young, np.inf)
        low, high = chiang_limits(
            ages, table, np.vstack([certain, deaths]), np.vstack([np.ones_like(young), exposure])
        )
    elif limits.method != "none":
        labels = stack.keys.select(pl.concat_str("area", "year", "sex", separator="/")).to_series().to_list()
        drawn = np.empty((len(stack), limits.draws), dtype=np.float32)
        for block in blocks(len(stack), len(ages) * limits.draws):
            ex = tables(draw_deaths(deaths[:, block], limits.draws, limits.seed, labels[block]), block)[1].ex
            low[:, block], high[:, block], drawn[block] = *percentile_limits(ex), ex[0]
        e0_draws = pl.Series(drawn).arr.to_list() if final_ages[0] == 0 else e0_draws
    rows = LIFE_TABLE.check(stack.frame(table._asdict() | {"ex_low": low, "ex_high": high}, final_ages))
    counts = stack.frame({"deaths": stack["deaths"], "exposure": stack["exposure"]})
    counts = counts.filter(pl.col("age") >= pl.col("unreported")).select(
        *TABLE, "age", "n", "deaths", "exposure"
    )
    result.rows.append(
        rows.join(counts, on=[*TABLE, "age", "n"], how="left", nulls_equal=True, maintain_order="left")
    )
    note = pl.lit(None, pl.String)
    if outside is not None:
        note = pl.format("Rates under 5 are from {}, for {}.", outside["dataset"], outside["area"])
    result.tables.append(stack.keys.with_columns(closure=pl.lit(rules.closure), e0_draws=e0_draws, note=note))
    result.findings.append(FINDINGS.conform(believable(rows)))
