"""The stages of a computation, in order. A stage sees the results of those before it."""

from collections.abc import Callable, Iterable, Sequence

from iranlife.pipeline.area_groups import group_steps
from iranlife.pipeline.corrections_diagnosis import diagnosis_steps
from iranlife.pipeline.forecasts import forecast_steps
from iranlife.pipeline.further_tables import further_table_steps
from iranlife.pipeline.iranian_standard import standard_steps
from iranlife.pipeline.loaded_tables import loaded_table_steps
from iranlife.pipeline.model_fits import model_fit_steps
from iranlife.pipeline.model_recipes import model_table_steps
from iranlife.pipeline.recipe_tables import recipe_table_steps
from iranlife.pipeline.steps import Step
from iranlife.schemas.recipe import Recipe
from iranlife.sql.connection import Database

Stage = Callable[[Database, Sequence[Recipe]], Iterable[Step]]

STAGES: list[Stage] = [
    loaded_table_steps,
    diagnosis_steps,
    recipe_table_steps,
    standard_steps,
    model_table_steps,
    further_table_steps,
    model_fit_steps,
    group_steps,
    forecast_steps,
]
