"""The step that applies a recipe, and each of its alternatives, to a dataset's deaths."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from iranlife.pipeline.compute.excess_deaths import excess_rows
from iranlife.pipeline.compute.recipe_inputs import Sources
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.steps import Results, Step, table_id
from iranlife.schemas.comparison_tables import EXCESS
from iranlife.schemas.correction_tables import BURSTS, COMPLETENESS_POINTS, FROM_BIRTHS, SENSITIVITY, STEPS
from iranlife.schemas.model_tables import MODEL_PARAMETERS
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import COMPLETENESS, COMPUTED_ROWS, FINDINGS, TABLES
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.corrections.order import Corrected, correct, rate_error_of
from iranlife.transforms.diagnosis.failing_registers import failing_registers
from iranlife.transforms.diagnosis.findings import findings_frame
from iranlife.transforms.mortality import Mortality, RateError
from iranlife.transforms.results import corrections
from iranlife.transforms.results.grades import grades
from iranlife.transforms.results.models.remodel import Remodel
from iranlife.transforms.results.recipe_tables import RecipeTables

_KEY = ["area", "year", "sex"]
_UNREACHED = ("not-projected", "no-outside-population")


def _e0_under(varied: Corrected, name: str, model: Remodel | None) -> pl.DataFrame:
    keys = varied.final.keys
    # A table that the alternative could not reach would show no difference, as if that had been tested.
    unreached = {one[:3] for one in varied.final.findings if one.note.code in _UNREACHED}
    e0 = np.where([key.place in unreached for key in keys], np.nan, RecipeTables(varied, model).e0)
    said = {"alternative": pl.lit(name), "assumption": pl.lit(varied.recipe.description or name)}
    return corrections.e0_frame(keys, e0).with_columns(**said)


def _alternatives(
    corrected: Corrected, others: Sequence[Recipe], observed: Mortality, inputs: Inputs, model: Remodel | None
) -> tuple[list[pl.DataFrame], list[RateError]]:
    """e0 under each alternative, and the errors of those that reach the limits."""
    tried, rate_errors = [], []
    for (name, changes), other in zip(corrected.recipe.alternatives.items(), others, strict=True):
        varied = correct(observed, other, inputs, corrected)
        tried.append(_e0_under(varied, name, model))
        rate_errors += [rate_error_of(corrected, varied, name)] if changes.get("in_limits") else []
        # Otherwise two alternatives would be in memory at once.
        del varied
    return tried, rate_errors


def _compute(sources: Sources, model: Remodel | None) -> Results:
    (recipe, *others), (observed, inputs) = sources.recipes, sources.read()
    corrected = correct(observed, recipe, inputs)
    m, named = corrected.final, table_id(sources.dataset, recipe.name)
    tried, rate_errors = _alternatives(corrected, others, observed, inputs, model) if m.keys else ([], [])
    own = RecipeTables(replace(corrected, rate_errors=rate_errors), model)
    steps = corrections.steps(corrected, own.e0)
    # A table is no more real than the deaths behind it.
    origin = "model" if model or sources.held.described[sources.dataset].origin == "model" else "computed"
    failing = failing_registers(corrected.trail["completeness"].result) if tried else ()
    findings = findings_frame(
        dict.fromkeys([*observed.findings, *m.findings, *own.findings, *own.implausible(), *failing])
    )
    graded = grades(steps, pl.concat(tried), findings) if tried else None
    for tables, rows in own.frames():
        if graded is not None:
            # Joining the whole frame would copy its draws.
            tables = tables.with_columns(tables[_KEY].join(graded, _KEY, "left", maintain_order="left"))
        yield TABLES, tables.with_columns(named, origin=pl.lit(origin))
        yield COMPUTED_ROWS, rows.with_columns(named)
        if recipe.model:
            system, standard = pl.lit(recipe.model.system), pl.lit(recipe.model.standard)
            yield MODEL_PARAMETERS, tables.with_columns(named, system=system, standard=standard)
    if chosen := corrected.trail["completeness"].parameters:
        yield COMPLETENESS, corrections.completeness(m, chosen)
        yield from ((COMPLETENESS_POINTS, rows) for rows in corrections.completeness_points(m, chosen))
    if (
        (classed := corrected.trail["bursts"].parameters)
        and classed.bursts
        and (months := m.registry.months())
    ):
        yield BURSTS, corrections.bursts(months, classed)
    yield EXCESS, excess_rows(sources, corrected)
    yield STEPS, steps
    yield FINDINGS, findings
    if (born := sources.from_births(recipe)) is not None:
        yield FROM_BIRTHS, born
    if tried and own.built:
        yield SENSITIVITY, pl.concat(tried)


def table_step(held: Holdings, dataset: str, recipe: Recipe, model: Remodel | None = None) -> Step:
    variants = (recipe, *map(recipe.alternative, recipe.alternatives))
    sources = Sources(held, dataset, [held.with_area_codes(one) for one in variants])
    settings = recipe.model_dump(exclude={"description", "forecast"})
    return Step("tables", dataset, recipe.name, partial(_compute, sources, model), sources.sources, settings)


def recipe_table_steps(held: Holdings, recipes: Sequence[Recipe]) -> Iterator[Step]:
    for recipe in recipes:
        # A recipe that fits a model to its tables has a stage of its own.
        if recipe.model is None:
            yield from (table_step(held, dataset, recipe) for dataset in held.deaths(recipe))
