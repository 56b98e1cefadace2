"""How many years a table's deaths cover, and on which day its people were counted, by its titles."""

import re
from typing import NamedTuple

import polars as pl

from iranlife.catalog.intake.cells.measures import PEOPLE, PEOPLE_MEASURES
from iranlife.catalog.intake.cells.periods import as_part_of_year
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.title_phrases import Statement
from iranlife.catalog.intake.refusals import Refusal, remedy
from iranlife.schemas.calendar import parse_year
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.messages import said
from iranlife.schemas.periods import YEARS

_AGES_NOT_IN_YEARS = re.compile(
    r"(?i)\bages? (is |are )?(given )?(in |\()(completed )?(months|weeks|days)(?!,? (and|or|for))|"
    r"سن (به|بر ?حسب) (ماه|هفته|روز)"
)
_OF_THE_YOUNGEST = re.compile(r"(?i)infan|under|below|first year|زیر|نوزاد")


def _require_exposure_in_years(table: Table) -> None:
    layout = table.layout
    headers = [column.header for column in (*layout.values, *layout.unread) if column.measure != "deaths"]
    for text in (
        *headers,
        *(statement.text for statement in table.statements if statement.about == "exposure"),
    ):
        unit = re.search(r"(?i)(?:person.?|نفر.?|exposure\W+(?:in )?)(month|week|day|ماه|روز)", text)
        if unit and table.options.scale is None:
            scale = {"month": 1 / 12, "ماه": 1 / 12, "week": 7 / 365.25}.get(unit[1].casefold(), 1 / 365.25)
            raise Refusal(
                "unclear-scale",
                said("{sheet} says {text!r}, so the exposure is not in years.", sheet=table.sheet, text=text),
                table.cells_saying(text),
                [remedy(said("To turn it into years"), scale=round(scale, 7))],
            )


def _require_ages_in_years(table: Table) -> None:
    if "age_unit" in table.layout.keys:
        return
    for statement in table.statements:
        of_all_ages = statement.in_title or (
            statement.in_footnote and not _OF_THE_YOUNGEST.search(statement.text)
        )
        if of_all_ages and _AGES_NOT_IN_YEARS.search(statement.text):
            raise Refusal(
                "ages-not-in-years",
                said(
                    "{sheet} says {text!r}, and a table needs ages in years.",
                    sheet=table.sheet,
                    text=statement.text,
                ),
                table.cells_saying(statement.text),
            )


def _require_whole_years(rows: pl.DataFrame, table: Table) -> None:
    if (table.options.death_years or 1) < 1:
        return
    events = rows.filter(~PEOPLE, pl.col("unit") == "year", pl.col("measure").is_in([*COUNTED, "ndx"]))
    annual = events["measure"].unique()
    for statement in table.statements:
        if statement.part_year and len(annual) and (statement.about in (None, *annual) or statement.in_title):
            raise Refusal(
                "part-year",
                said(
                    "{sheet} says {text!r}, which is part of a year. A life table needs the deaths of a "
                    "whole year.",
                    sheet=table.sheet,
                    text=statement.text,
                ),
                table.cells_saying(statement.text),
                [as_part_of_year(statement.length)] if statement.length else [],
            )


def _run_of_years(statements: list[Statement]) -> Statement | None:
    """What gives the deaths several years. A footnote's must hold the year that a title gives."""
    dated = [(r, parse_year(r.labels["year"])) for r in statements if "year" in r.labels]
    titled = [span.year for statement, span in dated if statement.in_title and span.years == 1]
    for statement, span in dated:
        elsewhere = statement.in_footnote and any(abs(year - span.year) > span.years / 2 for year in titled)
        if statement.about in (None, "deaths") and span.years > 1 and not elsewhere:
            return statement
    return None


class _DeathYears(NamedTuple):
    """The years that the deaths cover, if known, and the words that leave them in doubt, if any do."""

    years: float | None = None
    doubt: str | None = None


def _from_run_of_years(statements: list[Statement], has_population: bool) -> _DeathYears:
    """A title such as `Deaths, 2015-2017`. It is unclear if the population has the same years."""
    run = _run_of_years(statements)
    if run is None:
        return _DeathYears()
    theirs = [statement for statement in statements if statement.about in (None, "population")]
    same_years = any(statement.labels.get("year") == run.labels["year"] for statement in theirs)
    unclear = has_population and same_years and not any(statement.mean for statement in theirs)
    return _DeathYears(parse_year(run.labels["year"]).years, run.text if unclear else None)


def _from_titles(rows: pl.DataFrame, table: Table, told: Statement | None) -> _DeathYears:
    """`told` is the statement that gives a number of years, if there is one."""
    layout = table.layout
    by_row = "year" in {*layout.keys, *layout.headed}
    by_column = any("year" in one.labels for one in layout.values if one.measure not in PEOPLE_MEASURES)
    if told is None:
        if by_row or by_column:
            return _DeathYears()
        return _from_run_of_years(table.statements, "population" in rows["measure"])
    several_columns = by_column and rows.filter(~PEOPLE, YEARS == 1)["year"].n_unique() > 1
    several_rows = by_row and rows["year"].n_unique() > 1
    if told.years != 1 and (several_columns or several_rows):
        return _DeathYears(doubt=told.text)
    return _DeathYears(told.years)


def _death_years(rows: pl.DataFrame, table: Table) -> _DeathYears:
    if table.options.death_years:
        return _DeathYears(table.options.death_years)
    told = next((statement for statement in table.statements if statement.years), None)
    found = _from_titles(rows, table, told)
    if "exposure" not in rows["measure"]:
        return found
    if told is None or told.years == 1:
        return _DeathYears()
    # Person-years are those of the deaths' period, where that is named.
    named = rows.select((YEARS.filter(pl.col("measure") == "exposure") == (found.years or 0)).all()).item()
    return _DeathYears() if named else _DeathYears(doubt=told.text)


def _with_day_of_count(rows: pl.DataFrame, statements: list[Statement]) -> pl.DataFrame:
    """A population of 1 January or 31 December."""
    days = [
        statement.day for statement in statements if statement.day and statement.about in (None, "population")
    ]
    if not days:
        return rows
    gregorian = (pl.col("measure") == "population") & (pl.col("period_start").dt.month() == 1)
    return rows.with_columns(
        counted_on=pl.coalesce("counted_on", pl.when(gregorian).then(f"period_{days[0]}"))
    )


def with_years_covered(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Adds `death_years` and `doubt`, as in _DeathYears, and the day on which a population was counted."""
    _require_exposure_in_years(table)
    _require_ages_in_years(table)
    _require_whole_years(rows, table)
    rows = _with_day_of_count(rows, table.statements)
    years, doubt = _death_years(rows, table)
    return rows.with_columns(death_years=pl.lit(years, pl.Float64), doubt=pl.lit(doubt, pl.String))
