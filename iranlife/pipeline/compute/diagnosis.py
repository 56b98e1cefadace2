"""The steps that examine each dataset as it was reported, whatever recipe is applied to it."""

from collections.abc import Iterator
from functools import partial

import polars as pl

from iranlife.pipeline.compute.recipe_inputs import Sources
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.correction_settings import Children
from iranlife.schemas.correction_tables import AGE_INDICES
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import FINDINGS
from iranlife.transforms.diagnosis.ages import age_findings, age_indices
from iranlife.transforms.diagnosis.rates import diagnose
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.prepare.arrays import CENSUS, counts_frame
from iranlife.transforms.prepare.observed import completed


def _age_results(indices: pl.DataFrame) -> Results:
    return [(AGE_INDICES, indices), (FINDINGS, pl.concat(age_findings(indices)))]


def _of_deaths(sources: Sources) -> Results:
    observed = Mortality.of(sources.chosen.registry)
    children = sources.child_estimates(sources.recipes[0])
    yield FINDINGS, pl.concat(diagnose(observed, sources.held.area_rows, children))
    deaths = counts_frame(observed.registry.deaths, ["year"], "deaths")
    yield from _age_results(age_indices(deaths, ["area", "year"], "deaths"))


def _of_population(held: Holdings, dataset: str) -> Results:
    rows = held.db.frame("FROM population WHERE dataset = $dataset", dataset=dataset)
    people = counts_frame(completed(rows, held.area_rows, CENSUS, "population"), CENSUS, "population")
    return _age_results(age_indices(people, ["area", *CENSUS], "population"))


def diagnosis_steps(held: Holdings) -> Iterator[Step]:
    plain = Recipe(name="diagnosis", children=Children(method="estimates"))
    for dataset in held.holding("deaths"):
        sources = Sources(held, dataset, [plain], continued=False)
        yield Step("diagnosis", dataset, None, partial(_of_deaths, sources), sources.sources)
    for dataset in held.holding("population"):
        yield Step("ages", dataset, None, partial(_of_population, held, dataset), [(dataset, "population")])
