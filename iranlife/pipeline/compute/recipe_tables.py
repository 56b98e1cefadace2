"""The step that applies a recipe, and each of its alternatives, to a dataset's deaths."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from iranlife.pipeline.compute.excess_deaths import excess_rows
from iranlife.pipeline.compute.recipe_inputs import Sources
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.compute.small_areas import SmallAreas
from iranlife.pipeline.steps import Results, Step, table_id
from iranlife.schemas.comparison_tables import EXCESS
from iranlife.schemas.correction_tables import (
    BREAKS,
    BURSTS,
    COMPLETENESS_POINTS,
    FROM_BIRTHS,
    SENSITIVITY,
    STEPS,
)
from iranlife.schemas.model_tables import MODEL_PARAMETERS
from iranlife.schemas.notes import note
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import COMPLETENESS, COMPUTED_ROWS, FINDINGS, TABLES
from iranlife.transforms.corrections.inputs import Inputs, Lesson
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


def alternatives(
    corrected: Corrected,
    others: Sequence[Recipe],
    observed: Mortality,
    inputs: Mapping[str, Inputs],
    model: Remodel | None,
) -> tuple[list[pl.DataFrame], list[RateError]]:
    """e0 under each alternative, and the errors of those that reach the limits."""
    tried = []
    rate_errors = []
    for (name, changes), other in zip(corrected.recipe.alternatives.items(), others, strict=True):
        varied = correct(observed, other, inputs[name], corrected)
        tried.append(_e0_under(varied, name, model))
        if changes.get("in_limits"):
            rate_errors.append(rate_error_of(corrected, varied, name))
        # Otherwise two alternatives would be in memory at once.
        del varied
    return tried, rate_errors


def _with_sources_of_years(corrected: Corrected, sources: Sources) -> Corrected:
    """A table whose deaths came with a continuation says so."""
    datasets = sources.chosen.continued_by
    keys = [key for key in corrected.final.keys if key.period.year in datasets]
    return corrected.noting([(key, note("continued-by", dataset=datasets[key.period.year])) for key in keys])


def _origin(sources: Sources, model: Remodel | None) -> pl.Expr:
    """A table is no more real than the deaths behind it."""
    described = sources.held.described
    if model or described[sources.dataset].origin == "model":
        return pl.lit("model")
    years = [year for year, name in sources.chosen.continued_by.items() if described[name].origin == "model"]
    return pl.when(pl.col("year").is_in(years)).then(pl.lit("model")).otherwise(pl.lit("computed"))


def _of_corrections(corrected: Corrected) -> Results:
    """What the corrections found on their way."""
    m = corrected.final
    if chosen := corrected.trail["completeness"].parameters:
        yield COMPLETENESS, corrections.completeness(m, chosen)
        yield from ((COMPLETENESS_POINTS, rows) for rows in corrections.completeness_points(m, chosen))
    classed = corrected.trail["bursts"].parameters
    if classed and classed.bursts and (months := m.registry.months()):
        yield BURSTS, corrections.bursts(months, classed)
    if cleared := corrected.trail["slow-backlogs"].parameters:
        yield BURSTS, corrections.slow_backlogs(cleared)
    steps = corrected.trail["steps"].parameters
    yield BREAKS, corrections.breaks(m, [*m.registry.breaks, *(steps.breaks if steps else ())])


def results_of(
    sources: Sources, model: Remodel | None = None, lessons: Mapping[str, Mapping[str, Lesson]] | None = None
) -> Results:
    """`lessons` are given for the recipe, under no name, and for each alternative. Else they are learnt."""
    recipe, *others = sources.recipes
    observed, given = sources.read()
    inputs = {
        name: replace(given, lessons=lessons[name] if lessons else {}) for name in ("", *recipe.alternatives)
    }
    corrected = _with_sources_of_years(correct(observed, recipe, inputs[""]), sources)
    m = corrected.final
    named = table_id(sources.dataset, recipe.name)
    tried, rate_errors = alternatives(corrected, others, observed, inputs, model) if m.keys else ([], [])
    origin = _origin(sources, model)
    small = SmallAreas(sources, replace(corrected, rate_errors=rate_errors), given, model, origin)
    corrected = small.own_tables()
    tried = [small.without_withheld(one) for one in tried]
    own = RecipeTables(corrected, model)
    steps = corrections.steps(corrected, own.e0)
    failing = failing_registers(corrected.trail["completeness"].result) if tried else ()
    found = dict.fromkeys([*observed.findings, *m.findings, *own.findings, *own.implausible(), *failing])
    findings = findings_frame(one for one in found if small.stands(one))
    graded = grades(steps, pl.concat(tried), findings, own.widths()) if tried else None
    yield from _of_corrections(corrected)
    yield FINDINGS, findings
    yield from small.results(graded)
    if recipe.pooling.years:
        return
    for tables, rows in own.frames():
        if graded is not None:
            # Joining the whole frame would copy its draws.
            tables = tables.with_columns(tables[_KEY].join(graded, _KEY, "left", maintain_order="left"))
        yield TABLES, tables.with_columns(named, origin=origin)
        yield COMPUTED_ROWS, rows.with_columns(named)
        if recipe.model:
            system = pl.lit(recipe.model.system)
            standard = pl.lit(recipe.model.standard)
            yield MODEL_PARAMETERS, tables.with_columns(named, system=system, standard=standard)
    yield EXCESS, excess_rows(sources, corrected)
    yield STEPS, steps
    if (born := sources.from_births(recipe)) is not None:
        yield FROM_BIRTHS, born
    if tried and own.built:
        yield SENSITIVITY, pl.concat(tried)


def sources_of(held: Holdings, dataset: str, recipe: Recipe) -> Sources:
    variants = (recipe, *map(recipe.alternative, recipe.alternatives))
    return Sources(held, dataset, [held.with_area_codes(one) for one in variants])


def table_step(held: Holdings, dataset: str, recipe: Recipe, model: Remodel | None = None) -> Step:
    sources = sources_of(held, dataset, recipe)
    settings = recipe.model_dump(exclude={"description", "forecast"})
    return Step(
        "tables", dataset, recipe.name, partial(results_of, sources, model), sources.sources, settings
    )


def recipe_table_steps(held: Holdings, recipes: Sequence[Recipe]) -> Iterator[Step]:
    for recipe in recipes:
        # A recipe that fits a model to its tables has a stage of its own.
        if recipe.model is None:
            yield from (table_step(held, dataset, recipe) for dataset in held.deaths(recipe))
