"""Bringing all results up to date."""

from collections.abc import Sequence
from pathlib import Path

from iranlife.pipeline import recipes
from iranlife.pipeline.compute.causes import require_causes
from iranlife.pipeline.compute.recipe_tables import recipe_table_steps
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.compute.stages import stages
from iranlife.pipeline.steps import Fingerprints, run_steps
from iranlife.progress import Progress, part, quiet
from iranlife.schemas.errors import IranlifeError, warn
from iranlife.schemas.recipe import Recipe
from iranlife.sql import store
from iranlife.sql.connection import Database

_RUNS_OF = "SELECT run_id FROM result_runs WHERE recipe IN (SELECT unnest($names::VARCHAR[]))"


def _applicable(held: Holdings, recipe: Recipe) -> bool:
    """A stored recipe whose data have since been removed must not stop the others."""
    try:
        list(recipe_table_steps(held, [recipe]))
        require_causes(held, recipe)
    except IranlifeError as error:
        warn("The recipe {recipe} is passed over. {error}", recipe=recipe.name, error=error)
        return False
    return True


def _run_stages(held: Holdings, chosen: Sequence[Recipe], progress: Progress) -> dict[str, bool]:
    fingerprints = Fingerprints(held.db)
    computed: dict[str, bool] = {}
    done = 0.0
    for share, steps in stages(held, chosen):
        computed |= run_steps(held.db, list(steps()), part(progress, done, done + share), fingerprints)
        done += share
    return computed


def _warn_if_without_tables(db: Database, recipe: Recipe) -> None:
    if not db.value("SELECT count(*) FROM life_expectancy WHERE recipe = $name", name=recipe.name):
        warn(
            "The recipe {recipe} gave no life table. It needs deaths and a population: load your own, "
            "or run `iranlife build --download`.",
            recipe=recipe.name,
        )


def compute(db: Database, wanted: Sequence[str | Path], progress: Progress) -> list[str]:
    """Apply the wanted recipes, or all that are known. Returns the steps that had to be computed."""
    held = Holdings(db)
    found = []
    for recipe, text in [recipes.find(db, name) for name in wanted or recipes.usual(db)]:
        recipes.save(db, recipe.name, text)
        found.append(recipe)
    chosen = [one for one in found if wanted or one.name in recipes.built_in() or _applicable(held, one)]
    computed = _run_stages(held, chosen, progress)
    ran = [run_id for run_id in computed if computed[run_id]]
    stale = set(db.column(_RUNS_OF, names=[recipe.name for recipe in found])) - set(computed)
    if set(store.drop_runs(db, sorted(stale))) & set(computed):
        # Later stages drew on results that have now gone.
        computed = _run_stages(held, chosen, quiet)
        ran += [run_id for run_id in computed if computed[run_id] and run_id not in ran]
    for recipe in chosen:
        if wanted and recipe.name not in recipes.built_in():
            _warn_if_without_tables(db, recipe)
    return ran
