"""The life table that is to be valued: from a file or a frame, or chosen among those stored."""

import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from iranlife.catalog.intake.formats.containers import files_in
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.reading import read
from iranlife.catalog.studies import built_in_areas
from iranlife.pipeline import datasets
from iranlife.pipeline.direct.file_tables import tables_from_files
from iranlife.pipeline.query import choosing as choice
from iranlife.schemas.calendar import parse_year
from iranlife.schemas.errors import IranlifeError, listing, parsed, warn
from iranlife.schemas.messages import said
from iranlife.schemas.rules import Rules
from iranlife.schemas.sexes import parse_sex
from iranlife.sql.connection import Database
from iranlife.transforms.life_tables import life_table
from iranlife.transforms.methods.arrays import RADIX
from iranlife.transforms.prepare.actuarial_input import given_columns, with_usual_names
from iranlife.transforms.prepare.table_input import known_sexes
from iranlife.transforms.results.published import whole_tables

_KEYS = ["area", "year", "sex"]
_STORED = """SELECT t.*, registry, name_en, table_id IN (SELECT table_id FROM series) AS best,
    table_id IN (SELECT table_id FROM crisis_tables) AS in_crisis
FROM (SELECT table_id, dataset, recipe, origin, area, year, sex, grade, note, notes FROM life_expectancy
    UNION ALL BY NAME SELECT table_id, dataset, recipe, origin, area, year, sex FROM group_life_expectancy) t
JOIN _registries() USING (dataset) LEFT JOIN areas USING (area) ORDER BY table_id"""
_ROWS = """SELECT age, nqx, nax, ex FROM (FROM life_tables UNION ALL BY NAME FROM group_life_tables)
WHERE table_id = $table_id ORDER BY age"""
# Ours: below this share of survivors, what a curve says of them cannot matter.
_WORTH_A_NOTE = 0.001


class Given(NamedTuple):
    """One table of a file or a frame."""

    rows: pl.DataFrame
    keys: dict[str, Any]
    radix: float


def file_rows(path: Path, options: Options) -> pl.DataFrame:
    """The file's life tables with the columns that it gives, or built from its deaths and population."""
    index = datasets.area_index(built_in_areas())
    with tempfile.TemporaryDirectory(prefix="iranlife-") as scratch:
        readings = [read(*file, options, index, Path(scratch), labels_only=True) for file in files_in([path])]
    figures = pl.concat(reading.figures for reading in readings).filter(kind="life-table")
    if figures.is_empty() or any(reading.counts.height for reading in readings):
        return tables_from_files([path], options).drop("deaths", "population", "exposure", strict=False)
    for reading in readings:
        for note in reading.notes:
            warn(note)
    if figures.select(*_KEYS, "age", "measure").is_duplicated().any():
        raise IranlifeError(
            "{path} gives an age twice for one area, year and sex. Choose a --sheet.", path=path.name
        )
    rows = figures.pivot("measure", index=[*_KEYS, "age"], values="value")
    return rows.with_columns(pl.col("area").replace("", None), pl.col("year").replace(0, None))


def _understood(key: str, value: Any) -> Any:
    if key == "area":
        return parsed(datasets.area_index(built_in_areas()).find, str(value)) or value
    return parsed(parse_year, str(value)).year if key == "year" else value


def given_table(frame: pl.DataFrame, area: str | None, year: object, sex: str | None) -> Given:
    """The one table with these keys. A key that the frame lacks is taken as given."""
    frame = with_usual_names(frame)
    if "age" not in frame.columns or frame.is_empty():
        raise IranlifeError(
            "The life table needs rows with an age. Its columns are {columns}.",
            columns=listing(frame.columns, 20),
        )
    frame = frame.with_columns(sex=known_sexes(frame["sex"])) if "sex" in frame.columns else frame
    keys: dict[str, Any] = {"area": area, "year": year, "sex": sex and parsed(parse_sex, sex)}
    for key, value in keys.items():
        held = frame[key].drop_nulls().to_list() if key in frame.columns else []
        if value is not None and value not in held:
            keys[key] = value = _understood(key, value)
        if held:
            frame = frame if value is None else choice.matching(frame, {key: value}, said("life table"))
            if frame[key].n_unique() > 1:
                raise IranlifeError(
                    "Choose one of the tables with --{key}: {held}.",
                    key=key,
                    held=listing(frame[key].unique().sort()),
                )
            keys[key] = frame[key][0]
    has_people = "population" in frame.columns or "exposure" in frame.columns
    if has_people and "deaths" in frame.columns and "lx" not in frame.columns:
        return Given(life_table(frame, sex=str(keys["sex"] or "both")), keys, RADIX)
    given = given_columns(frame).with_columns(sex=pl.lit(keys["sex"] or "both"))
    try:
        rows = whole_tables(given, ["sex"], Rules())
    except IranlifeError as error:
        if error.note.code != "closure-needs-groups":
            raise
        raise IranlifeError(
            "The table stops at {age}, too early for a curve to carry it on. Give the older ages, or the ex "
            "of the last one.",
            age=given["age"][-1],
        ) from None
    if rows["closure"][0] == "kannisto" and (share := rows["lx"][-1] / RADIX) > _WORTH_A_NOTE:
        warn(
            "The table stops at {age} with {share:.1%} still alive. A curve carries them on.",
            age=rows["age"][-1],
            share=share,
        )
    return Given(rows, keys, given["lx"][0] or RADIX)


def stored_tables(db: Database, wanted: Mapping[str, Any]) -> pl.DataFrame:
    """One source's tables of an area and sex, of the year if any has it. The view series comes first."""
    known = {key: choice.understood(db, key, value) for key, value in wanted.items() if value is not None}
    return tables_of(db, all_tables(db), known)


def all_tables(db: Database) -> pl.DataFrame:
    return db.frame(_STORED)


def tables_of(db: Database, tables: pl.DataFrame, wanted: Mapping[str, Any]) -> pl.DataFrame:
    """As `stored_tables`, from `all_tables` and with the values as the views hold them."""
    known = dict(wanted)
    year = known.pop("year", None)
    area = known.get("area") or choice.usual_area(db, known.get("dataset"))
    found = choice.matching(tables, {"area": area} | known, said("life table"))
    if "sex" not in known and found["sex"].n_unique() > 1:
        if "both" not in found["sex"]:
            raise IranlifeError("Say which sex, with --sex male or --sex female.")
        found = found.filter(sex="both")
    of_year = found.filter(pl.col("year").eq_missing(year)) if year in found["year"].drop_nulls() else found
    of_year = of_year.filter("best") if of_year["best"].any() else of_year
    if of_year["recipe"].n_unique() > 1:
        of_year = choice.usual_recipe(db, of_year)
    if of_year.select("registry", "recipe").n_unique() > 1 and not of_year["best"].all():
        raise IranlifeError(
            "Name the dataset, with --dataset: {datasets}.",
            datasets=listing(of_year["dataset"].unique().sort()),
        )
    return of_year.sort("year", maintain_order=True)


def stored_rows(db: Database, table_id: str) -> pl.DataFrame:
    return db.frame(_ROWS, table_id=table_id)
