"""How often the 95% limits of a forecast hold in small populations.

python benchmarks/small_forecasts.py SWEDEN_CSV
"""

import sys
import warnings
from pathlib import Path

import complete_registers
import numpy as np
import polars as pl
from complete_registers import KEYS, WHOLE
from model_validation import show

import iranlife
from iranlife.catalog.constants import bundled
from iranlife.schemas.forecast_settings import Forecasting
from iranlife.schemas.rules import Rules
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.results.forecast import forecast

_AGES = np.array([0, 1, *range(5, 90, 5)])
_RATES = 0.015 * np.exp(-3.0 * _AGES) + 4e-4 + 3e-5 * 1.1 ** (_AGES + 2.5)
_SHARES = np.append(np.diff(_AGES), 5) * np.exp(-0.012 * _AGES - (_AGES / 75) ** 5)
_YEARS_SEEN, _AHEAD, _TRIALS = 20, 10, 100


def forecast_of(rows: pl.DataFrame) -> pl.DataFrame:
    return forecast(rows, _AHEAD, Forecasting(pandemic_years=()), bundled("long_run_pace")).rows


def scored(found: pl.DataFrame, test: str) -> dict[str, object]:
    within = pl.col("true").is_between("e0_low", "e0_high")
    last = pl.col("ahead") == _AHEAD
    figures = found.select(
        within.mean().alias("Held, 1-10 years"),
        within.filter(last).mean().alias("Held at 10"),
        (pl.col("e0") - pl.col("true")).filter(last).mean().alias("Mean error at 10"),
        (pl.col("e0_high") - pl.col("e0_low")).filter(last).median().alias("Width at 10"),
    )
    return {"Test": test} | figures.with_columns(pl.all().round(3)).row(0, named=True)


def made_up(people: int, trial: int) -> pl.DataFrame:
    """The men of a population. The true level is a random walk, and its pace wanders too."""
    random = np.random.default_rng(trial)
    years = np.arange(_YEARS_SEEN + _AHEAD)
    pace = -0.015 + random.normal(0, 0.001, len(years)).cumsum()
    level = (pace + random.normal(0, 0.015, len(years))).cumsum()
    rates = _RATES[:, None] * np.exp(np.outer(np.linspace(1.6, 0.7, len(_AGES)), level))
    exposure = people / 2 * _SHARES / _SHARES.sum()
    deaths = random.poisson(rates * exposure[:, None])[:, :_YEARS_SEEN]
    cells = {
        "year": np.repeat(1370 + years[:_YEARS_SEEN], len(_AGES)),
        "age": np.tile(_AGES, _YEARS_SEEN),
        "deaths": deaths.T.ravel(),
        "exposure": np.tile(exposure, _YEARS_SEEN),
    }
    rows = complete_registers.tables(pl.DataFrame(cells).with_columns(area=pl.lit("A"), sex=pl.lit("male")))
    truth = pl.DataFrame({"year": 1370 + years, "true": engine.from_rates(_AGES, rates, 1.0, Rules()).ex[0]})
    return forecast_of(rows).join(truth, on="year").with_columns(ahead=pl.col("year") - 1369 - _YEARS_SEEN)


def sweden(path: Path, alone: bool) -> pl.DataFrame:
    """Fifteen years seen, from three starting points. The truth is each later year's own table."""
    rows = complete_registers.tables(complete_registers.counts(path))
    truth = rows.filter(age=0).select(*KEYS, true="e0")
    found = []
    for last in (1984, 1994, 2004):
        past = rows.filter(pl.col("year").is_between(last - 14, last))
        groups = past.partition_by("area", "sex") if alone else [past]
        made = pl.concat(filter(len, map(forecast_of, groups)))
        found.append(made.with_columns(ahead=pl.col("year") - last))
    return pl.concat(found).filter(pl.col("area") != WHOLE).join(truth, on=KEYS)


def main(swedish: str) -> None:
    warnings.simplefilter("ignore", iranlife.IranlifeWarning)
    scores = [
        scored(sweden(Path(swedish), alone=False), "Sweden's counties together"),
        scored(sweden(Path(swedish), alone=True), "Each county and sex alone"),
    ]
    for people in (50_000, 200_000, 1_000_000, 5_000_000):
        found = pl.concat(made_up(people, trial) for trial in range(_TRIALS))
        scores.append(scored(found, f"{people:,} made-up people"))
    show("95% limits of e0", pl.DataFrame(scores))


if __name__ == "__main__":
    main(sys.argv[1])
