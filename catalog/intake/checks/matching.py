"""Deaths and the people they are divided by must match: in unit, period, sex, cause and territory.

These take counts as they are stored, so they serve one file and several alike. The constants are ours.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.catalog.intake.checks.agreement import apart, from_rates, lived_bounds, rounded
from iranlife.catalog.intake.checks.last_groups import require_true_ages
from iranlife.catalog.intake.layout.title_phrases import CAUSE, people_in
from iranlife.catalog.intake.vocabulary import OTHER_WORDS
from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.messages import said
from iranlife.schemas.periods import YEARS
from iranlife.schemas.text import words

IS_DEATHS = pl.col("measure") == "deaths"
IS_POPULATION = pl.col("measure") == "population"
# A printed rate may rest on a slightly different population, and an infant's on births.
_RATE_SLACK = 0.05
_INFANT_SLACK = 0.3
# Crude death rates, of all ages together, that only a wrong unit gives.
_LOWEST_CRUDE = 4e-5
_HIGHEST_CRUDE = 0.5
# Fewer named diseases than this are not all the causes of death.
_FEWEST_CAUSES = 6


class Shown(NamedTuple):
    """The years that the deaths cover, and whether the people are those at the start of the year."""

    years: float
    initial: bool


def beside_people(counts: pl.DataFrame, by: list[str]) -> pl.DataFrame:
    """The `deaths` and the `population` of each cell that has both, and the `years` of the deaths' period."""
    value = pl.col("value").sum()
    deaths = (
        counts.filter(IS_DEATHS, unit="year")
        .group_by(by)
        .agg(deaths=value, years=YEARS.max(), days=pl.col("days").max())
    )
    people = counts.filter(IS_POPULATION).group_by(by).agg(population=value / pl.col("counted_on").n_unique())
    return deaths.join(people, on=by, nulls_equal=True)


def partial_causes(causes: pl.Series) -> list[str]:
    """The causes, where they cannot be all that there are."""
    named = causes.unique().sort().to_list()
    if None in named or any(OTHER_WORDS & set(words(cause)) for cause in named[:50] if len(named) > 1):
        return []
    specific = all(CAUSE.search(cause) or cause[1:3].isdecimal() for cause in named[:_FEWEST_CAUSES])
    if len(named) == 1 or (len(named) < _FEWEST_CAUSES and specific):
        return named
    return []


def require_all_causes(causes: pl.Series, file: str) -> None:
    named = partial_causes(causes)
    if len(named) == 1 and not (CAUSE.search(named[0]) or named[0][1:3].isdecimal()):
        raise IranlifeError(
            "{file}: the deaths are of the cause {cause!r} alone, and a life table needs the deaths of all "
            "causes. Only if that label means all causes, give --value 'cause:{cause}=total'.",
            file=file,
            cause=named[0],
        )
    if named:
        raise IranlifeError(
            "{file}: the deaths are of {labels} alone, and a life table needs the deaths of all causes.",
            file=file,
            labels=listing(map(repr, named)),
        )


def require_like_parts(counts: pl.DataFrame, file: str) -> None:
    """Urban deaths over everyone's population would give rates far too low."""
    labels = counts["detail"].drop_nulls().unique()
    if labels.is_empty():
        return
    part = pl.col("detail").replace({label: people_in(label) or label for label in labels})
    groups = counts.filter(IS_DEATHS | IS_POPULATION).group_by("measure", "area", "year")
    sides = groups.agg(part=pl.when(part.n_unique() == 1).then(part.first()), label=pl.col("detail").first())
    # A file that names no area or no year goes with any.
    by = [name for name, blank in (("area", ""), ("year", 0)) if blank not in sides[name]] or pl.lit(0)
    unlike = (pl.col("part").n_unique() > 1) & (pl.col("measure").n_unique() > 1)
    wrong = sides.filter(unlike.over(by)).drop_nulls("part").sort("measure")
    if wrong.height:
        measure, label = wrong["measure", "label"].row(0)
        raise IranlifeError(
            "{file}: the {measure} are of {label!r} alone, but the rest of the table is not. "
            "Give the deaths and the population of the same people. "
            "To read only that part of both, give --where 'detail={label}'.",
            file=file,
            measure=measure,
            label=label,
        )


