"""The back-tests of docs/trust.md, from a warehouse built on the public files.

python benchmarks/forecast_backtests.py WAREHOUSE
"""

import sys

import numpy as np
import polars as pl
from model_validation import show

import iranlife
from iranlife.schemas.forecast_settings import Forecasting
from iranlife.transforms.methods.measures.lee_carter import lee_carter, random_walk
from iranlife.transforms.prepare.forecast_rates import SERIES, panel
from iranlife.transforms.results.forecast import forecast
from iranlife.transforms.results.long_run_pace import long_run_pace

_KEYS = [*SERIES, "year"]
_COHERENT = Forecasting(method="coherent", pandemic_years=(1399, 1400))
# The middles of 1995-2000 and of 2010-2015.
_UN_TO_2000, _UN_TO_2015 = 1377, 1392


def coherent(past: pl.DataFrame, ahead: int, long_run: pl.DataFrame, borrows: bool) -> pl.DataFrame:
    rows = forecast(past, ahead, _COHERENT, long_run, borrows).rows
    return rows.select(*_KEYS, "e0", "e0_low", "e0_high", "e0_low80", "e0_high80")


def separate(past: pl.DataFrame, years: np.ndarray) -> pl.DataFrame:
    """Lee-Carter for each series, with none refused for being short or for having no trend."""
    observed = panel(past)[0]
    fit, steps = lee_carter(np.exp(observed.logs)), (years - observed.years[-1]).astype(float)
    found = {}
    for share, suffix in ((0.95, ""), (0.8, "80")):
        change, margin = random_walk(observed.years.astype(float), fit.kt, steps, share)
        moves = change[..., None] + margin[..., None] * np.linspace(-1, 1, 9)
        e0 = observed.tables(observed.logs[..., -1, None, None] + fit.bx[..., None, None] * moves).ex[0]
        found |= {"e0": e0[..., 4], f"e0_low{suffix}": e0.min(axis=-1), f"e0_high{suffix}": e0.max(axis=-1)}
    keys = observed.keys.join(pl.DataFrame({"year": years}), how="cross", maintain_order="left_right")
    return keys.with_columns(**{name: values.ravel() for name, values in found.items()})


def scored(
    rows: pl.DataFrame, last: int, years: list[int], forecasts: dict[str, pl.DataFrame]
) -> pl.DataFrame:
    truth = rows.filter(pl.col("year") > last, age=0).select(*_KEYS, true="e0")
    unchanged = rows.filter(year=last, age=0).select(*SERIES, "e0").join(truth.select(_KEYS), on=SERIES)
    others = {"Separate Lee-Carter": separate(rows.filter(pl.col("year") <= last), np.unique(truth["year"]))}
    error, true = pl.col("e0") - pl.col("true"), pl.col("true")
    both = pl.concat(
        (
            found.with_columns(Forecast=pl.lit(name))
            for name, found in (forecasts | others | {"No change": unchanged}).items()
        ),
        how="diagonal_relaxed",
    ).join(truth.cast({"year": pl.Int64}), on=_KEYS, maintain_order="left")
    both = both.filter(pl.col("year").is_in(years))

    def within(low: str, high: str) -> pl.Expr:
        return pl.format("{}%", (100 * true.is_between(low, high).mean()).round().cast(pl.Int32))

    scores = {
        "Mean absolute error": error.abs().mean(),
        "Mean error": error.mean(),
        "Within 95% limits": within("e0_low", "e0_high"),
        "Within 80% limits": within("e0_low80", "e0_high80"),
        "Median width of 95% limits": (pl.col("e0_high") - pl.col("e0_low")).median(),
    }
    found = both.group_by("Forecast", maintain_order=True).agg(**scores)
    return found.with_columns(pl.col(pl.Float64).map_elements("{:.2f}".format, pl.String))


def provinces(house: iranlife.Warehouse, un: pl.DataFrame, recipe: str) -> pl.DataFrame:
    rows = house.sql(
        """SELECT area, sex, year, t.closure, e0, e0_low, e0_high, age, nmx, nlx, exposure
        FROM life_expectancy e JOIN life_tables t USING (table_id, area, sex, year)
        WHERE e.dataset = 'civil-registration-monthly' AND e.recipe = $recipe
            AND year <= 1398 AND sex <> 'both'""",
        recipe=recipe,
    )
    past, pace = (
        rows.filter(pl.col("year") <= 1395),
        long_run_pace(un.filter(pl.col("year") <= _UN_TO_2015), "IR"),
    )
    ours = {
        "Coherent": coherent(past, 3, pace, True),
        "Coherent, without the error of the level": coherent(past.drop("e0_low", "e0_high"), 3, pace, True),
    }
    return scored(rows.filter(pl.col("area") != "IR"), 1395, [1396, 1397, 1398], ours)


def countries(un: pl.DataFrame) -> pl.DataFrame:
    rows = iranlife.life_table(un, _KEYS).with_columns(e0=pl.col("ex").first().over(_KEYS), exposure=None)
    last = un.filter(pl.col("year") <= _UN_TO_2000)["year"].max()
    past, pace = rows.filter(pl.col("year") <= last), long_run_pace(un.filter(pl.col("year") <= last), "IR")
    ours = pl.concat(coherent(country, 21, pace, False) for country in past.partition_by("area"))
    return scored(rows, last, [un["year"].max()], {"Coherent": ours})


def forty_years(house: iranlife.Warehouse) -> pl.DataFrame:
    return house.sql(
        """WITH e0 AS (SELECT area, year, sex, e0 FROM series
            UNION ALL SELECT area, year, sex, e0 FROM series_forecast)
        SELECT year, min(f - m) AS least_gap, avg(f - m) AS mean_gap,
            stddev(f) AS spread_women, stddev(m) AS spread_men
        FROM (SELECT area, year, max(e0) FILTER (sex = 'female') AS f, max(e0) FILTER (sex = 'male') AS m
            FROM e0 WHERE area <> 'IR' GROUP BY ALL)
        WHERE year IN (1398, 1420, 1440) GROUP BY year ORDER BY year"""
    )


def main(path: str) -> None:
    house = iranlife.open(path)
    un = house.sql("SELECT area, sex, year, age, value AS nmx FROM figures WHERE dataset = 'un-wpp-2019'")
    for recipe in ("adjusted", "registered"):
        show(f"Provinces, {recipe}: fitted to 1395", provinces(house, un, recipe))
    show("The UN's countries: fitted to 2000", countries(un))
    show("Forty years ahead", forty_years(house))


if __name__ == "__main__":
    main(sys.argv[1])
