"""Checked counts put on one basis of exposure, and notes on what was assumed."""

import polars as pl

from iranlife.catalog.intake.checks.deaths_and_population import IS_DEATHS, IS_POPULATION
from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.schemas.messages import said
from iranlife.schemas.periods import YEARS


def with_central_exposure(counts: pl.DataFrame) -> pl.DataFrame:
    """From the lives at the start of the year: those who die live half of it."""
    cell = ["area", "year", "sex", "age", "n", "detail"]
    value = pl.col("value")
    lived = (value - value.filter(IS_DEATHS).sum().over(cell) / 2).clip(0)
    return counts.with_columns(value=pl.when(IS_POPULATION).then(lived).otherwise(value))


def with_death_years(counts: pl.DataFrame, years: float | pl.Expr) -> pl.DataFrame:
    """`days` for deaths that cover more or fewer years than their period."""
    days = (years * pl.lit(DAYS_A_YEAR)).round().cast(pl.Int32)
    return counts.with_columns(
        days=pl.when(IS_DEATHS & (pl.col("unit") == "year") & ((YEARS - years).abs() > 0.01)).then(days)
    )


def notes_on_years(counts: pl.DataFrame, file: str, person_years: bool) -> list[str]:
    """What was assumed, wherever deaths are not simply those of one year."""
    covered = pl.coalesce(pl.col("days") / DAYS_A_YEAR, YEARS).round(1)
    notes = []
    for span, years in sorted(
        counts.filter(IS_DEATHS, unit="year").select(span=YEARS, years=covered).unique().rows()
    ):
        if person_years and span == years != 1:
            notes.append(
                said(
                    "{file}: the deaths and the person-years of exposure are both taken as totals of "
                    "{span:g} years.",
                    file=file,
                    span=span,
                )
            )
        elif years != 1:
            notes.append(
                said(
                    "{file}: the deaths are taken as the total of {years:g} years, and the population as "
                    "that of one year, which gives {years:g} years of exposure. "
                    "If the deaths are of 1 year or a yearly average, or the population is a total over "
                    "those years too, give --death-years 1.",
                    file=file,
                    years=years,
                )
            )
        elif span != 1:
            notes.append(
                said(
                    "{file}: the period is {span:g} years long. Its deaths are set against its population "
                    "as they stand: 1 year of deaths for 1 year of exposure.",
                    file=file,
                    span=span,
                )
            )
    return notes
