"""A recipe applied to registered deaths: corrections, life tables and limits."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import COMPLETENESS, FINDINGS, LIFE_TABLE
from iranlife.transforms.corrections.chain import Chain
from iranlife.transforms.corrections.correct import Corrected, Corrector
from iranlife.transforms.corrections.evidence import Evidence
from iranlife.transforms.corrections.single_ages import built
from iranlife.transforms.corrections.steps import step
from iranlife.transforms.diagnosis.findings import finding
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.limits import blocks, chiang_limits, percentile_limits
from iranlife.transforms.prepare.observed import TABLE
from iranlife.transforms.prepare.stacks import Stack
from iranlife.transforms.prepare.usable import believable

KEYS = [*TABLE, "extrapolated"]
# Replaces tables (ages by tables by draws) with others, such as a fitted model's. It is given their keys.
Finish = Callable[[Ints, engine.Columns, pl.DataFrame], tuple[Ints, engine.Columns]]


@dataclass
class Estimate:
    """`tables` has a row a table and `rows` a row an age; both carry the tables' keys."""

    tables: list[pl.DataFrame] = field(default_factory=list)
    rows: list[pl.DataFrame] = field(default_factory=list)
    completeness: list[pl.DataFrame] = field(default_factory=list)
    findings: list[pl.DataFrame] = field(default_factory=list)
    points: list[pl.DataFrame] = field(default_factory=list)
    steps: list[pl.DataFrame] = field(default_factory=list)


def estimate(
    observed: pl.DataFrame,
    recipe: Recipe,
    areas: pl.DataFrame,
    children: pl.DataFrame,
    finish: Finish | None = None,
    evidence: Evidence | None = None,
) -> Estimate:
    """`observed` is what `beside_exposure` returns, and `children` holds outside estimates under five."""
    return tabulate(Corrector(observed, areas, children, evidence or Evidence()).correct(recipe), finish)


def tabulate(corrected: Corrected, finish: Finish | None = None) -> Estimate:
    """Life tables and their limits from corrected rates."""
    result = Estimate(findings=[*corrected.findings], steps=[*corrected.steps])
    for chain, rates in corrected.chains:
        try:
            _tabulate(chain, rates, corrected, finish, result)
        except _Ungraduated as error:
            result.findings.append(
                finding(chain.stack.keys, "not-graduated", "error", f"{error} There is no table.")
            )
    tables = corrected.cells.select(TABLE).unique()
    result.completeness.append(COMPLETENESS.conform(corrected.completeness.rows(tables)))
    result.points = corrected.completeness.points
    result.steps = [pl.concat(result.steps)] if result.steps else []
    return result


def life_expectancies(corrected: Corrected, finish: Finish | None = None) -> list[pl.DataFrame]:
    """e0 alone, for each table that gives one."""
    found = []
    for chain, rates in corrected.chains:
        try:
            ages, table = _tables(chain, rates[..., None], slice(None), finish)
        except _Ungraduated:
            continue
        if ages[0] == 0:
            found.append(chain.stack.keys.select(TABLE).with_columns(e0=table.ex[0, :, 0]))
    return found


def period_tables(corrected: Corrected) -> pl.DataFrame:
    """The life tables' rows, on the ages of the corrected rates and with no limits."""
    return pl.concat(
        [
            chain.stack.frame(
                engine.from_rates(
                    chain.stack.ages, rates, chain.stack.male_share, chain.recipe.table.rules
                )._asdict()
            ).select(*TABLE, "age", *engine.Columns._fields)
            for chain, rates in corrected.chains
        ]
        or [LIFE_TABLE.empty()]
    )


class _Ungraduated(IranlifeError):
    """The age groups do not suit the recipe's graduation."""


def _tables(chain: Chain, rates: Floats, block: slice, finish: Finish | None) -> tuple[Ints, engine.Columns]:
    stack = chain.stack
    try:
        ages, table = built(
            stack.ages, rates, stack["exposure"][:, block, None], chain.male_share[block], chain.recipe
        )
    except IranlifeError as error:
        if chain.recipe.graduation.method == "none":
            raise
        raise _Ungraduated(error) from None
    return finish(ages, table, stack.keys[block]) if finish else (ages, table)


def _drawn_limits(
    chain: Chain, rates: Floats, finish: Finish | None, ages: int
) -> tuple[Floats, Floats, pl.Series]:
    """What consistency did to a table's rates, it does to each of its draws."""
    tables, draws = len(chain.stack), chain.recipe.limits.draws
    alone = chain.own_rates
    raked = np.divide(rates[..., None], alone, out=np.ones_like(alone), where=alone > 0)
    low, high = np.empty((2, ages, tables))
    e0, normals = np.empty((tables, draws), dtype=np.float32), dict[str, Floats]()
    for block in blocks(tables, ages * draws):
        *_, (_, drawn) = chain.steps(chain.draw(block, normals), block)
        ex = _tables(chain, drawn * raked[:, block], block, finish)[1].ex
        low[:, block], high[:, block], e0[block] = *percentile_limits(ex), ex[0]
    return low, high, pl.Series(e0).arr.to_list()


def _tabulate(
    chain: Chain, rates: Floats, corrected: Corrected, finish: Finish | None, result: Estimate
) -> None:
    stack, recipe = chain.stack, chain.recipe
    ages, columns = _tables(chain, rates[..., None], slice(None), finish)
    table = engine.Columns(*(column[:, :, 0] for column in columns))
    low, high = np.full((2, *table.ex.shape), np.nan)
    e0_draws = pl.Series([None] * len(stack), dtype=pl.List(pl.Float32))
    if recipe.limits.method == "chiang" and finish is None:
        certain = np.where(chain.outside[:, None], np.inf, stack["deaths"])
        low, high = chiang_limits(ages, table, certain, stack["exposure"])
    elif recipe.limits.method != "none":
        low, high, drawn = _drawn_limits(chain, rates, finish, len(ages))
        e0_draws = drawn if ages[0] == 0 else e0_draws
    keyed = Stack(stack.keys.select(KEYS), ages, stack.values)
    rows = LIFE_TABLE.check(keyed.frame(table._asdict() | {"ex_low": low, "ex_high": high}))
    counts = corrected.cells.filter(pl.col("age") >= pl.col("unreported")).select(
        *TABLE, "age", "n", "deaths", "exposure"
    )
    result.rows.append(
        rows.join(counts, on=[*TABLE, "age", "n"], how="left", nulls_equal=True, maintain_order="left")
    )
    closure = recipe.old_ages.curve if chain.curve_ages else recipe.table.closure
    result.tables.append(
        stack.keys.select(*KEYS, closure=pl.lit(closure), e0_draws=e0_draws, note=chain.notes())
    )
    result.findings.append(FINDINGS.conform(believable(rows)))
    if finish or recipe.graduation.method != "none":
        result.steps.append(step(keyed, "final", table.ex[0]))
