"""The steps that make tables of healthy life and of cohorts from a recipe's life tables."""

from collections.abc import Iterator, Sequence
from functools import partial

import polars as pl

from iranlife.pipeline import datasets
from iranlife.pipeline.compute.causes import TABLE_RUNS
from iranlife.pipeline.compute.registries import Holdings
from iranlife.pipeline.steps import Results, Step
from iranlife.schemas.correction_tables import COHORT_ROWS, HEALTHY_ROWS
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.tables import FINDINGS
from iranlife.sql.connection import Database
from iranlife.transforms.diagnosis.findings import findings_of
from iranlife.transforms.results.cohort_tables import cohort_tables
from iranlife.transforms.results.further_tables import healthy_life_expectancy

_SURVEYS = "SELECT DISTINCT dataset FROM prevalence ORDER BY 1"


def _rows(db: Database, run_id: str) -> pl.DataFrame:
    return db.frame(
        """SELECT t.area, t.year, t.sex, a.* EXCLUDE (run_id, note, notes, rate_origin, deaths, exposure)
        FROM result_tables t JOIN result_table_rows a USING (run_id, table_id)
        WHERE run_id = $run_id ORDER BY table_id, age""",
        run_id=run_id,
    )


def _healthy(db: Database, run_id: str) -> Results:
    found = healthy_life_expectancy(_rows(db, run_id), db.frame("FROM prevalence"), datasets.areas(db))
    return [(HEALTHY_ROWS, rows) for rows in found]


def _cohorts(db: Database, run_id: str, born: tuple[int, ...]) -> Results:
    found = list(cohort_tables(_rows(db, run_id), born))
    lacking = sorted(set(born) - {year for rows in found for year in rows["birth_year"].unique()})
    missed = findings_of(pl.DataFrame({"value": lacking}), "no-cohort-table", year="value")
    return [*((COHORT_ROWS, rows) for rows in found), (FINDINGS, missed)]


def further_table_steps(held: Holdings, recipes: Sequence[Recipe]) -> Iterator[Step]:
    db = held.db
    surveys = [(name, "prevalence") for name in db.column(_SURVEYS)]
    for recipe in recipes:
        born = recipe.cohorts.born
        for run_id, dataset in db.rows(TABLE_RUNS, name=recipe.name):
            step = partial(Step, dataset=dataset, recipe=recipe.name, needs=[run_id])
            if surveys:
                yield step("healthy", compute=partial(_healthy, db, run_id), inputs=surveys)
            if born:
                yield step("cohorts", compute=partial(_cohorts, db, run_id, born), settings={"born": born})
