"""The steps that examine each dataset as it was reported, whatever recipe is applied to it."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from iranlife.pipeline import datasets
from iranlife.pipeline.corrections_inputs import Sources
from iranlife.pipeline.inputs import holdings
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.correction_settings import Children
from iranlife.schemas.correction_tables import AGE_INDICES
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import FINDINGS
from iranlife.sql.connection import Database
from iranlife.transforms.diagnosis.ages import age_findings, age_indices
from iranlife.transforms.diagnosis.rates import diagnose
from iranlife.transforms.prepare.observed import completed


def _age_results(indices: pl.DataFrame) -> Results:
    return [(AGE_INDICES, indices), (FINDINGS, pl.concat(age_findings(indices)))]


def _of_deaths(sources: Sources) -> Results:
    inputs = sources.inputs
    yield FINDINGS, pl.concat(diagnose(inputs.observed, inputs.areas, sources.children))
    yield from _age_results(age_indices(inputs.deaths, ["area", "year"], "deaths"))


def _of_population(db: Database, dataset: str) -> Results:
    rows = db.frame("FROM population WHERE dataset = $dataset", dataset=dataset)
    people = completed(rows, datasets.areas(db), ["year", "counted_on"], "population")
    return _age_results(age_indices(people, ["area", "year", "counted_on"], "population"))


def diagnosis_steps(db: Database, recipes: Sequence[Recipe]) -> Iterator[Step]:
    plain = Recipe(name="diagnosis", children=Children(method="estimates"))
    for dataset in holdings(db, "deaths"):
        sources = Sources(db, dataset, plain)
        yield Step("diagnosis", dataset, None, partial(_of_deaths, sources), sources.sources)
    for dataset in holdings(db, "population"):
        yield Step("ages", dataset, None, partial(_of_population, db, dataset), [(dataset, "population")])
