"""The step that stands our bundled estimates in for the results of the public files."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from iranlife.catalog.estimates import DATASET, RECIPE, SOURCE, unpacked
from iranlife.pipeline import datasets
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.comparison_tables import EXCESS, GROUP_ROWS, GROUP_TABLES
from iranlife.schemas.correction_tables import SENSITIVITY, STEPS
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import COMPLETENESS, COMPUTED_ROWS, TABLES
from iranlife.sql import store
from iranlife.sql.connection import Database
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


def estimate_steps(db: Database, recipes: Sequence[Recipe]) -> Iterator[Step]:
    """A warehouse has them once it has been built, until the recipe makes tables from their source."""
    descriptor = datasets.described(db, DATASET)
    recipe = next((one for one in recipes if one.name == RECIPE), None)
    if recipe is None or descriptor.availability != "bundled" or not state(db, "built"):
        return
    settings = recipe.model_dump(exclude={"description"}) | {"made_from": descriptor.made_from}
    step = Step("tables", DATASET, RECIPE, _results, [(DATASET, "estimates")], settings)
    if db.value(
        "SELECT count(*) FROM result_tables WHERE run_id = $fresh", fresh=f"tables/{SOURCE}/{RECIPE}"
    ):
        store.drop_runs(db, [step.run_id])
    else:
        yield step
