"""Bringing all results up to date."""

import warnings
from collections.abc import Sequence
from pathlib import Path

from iranlife.pipeline import recipes
from iranlife.pipeline.public_files import Progress
from iranlife.pipeline.steps import computing_code_hash, contents_hash, run_steps
from iranlife.schemas.errors import IranlifeError, IranlifeWarning
from iranlife.schemas.recipe import Recipe
from iranlife.sql import store
from iranlife.sql.connection import Database
from iranlife.sql.format import set_state, state


def _applicable(db: Database, recipe: Recipe) -> bool:
    """A stored recipe whose data have since been removed must not stop the others."""
    from iranlife.pipeline.recipe_tables import recipe_table_steps

    try:
        list(recipe_table_steps(db, [recipe]))
    except IranlifeError as error:
        warnings.warn(f"The recipe {recipe.name} is passed over. {error}", IranlifeWarning, stacklevel=2)
        return False
    return True


def compute(db: Database, wanted: Sequence[str | Path], progress: Progress) -> list[str]:
    """Apply the wanted recipes, or all that are known. Returns the steps that had to be computed."""
    found = [recipes.find(db, name) for name in wanted or recipes.known(db)]
    for recipe, text in found:
        recipes.save(db, recipe.name, text)
    if not wanted and state(db, "computed") == contents_hash(db, computing_code_hash()):
        return []
    # Importing the methods, and asking each step, takes longer than the rest of an idle build.
    from iranlife.pipeline.stages import STAGES

    chosen = [
        recipe
        for recipe, _ in found
        if wanted or recipe.name in recipes.built_in() or _applicable(db, recipe)
    ]
    computed: dict[str, bool] = {}
    for stage in STAGES:
        computed |= run_steps(db, stage(db, chosen), progress)
    earlier = "SELECT run_id FROM result_runs WHERE recipe IN (SELECT unnest($names::VARCHAR[]))"
    stale = set(db.column(earlier, names=[recipe.name for recipe, _ in found])) - set(computed)
    store.drop_runs(db, sorted(stale))
    if not wanted and len(chosen) == len(found):
        set_state(db, "computed", contents_hash(db, computing_code_hash()))
    return [run_id for run_id, ran in computed.items() if ran]
