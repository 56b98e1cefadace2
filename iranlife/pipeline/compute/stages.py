"""The stages of a computation, in order. A stage sees the results of those before it."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

from iranlife.pipeline.compute.area_groups import group_steps
from iranlife.pipeline.compute.causes import cause_steps
from iranlife.pipeline.compute.diagnosis import diagnosis_steps
from iranlife.pipeline.compute.estimates import estimate_steps
from iranlife.pipeline.compute.forecasts import forecast_steps
from iranlife.pipeline.compute.further_tables import further_table_steps
from iranlife.pipeline.compute.iranian_standard import standard_steps
from iranlife.pipeline.compute.model_fits import model_fit_steps
from iranlife.pipeline.compute.model_recipes import model_table_steps
from iranlife.pipeline.compute.outlines import outline_steps
from iranlife.pipeline.compute.over_time import crisis_steps, rank_steps, series_steps
from iranlife.pipeline.compute.projections import projection_steps
from iranlife.pipeline.compute.provisional import provisional_steps
from iranlife.pipeline.compute.recipe_tables import recipe_table_steps
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.compute.series_sources import Series
from iranlife.pipeline.load.loaded_tables import loaded_table_steps
from iranlife.pipeline.steps import Step
from iranlife.schemas.recipe import Recipe


def _cause_steps(held: Holdings, recipes: Sequence[Recipe]) -> Iterable[Step]:
    # From here on the stages need no deaths beside their populations.
    held.forget_counts()
    return cause_steps(held, recipes)


def stages(held: Holdings, recipes: Sequence[Recipe]) -> list[tuple[float, Callable[[], Iterable[Step]]]]:
    """Each comes with its usual share of the time, for the progress bar."""
    series = Series(held.db)
    return [
        (0.03, partial(loaded_table_steps, held.db, recipes)),
        (0.15, partial(diagnosis_steps, held)),
        (0.55, partial(recipe_table_steps, held, recipes)),
        (0.01, partial(estimate_steps, held, recipes)),
        (0.01, partial(standard_steps, held)),
        (0.10, partial(model_table_steps, held, recipes)),
        (0.001, partial(outline_steps, held.db)),
        (0.004, partial(_cause_steps, held, recipes)),
        (0.005, partial(further_table_steps, held, recipes)),
        (0.06, partial(model_fit_steps, held.db, recipes)),
        (0.04, partial(group_steps, held.db, recipes)),
        (0.005, partial(crisis_steps, held.db, recipes)),
        (0.005, partial(rank_steps, held.db, recipes)),
        (0.01, partial(series_steps, held.db)),
        (0.005, partial(provisional_steps, series, recipes)),
        (0.02, partial(forecast_steps, held.db, recipes)),
        (0.02, partial(projection_steps, series, recipes)),
    ]
