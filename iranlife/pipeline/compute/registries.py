"""Choosing a recipe's deaths and population, and reading them into a Registry."""

import gc
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from iranlife.catalog.descriptors import Descriptor
from iranlife.pipeline import datasets
from iranlife.schemas.areas import LEFT_OVER
from iranlife.schemas.errors import IranlifeError, listing, suggest
from iranlife.schemas.notes import Finding, note
from iranlife.schemas.recipe import Recipe
from iranlife.sql.connection import Database
from iranlife.transforms.counts import Counts
from iranlife.transforms.keys import Areas, Period
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.prepare.arrays import CENSUS, PERIOD, TABLE, areas_of, months_of
from iranlife.transforms.prepare.boundaries import Move, county_moves, with_counties_moved
from iranlife.transforms.prepare.observed import completed, with_empty_ages
from iranlife.transforms.registry import Months, Registry

_HOLDINGS = """
SELECT measure, dataset, list(DISTINCT area), list(DISTINCT year) FROM (
    SELECT DISTINCT dataset, measure, area, year FROM counts WHERE measure <> 'deaths'
    UNION ALL SELECT dataset, 'deaths', area, _if(whole_year, year, 0) FROM raw_periods
    WHERE dataset NOT IN (SELECT dataset FROM catalog_datasets WHERE json_exists(descriptor, 'totals_only'))
    UNION ALL SELECT DISTINCT dataset, 'child mortality', NULL, NULL FROM child_mortality
    UNION ALL SELECT DISTINCT dataset, 'completeness', NULL, NULL FROM completeness_estimates
) GROUP BY ALL ORDER BY dataset"""
_HAS_MONTHS = """SELECT count(*) FROM deaths_by_month
WHERE area = $area AND year = $year AND list_contains($months, month)"""
_MONTHS = """SELECT area, year, month, sex, age, n, deaths, days FROM deaths_by_month WHERE dataset = $dataset
    AND area NOT IN (SELECT area FROM catalog_areas WHERE area_type IN ('rest', 'unplaced'))"""
_PEOPLE = """
SELECT area, county, sex, year, counted_on, age, n, sum(value::DECIMAL(18, 6))::DOUBLE AS population
FROM (
    FROM counts WHERE measure = 'population' AND list_contains($names::VARCHAR[], dataset)
    -- Where two datasets count one area on one day, the first named stands.
    QUALIFY rank() OVER (PARTITION BY area, counted_on ORDER BY list_position($names, dataset)) = 1
) GROUP BY ALL"""


