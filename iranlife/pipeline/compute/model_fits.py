"""The steps that rank every stored table against the nine families."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from iranlife.pipeline.compute.standards_and_families import COMPUTED, choose_families, published_library
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.errors import IranlifeError, warn
from iranlife.schemas.model_recipe import Ranking
from iranlife.schemas.model_tables import ISOCLINES, MODEL_FITS, MODEL_SCHEDULES
from iranlife.schemas.recipe import Recipe
from iranlife.sql import store
from iranlife.sql.connection import Database
from iranlife.transforms.methods.models.modified_logit import ModifiedLogit
from iranlife.transforms.prepare.models.families import Families
from iranlife.transforms.results.models.isoclines import isoclines
from iranlife.transforms.results.models.ranking import rank_families

_TABLE_RUNS = """SELECT run_id, dataset, recipe, settings FROM result_runs
    WHERE run_id IN (SELECT run_id FROM result_tables)
        AND dataset NOT IN (FROM _estimates()) ORDER BY run_id"""


def _isoclines() -> Results:
    for sex in ("male", "female"):
        yield ISOCLINES, isoclines(ModifiedLogit(published_library().standard("who", sex), sex))


def _schedules(name: str, families: Families) -> Results:
    yield MODEL_SCHEDULES, families.tables.frame().with_columns(families=pl.lit(name))


def _fits(db: Database, run_id: str, name: str, families: Families, settings: Ranking) -> Results:
    tables = db.frame(
        """SELECT table_id, sex, age, lx, ex FROM result_tables
        JOIN result_table_rows USING (run_id, table_id) WHERE run_id = $run_id ORDER BY table_id, age""",
        run_id=run_id,
    )
    ranked = rank_families(tables, ["table_id", "sex"], families, settings.bands)
    return [(MODEL_FITS, ranked.with_columns(families=pl.lit(name)))]


def model_fit_steps(db: Database, recipes: Sequence[Recipe]) -> Iterator[Step]:
    """All stored tables are ranked, each by the `[fit]` that it was computed with."""
    runs = defaultdict(list)
    for run_id, dataset, recipe, stored in db.rows(_TABLE_RUNS):
        settings = Ranking.from_values(json.loads(stored).get("fit") or {}, str(recipe))
        runs[settings.families].append((run_id, dataset, recipe, settings))
    schedules = {}
    fits = []
    for wanted, alike in runs.items():
        try:
            name, families = choose_families(db.frame, wanted)
        except IranlifeError as error:
            for _, _, recipe, _ in alike:
                if [recipe] == [one.name for one in recipes]:
                    raise
                warn("The tables of {recipe} are not ranked. {error}", recipe=recipe, error=error)
            continue
        held = "model-constants" if name == COMPUTED else name
        source = [(held, "model families")]
        schedules[name] = Step("schedules", held, None, partial(_schedules, name, families), source)
        for run_id, dataset, recipe, settings in alike:
            compute = partial(_fits, db, run_id, name, families, settings)
            needs = [run_id, schedules[name].run_id]
            fits.append(Step("fits", dataset, recipe, compute, source, settings.model_dump(), needs))
    earlier = db.column("SELECT DISTINCT run_id FROM result_model_schedules")
    store.drop_runs(db, sorted(set(earlier) - {step.run_id for step in schedules.values()}))
    yield from (*schedules.values(), *fits)
    yield Step("isoclines", "who-standard", None, _isoclines, [("who-standard", "standard")])
