"""The step that applies a recipe, and each of its alternatives, to a dataset's deaths."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from iranlife.pipeline.recipe_inputs import Sources
from iranlife.pipeline.registries import Holdings
from iranlife.pipeline.steps import Results, Step, table_id
from iranlife.schemas.correction_tables import COMPLETENESS_POINTS, FROM_BIRTHS, SENSITIVITY, STEPS
from iranlife.schemas.model_tables import MODEL_PARAMETERS
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import COMPLETENESS, COMPUTED_ROWS, FINDINGS, TABLES
from iranlife.transforms.corrections.order import correct
from iranlife.transforms.diagnosis.findings import findings_frame
from iranlife.transforms.results import corrections
from iranlife.transforms.results.models.remodel import Remodel
from iranlife.transforms.results.recipe_tables import RecipeTables


def _compute(sources: Sources, model: Remodel | None) -> Results:
    (recipe, *alternatives), (observed, inputs) = sources.recipes, sources.read()
    corrected = correct(observed, recipe, inputs)
    own, m, named = RecipeTables(corrected, model), corrected.final, table_id(sources.dataset, recipe.name)
    # A table is no more real than the deaths behind it.
    origin = "model" if model or sources.held.described[sources.dataset].origin == "model" else "computed"
    for tables, rows in own.frames():
        yield TABLES, tables.with_columns(named, origin=pl.lit(origin))
        yield COMPUTED_ROWS, rows.with_columns(named)
        if recipe.model:
            system, standard = pl.lit(recipe.model.system), pl.lit(recipe.model.standard)
            yield MODEL_PARAMETERS, tables.with_columns(named, system=system, standard=standard)
    if chosen := corrected.trail["completeness"].parameters:
        yield COMPLETENESS, corrections.completeness(m, chosen)
        yield from ((COMPLETENESS_POINTS, rows) for rows in corrections.completeness_points(m, chosen))
    yield STEPS, corrections.steps(corrected, own.e0)
    yield (
        FINDINGS,
        findings_frame(dict.fromkeys([*observed.findings, *m.findings, *own.findings, *own.implausible()])),
    )
    if (born := sources.from_births(recipe)) is not None:
        yield FROM_BIRTHS, born
    tried, briefly = [], replace(inputs, every_method=False)
    for name, other in zip(recipe.alternatives if own.built else (), alternatives, strict=False):
        varied = correct(observed, other, briefly, corrected)
        # A table that the alternative could not reach would show no difference, as if that had been tested.
        unreached = {one[:3] for one in varied.final.findings if one.note.code == "not-projected"}
        e0 = np.where(
            [key.place in unreached for key in varied.final.keys], np.nan, RecipeTables(varied, model).e0
        )
        said = {"alternative": pl.lit(name), "assumption": pl.lit(other.description or name)}
        tried.append(corrections.e0_frame(varied.final.keys, e0).with_columns(**said))
    if tried:
        yield SENSITIVITY, pl.concat(tried)


def table_step(held: Holdings, dataset: str, recipe: Recipe, model: Remodel | None = None) -> Step:
    sources = Sources(held, dataset, [recipe, *map(recipe.alternative, recipe.alternatives)])
    settings = recipe.model_dump(exclude={"description"})
    return Step("tables", dataset, recipe.name, partial(_compute, sources, model), sources.sources, settings)


def recipe_table_steps(held: Holdings, recipes: Sequence[Recipe]) -> Iterator[Step]:
    for recipe in recipes:
        # A recipe that fits a model to its tables has a stage of its own.
        if recipe.model is None:
            yield from (table_step(held, dataset, recipe) for dataset in held.deaths(recipe))