@dataclass(eq=False)
class Holdings:
    """The raw data as they stand during one computation, whose steps share what has been read."""

    db: Database
    _chosen: list["DeathsAndPopulation"] = field(default_factory=list)

    @cached_property
    def described(self) -> dict[str, Descriptor]:
        return datasets.held(self.db)

    @cached_property
    def area_rows(self) -> pl.DataFrame:
        return datasets.areas(self.db)

    @cached_property
    def areas(self) -> Areas:
        return areas_of(self.area_rows)

    @cached_property
    def _rows(self) -> list[tuple[str, str, list[str], list[int]]]:
        return self.db.rows(_HOLDINGS)

    def holding(self, measure: str) -> dict[str, list[str]]:
        """The datasets that hold a kind of figure, with their areas."""
        return {dataset: areas for found, dataset, areas, *_ in self._rows if found == measure}

    @cached_property
    def with_causes(self) -> list[str]:
        return self.db.column("SELECT DISTINCT dataset FROM registrations WHERE cause IS NOT NULL")

    def require_known(self, names: Sequence[str], recipe: Recipe) -> list[str]:
        """The datasets that a recipe names, which must be in the catalog."""
        for name in names:
            if name not in self.described:
                raise IranlifeError(
                    "There is no dataset {dataset!r}, which the recipe {recipe} names. {hint}",
                    dataset=name,
                    recipe=recipe.name,
                    hint=suggest(name, self.described),
                )
        return list(names)

    def required(self, names: Sequence[str], measure: str, recipe: Recipe) -> list[str]:
        """The same, and each must hold this kind of figure."""
        for name in self.require_known(names, recipe):
            if name not in self.holding(measure):
                raise IranlifeError(
                    "The recipe {recipe} takes its {measure} from {name}, which holds none.",
                    recipe=recipe.name,
                    measure=measure,
                    name=name,
                )
        return list(names)

    def deaths(self, recipe: Recipe) -> list[str]:
        named = self.required(recipe.data.deaths, "deaths", recipe)
        return [name for name in named or self.holding("deaths") if name not in recipe.data.skip]

    def _population(self, dataset: str, recipe: Recipe) -> list[str]:
        """The recipe's choice; else the dataset's own; else its descriptor's; else those that hold only
        people.

        Of the last, the user's own are preferred to the censuses, and only those with its areas count.
        """
        people, deaths, known = self.holding("population"), self.holding("deaths"), self.described
        if self.required(recipe.data.population, "population", recipe) or dataset in people:
            return list(recipe.data.population) or [dataset]
        if known[dataset].population:
            return [name for name in known[dataset].population if name in people]

        def reach(areas: list[str]) -> set[str]:
            return {code for area in areas for code in self.areas.lineage(area)}

        useful = [
            name for name in people if name not in deaths and reach(deaths[dataset]) & reach(people[name])
        ]
        users = [name for name in useful if known[name].availability == "user"]
        return users or [name for name in useful if known[name].reader == "census"] or useful

    def chosen(self, dataset: str, recipe: Recipe) -> "DeathsAndPopulation":
        wanted = DeathsAndPopulation(
            self,
            dataset,
            self._population(dataset, recipe),
            recipe.data.max_extrapolation,
            recipe.data.part_years,
        )
        if wanted not in self._chosen:
            self._chosen.append(wanted)
        return self._chosen[self._chosen.index(wanted)]

    def forget_counts(self) -> None:
        """Free the deaths and populations that were read."""
        self._chosen.clear()
        # A registry and what is derived from it refer to each other.
        gc.collect()

    def _years_near_censuses(self, chosen: "DeathsAndPopulation") -> int:
        """How many years of deaths lie between the dataset's first census and its last, or just outside."""
        counts = [row[3] for row in self._rows if row[0] == "population" and row[1] in chosen.population]
        years = {year for own in counts for year in own}
        dead = next(row[3] for row in self._rows if row[:2] == ("deaths", chosen.dataset))
        return sum(min(years) - 1 <= year <= max(years) + 1 for year in dead) if len(years) > 1 else 0

    def intercensal_dataset(self, dataset: str, recipe: Recipe) -> "DeathsAndPopulation | None":
        """Another dataset from the same registry, where this one lacks censuses with deaths near them.

        A recipe that wants the deaths of the whole interval takes the dataset with the most of them.
        """
        named, whole = self.described[dataset].same_registry, recipe.completeness.deaths == "interval"
        naming = [name for name, other in self.described.items() if whole and dataset in other.same_registry]
        related = [
            self.chosen(name, recipe) for name in (dataset, *named, *naming) if name in self.holding("deaths")
        ]
        best = max(
            related,
            key=lambda one: self._years_near_censuses(one) if whole else self._years_near_censuses(one) > 0,
        )
        return None if best.dataset == dataset else best

    def with_area_codes(self, recipe: Recipe) -> Recipe:
        """The recipe with the areas that it names, in either language, as codes."""
        if not recipe.bursts.overrule:
            return recipe
        index = datasets.area_index(self.area_rows)
        rules = [
            rule.model_copy(update={"area": index.code_of(rule.area)}) for rule in recipe.bursts.overrule
        ]
        for rule in rules:
            if not self.db.value(_HAS_MONTHS, area=rule.area, year=rule.year, months=list(rule.months)):
                raise IranlifeError(
                    "The recipe {recipe} overrules {area} in {year}, but no dataset has its deaths in those "
                    "months.",
                    recipe=recipe.name,
                    area=rule.area,
                    year=rule.year,
                )
        return recipe.model_copy(
            update={"bursts": recipe.bursts.model_copy(update={"overrule": tuple(rules)})}
        )


