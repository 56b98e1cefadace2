"""The steps of recipes that replace their tables with a model's."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from iranlife.pipeline.compute import iranian_standard
from iranlife.pipeline.compute.recipe_tables import table_step
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.compute.standards_and_families import COMPUTED, IRAN, choose_families, library_of
from iranlife.pipeline.recipes import built_in, usual
from iranlife.pipeline.steps import Step
from iranlife.schemas.errors import IranlifeError, warn
from iranlife.schemas.model_recipe import Model
from iranlife.schemas.recipe import Recipe
from iranlife.sql.connection import Database
from iranlife.transforms.prepare.models.library import family_standard
from iranlife.transforms.results.models.remodel import Remodel

_PUBLISHED = {"general": "brass-standards", "african": "brass-standards", "who": "who-standard"}


def _drawn_on(db: Database, standard: str) -> tuple[list[str], list[str]]:
    """The datasets behind a standard, and the steps that compute it."""
    if published := _PUBLISHED.get(standard.lower().removesuffix("-central")):
        return [published], []
    if family_standard(standard):
        families = choose_families(db.frame, "auto")[0]
        return ["model-constants" if families == COMPUTED else families], []
    runs = db.column("SELECT run_id FROM result_tables WHERE table_id = $name", name=standard)
    runs = [iranian_standard.RUN] if standard.lower() == IRAN else runs
    inputs = "SELECT DISTINCT input_dataset FROM result_run_inputs WHERE run_id = $run ORDER BY 1"
    return db.column(inputs, run=runs[0]) if runs else [standard.partition("/")[0]], runs


def _step(held: Holdings, dataset: str, recipe: Recipe, settings: Model) -> Step:
    if settings.standard.startswith(f"{dataset}/{recipe.name}/"):
        raise IranlifeError(
            "The recipe {recipe} cannot take one of its own tables as its standard.", recipe=recipe.name
        )
    library = library_of(held.db.frame, "auto" if family_standard(settings.standard) else COMPUTED)
    step = table_step(held, dataset, recipe, Remodel(settings, library))
    datasets, needs = _drawn_on(held.db, settings.standard)
    return replace(step, inputs=[*step.inputs, *((name, "standard") for name in datasets)], needs=needs)


def model_table_steps(held: Holdings, recipes: Sequence[Recipe]) -> Iterator[Step]:
    """When all recipes are computed, a stored one whose standard has since gone must not stop the others."""
    all_computed = built_in().keys() & usual(held.db) <= {recipe.name for recipe in recipes}
    for recipe in recipes:
        if (settings := recipe.model) is None:
            continue
        try:
            steps = [_step(held, dataset, recipe, settings) for dataset in held.deaths(recipe)]
        except IranlifeError as error:
            if recipe.name in built_in() or not all_computed:
                raise
            warn("The recipe {recipe} is passed over. {error}", recipe=recipe.name, error=error)
        else:
            yield from steps
