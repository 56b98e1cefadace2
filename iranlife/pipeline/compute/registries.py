"""What the warehouse holds, and which deaths and population a recipe takes from it."""

import gc
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import polars as pl

from iranlife.catalog.descriptors import Descriptor
from iranlife.catalog.estimates import DATASET as BUNDLED
from iranlife.catalog.estimates import SOURCE
from iranlife.pipeline import datasets
from iranlife.pipeline.compute.populations import populations_for
from iranlife.pipeline.compute.register_counts import DeathsAndPopulation
from iranlife.schemas.errors import IranlifeError, suggest
from iranlife.schemas.recipe import Recipe
from iranlife.sql.connection import Database
from iranlife.transforms.keys import Areas
from iranlife.transforms.prepare.arrays import areas_of

_HOLDINGS = """
SELECT measure, dataset, list(DISTINCT area), list(DISTINCT year) FROM (
    SELECT DISTINCT dataset, measure, area, year FROM counts WHERE measure <> 'deaths'
    UNION ALL SELECT dataset, 'deaths', area, _if(whole_year, year, 0) FROM raw_periods
    WHERE dataset NOT IN (SELECT dataset FROM catalog_datasets WHERE json_exists(descriptor, 'totals_only'))
    UNION ALL SELECT DISTINCT dataset, 'child mortality', NULL, NULL FROM child_mortality
    UNION ALL SELECT DISTINCT dataset, 'completeness', NULL, NULL FROM completeness_estimates
) GROUP BY ALL ORDER BY dataset"""
_PEOPLE = """
SELECT area, county, sex, year, counted_on, age, n, sum(value::DECIMAL(18, 6))::DOUBLE AS population
FROM (
    FROM counts WHERE measure = 'population' AND list_contains($names::VARCHAR[], dataset)
    -- Where two datasets count one area on one day, the first named stands.
    QUALIFY rank() OVER (PARTITION BY area, counted_on ORDER BY list_position($names, dataset)) = 1
) GROUP BY ALL"""
_HAS_MONTHS = """SELECT count(*) FROM deaths_by_month
WHERE area = $area AND year = $year AND list_contains($months, month)"""


@dataclass(eq=False)
class Holdings:
    """The raw data as they stand during one computation, whose steps share what has been read."""

    db: Database
    _chosen: list[DeathsAndPopulation] = field(default_factory=list)
    _people: dict[tuple[str, ...], pl.DataFrame] = field(default_factory=dict)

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

    def years(self, measure: str, dataset: str) -> list[int]:
        """Those in which a dataset has counts of this kind. Of deaths, they are the whole years."""
        return sorted(
            year for *key, _, years in self._rows if key == [measure, dataset] for year in years if year
        )

    @cached_property
    def iran(self) -> str:
        """The dataset that gives Iran's series: the monthly file with its censuses, or else our estimates."""
        loaded = SOURCE in self.holding("deaths") and set(self.described[SOURCE].population) <= set(
            self.holding("population")
        )
        return SOURCE if loaded else BUNDLED

    def register_of(self, dataset: str) -> str:
        """The dataset that begins the register to which this one belongs."""
        continued = self.described[dataset].continues
        if continued not in self.described:
            return dataset
        return self.iran if continued in datasets.IRANS_REGISTER else self.register_of(continued)

    def continuations(self, dataset: str) -> list[str]:
        return [name for name in self.described if name != dataset and self.register_of(name) == dataset]

    def deaths(self, recipe: Recipe) -> list[str]:
        """The registers that a recipe is applied to.

        Years that follow our estimates have a step of their own.
        """
        named = self.required(recipe.data.deaths, "deaths", recipe) or self.holding("deaths")
        registers = dict.fromkeys(self.register_of(name) for name in named if name not in recipe.data.skip)
        return [name for name in registers if name in self.holding("deaths") and name not in recipe.data.skip]

    def chosen(self, dataset: str, recipe: Recipe, continued: bool = True) -> DeathsAndPopulation:
        """With `continued`, the datasets that continue this one are read with it."""
        later = self.continuations(dataset) if continued else []
        self.required(recipe.data.population, "population", recipe)
        wanted = DeathsAndPopulation(
            self,
            dataset,
            [name for name in later if name in self.holding("deaths")],
            populations_for(self, dataset, later, recipe.data.population),
            recipe.data.max_extrapolation,
            recipe.data.part_years,
            recipe.registration.gaps == "fill",
        )
        if wanted not in self._chosen:
            self._chosen.append(wanted)
        return self._chosen[self._chosen.index(wanted)]

    def people(self, datasets: Sequence[str]) -> pl.DataFrame:
        """Their counts of the population, which several registers may share."""
        names = tuple(datasets)
        if names not in self._people:
            self._people[names] = self.db.frame(_PEOPLE, names=list(names))
        return self._people[names]

    def forget_counts(self) -> None:
        """Free the deaths and populations that were read."""
        self._chosen.clear()
        self._people.clear()
        # A registry and what is derived from it refer to each other.
        gc.collect()

    def _years_near_censuses(self, chosen: DeathsAndPopulation) -> int:
        """How many years of deaths lie between the dataset's first census and its last, or just outside."""
        years = {year for name in chosen.population for year in self.years("population", name)}
        dead = self.years("deaths", chosen.dataset)
        return sum(min(years) - 1 <= year <= max(years) + 1 for year in dead) if len(years) > 1 else 0

    def intercensal_dataset(self, dataset: str, recipe: Recipe) -> DeathsAndPopulation | None:
        """Another dataset from the same registry, where this one lacks censuses with deaths near them.

        A recipe that wants the deaths of the whole interval takes the dataset with the most of them.
        """
        if dataset not in self.holding("deaths"):
            return None
        named = self.described[dataset].same_registry
        whole = recipe.completeness.deaths == "interval"
        naming = [name for name, other in self.described.items() if whole and dataset in other.same_registry]
        related = [
            self.chosen(name, recipe, continued=name == dataset)
            for name in (dataset, *named, *naming)
            if name in self.holding("deaths")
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