@dataclass
class DeathsAndPopulation:
    """One dataset's deaths with the population chosen for them. Nothing is read until it is asked for."""

    held: Holdings
    dataset: str
    population: list[str]
    max_extrapolation: float
    part_years: bool

    @cached_property
    def sources(self) -> list[tuple[str, str]]:
        """For a step's `inputs`. A user's list of areas decides which totals can be made."""
        lists = """SELECT DISTINCT dataset FROM catalog_areas WHERE listed AND dataset IS NOT NULL
            AND area IN (SELECT area FROM raw_periods WHERE dataset = $dataset) ORDER BY 1"""
        areas = [(name, "areas") for name in self.held.db.column(lists, dataset=self.dataset)]
        return [(self.dataset, "deaths"), *((name, "population") for name in self.population), *areas]

    @cached_property
    def _reported(self) -> pl.DataFrame:
        return self.held.db.frame("FROM deaths WHERE dataset = $dataset ORDER BY ALL", dataset=self.dataset)

    @cached_property
    def _deaths(self) -> Counts:
        """Whole years, with the unknown shared out and both sexes and the larger areas added."""
        areas = self.held.area_rows
        unplaced = pl.col("area").is_in(areas.filter(area_type="unplaced")["area"].implode())
        whole = self._reported.filter(
            pl.col("whole_year") | unplaced | self.part_years, pl.col("year").is_not_null()
        )
        whole = whole.select(*TABLE, "age", "n", "deaths")
        listed = "SELECT DISTINCT area, year FROM registrations WHERE dataset = $dataset AND unit = 'record'"
        if (records := self.held.db.frame(listed, dataset=self.dataset)).height:
            counted, single = (whole.join(records, on=["area", "year"], how=how) for how in ("anti", "semi"))
            whole = pl.concat([counted, with_empty_ages(single)], how="diagonal") if single.height else whole
        return completed(whole, areas, PERIOD, "deaths")

    @cached_property
    def _boundaries(self) -> dict[tuple[Move, ...], tuple[Counts, list[Period]]]:
        """The censuses on the boundaries nearest each period, under the moves of counties that this takes."""
        people, periods = self.held.db.frame(_PEOPLE, names=self.population), defaultdict(list)
        counties = people[["counted_on", "area", "county"]].drop_nulls().unique().rows()
        for period in sorted({key.period for key in self._deaths.keys}):
            periods[county_moves(counties, period.middle)].append(period)
        return {
            moves: (
                completed(with_counties_moved(people, moves), self.held.area_rows, CENSUS, "population"),
                own,
            )
            for moves, own in periods.items()
        }

    @cached_property
    def registry(self) -> Registry:
        boundaries = list(self._boundaries.values())
        spans = self._reported.drop_nulls(PERIOD).group_by(PERIOD).agg(pl.col("days").max()).rows()
        days = {Period(*dates): held for *dates, held in spans}
        # Once one year's deaths are of more or fewer days than its calendar, every year counts by its days.
        uneven = any(held != (period.end - period.start).days + 1 for period, held in days.items())
        return Registry(
            self.dataset,
            self.held.areas,
            self._deaths,
            boundaries,
            self.max_extrapolation,
            days=days if uneven else {},
            months=lambda: self._months,
        )

    @cached_property
    def _months(self) -> Months | None:
        return months_of(self.held.db.frame(_MONTHS, dataset=self.dataset))

    @cached_property
    def observed(self) -> Mortality:
        """Deaths beside exposure for every table that has both, with findings on those that have not."""
        m = Mortality.of(self.registry)
        return m.noting(
            findings=self._findings({key.place for key in m.keys} | {one[:3] for one in m.findings})
        )

    def _findings(self, paired: set[tuple[object, ...]]) -> list[Finding]:
        tables = (
            self._reported[["area", "year", "sex", "whole_year", "days"]].unique(maintain_order=True).rows()
        )
        tables = [row for row in tables if self.held.areas.type.get(row[0]) not in LEFT_OVER]
        usable, found = {key.place for key in self._deaths.keys}, list[Finding]()
        alone = (
            note("no-population-in", datasets=listing(self.population))
            if self.population
            else note("no-population-loaded")
        )
        parts = defaultdict[int | None, dict[str, int | None]](dict)
        for area, year, sex, whole, days in tables:
            if whole is False and (area, year, sex) in paired:
                found.append(Finding(area, year, sex, None, days, None, note("part-year-table", days=days)))
            elif whole is False:
                parts[year][area] = days
            elif whole and sex != "unknown" and (area, year, sex) not in paired:
                found.append(
                    Finding(
                        area,
                        year,
                        sex,
                        None,
                        None,
                        None,
                        alone if (area, year, sex) in usable else note("no-open-group"),
                    )
                )
        for year, days in parts.items():
            said = note("undated-deaths") if year is None else note("part-year", count=len(days))
            found.append(
                Finding(None, year, None, None, max(filter(None, days.values()), default=None), None, said)
            )
        carried = {key.period.year for key in self.registry.exposure.extrapolated if key.place in paired}
        found += [
            Finding(None, year, None, None, None, None, note("population-extrapolated"))
            for year in sorted(carried)
        ]
        years = {place[1] for place in paired}
        for moves, (_, periods) in self._boundaries.items():
            for move, year in (
                (move, period.year) for period in periods if period.year in years for move in moves
            ):
                said = note("boundary-change", county=move.county, area=move.area, counted_on=move.counted_on)
                found.append(Finding(move.moved_to, year, None, None, None, None, said))
        return found
