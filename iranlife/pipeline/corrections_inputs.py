"""What a recipe's corrections read from the warehouse besides deaths and population."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property, partial
from typing import TypeVar

import polars as pl

from iranlife.pipeline import datasets
from iranlife.pipeline.inputs import Inputs, holdings, require_holding
from iranlife.schemas.correction_settings import TWO_CENSUS_METHODS, Population
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.periods import MIDDLE
from iranlife.schemas.recipe import Recipe
from iranlife.sql.connection import Database
from iranlife.transforms.corrections.evidence import Evidence
from iranlife.transforms.corrections.single_ages import smoothed_population
from iranlife.transforms.prepare.births import as_estimates, child_mortality_from_births
from iranlife.transforms.prepare.counts import share_unknown_sex
from iranlife.transforms.prepare.exposure import PERIOD
from iranlife.transforms.prepare.hierarchy import with_totals
from iranlife.transforms.prepare.totals import yearly_totals

_Kept = TypeVar("_Kept")
_NAMED = """SELECT *, list_position($names::VARCHAR[], dataset) AS preference FROM {}
    WHERE preference > 0 ORDER BY ALL"""


@dataclass
class _Smoothed(Inputs):
    settings: Population

    def censuses(self, day: date) -> pl.DataFrame:
        return smoothed_population(super().censuses(day), self.settings)


def _once(db: Database, compute: Callable[[], _Kept], *key: object) -> _Kept:
    """A recipe's alternatives ask the warehouse the same questions."""
    if key not in db.memo:
        db.memo[key] = compute()
    kept: _Kept = db.memo[key]
    return kept


def _counted(db: Database, dataset: str, recipe: Recipe) -> Inputs:
    return _once(db, lambda: Inputs.chosen(db, dataset, recipe), "chosen", dataset, recipe.data)


def _inputs(db: Database, dataset: str, recipe: Recipe) -> Inputs:
    plain, settings = _counted(db, dataset, recipe), recipe.population
    if settings.smoothing == "none":
        return plain
    smoothed = _Smoothed(db, dataset, plain.population, plain.max_extrapolation, settings)
    key = (dataset, *plain.population, plain.max_extrapolation, settings.smoothing, settings.width)
    shared: Inputs = db.memo.setdefault(key, smoothed)
    return shared


