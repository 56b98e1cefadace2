"""Bringing all results up to date."""

from collections.abc import Sequence
from pathlib import Path

from iranlife.pipeline import recipes
from iranlife.pipeline.compute.recipe_tables import recipe_table_steps
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.compute.stages import stages
from iranlife.pipeline.steps import run_steps
from iranlife.progress import Progress, part
from iranlife.schemas.errors import IranlifeError, warn
from iranlife.schemas.recipe import Recipe
from iranlife.sql import store
from iranlife.sql.connection import Database


def _applicable(held: Holdings, recipe: Recipe) -> bool:
    """A stored recipe whose data have since been removed must not stop the others."""
    try:
        list(recipe_table_steps(held, [recipe]))
    except IranlifeError as error:
        warn("The recipe {recipe} is passed over. {error}", recipe=recipe.name, error=error)
        return False
    return True


def compute(db: Database, wanted: Sequence[str | Path], progress: Progress) -> list[str]:
    """Apply the wanted recipes, or all that are known. Returns the steps that had to be computed."""
    held, found = Holdings(db), [recipes.find(db, name) for name in wanted or recipes.usual(db)]
    for recipe, text in found:
        recipes.save(db, recipe.name, text)
    chosen = [one for one, _ in found if wanted or one.name in recipes.built_in() or _applicable(held, one)]
    computed, done = dict[str, bool](), 0.0
    for share, steps in stages(held, chosen):
        computed |= run_steps(db, list(steps()), part(progress, done, done + share))
        done += share
    earlier = "SELECT run_id FROM result_runs WHERE recipe IN (SELECT unnest($names::VARCHAR[]))"
    stale = set(db.column(earlier, names=[recipe.name for recipe, _ in found])) - set(computed)
    store.drop_runs(db, sorted(stale))
    for recipe in (one for one in chosen if wanted and one.name not in recipes.built_in()):
        if not db.value("SELECT count(*) FROM life_expectancy WHERE recipe = $name", name=recipe.name):
            warn(
                "The recipe {recipe} gave no life table. It needs deaths and a population: load your own, "
                "or run `iranlife build --download`.",
                recipe=recipe.name,
            )
    return [run_id for run_id, ran in computed.items() if ran]
