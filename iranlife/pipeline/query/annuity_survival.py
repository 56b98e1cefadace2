"""The lives that are valued, by single age: those of a table, or of a generation in the forecast."""

from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from iranlife.catalog.intake.options import Options
from iranlife.pipeline.query import choosing as choice
from iranlife.pipeline.query import forecasts
from iranlife.pipeline.query.annuity_tables import file_rows, given_table, stored_rows, stored_tables
from iranlife.pipeline.query.cautions import warn_of_findings
from iranlife.schemas.calendar import to_solar
from iranlife.schemas.errors import IranlifeError, listing, warn
from iranlife.schemas.files import readable
from iranlife.schemas.forecast_settings import FEWEST_BORROWING, Forecasting
from iranlife.schemas.messages import said, sentences
from iranlife.schemas.notes import english, recalled
from iranlife.schemas.pandemic import PANDEMIC_YEARS
from iranlife.sql.connection import Database
from iranlife.transforms.methods.ages.keeping_ex import SingleYears
from iranlife.transforms.methods.arrays import RADIX
from iranlife.transforms.results.actuarial_tables import forecast_lives, period_life

Row = dict[str, Any]
_OTHER_SEX = {"male": "female", "female": "male", "both": "both"}


class Lives(NamedTuple):
    """`tables` has the life's and, for a couple, the spouse's: each for an age in the year of valuation.

    `labels` become columns of the result, and `facts` lines of its basis.
    """

    tables: list[Callable[[int], SingleYears]]
    labels: Row
    facts: dict[str, str | None]
    radix: float = RADIX


def _period(rows: pl.DataFrame) -> Callable[[int], SingleYears]:
    life = period_life(rows)
    return lambda _: life


def given_lives(source: Any, wanted: Row, couple: bool, options: Row) -> Lives:
    """From the path of a file, or from a frame."""
    if isinstance(source, str | Path):
        chosen = Options.chosen(options.pop("mapping", None), **options, sex=wanted["sex"])
        frame = file_rows(readable(source), chosen)
        name = Path(source).name
    elif options:
        raise IranlifeError("{options} cannot be given with a frame.", options=listing(options))
    else:
        frame = source.collect() if isinstance(source, pl.LazyFrame) else pl.DataFrame(source)
        name = "frame"
    tables = [own := given_table(frame, wanted["area"], wanted["year"], wanted["sex"])]
    facts: dict[str, str | None] = {
        said("Life table"): said("Your own ({name}), as it stands. Nothing is corrected.", name=name)
    }
    if couple:
        by_sex = "sex" in frame.columns and frame["sex"].n_unique() > 1
        other = _OTHER_SEX[own.keys["sex"]] if by_sex else wanted["sex"]
        tables.append(given_table(frame, wanted["area"], wanted["year"], other) if by_sex else own)
        facts[said("Spouse's table")] = (
            said("That for sex {sex}.", sex=other) if by_sex else said("The same table.")
        )
    labels = own.keys | {"origin": "computed", "source": name}
    return Lives([_period(table.rows) for table in tables], labels, facts, own.radix)


def _warn_if_not_present(year: int) -> None:
    present = to_solar(date.today())[0]
    if year < present:
        warn(
            "These values are for the year {year}. To value in the present year, give --year {present}.",
            year=year,
            present=present,
        )


def _in_forecast(
    db: Database, latest: Row, sexes: list[str], year: int | None, cohort: bool, settings: Forecasting
) -> Lives:
    area = latest["area"]
    source = (latest["registry"], latest["recipe"])
    found = forecasts.projection_of(db, source, area, sexes, settings)
    name = "/".join(filter(None, ("forecast", *source, area, sexes[0])))
    series = found.observed.keys.rows().index((area, sexes[0]))
    provisional = found.observed.years[found.observed.provisional[series]]
    if year is None:
        year = max(latest["year"], int(found.fitted_years[-1])) + 1
        _warn_if_not_present(year)
    table = said("{name} (modelled, by the coherent forecast).", name=name)
    if year in provisional:
        table = sentences(table, said("The rates of {year} are provisional.", year=year))
    return Lives(
        [forecast_lives(found, area, sex, year, cohort) for sex in sexes],
        {"area": area, "year": year, "sex": sexes[0], "origin": "model", "source": name},
        {
            said("Life table"): table,
            said("Forecast"): english(found.notes_of(series)),
        },
    )