def require_like_units(counts: pl.DataFrame, file: str, bare: bool) -> None:
    """With `bare` ages, also that they start their groups and that the last is open."""
    cells = beside_people(counts.drop_nulls("age"), ["area", "year", "sex", "age", "n"])
    years = pl.coalesce(pl.col("days") / DAYS_A_YEAR, "years")
    ages = cells.group_by("age", "n").agg(
        pl.col("deaths").sum(), population=(pl.col("population") * years).sum()
    )
    ages = (
        ages.filter(pl.col("population") > 0)
        .sort("age")
        .with_columns(rate=pl.col("deaths") / pl.col("population"))
    )
    if ages.height < 3 or ages["age"][0] >= 60 or not ages["deaths"].sum():
        return
    deaths = float(ages["deaths"].sum())
    people = float(ages["population"].sum())
    if ages["age"][-1] >= 60 and deaths > _HIGHEST_CRUDE * people:
        if ages["rate"][-1] < ages["rate"][ages.height // 3]:
            raise IranlifeError(
                "{file}: the deaths exceed the population. Are the two columns exchanged?", file=file
            )
        if round(people / cells.select("area", "year", "sex").n_unique(), 1) in (1, 50, 100):
            raise IranlifeError(
                "{file}: the population adds up to 1 or 100, so it seems to hold shares. "
                "A life table needs counts.",
                file=file,
            )
        raise IranlifeError(
            "{file}: the deaths are over half the population. If it is in thousands, give --scale 1000.",
            file=file,
        )
    if ages["age"][-1] >= 60 and deaths < _LOWEST_CRUDE * people:
        raise IranlifeError(
            "{file}: {deaths:,.0f} deaths are too few for {people:,.0f} people, so the two are not in the "
            "same unit. If the deaths are in thousands, write (thousands) after their header.",
            file=file,
            deaths=deaths,
            people=people,
        )
    if bare and ages["age"].is_unique().all():
        require_true_ages(ages, file)


def _rounding_error(counts: np.ndarray) -> float:
    """Half the last unit that the counts show, since counts in thousands have lost their last digits."""
    zeros = max(p for p in range(4) if p == 0 or not (counts % 10**p).any())
    return 10.0**zeros / 2


def _mismatches(cells: pl.DataFrame, measure: str, years: np.ndarray, times: float) -> np.ndarray:
    age, n, deaths, people, printed = (
        cells.select("age", "n", "deaths", "population", "value").cast(pl.Float64).to_numpy().T
    )
    low, high = rounded(printed)
    of_deaths = _rounding_error(deaths)
    of_people = _rounding_error(people)
    rates = (
        (deaths - of_deaths) / (people + of_people) / years,
        (deaths + of_deaths) / (people - of_people).clip(1e-9) / years,
    )
    if measure == "nqx":
        rates = from_rates(rates, n, lived_bounds(age, n))
    wrong = (apart(rates, (low * times, high * times), slack) for slack in (_INFANT_SLACK, _RATE_SLACK))
    # The open group's rate may be a model's.
    return np.asarray(np.where(age == 0, *wrong) & np.isfinite(n))


def shown_by_rates(counts: pl.DataFrame, rates: pl.DataFrame, file: str, settled: bool) -> Shown | None:
    """Deaths over population must give the file's own rates. Returns the basis on which they do.

    Unless they are `settled`, the deaths of a run of years may be its total or its yearly average.
    """
    by = ["area", "year", "sex", "age", "n"]
    if rates["detail"].count():
        by.append("detail")
    measure = "nmx" if "nmx" in rates["measure"] else "nqx"
    rates = rates.filter(pl.col("problem").is_null(), pl.col("cause").fill_null("*") == "*", measure=measure)
    rates = rates.filter(~pl.struct(by).is_duplicated()).drop_nulls(["value", "age"])
    cells = beside_people(counts, by).join(rates.select(*by, "value", "text"), on=by, nulls_equal=True)
    cells = cells.filter(pl.col("population") > 0).sort(by)
    if cells.height < 3:
        return None
    stated = cells.select(pl.coalesce(pl.col("days") / DAYS_A_YEAR, "years")).to_series().to_numpy()
    spans = [stated] if settled else [stated, np.ones_like(stated)]
    scales = (1,) if (rates["scale"] != 1).any() else (1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
    with np.errstate(all="ignore"):
        tried = [
            (
                _mismatches(cells, name, years, times),
                Shown(float(years.max()), (measure, name) == ("nqx", "nmx")),
            )
            for name in (measure, "nqx" if measure == "nmx" else "nmx")
            for times in scales
            for years in spans
        ]
    wrong, shown = min(tried, key=lambda one: one[0].sum())
    if wrong.any():
        row = cells.filter(wrong).row(0, named=True)
        raise IranlifeError(
            "{file}: at age {age}, {deaths:,.6g} deaths among {population:,.0f} people do not give the rate "
            "{text} that stands beside them ({wrong:,} of {count:,} rates disagree). "
            "If the deaths are of several years, give --death-years. To read the rates alone, give --kind "
            "life-table. To read the counts alone, leave the rates out with --column 'HEADER=ignore'.",
            file=file,
            age=row["age"],
            deaths=row["deaths"],
            population=row["population"],
            text=row["text"],
            wrong=wrong.sum(),
            count=len(wrong),
        )
    return shown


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


def years_said(counts: pl.DataFrame, file: str, person_years: bool) -> list[str]:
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
