"""Registered deaths turned into a recipe's death rates."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, TypeVar

import numpy as np
import polars as pl

from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections import children as young
from iranlife.transforms.corrections import steps
from iranlife.transforms.corrections.centring import heaping_shift
from iranlife.transforms.corrections.chain import Chain
from iranlife.transforms.corrections.completeness import Chosen, choose_completeness
from iranlife.transforms.corrections.consistency import consistent
from iranlife.transforms.corrections.evidence import Evidence
from iranlife.transforms.corrections.offers import KEY
from iranlife.transforms.corrections.references import tops, with_standard, without_excess
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.prepare.observed import TABLE
from iranlife.transforms.prepare.stacks import stacks
from iranlife.transforms.prepare.usable import usable_tables

_Kept = TypeVar("_Kept")
_CHILD_COLUMNS = {
    "source_area": pl.String,
    "note": pl.String,
    "child_error": pl.Float64,
    "child_chance": pl.Float64,
}
_CHAIN_KEYS = [*TABLE, "extrapolated", "completeness", "error", "shared", "top", "shift", "standard_area"]


@dataclass
class Corrected:
    """`cells` are the registered counts on the tables' ages. Each chain comes with its final rates."""

    cells: pl.DataFrame
    completeness: Chosen
    findings: list[pl.DataFrame]
    chains: list[tuple[Chain, Floats]] = field(default_factory=list)
    steps: list[pl.DataFrame] = field(default_factory=list)


