"""Stored life tables and draws chosen for export, and the Human Mortality Database's layout."""

from typing import Any

import polars as pl

from iranlife.pipeline import datasets
from iranlife.pipeline.query.cautions import warn_of_findings
from iranlife.schemas.ages import AgeGroup
from iranlife.schemas.errors import IranlifeError, listing, parsed, warn
from iranlife.schemas.messages import said, sentences
from iranlife.schemas.rules import require_choice
from iranlife.schemas.sexes import parse_sex
from iranlife.sql.connection import Database
from iranlife.sql.empty_answers import not_yet_computed
from iranlife.sql.privacy import life_tables_without_small_counts

AGES = ("stored", "single")
OPEN_AGE = 100
HMD_OPEN_AGE = 110
HIDES_ONLY_ROWS = said(
    "--hide-below is for the rows of stored tables. It does not go with --ages single, --draws, or the "
    "formats hmd and yearbook."
)
_WITH_DRAWS = """(SELECT table_id, dataset, recipe, origin, area, year, year_ce, sex, e0_draws
FROM life_expectancy JOIN (SELECT table_id, e0_draws FROM result_tables) USING (table_id))"""
_AFTER_SERIES = """(FROM modelled_tables WHERE table_id IN (
    SELECT table_id FROM series_forecast UNION SELECT table_id FROM provisional))"""
_HMD_HEADERS = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
_HMD_DECIMALS = {"nmx": 5, "nqx": 5, "nax": 2, "lx": 0, "ndx": 0, "nlx": 0, "tx": 0, "ex": 2}
_HMD_SEXES = {"male": "Males", "female": "Females", "both": "Total"}


def find_area(db: Database, name: str) -> str:
    """An area's code, from its code or its name in either language."""
    return datasets.area_index(datasets.areas(db)).code_of(name)


def _chosen(
    db: Database,
    view: str,
    dataset: str | None = None,
    recipe: str | None = None,
    area: str | None = None,
    year: int | None = None,
    sex: str | None = None,
    series: bool = False,
) -> pl.DataFrame:
    sex = sex and parsed(parse_sex, sex)
    chosen = {"dataset": dataset, "recipe": recipe, "area": area and find_area(db, area), "sex": sex}
    conditions = [f"(${name}::VARCHAR IS NULL OR {name} = ${name})" for name in chosen]
    conditions.append("($year::INTEGER IS NULL OR $year IN (year, year_ce))")
    if series:
        conditions.append("table_id IN (SELECT table_id FROM series)")
    rows = db.frame(f"FROM {view} WHERE {' AND '.join(conditions)}", year=year, **chosen)
    if rows.is_empty():
        problem = said("No life table matches. `iranlife sql 'from life_expectancy'` lists them all.")
        ahead = "SELECT count(*) FROM modelled_tables WHERE $year::INTEGER IN (year, year_ce)"
        if view == "life_tables" and db.value(ahead, year=year):
            problem = said(
                "There are only provisional or forecast tables for {year}. Give --forecast.", year=year
            )
        raise IranlifeError(sentences(problem, not_yet_computed(db)))
    return rows


def in_ages(rows: pl.DataFrame, ages: str, open_age: int = OPEN_AGE) -> pl.DataFrame:
    """Rows of life_tables in their stored age groups, or by single age up to `open_age`."""
    require_choice("ages", ages, AGES)
    if ages == "stored":
        return rows
    # The methods take a while to import.
    from iranlife.pipeline.query.single_ages import single_ages

    return single_ages(rows, open_age)


def _modelled_tables(
    db: Database, dataset: str | None = None, series: bool = False, **wanted: Any
) -> pl.DataFrame:
    registry = dataset and db.value("SELECT registry FROM _registries() WHERE dataset = $name", name=dataset)
    return _chosen(db, _AFTER_SERIES if series else "modelled_tables", registry or dataset, **wanted)


def stored_tables(
    db: Database, ages: str = "stored", hide_below: int | None = None, forecast: bool = False, **wanted: Any
) -> pl.DataFrame:
    """`wanted` are a dataset, recipe, area, year and sex, and whether only the `series` is.

    With `forecast`, the tables are the provisional and forecast ones.
    """
    if hide_below is not None and ages != "stored":
        raise IranlifeError(HIDES_ONLY_ROWS)
    if forecast:
        return in_ages(_modelled_tables(db, **wanted).sort("table_id", "age"), ages)
    rows = _chosen(db, "life_tables", **wanted).sort("table_id", "age")
    if hide_below is not None:
        return life_tables_without_small_counts(db, rows, hide_below)
    return in_ages(rows, ages)


def draws(db: Database, **wanted: Any) -> pl.DataFrame:
    """A row for each table and draw."""
    tables = _chosen(db, _WITH_DRAWS, **wanted).sort("table_id")
    drawn = tables.drop_nulls("e0_draws")
    if drawn.is_empty():
        raise IranlifeError(
            "These tables have no draws. Only a recipe with Monte Carlo limits keeps them, for tables that "
            "start at birth."
        )
    if drawn.height < tables.height:
        lacking = tables.filter(pl.col("e0_draws").is_null())["table_id"]
        warn("These tables have no draws, and are left out: {names}.", names=listing(lacking, 2))
    numbers = pl.int_ranges(1, pl.col("e0_draws").list.len() + 1, dtype=pl.Int32)
    rows = drawn.with_columns(draw=numbers).explode("draw", "e0_draws")
    # They are stored in single precision, whose further digits mean nothing.
    return rows.with_columns(e0=pl.col("e0_draws").cast(pl.Float64).round(5)).drop("e0_draws")


def warn_of_exported(db: Database, rows: pl.DataFrame) -> None:
    if len(recipes := rows["recipe"].drop_nulls().unique().sort()) > 1:
        warn(
            "These tables come from several recipes: {recipes}. Choose one with --recipe. "
            "Our best estimate is adjusted.",
            recipes=listing(recipes),
        )
    warn_of_findings(db, rows["table_id"].unique())


def hmd_text(rows: pl.DataFrame, names: dict[str, str]) -> str:
    """One population and sex, as HMD lays out its period tables. Years are those of the data's calendar."""
    for key in ("dataset", "recipe", "area", "sex"):
        if rows[key].n_unique() > 1:
            raise IranlifeError(
                "An HMD file holds one {key}. Choose with --{key}: {held}.",
                key=key,
                held=listing(rows[key].unique().sort()),
            )
    first = rows.row(0, named=True)
    source = f"iranlife: {first['dataset']}, {first['recipe'] or 'as loaded'}, {first['origin']}"
    name = " ".join(names[first["area"]].split())
    grid = "1x1" if rows["n"].max() == 1 else "5x1"
    lines = [f"{name}, Life tables (period {grid}), {_HMD_SEXES[first['sex']]}\t{source}", ""]
    lines.append(f"{'Year':>6}{'Age':>13}" + "".join(f"{header:>10}" for header in _HMD_HEADERS))
    for row in rows.iter_rows(named=True):
        start = row["period_start"]
        year = row["year_ce"] if start and (start.month, start.day) == (1, 1) else row["year"]
        label = str(AgeGroup(row["age"], row["n"]))
        lines.append(
            f"{year or '.':>6}{label:>13}"
            + "".join(f" {row[name]:>9.{places}f}" for name, places in _HMD_DECIMALS.items())
        )
    return "\n".join(lines) + "\n"
