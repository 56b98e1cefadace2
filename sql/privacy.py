"""The warehouse's rows without their small counts.

The cells to hide are chosen over a whole dataset, so that two exports or reports do not undo each other.
"""

from collections.abc import Sequence

import polars as pl

from iranlife.schemas.privacy import SEX, Dimension, hidden_cells, nesting, require_threshold
from iranlife.sql.connection import Database

_YEARS = "period_start::VARCHAR || '/' || period_end::VARCHAR"
_BY_AGE = f"""SELECT table_id, area, sex, age, coalesce(age + n, 999) AS age_end, deaths,
    age || '/' || coalesce(n, 0) AS ages, coalesce({_YEARS}, '') AS years
FROM life_tables WHERE dataset = $dataset AND deaths IS NOT NULL"""
_PERIODS = f"""SELECT DISTINCT {_YEARS}, epoch(period_start), epoch(period_end) FROM result_tables
WHERE period_start IS NOT NULL ORDER BY ALL"""
_DATASETS = """SELECT DISTINCT dataset FROM result_tables JOIN result_runs USING (run_id)
WHERE table_id IN (SELECT unnest($tables::VARCHAR[])) ORDER BY 1"""
_FITTED = """SELECT table_id FROM result_tables
WHERE regexp_matches(notes, '"code":"(smoothed|smoothed-over-years|borrowed-from)"')"""
_TABLES = f"""SELECT table_id, area, sex, coalesce({_YEARS}, '') AS years FROM result_tables
WHERE table_id IN (SELECT unnest($tables::VARCHAR[]))"""
_CAUSES = """SELECT table_id, cause, counted_deaths FROM cause_measures
WHERE dataset = $dataset AND recipe = $recipe"""
_COUNTED_CHILDREN = """SELECT table_id FROM life_tables
WHERE age = 0 AND rate_origin = 'registered'
    AND dataset IN (SELECT dataset FROM datasets WHERE availability = 'user')"""
# Any one of these, with the population, gives the deaths back.
_OF_RATES = ("nmx", "nqx", "nax", "lx", "ndx", "nlx", "tx", "ex", "ex_low", "ex_high")
_AT_BIRTH = ("ex", "ex_low", "ex_high")


def _dimensions(db: Database) -> list[Dimension]:
    """Those that every table has. Pooled years hold their single years."""
    areas = dict(db.rows("SELECT area, parent FROM catalog_areas"))
    return [Dimension("area", areas), SEX, Dimension("years", nesting(db.rows(_PERIODS)), summed=False)]


def _blanked(rows: pl.DataFrame, columns: Sequence[str], hidden: pl.Expr) -> pl.DataFrame:
    return rows.with_columns(
        pl.when(~hidden).then(name).alias(name) for name in columns if name in rows.columns
    )


def hidden_ages(db: Database, table_ids: Sequence[str], threshold: int) -> pl.DataFrame:
    """The table_id and age of each cell to hide, in the datasets of these tables."""
    require_threshold(threshold)
    found = [pl.DataFrame(schema={"table_id": pl.String, "age": pl.Int32})]
    for dataset in db.column(_DATASETS, tables=list(table_ids)):
        cells = db.frame(_BY_AGE, dataset=dataset)
        ages = Dimension("ages", nesting(cells.select("ages", "age", "age_end").unique().sort("ages").rows()))
        hidden = hidden_cells(cells, "deaths", [*_dimensions(db), ages], threshold)
        found.append(cells.filter(hidden).select("table_id", "age"))
    return pl.concat(found)


def life_tables_without_small_counts(db: Database, rows: pl.DataFrame, threshold: int) -> pl.DataFrame:
    """Rows of life_tables, with `hidden` added and the deaths of those rows blank.

    A table with a hidden cell and unsmoothed rates would give its deaths back, so it keeps only its e0.
    """
    cells = hidden_ages(db, rows["table_id"].unique().to_list(), threshold).with_columns(hidden=True)
    rows = rows.join(cells, on=["table_id", "age"], how="left", maintain_order="left")
    rows = _blanked(rows.with_columns(pl.col("hidden").fill_null(False)), ["deaths"], pl.col("hidden"))
    table = pl.col("table_id")
    telling = table.is_in(cells["table_id"].unique().implode()) & ~table.is_in(db.column(_FITTED))
    rows = _blanked(rows, [name for name in _OF_RATES if name not in _AT_BIRTH], telling)
    return _blanked(rows, _AT_BIRTH, telling & (pl.col("age") > 0))


def causes_without_small_counts(db: Database, rows: pl.DataFrame, threshold: int) -> pl.DataFrame:
    """Rows like those of cause_measures, with `hidden` added and every figure of those rows blank.

    Give all the rows of a dataset and recipe, and filter afterwards.
    """
    tables = db.frame(_TABLES, tables=rows["table_id"].unique().to_list())
    cells = rows.select("table_id", "cause", "counted_deaths").join(
        tables, on="table_id", maintain_order="left"
    )
    hidden = hidden_cells(cells, "counted_deaths", [*_dimensions(db), Dimension("cause")], threshold)
    figures = [name for name, kind in rows.schema.items() if kind == pl.Float64]
    return _blanked(rows.with_columns(hidden), figures, pl.col("hidden"))


def _shadow(db: Database, view: str, select: str) -> None:
    """For this connection alone. `{view}` in the query stands for the view as it is."""
    database = db.value("SELECT current_database()").replace('"', '""')
    own = select.format(view=f'"{database}".main.{view}')
    db.execute(f"CREATE OR REPLACE TEMP VIEW {view} AS {own}")


def hide_small_counts(db: Database, threshold: int) -> None:
    """For a report that shows no table by age: change what this connection's views give.

    Those of causes lack the hidden cells, and life_expectancy lacks child mortality where it gives one back.
    """
    require_threshold(threshold)
    db.execute("CREATE TEMP TABLE hidden_causes (table_id VARCHAR, cause VARCHAR)")
    for dataset, recipe in db.rows("SELECT DISTINCT dataset, recipe FROM cause_measures ORDER BY ALL"):
        rows = db.frame(_CAUSES, dataset=dataset, recipe=recipe)
        hidden = causes_without_small_counts(db, rows, threshold).filter("hidden")
        db.insert("hidden_causes", hidden.select("table_id", "cause"))
    for view in ("cause_measures", "cause_tables", "causes_by_age"):
        _shadow(db, view, "FROM {view} ANTI JOIN hidden_causes USING (table_id, cause)")
    db.execute("CREATE TEMP TABLE hidden_children (table_id VARCHAR)")
    if tables := db.column(_COUNTED_CHILDREN):
        cells = hidden_ages(db, tables, threshold).filter(pl.col("age") < 5, pl.col("table_id").is_in(tables))
        db.insert("hidden_children", cells.select("table_id"))
    kept = "CASE WHEN table_id NOT IN (FROM hidden_children) THEN {0} END AS {0}"
    _shadow(
        db,
        "life_expectancy",
        f"SELECT * REPLACE ({kept.format('q0_1')}, {kept.format('q0_5')}) FROM {{view}}",
    )
