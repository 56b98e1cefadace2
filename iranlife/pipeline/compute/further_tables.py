"""The steps that make tables by cause, of healthy life and of cohorts from a recipe's life tables."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from iranlife.pipeline import datasets
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.correction_tables import CAUSE_ROWS, COHORT_ROWS, HEALTHY_ROWS
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import FINDINGS
from iranlife.sql.connection import Database
from iranlife.transforms.diagnosis.findings import findings_of
from iranlife.transforms.results.cohort_tables import cohort_tables
from iranlife.transforms.results.further_tables import cause_tables, healthy_life_expectancy

_SURVEYS = "SELECT DISTINCT dataset FROM prevalence ORDER BY 1"
_RUNS = """SELECT DISTINCT run_id, dataset FROM result_runs JOIN result_tables USING (run_id)
WHERE recipe = $name ORDER BY 1"""


def _rows(db: Database, run_id: str) -> pl.DataFrame:
    return db.frame(
        """SELECT t.area, t.year, t.sex, a.* EXCLUDE (run_id, note, notes, rate_origin, deaths, exposure)
        FROM result_tables t JOIN result_table_rows a USING (run_id, table_id)
        WHERE run_id = $run_id ORDER BY table_id, age""",
        run_id=run_id,
    )


def _by_cause(db: Database, run_id: str, source: str, most: int) -> Results:
    deaths = db.frame("FROM deaths_by_cause WHERE dataset = $source", source=source)
    tables = _rows(db, run_id)
    found = [
        rows.with_columns(cause_dataset=pl.lit(source))
        for rows in cause_tables(tables, deaths, datasets.areas(db), most)
    ]
    made = pl.concat([tables.clear().select("table_id"), *(rows.select("table_id") for rows in found)])
    missed = tables.join(made, on="table_id", how="anti").unique("table_id", maintain_order=True).drop("age")
    return [
        *((CAUSE_ROWS, rows) for rows in found),
        (FINDINGS, findings_of(missed, "no-causes", dataset=pl.lit(source))),
    ]


def _healthy(db: Database, run_id: str) -> Results:
    found = healthy_life_expectancy(_rows(db, run_id), db.frame("FROM prevalence"), datasets.areas(db))
    return [(HEALTHY_ROWS, rows) for rows in found]


def _cohorts(db: Database, run_id: str, born: tuple[int, ...]) -> Results:
    found = list(cohort_tables(_rows(db, run_id), born))
    lacking = sorted(set(born) - {year for rows in found for year in rows["birth_year"].unique()})
    missed = findings_of(pl.DataFrame({"value": lacking}), "no-cohort-table", year="value")
    return [*((COHORT_ROWS, rows) for rows in found), (FINDINGS, missed)]


def require_causes(held: Holdings, recipe: Recipe) -> None:
    """The dataset that the recipe names under [causes] must hold causes."""
    named = recipe.causes.dataset
    if named is None or named in held.with_causes:
        return
    held.require_known([named], recipe)
    raise IranlifeError(
        "The recipe {recipe} takes causes from {dataset}, which holds none.",
        recipe=recipe.name,
        dataset=named,
    )


def further_table_steps(held: Holdings, recipes: Sequence[Recipe]) -> Iterator[Step]:
    db = held.db
    surveys = [(name, "prevalence") for name in db.column(_SURVEYS)]
    for recipe in recipes:
        require_causes(held, recipe)
        causes = recipe.causes
        born = recipe.cohorts.born
        for run_id, dataset in db.rows(_RUNS, name=recipe.name):
            step = partial(Step, dataset=dataset, recipe=recipe.name, needs=[run_id])
            source = causes.dataset or dataset
            if source in held.with_causes:
                compute = partial(_by_cause, db, run_id, source, causes.most)
                yield step(
                    "causes", compute=compute, inputs=[(source, "causes")], settings=causes.model_dump()
                )
            if surveys:
                yield step("healthy", compute=partial(_healthy, db, run_id), inputs=surveys)
            if born:
                yield step("cohorts", compute=partial(_cohorts, db, run_id, born), settings={"born": born})
