"""Choosing the life tables of a yearbook: one for each area, year and sex."""

from collections import Counter
from pathlib import Path

import polars as pl

from iranlife.output import format_of, whole_file
from iranlife.pipeline.query import choosing as choice
from iranlife.pipeline.query.cautions import warn_of_findings
from iranlife.pipeline.query.export import in_ages
from iranlife.reports.wording import Wording
from iranlife.reports.yearbook.book import yearbook_bytes
from iranlife.reports.yearbook.edition import Edition
from iranlife.schemas.errors import IranlifeError, listing, warn
from iranlife.schemas.messages import said
from iranlife.sql.connection import Database

_DATED = "FROM life_expectancy WHERE year IS NOT NULL ORDER BY table_id"
_BEST = "FROM life_expectancy WHERE table_id IN (SELECT table_id FROM series) ORDER BY table_id"
_ROWS = "FROM life_tables WHERE table_id IN (SELECT unnest($ids::VARCHAR[])) ORDER BY table_id, age"


def _tables(
    db: Database, dataset: str | None, recipe: str | None, area: str | None, sex: str | None
) -> pl.DataFrame:
    """Those of every year. An area brings the areas directly under it."""
    subject = said("life table with a year")
    if dataset is None and recipe is None:
        tables = choice.narrowed(db, db.frame(_BEST), subject, choice.NEEDS_TABLES, sex=sex)
    else:
        tables = choice.chosen(
            db, db.frame(_DATED), subject, choice.NEEDS_TABLES, dataset=dataset, recipe=recipe, sex=sex
        )
    if area is None:
        return tables
    code = choice.understood(db, "area", area)
    parts = db.column("SELECT area FROM areas WHERE parent = $code", code=code)
    within = tables.filter(pl.col("area").is_in([code, *parts]))
    return within if within.height else choice.matching(tables, {"area": code}, subject)


def _usual_year(tables: pl.DataFrame) -> int:
    """The latest that has at least half as many areas as the fullest year."""
    areas = Counter(tables.unique(["area", "year"])["year"])
    fullest = max(areas.values())
    return int(max(year for year, count in areas.items() if 2 * count >= fullest))


def _one_each(tables: pl.DataFrame, year: int) -> pl.DataFrame:
    """Two tables for one place are refused in the yearbook's own year, and left out in the others."""
    is_repeated = pl.len().over("area", "year", "sex") > 1
    repeated = tables.filter(is_repeated, year=year)
    if repeated.height:
        raise IranlifeError(
            "More than one table fits, so name the dataset or recipe: {names}.",
            names=listing(repeated.sort("area", "sex")["table_id"], 8),
        )
    return tables.filter(~is_repeated)


def write_yearbook(
    db: Database,
    out: Path,
    *,
    lang: str = "en",
    year: int | None = None,
    area: str | None = None,
    sex: str | None = None,
    dataset: str | None = None,
    recipe: str | None = None,
    ages: str = "stored",
) -> int:
    """Returns the year of its life tables."""
    if format_of(out, None, ["xlsx"], "other") != "xlsx":
        raise IranlifeError("End {path} with one of {endings}.", path=out, endings=".xlsx")
    say = Wording(lang)
    tables = _tables(db, dataset, recipe, area, sex)
    chosen: int = _usual_year(tables) if year is None else choice.understood(db, "year", year)
    tables = _one_each(tables, chosen)
    of_year = choice.matching(tables, {"year": chosen}, said("life table"))
    if lacking := sorted(set(tables["area"]) - set(of_year["area"])):
        warn(
            "These areas have no table for {year}, and so no sheet: {areas}.",
            year=chosen,
            areas=listing(lacking),
        )
    warn_of_findings(db, of_year["table_id"])
    rows = in_ages(db.frame(_ROWS, ids=of_year["table_id"].to_list()), ages)
    edition = Edition(db, say, chosen, tables.to_dicts(), rows.to_dicts())
    content = yearbook_bytes(edition)
    with whole_file(out) as draft:
        draft.write_bytes(content)
    return chosen