@dataclass
class Sources:
    """The datasets that one recipe draws on for one dataset's deaths. Rows are read only when needed."""

    db: Database
    dataset: str
    recipe: Recipe

    @cached_property
    def inputs(self) -> Inputs:
        return _inputs(self.db, self.dataset, self.recipe)

    def _has_two_censuses(self, dataset: str) -> bool:
        dates = """SELECT count(DISTINCT counted_on) > 1 FROM counts
            WHERE measure = 'population' AND list_contains($names::VARCHAR[], dataset)"""
        names = _counted(self.db, dataset, self.recipe).population
        return bool(_once(self.db, lambda: self.db.value(dates, names=names), "two censuses", *names))

    @cached_property
    def lender(self) -> Inputs | None:
        """Another dataset from the same registry, where this one lacks the censuses that it has."""
        wanted = (
            self.recipe.completeness.method in TWO_CENSUS_METHODS
            or self.recipe.population.source == "projected"
        )
        related = datasets.described(self.db, self.dataset).same_registry if wanted else ()
        if related and not self._has_two_censuses(self.dataset):
            for name in related:
                if name in self._holdings("deaths") and self._has_two_censuses(name):
                    return _inputs(self.db, name, self.recipe)
        return None

    def _holding(self, view: str, named: tuple[str, ...], what: str) -> list[str]:
        """The deaths' own dataset, if it has rows in the view, and then those named."""
        holding = _once(
            self.db, lambda: self.db.column(f"SELECT DISTINCT dataset FROM {view}"), "holding", view
        )
        for name in named:
            if datasets.described(self.db, name).dataset not in holding:
                raise IranlifeError(
                    f"The recipe {self.recipe.name} takes its {what} from {name}, which holds none."
                )
        return list(dict.fromkeys(name for name in (self.dataset, *named) if name in holding))

    def _holdings(self, measure: str) -> dict[str, list[str]]:
        return _once(self.db, lambda: holdings(self.db, measure), "holdings", measure)

    def _counting(self, measure: str, named: tuple[str, ...]) -> list[str]:
        require_holding(self.db, named, measure, self.recipe)
        return list(named) or [self.dataset] * (self.dataset in self._holdings(measure))

    @cached_property
    def named(self) -> dict[str, list[str]]:
        """The datasets in each role."""
        recipe, method = self.recipe, self.recipe.completeness.method
        projected, roles = recipe.population.source == "projected", dict[str, list[str]]()
        if recipe.children.method in ("estimates", "anchored"):
            own = self._holding("child_mortality", (), "")
            roles["child mortality"] = own or [
                datasets.described(self.db, name).dataset for name in recipe.children.datasets
            ]
        if recipe.children.method == "births" or projected or recipe.data.births:
            roles["births"] = self._counting("births", recipe.data.births)
        if method in TWO_CENSUS_METHODS or projected:
            roles["migration"] = self._counting("migration", recipe.data.migration)
        if method != "none":
            roles["completeness"] = self._holding(
                "completeness_estimates", recipe.completeness.datasets, "completeness"
            )
        return roles

    def _sources(self, inputs: Inputs) -> list[tuple[str, str]]:
        return _once(self.db, lambda: inputs.sources, "sources", id(inputs))

    @property
    def sources(self) -> list[tuple[str, str]]:
        lent = (
            [(name, f"{role} of the same registry") for name, role in self._sources(self.lender)]
            if self.lender
            else []
        )
        return [
            *self._sources(self.inputs),
            *lent,
            *((name, role) for role, names in self.named.items() for name in names),
        ]

    def _rows(self, view: str, role: str) -> pl.DataFrame | None:
        return self.db.frame(_NAMED.format(view), names=self.named[role]) if self.named.get(role) else None

    def _counts(self, view: str, role: str) -> pl.DataFrame | None:
        """Where two datasets count one area in one year, the first named stands."""
        rows, first = (
            self._rows(view, role),
            pl.col("preference") == pl.col("preference").min().over("area", "year"),
        )
        return None if rows is None else rows.filter(first)

    @cached_property
    def births(self) -> pl.DataFrame | None:
        rows = self._counts("births", "births")
        if rows is None:
            return None
        whole = (
            (pl.col("period_end").max() - pl.col("period_start").min()).dt.total_days().is_between(355, 375)
        )
        return yearly_totals(rows.filter(whole.over("area", "year")), self.inputs.areas, "births")

    @cached_property
    def migration(self) -> pl.DataFrame | None:
        rows = self._counts("migration", "migration")
        if rows is None:
            return None
        if rows["age"].null_count() == rows.height:
            raise IranlifeError(
                f"The migration in {rows['dataset'][0]} has no ages, and the corrections need it by age."
            )
        aged = rows.drop_nulls("age").select("area", "sex", *PERIOD, "age", "n", "net_migrants")
        return with_totals(
            share_unknown_sex(aged, ["area", *PERIOD], "net_migrants"),
            self.inputs.areas,
            PERIOD,
            "net_migrants",
        )

    @cached_property
    def from_births(self) -> pl.DataFrame | None:
        """Child mortality from the births, by cohort and by period."""
        if self.births is None:
            return None
        young = self.inputs.deaths.filter(pl.col("age") < 5).select(
            "area", "sex", "year", "age", "n", "deaths"
        )
        dated = self.db.frame(
            """SELECT area, sex, year, age, n, birth_year, sum(deaths::DECIMAL(18, 6))::DOUBLE AS deaths
            FROM registrations
            WHERE dataset = $dataset AND age < 5 AND n = 1 AND birth_year IS NOT NULL GROUP BY ALL""",
            dataset=self.dataset,
        )
        return child_mortality_from_births(
            young, dated, self.births, self.inputs.areas, self.recipe.children.separation
        )

    @cached_property
    def children(self) -> pl.DataFrame:
        """Outside estimates under five, or those from the births."""
        names = self.named.get("child mortality", [])
        read = partial(self.db.frame, _NAMED.format("child_mortality"), names=names)
        outside = _once(self.db, read, "child mortality", *names)
        if self.recipe.children.method != "births" or self.from_births is None:
            return outside
        own = as_estimates(self.from_births, self.inputs.observed).with_columns(
            dataset=pl.lit("the births"), preference=1
        )
        return pl.concat([outside, own], how="diagonal_relaxed")

    @cached_property
    def evidence(self) -> Evidence:
        basis, recipe = self.lender or self.inputs, self.recipe
        evidence = Evidence(
            migration=self.migration,
            births=self.births,
            completeness=self._rows("completeness_estimates", "completeness"),
        )
        if recipe.population.smoothing != "none":
            evidence = replace(evidence, as_counted=_counted(self.db, self.dataset, recipe).observed)
        needs_censuses = (
            recipe.completeness.method in TWO_CENSUS_METHODS
            or recipe.ages.centred
            or recipe.population.source == "projected"
        )
        if not needs_censuses or basis.observed.is_empty():
            return evidence
        return replace(
            evidence,
            censuses=_once(
                self.db,
                lambda: basis.censuses(basis.observed.select(MIDDLE.max()).item()),
                "latest",
                id(basis),
            ),
            basis=basis.observed,
            lender=self.lender.dataset if self.lender else None,
            fits=self.db.memo.setdefault(("fits", id(basis), *self.named.get("migration", ())), {}),
        )
