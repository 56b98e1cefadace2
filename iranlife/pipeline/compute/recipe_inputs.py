"""What a recipe's corrections read from the warehouse besides deaths and population."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import nan

import polars as pl

from iranlife.pipeline.compute.register_counts import DeathsAndPopulation
from iranlife.pipeline.compute.registries import Holdings
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.inputs import ChildEstimate, GivenCompleteness, Inputs, Migrants
from iranlife.transforms.corrections.population_cohorts import with_far_years
from iranlife.transforms.counts import Counts, with_totals
from iranlife.transforms.keys import Key, Period
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.prepare.arrays import CENSUS, PERIOD, TABLE, counts_frame, counts_of, keys_frame
from iranlife.transforms.prepare.births import child_mortality_from_births
from iranlife.transforms.prepare.child_estimates import estimates_for
from iranlife.transforms.prepare.counts import share_unknown_sex
from iranlife.transforms.prepare.observed import completed, yearly_totals
from iranlife.transforms.prepare.open_groups import with_open_groups_split

_NAMED = """SELECT *, list_position($names::VARCHAR[], dataset) AS preference FROM {}
    WHERE preference > 0 ORDER BY ALL"""
_DATED_DEATHS = """SELECT area, sex, year, age, n, birth_year, sum(deaths::DECIMAL(18, 6))::DOUBLE AS deaths
    FROM registrations WHERE dataset = $dataset AND age < 5 AND n = 1 AND birth_year IS NOT NULL
    GROUP BY ALL"""


@dataclass
class Sources:
    """The datasets that a recipe and its alternatives draw on for one dataset.

    Rows are read only when needed.
    """

    held: Holdings
    dataset: str
    recipes: Sequence[Recipe]
    continued: bool = True

    @property
    def chosen(self) -> DeathsAndPopulation:
        return self.held.chosen(self.dataset, self.recipes[0], self.continued)

    @cached_property
    def _intercensal(self) -> DeathsAndPopulation | None:
        borrows = any(recipe.borrows for recipe in self.recipes)
        return self.held.intercensal_dataset(self.dataset, self.recipes[0]) if borrows else None

    def _own(self, measure: str) -> list[str]:
        later = self.held.continuations(self.dataset) if self.continued else []
        return [name for name in (self.dataset, *later) if name in self.held.holding(measure)]

    def _roles(self, recipe: Recipe) -> dict[str, list[str]]:
        """The datasets in each role."""
        held = self.held
        children = recipe.children
        roles: dict[str, list[str]] = {}
        if children.method in ("estimates", "anchored", "combined"):
            own = self._own("child mortality")
            # A continuation's estimates may cover only its own years.
            named = [] if self.dataset in own else held.require_known(children.datasets, recipe)
            roles["child mortality"] = [*own, *named]
        if children.method == "births" or recipe.population.source == "projected" or recipe.data.births:
            roles["births"] = held.required(recipe.data.births, "births", recipe) or self._own("births")
        if recipe.population.carried and self.chosen.later:
            bundled = [
                name for name in held.holding("births") if held.described[name].availability == "bundled"
            ]
            roles["births of later years"] = [*self._own("births"), *bundled]
        if children.method == "combined":
            roles["child mortality by area"] = held.required(children.areas, "child mortality", recipe)
        if recipe.population.source == "cohorts":
            # A public file that is not loaded is done without, and is taken up when it comes.
            roles["outside population"] = held.require_known(recipe.population.outside, recipe)
        if recipe.borrows:
            named = held.required(recipe.data.migration, "migration", recipe)
            roles["migration"] = named or self._own("migration")
        if recipe.completeness.method != "none":
            named = held.required(recipe.completeness.datasets, "completeness", recipe)
            roles["completeness"] = list(dict.fromkeys([*self._own("completeness"), *named]))
        return roles

    @cached_property
    def _named(self) -> list[dict[str, list[str]]]:
        return [self._roles(recipe) for recipe in self.recipes]

    @property
    def sources(self) -> list[tuple[str, str]]:
        lent = (
            [(name, f"{role} of the same registry") for name, role in self._intercensal.sources]
            if self._intercensal
            else []
        )
        named = [(name, role) for roles in self._named for role, names in roles.items() for name in names]
        return [*self.chosen.sources, *lent, *named]

    def _rows(self, view: str, names: list[str]) -> pl.DataFrame:
        return self.held.db.frame(_NAMED.format(view), names=names)

    def child_estimates(self, recipe: Recipe) -> pl.DataFrame:
        return self._rows("child_mortality", self._roles(recipe)["child mortality"])

    def _counts(self, role: str) -> pl.DataFrame | None:
        """Where two datasets count one area in one year, the first named stands."""
        names = next((roles[role] for roles in self._named if role in roles), None)
        first = pl.col("preference") == pl.col("preference").min().over("area", "year")
        return self._rows(role.split()[0], names).filter(first) if names else None

    @cached_property
    def _births(self) -> pl.DataFrame | None:
        rows = self._counts("births")
        if rows is None:
            rows = self._counts("births of later years")
        if rows is None:
            return None
        whole = (
            (pl.col("period_end").max() - pl.col("period_start").min()).dt.total_days().is_between(355, 375)
        )
        return yearly_totals(rows.filter(whole.over("area", "year")), self.held.area_rows, "births")

    def _migration(self) -> dict[tuple[str, str], list[Migrants]]:
        if (rows := self._counts("migration")) is None:
            return {}
        if rows["age"].null_count() == rows.height:
            raise IranlifeError(
                "The migration in {dataset} has no ages, and the corrections need it by age.",
                dataset=rows["dataset"][0],
            )
        aged = rows.drop_nulls("age").select(*TABLE, "age", "n", "net_migrants")
        aged = share_unknown_sex(aged, ["area", *PERIOD], "net_migrants").select(aged.columns)
        given = counts_of(aged, PERIOD, "net_migrants")
        found = defaultdict(list)
        totals = counts_frame(with_totals(given, self.held.areas).without(given.keys), PERIOD, "net_migrants")
        for area, sex, *period, age, n, net in aged.rows() + totals.rows():
            found[area, sex].append(Migrants(Period(*period), age, n, net))
        return found

    def from_births(self, recipe: Recipe) -> pl.DataFrame | None:
        """Child mortality from the births, by cohort and by period."""
        if "births" not in self._roles(recipe) or self._births is None:
            return None
        young = counts_frame(self.chosen.registry.deaths, ["year"], "deaths").filter(pl.col("age") < 5)
        dated = self.held.db.frame(_DATED_DEATHS, dataset=self.dataset)
        return child_mortality_from_births(
            young, dated, self._births, self.held.area_rows, recipe.children.separation
        )

    def _children(self, recipe: Recipe) -> dict[Key, ChildEstimate]:
        keys = self.chosen.registry.deaths.keys
        if recipe.children.method != "births":
            found = estimates_for(keys_frame(keys), self.child_estimates(recipe), self.held.area_rows)
            rows = found.with_columns(pl.col(pl.Float64).fill_null(nan))[list(ChildEstimate._fields)].rows()
            return {key: ChildEstimate(*row) for key, row in zip(keys, rows, strict=True) if row[0]}
        # An area's own births in that very year, or nothing: another's would not be its registered mortality.
        born = self.from_births(recipe)
        rows = (
            []
            if born is None
            else born.filter(method="period")[["area", "year", "sex", "q0_1", "q0_5"]].rows()
        )
        own = {
            row[:3]: ChildEstimate("the births", row[0], row[3], nan if row[4] is None else row[4], nan, nan)
            for row in rows
        }
        return {key: own[key.place] for key in keys if key.place in own}

    def _child_levels(self, names: tuple[str, ...]) -> dict[str, float]:
        """Each area's q(5) over that of the largest area in the same dataset, and 1 for that area itself."""
        found: dict[str, float] = {}
        for rows in self._rows("child_mortality", list(names)).drop_nulls("q0_5").partition_by("dataset"):
            means = dict(rows.group_by("area").agg(pl.col("q0_5").log().mean().exp()).rows())
            for area, value in means.items():
                found.setdefault(
                    area, value / means[[one for one in self.held.areas.lineage(area) if one in means][-1]]
                )
        return found

    def _people(self, names: tuple[str, ...]) -> Counts:
        first = pl.col("preference") == pl.col("preference").min().over("area", "year")
        return completed(
            self._rows("population", list(names)).filter(first), self.held.area_rows, CENSUS, "population"
        )

    def _given(self) -> dict[tuple[str, ...], list[GivenCompleteness]]:
        given = {}
        for recipe, roles in zip(self.recipes, self._named, strict=True):
            if roles.get("completeness") and recipe.completeness.datasets not in given:
                rows = self._rows("completeness_estimates", roles["completeness"]).drop_nulls("completeness")
                given[recipe.completeness.datasets] = [
                    GivenCompleteness(*row) for row in rows[list(GivenCompleteness._fields)].rows()
                ]
        return given

    def inputs(self) -> Inputs:
        children = {one.children: one for one in self.recipes if one.children.method != "registered"}
        by_area = {one.children.areas for one in self.recipes} - {()}
        outside = {one.population.outside for one in self.recipes} - {()}
        births = [] if self._births is None else self._births[["area", "year", "sex", "births"]].rows()
        return Inputs(
            children={settings: self._children(recipe) for settings, recipe in children.items()},
            completeness=self._given(),
            child_levels={names: self._child_levels(names) for names in by_area},
            populations={names: self._people(names) for names in outside},
            births={row[:3]: row[3] for row in births},
            migration=self._migration(),
        )

    def read(self) -> tuple[Mortality, Inputs]:
        inputs = self.inputs()
        registry = with_far_years(self.chosen.registry, inputs, self.recipes[0].population)
        m = self.chosen.observed(with_open_groups_split(registry) if self.chosen.fill_gaps else registry)
        if self._intercensal and Mortality.of(self._intercensal.registry).keys:
            m = replace(m, registry=replace(m.registry, intercensal=self._intercensal.registry))
        return m, inputs
