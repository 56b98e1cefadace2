"""The deaths that stored life tables expect in a fund."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from iranlife.pipeline.query import choosing as choice
from iranlife.pipeline.query.annuity_tables import all_tables, stored_rows, tables_of
from iranlife.pipeline.query.cautions import warn_of_findings
from iranlife.schemas.errors import IranlifeError, listing, warn
from iranlife.sql.connection import Database
from iranlife.transforms.results.actuarial_tables import period_life
from iranlife.transforms.results.experience import central_rates

_MODELLED = """SELECT table_id, year, age, nqx, nax, ex FROM modelled_tables
WHERE dataset = $registry AND recipe IS NOT DISTINCT FROM $recipe::VARCHAR AND area = $area AND sex = $sex
    AND nax IS NOT NULL ORDER BY year, age"""


class _Standard:
    """One area's and sex's life tables by year: those stored, and then the provisional and forecast ones."""

    def __init__(self, db: Database, tables: pl.DataFrame) -> None:
        self._db = db
        self._tables = tables
        self._latest = tables.row(-1, named=True)

    @property
    def usual_year(self) -> int | None:
        ordinary = self._tables.filter(~pl.col("in_crisis"))
        year: int | None = (ordinary if ordinary.height else self._tables)["year"][-1]
        return year

    def of_year(self, year: int | None) -> tuple[str, pl.DataFrame]:
        """The table's name and its rows. An undated table serves every year."""
        own = self._tables.filter((pl.col("year") == year).fill_null(True)) if year else self._tables
        if own.height:
            return own["table_id"][-1], stored_rows(self._db, own["table_id"][-1])
        keys = {name: self._latest[name] for name in ("registry", "recipe", "area", "sex")}
        modelled = self._db.frame(_MODELLED, **keys)
        if year not in modelled["year"]:
            years = pl.concat([self._tables["year"], modelled["year"]])
            raise IranlifeError(
                "There is no life table of {area} for {year}. Its tables and their forecast run from "
                "{first} to {last}. --table-year sets the whole fund against one year's table.",
                area=keys["area"],
                year=year,
                first=years.min(),
                last=years.max(),
            )
        rows = modelled.filter(year=year)
        return rows["table_id"][0], rows


def _table_areas(
    db: Database, cells: pl.DataFrame, tables: pl.DataFrame, wanted: Mapping[str, Any]
) -> pl.DataFrame:
    """The area that was asked for; else each row's own, if it has tables; else the usual one."""
    if "area" in wanted:
        return cells.with_columns(area=pl.lit(wanted["area"]))
    usual = choice.usual_area(db, wanted.get("dataset"))
    having = tables.filter(dataset=wanted["dataset"]) if "dataset" in wanted else tables
    codes = dict(
        db.rows(
            "SELECT name_en, area FROM areas WHERE area IN (SELECT unnest($own))", own=[*set(having["area"])]
        )
    )
    codes |= {code: code for code in having["area"]}
    if lacking := sorted(set(cells["area"]) - set(codes) - {""}):
        warn(
            "These areas have no life table, so that of {area} serves: {areas}.",
            area=usual,
            areas=listing(lacking),
        )
    return cells.with_columns(pl.col("area").replace_strict(codes, default=usual))


def _years_covered(year: int, years: float) -> list[int]:
    """A row of several years is labelled with the one at its middle."""
    count = max(round(years), 1)
    return [year - (count - 1) // 2 + step for step in range(count)]


def with_expected_deaths(
    db: Database, cells: pl.DataFrame, asked: Mapping[str, Any]
) -> tuple[pl.DataFrame, list[str]]:
    """The cells with expected_deaths, and the tables' names. `asked` has area, year, dataset and recipe."""
    wanted = {key: choice.understood(db, key, value) for key, value in asked.items() if value is not None}
    tables = all_tables(db)
    found = []
    names: list[str] = []
    for (area, sex), own in sorted(
        _table_areas(db, cells, tables, wanted).partition_by("area", "sex", as_dict=True).items()
    ):
        standard = _Standard(db, tables_of(db, tables, wanted | {"area": area, "sex": sex}))
        for (year, years), rows in sorted(own.partition_by("year", "years", as_dict=True).items()):
            served = (
                _years_covered(year, years)
                if year and "year" not in wanted
                else [wanted.get("year") or standard.usual_year]
            )
            used = dict(map(standard.of_year, served))
            rates = np.mean([central_rates(period_life(table), rows) for table in used.values()], axis=0)
            found.append(rows.with_columns(expected_deaths=pl.col("exposure") * rates))
            names += used
    warn_of_findings(db, names)
    if (tables.filter(pl.col("table_id").is_in(names))["recipe"] == "registered").any():
        warn(
            "The life tables are of deaths as registered. If some are missing, the ratio comes out too high."
        )
    return pl.concat(found), sorted(set(names))
