"""The step that stands our bundled estimates in for the results of the public files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import polars as pl

from iranlife.catalog.estimates import DATASET, RECIPE, unpacked
from iranlife.pipeline.compute.bundled_history import lessons_for
from iranlife.pipeline.compute.recipe_inputs import Sources
from iranlife.pipeline.compute.recipe_tables import results_of, sources_of
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.comparison_tables import EXCESS, GROUP_ROWS, GROUP_TABLES
from iranlife.schemas.correction_tables import BREAKS, SENSITIVITY, STEPS
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import COMPLETENESS, COMPUTED_ROWS, FINDINGS, TABLES
from iranlife.sql import store
from iranlife.sql.format import state
from iranlife.transforms.methods.models.system import from_rates_and_years
from iranlife.transforms.prepare.stacks import stacks

CONTRACTS = (
    TABLES,
    COMPUTED_ROWS,
    GROUP_TABLES,
    GROUP_ROWS,
    STEPS,
    SENSITIVITY,
    COMPLETENESS,
    EXCESS,
    BREAKS,
    FINDINGS,
)


def _whole_tables(rows: pl.DataFrame) -> pl.DataFrame:
    """The other columns follow from nmx and nax, so the identities hold exactly."""
    made = []
    for stack in stacks(rows, ["table_id"], ["nmx", "nax"]):
        nax = np.vstack([stack["nax"][:-1], 1 / stack["nmx"][-1:]])
        made.append(stack.frame(from_rates_and_years(stack.ages, stack["nmx"], nax)._asdict()))
    return pl.concat(made).join(rows.drop("nmx", "nax"), on=["table_id", "age"], maintain_order="left")


def _results() -> Results:
    frames, errors = unpacked()
    for contract in (COMPUTED_ROWS, GROUP_ROWS):
        frames[contract.name] = _whole_tables(frames[contract.name])
    tables = frames[TABLES.name]
    e0 = tables.join(frames[COMPUTED_ROWS.name].filter(age=0), on="table_id", maintain_order="left")["ex"]
    draws = (e0.to_numpy()[:, None] + errors).astype(np.float32)
    frames[TABLES.name] = tables.with_columns(e0_draws=pl.Series(draws).arr.to_list())
    return [(one, frames[one.name]) for one in CONTRACTS]


def _with_later_years(sources: Sources) -> Results:
    """The later years are corrected beside a model of the earlier ones, whose bundled results then stand."""
    bundled = list(_results())
    last = next(max(rows["year"]) for contract, rows in bundled if contract is TABLES)
    yield from bundled
    for contract, rows in results_of(sources, lessons=lessons_for(sources.recipes[0])):
        if "year" in rows.columns:
            yield contract, rows.filter((pl.col("year") > last).fill_null(True))
        elif rows.height:
            # Excess deaths are of the later months alone, if these reach beyond a baseline of their own.
            yield contract, rows.filter(pl.col("year_from") > last + 1)


def estimate_steps(held: Holdings, recipes: Sequence[Recipe]) -> Iterator[Step]:
    """A warehouse has them once it is built or continues them, until it holds their deaths and censuses."""
    descriptor = held.described[DATASET]
    recipe = next((one for one in recipes if one.name == RECIPE), None)
    if recipe is None or descriptor.availability != "bundled":
        return
    settings = recipe.model_dump(exclude={"description"}) | {"made_from": descriptor.made_from}
    step = Step("tables", DATASET, RECIPE, _results, [(DATASET, "estimates")], settings)
    if held.iran != DATASET:
        store.drop_runs(held.db, [step.run_id])
    elif set(held.continuations(DATASET)) & set(held.holding("deaths")):
        sources = sources_of(held, DATASET, recipe)
        yield replace(
            step, compute=partial(_with_later_years, sources), inputs=[*step.inputs, *sources.sources]
        )
    elif state(held.db, "built"):
        yield step
