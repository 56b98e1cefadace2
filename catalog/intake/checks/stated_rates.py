"""Deaths over population must give the rates that stand beside them. The constants are ours."""

from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.catalog.intake.checks.deaths_and_population import beside_people
from iranlife.catalog.intake.checks.life_table_identities import apart, from_rates, lived_bounds, rounded
from iranlife.catalog.intake.refusals import Refusal, Remedy, remedy, rereading
from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.schemas.messages import said

# A printed rate may rest on a slightly different population, and an infant's on births.
_RATE_SLACK = 0.05
_INFANT_SLACK = 0.3


class ExposureBasis(NamedTuple):
    """The years that the deaths cover, and whether the people are those at the start of the year."""

    years: float
    initial: bool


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


def _years_that_fit(cells: pl.DataFrame) -> list[Remedy]:
    """The deaths may be those of as many years as they exceed what the rates give."""
    excess = cells.select(
        (pl.col("deaths") / pl.col("population") / pl.col("value")).fill_nan(None).median()
    ).item()
    if not excess or not np.isfinite(excess):
        return []
    years = round(excess / 10 ** np.floor(np.log10(excess * 1.05)))
    return [remedy(said("If the deaths are those of {years} years", years=years), death_years=years)]


def basis_from_rates(
    counts: pl.DataFrame, rates: pl.DataFrame, file: str, settled: bool
) -> ExposureBasis | None:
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
                ExposureBasis(float(years.max()), (measure, name) == ("nqx", "nmx")),
            )
            for name in (measure, "nqx" if measure == "nmx" else "nmx")
            for times in scales
            for years in spans
        ]
    wrong, shown = min(tried, key=lambda one: one[0].sum())
    if wrong.any():
        row = cells.filter(wrong).row(0, named=True)
        raise Refusal(
            "columns-disagree",
            said(
                "{file}: at age {age}, {deaths:,.6g} deaths among {population:,.0f} people do not give "
                "the rate {text} that stands beside them ({wrong:,} of {count:,} rates disagree).",
                file=file,
                age=row["age"],
                deaths=row["deaths"],
                population=row["population"],
                text=row["text"],
                wrong=wrong.sum(),
                count=len(wrong),
            ),
            remedies=[
                *_years_that_fit(cells),
                remedy(said("To read the rates alone"), kind="life-table"),
                rereading(said("To read the counts alone"), nmx="ignore", nqx="ignore"),
            ],
            fields=["deaths", "population", measure],
        )
    return shown
