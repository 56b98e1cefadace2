"""The stages of a computation, in order. A stage sees the results of those before it."""

from collections.abc import Callable, Iterable, Sequence

from iranlife.pipeline.loaded_tables import loaded_table_steps
from iranlife.pipeline.recipe_tables import recipe_table_steps
from iranlife.pipeline.steps import Step
from iranlife.schemas.recipe import Recipe
from iranlife.sql.connection import Database

Stage = Callable[[Database, Sequence[Recipe]], Iterable[Step]]

STAGES: list[Stage] = [
    loaded_table_steps,
    recipe_table_steps,
]