@dataclass
class Corrector:
    """One set of deaths, to which any number of recipes may be applied. What they share is computed once.

    `observed` is what `beside_exposure` returns, and `children` holds outside estimates under five.
    """

    observed: pl.DataFrame
    areas: pl.DataFrame
    children: pl.DataFrame
    evidence: Evidence = field(default_factory=Evidence)
    _kept: dict[tuple[object, ...], Any] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        if self.evidence.basis is None:
            self.evidence = replace(self.evidence, basis=self.observed, fits={})

    def _once(self, compute: Callable[[], _Kept], *key: object) -> _Kept:
        if key not in self._kept:
            self._kept[key] = compute()
        kept: _Kept = self._kept[key]
        return kept

    def correct(self, recipe: Recipe, detail: bool = True) -> Corrected:
        """Without `detail` there are no steps, and no estimates of completeness but those applied."""
        ages, limit = (recipe.ages.groups, recipe.ages.open), recipe.smoothing.excess_limit
        registered, findings = self._once(lambda: usable_tables(self.observed, recipe), "usable", ages)
        cells = registered if limit is None else without_excess(registered, self.areas, limit)
        chosen = self._once(
            lambda: choose_completeness(cells, recipe, self.areas, self.evidence, detail),
            *("completeness", ages, limit, recipe.completeness.model_dump_json(), recipe.consistency, detail),
        )
        result = Corrected(registered, chosen, findings + chosen.findings)
        if cells.is_empty():
            return result
        tables = self._tables(cells, chosen, recipe)
        if detail:
            result.steps += steps.early(
                registered, cells.join(tables, on=TABLE), recipe, self.evidence.as_counted
            )
        cells, tables = self._with_children(cells, tables, recipe, result)
        if recipe.smoothing.method == "topals":
            standards = self._once(lambda: self._standards(cells), "standards", ages, limit)
            cells = cells.join(standards, on=[*TABLE, "age"], how="left")
            cells = cells.with_columns(pl.col("standard_area").max().over(TABLE))
        else:
            cells = cells.with_columns(
                standard=pl.lit(None, pl.Float64), standard_area=pl.lit(None, pl.String)
            )
        chains = _chains(cells.join(tables, on=TABLE).sort(*TABLE, "age"), recipe)
        rates = [chain.own_rates[..., 0] for chain in chains]
        if recipe.consistency.areas or recipe.consistency.sexes:
            rates = _made_consistent(chains, rates, recipe, self.areas)
        result.chains = list(zip(chains, rates, strict=True))
        result.steps += [step for chain in result.chains if detail for step in steps.late(*chain)]
        return result

    def _standards(self, cells: pl.DataFrame) -> pl.DataFrame:
        older = with_standard(cells.filter(pl.col("age") >= 5), self.areas)
        return older.select(*TABLE, "age", "standard", "standard_area")

    def _tables(self, cells: pl.DataFrame, chosen: Chosen, recipe: Recipe) -> pl.DataFrame:
        """Each table with the numbers that correct it."""
        tables = (
            cells.select(TABLE)
            .unique()
            .join(self._once(lambda: tops(self.areas), "tops"), on="area", how="left")
        )
        tables = tables.join(
            chosen.applied.select(*KEY, "completeness", "error", "shared"), on=KEY, how="left"
        )
        if recipe.ages.centred and (censuses := self.evidence.censuses) is not None:
            tables = tables.join(
                self._once(lambda: heaping_shift(censuses), "heaping"), on=["area", "sex"], how="left"
            )
        else:
            tables = tables.with_columns(shift=0.0)
        return tables.with_columns(
            pl.col("completeness").fill_null(1.0), pl.col("error", "shared", "shift").fill_null(0.0)
        )

    def _with_children(
        self, cells: pl.DataFrame, tables: pl.DataFrame, recipe: Recipe, result: Corrected
    ) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The cells with their `outside` rates under five, and the tables with where those are from."""
        outside = tables.clear().select(
            *TABLE, **{name: pl.lit(None, kind) for name, kind in _CHILD_COLUMNS.items()}
        )
        if recipe.children.method != "registered":
            ages, basis = (recipe.ages.groups, recipe.ages.open), self.evidence.basis
            counts = self._once(lambda: young.under_five(cells), "under five", ages)
            if counts.height:
                outside = self._once(
                    lambda: young.outside_rates(counts, recipe, self.areas, self.children),
                    *("outside", ages, recipe.children.method == "births", recipe.table),
                )
            if outside.height and recipe.children.method == "anchored":
                if self.evidence.lender and basis is not None:
                    counts = self._once(lambda: young.as_of(tables, basis), "lent", ages)
                else:
                    counts = self._once(lambda: young.with_nearby_years(counts), "nearby", ages)
                outside = young.anchored(
                    outside, counts.join(tables.select(*TABLE, "completeness"), on=TABLE)
                )
            result.findings.append(young.lacking_estimates(tables, outside, recipe.children.method))
        tables = tables.join(outside.select(*TABLE, *_CHILD_COLUMNS), on=TABLE, how="left")
        if outside.height:
            return young.with_outside_rates(cells, outside), tables
        return cells.filter(pl.col("age") >= pl.col("unreported")).with_columns(
            outside=pl.lit(None, pl.Float64)
        ), tables


def _chains(cells: pl.DataFrame, recipe: Recipe) -> list[Chain]:
    alike = cells.with_columns(kind=pl.col("source_area").is_null() * 2 + pl.col("standard_area").is_null())
    return [
        Chain(stack, recipe)
        for part in alike.partition_by("kind")
        for stack in stacks(
            part, [*_CHAIN_KEYS, *_CHILD_COLUMNS], ["deaths", "exposure", "outside", "standard"]
        )
    ]


def _made_consistent(
    chains: list[Chain], rates: list[Floats], recipe: Recipe, areas: pl.DataFrame
) -> list[Floats]:
    cells = pl.concat(
        chain.stack.frame({"rate": own, "exposure": chain.stack["exposure"]}).select(
            *TABLE, "age", "rate", "exposure"
        )
        for chain, own in zip(chains, rates, strict=True)
    )
    final = consistent(cells, areas, recipe.consistency)["rate"].to_numpy()
    pieces = np.split(final, np.cumsum([own.size for own in rates])[:-1])
    return [piece.reshape(own.shape[::-1]).T for piece, own in zip(pieces, rates, strict=True)]
