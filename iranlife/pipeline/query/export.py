"""Stored life tables chosen for export, and the Human Mortality Database's layout."""

import polars as pl

from iranlife.pipeline import datasets
from iranlife.pipeline.query.cautions import warn_of_findings
from iranlife.schemas.ages import AgeGroup
from iranlife.schemas.errors import IranlifeError, listing, parsed, warn
from iranlife.schemas.messages import said, sentences
from iranlife.schemas.sexes import parse_sex
from iranlife.sql.connection import Database
from iranlife.sql.empty_answers import not_yet_computed

_HMD_HEADERS = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
_HMD_DECIMALS = {"nmx": 5, "nqx": 5, "nax": 2, "lx": 0, "ndx": 0, "nlx": 0, "tx": 0, "ex": 2}
_HMD_SEXES = {"male": "Males", "female": "Females", "both": "Total"}


def find_area(db: Database, name: str) -> str:
    """An area's code, from its code or its name in either language."""
    return datasets.area_index(datasets.areas(db)).code_of(name)


def stored_tables(
    db: Database, dataset: str | None, recipe: str | None, area: str | None, year: int | None, sex: str | None
) -> pl.DataFrame:
    sex = sex and parsed(parse_sex, sex)
    chosen = {"dataset": dataset, "recipe": recipe, "area": area and find_area(db, area), "sex": sex}
    same = " AND ".join(f"(${name}::VARCHAR IS NULL OR {name} = ${name})" for name in chosen)
    rows = db.frame(
        f"FROM life_tables WHERE {same} AND ($year::INTEGER IS NULL OR $year IN (year, year_ce)) "
        f"ORDER BY table_id, age",
        year=year,
        **chosen,
    )
    if rows.is_empty():
        problem = said("No life table matches. `iranlife sql 'from life_expectancy'` lists them all.")
        raise IranlifeError(sentences(problem, not_yet_computed(db)))
    return rows


def warn_of_exported(db: Database, rows: pl.DataFrame) -> None:
    if len(recipes := rows["recipe"].drop_nulls().unique().sort()) > 1:
        warn(
            "These tables come from several recipes: {recipes}. Choose one with --recipe. "
            "Our best estimate is adjusted.",
            recipes=listing(recipes),
        )
    warn_of_findings(db, rows["table_id"])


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