def _table_to_value(tables: pl.DataFrame, year: int | None, settings: Forecasting) -> Row:
    """That of the year, or else the latest that is not of a crisis."""
    if settings.pandemic_years is not None:
        tables = tables.with_columns(in_crisis=pl.col("year").is_in(settings.pandemic_years))
    ordinary = tables.filter(~pl.col("in_crisis"))
    chosen = choice.matching(tables, {"year": year}, said("life table")) if year else ordinary
    table = (chosen if chosen.height else tables).row(-1, named=True)
    latest = tables["year"][-1]
    if table["in_crisis"] and table["year"] in PANDEMIC_YEARS:
        warn(
            "{year} was a pandemic year. Its high death rates are a poor basis for a price.",
            year=table["year"],
        )
    elif table["in_crisis"]:
        warn(
            "{year} was a crisis year. Its high death rates are a poor basis for a price.", year=table["year"]
        )
    elif not year and table["year"] != latest and latest in PANDEMIC_YEARS:
        warn(
            "The table is of {year}, the last year before the pandemic. --year chooses another.",
            year=table["year"],
        )
    elif not year and table["year"] != latest:
        warn(
            "The table is of {year}, the last year before a crisis. --year chooses another.",
            year=table["year"],
        )
    return table


def _in_year(
    db: Database, tables: pl.DataFrame, sexes: list[str], year: int | None, settings: Forecasting
) -> Lives:
    table = _table_to_value(tables, year, settings)
    if year is None and table["year"] and tables["year"].n_unique() >= FEWEST_BORROWING:
        _warn_if_not_present(table["year"])
    names = [table["table_id"]]
    for sex in sexes[1:]:
        same = {key: table[key] for key in ("area", "year", "dataset", "recipe")}
        theirs = stored_tables(db, same | {"sex": sex})
        if table["year"]:
            theirs = choice.matching(theirs, {"year": table["year"]}, said("spouse's table"))
        names.append(theirs["table_id"][0])
    origin = "model" if table["origin"] == "model" else "computed"
    return Lives(
        [_period(stored_rows(db, name)) for name in names],
        {key: table[key] for key in ("area", "year", "sex")} | {"origin": origin, "source": names[0]},
        {
            said("Life table"): said("{name} ({origin}).", name=names[0], origin=table["origin"]),
            said("Grade of the table"): table["grade"],
            said("Note on the table"): recalled(table["note"], table["notes"]),
        },
    )


def stored_lives(db: Database, wanted: Row, couple: bool, cohort: bool, pandemic: str | None) -> Lives:
    # A generation follows the series, even from a year that some study has a table for.
    tables = stored_tables(db, wanted | {"year": None} if cohort else wanted)
    latest = tables.row(-1, named=True)
    year = None if wanted["year"] is None else choice.understood(db, "year", wanted["year"])
    sexes = [latest["sex"]]
    if couple:
        sexes.append(_OTHER_SEX[latest["sex"]])
    settings = forecasts.settings_of(db, latest["recipe"], {"pandemic": pandemic})
    warn_of_findings(db, (tables.filter(year=year) if year in tables["year"] else tables[-1])["table_id"])
    if latest["recipe"] == "registered":
        warn("These deaths are as registered. If some are missing, annuities come out too dear.")
    if cohort or (year and latest["year"] and year > latest["year"]):
        lives = _in_forecast(db, latest, sexes, year, cohort, settings)
    elif pandemic is not None:
        raise IranlifeError(
            "--pandemic applies to the forecast. Give --cohort, or a year after the last table."
        )
    else:
        lives = _in_year(db, tables, sexes, year, settings)
    area = {
        said("Area"): said(
            "{name_en} ({area})", name_en=latest["name_en"] or latest["area"], area=latest["area"]
        )
    }
    spouse = {said("Spouse's table"): said("That for sex {sex}.", sex=sexes[-1]) if couple else None}
    return lives._replace(facts={**area, **lives.facts, **spouse})
