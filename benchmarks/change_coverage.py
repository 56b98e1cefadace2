"""How often the 95% limits over time hold the truth, in simulated provinces with uncertain data.

python benchmarks/change_coverage.py [COUNTRIES] [SCENARIOS]
"""

import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np
import polars as pl
from adjusted_simulation import KEY, Prepared, adjusted_recipe
from simulated_country import (
    AGES,
    AREAS,
    FIRST_YEAR,
    INTERVAL,
    NATION,
    Array,
    Country,
    Scenario,
    life_expectancy,
    simulate,
    true_rates,
)

from iranlife.catalog.descriptors import Descriptor
from iranlife.pipeline import datasets
from iranlife.pipeline.compute.over_time import series_steps
from iranlife.pipeline.steps import Results, Step, run_steps, table_id
from iranlife.schemas.tables import COMPUTED_ROWS, TABLES
from iranlife.sql.connection import Database
from iranlife.sql.format import writing
from iranlife.transforms.results.recipe_tables import RecipeTables

FIRST_SEED = 2000
COUNTRIES = 8
DRAWS = 300
# The censuses miss different shares of people, and the provinces exchange migrants.
SCENARIO = Scenario(least_completeness=0.75, migration=0.01, harsh=True, years=tuple(range(11)))
DATASET = "simulated"
_JUDGED = """WITH pairs AS (
    SELECT area, sex, a.year AS year_from, b.year AS year_to, a.true_e0 AS earlier, b.true_e0 AS later
    FROM truth a JOIN truth b USING (area, sex)
), judged(subject, true_value, low, high) AS (
    SELECT CASE WHEN area = $nation THEN 'national change'
        WHEN year_to - year_from = 1 THEN 'change over 1 year'
        WHEN year_to - year_from <= 5 THEN 'change over 2-5 years' ELSE 'change over 6-10 years' END,
        later - earlier, change_low, change_high
    FROM series_changes JOIN pairs USING (area, sex, year_from, year_to)
    UNION ALL SELECT 'trend', slope, trend_low, trend_high FROM series_trends
    JOIN (SELECT area, sex, regr_slope(true_e0, year) AS slope FROM truth GROUP BY ALL) USING (area, sex)
    UNION ALL SELECT 'rank', rank() OVER (PARTITION BY year, sex ORDER BY true_e0 DESC), rank_low, rank_high
    FROM series_ranks JOIN truth USING (area, year, sex)
    UNION ALL SELECT 'spread_change', stddev_samp(later) - stddev_samp(earlier), spread_change_low,
        spread_change_high
    FROM series_convergence JOIN pairs USING (sex, year_from, year_to) WHERE area <> $nation
    GROUP BY sex, year_from, year_to, spread_change_low, spread_change_high
)
SELECT subject, true_value BETWEEN low AND high AS held, high - low AS width FROM judged"""


class Faults(NamedTuple):
    """Standard deviations of ln registered deaths. Each province has its own, and the nation one more.

    `yearly` is new each year. `drift` is a slope for all the years. `migration` is a slope after the second
    census, as if people then moved otherwise; it has no national part.
    """

    yearly: float
    drift: float
    migration: float


# Iran's later totals differ from its first ones by 0.009 a year, for provinces and for the nation. Its
# provinces' trends differ by 0.007 a year, of which we take half to be registration and a third to be
# migration.
AS_IN_IRAN = Faults(0.009, 0.0035, 0.0023)
# True mortality also varies from year to year in Iran's provinces: by this much at 5-49, and from 50.
YOUNG = 0.032
OLD = 0.011
FAULTS = {
    "As in Iran": AS_IN_IRAN,
    "Registration never changes": Faults(0, 0, 0),
    "Twice as large": Faults(*(2 * size for size in AS_IN_IRAN)),
}


def with_faults(country: Country, faults: Faults, seed: int) -> Country:
    """Each death is registered with a probability near 0.85, which varies with the faults and the truth."""
    random = np.random.default_rng([seed, 1])
    years = np.array(SCENARIO.years)
    own = random.standard_normal((len(AREAS), len(years) + 2))
    shared = random.standard_normal((1, len(years) + 2))
    logs = (
        faults.yearly * (own + shared)[:, 2:]
        + faults.drift * (own + shared / 2)[:, :1] * (years - INTERVAL / 2)
        + faults.migration * own[:, 1:2] * (years - INTERVAL).clip(0)
    )
    deaths = country.deaths.filter(pl.col("area") != NATION)
    bands = random.standard_normal((len(years), 3, 2, len(AREAS))) * np.array([0, YOUNG, OLD])[:, None, None]
    real = bands[:, np.searchsorted([5, 50], AGES, side="right")]

    def cells(rows: pl.DataFrame) -> tuple[Array, ...]:
        area = rows["area"].replace_strict(AREAS, range(len(AREAS))).to_numpy()
        return rows["year"].to_numpy() - FIRST_YEAR, (rows["sex"] == "female").to_numpy() * 1, area

    year, sex, area = cells(deaths)
    share = 0.85 * np.exp(logs[area, year] + real[year, deaths["age"].to_numpy(), sex, area])
    kept = random.binomial(deaths["deaths"].to_numpy().astype(int), share.clip(0, 1))
    e0 = np.array([life_expectancy(true_rates(seed, year) * np.exp(real[year])) for year in years])
    # The provinces' yearly changes nearly cancel in the nation, whose truth is left as it was.
    truth = country.truth.filter(pl.col("area") != NATION)
    truth = pl.concat([truth.with_columns(true_e0=e0[cells(truth)]), country.truth.filter(area=NATION)])
    deaths = deaths.with_columns(deaths=kept * 1.0)
    nation = deaths.group_by(pl.exclude("area", "deaths"), maintain_order=True).agg(pl.col("deaths").sum())
    return replace(
        country,
        truth=truth,
        deaths=pl.concat([deaths, nation.with_columns(area=pl.lit(NATION))], how="diagonal"),
    )


def _store(db: Database, country: Country, tables: RecipeTables) -> None:
    """Put the tables into an empty warehouse, which then compares them as it does any others."""
    datasets.register(db, Descriptor(dataset=DATASET, title_en=DATASET, origin="model"))
    areas = country.areas.with_columns(name_en="area", area_type=pl.lit("other"), listed=True)
    db.insert("catalog_areas", areas)

    def results() -> Results:
        named = table_id(DATASET, "adjusted")
        for own, rows in tables.frames():
            yield TABLES, own.with_columns(named, origin=pl.lit("model"))
            yield COMPUTED_ROWS, rows.with_columns(named)

    run_steps(db, [Step("tables", DATASET, "adjusted", results)])
    run_steps(db, list(series_steps(db)))


def trial(faults: Faults, seed: int, draws: int = DRAWS) -> pl.DataFrame:
    """A row for each estimate: what it is of, whether its limits hold the truth, and their width."""
    country = with_faults(simulate(SCENARIO, seed), faults, seed)
    adjusted = adjusted_recipe()
    recipe = adjusted.model_copy(update={"limits": adjusted.limits.model_copy(update={"draws": draws})})
    tables = RecipeTables(Prepared(country).correct(recipe))
    with TemporaryDirectory() as scratch, writing(Path(scratch, "trial.duckdb"), lambda _: None) as db:
        _store(db, country, tables)
        db.execute("CREATE TABLE truth (area VARCHAR, year INTEGER, sex VARCHAR, true_e0 DOUBLE)")
        db.insert("truth", country.truth.select(*KEY, "true_e0"))
        return db.frame(_JUDGED, nation=NATION)


def main(countries: int = COUNTRIES, scenarios: int = len(FAULTS)) -> None:
    print("| Faults | Estimate | Limits hold | Mean width |\n| --- | --- | --- | --- |")
    for name, faults in list(FAULTS.items())[:scenarios]:
        rows = pl.concat(trial(faults, seed) for seed in range(FIRST_SEED, FIRST_SEED + countries))
        changes = rows.filter(pl.col("subject").str.starts_with("change")).with_columns(
            subject=pl.lit("change")
        )
        for subject, held, width in (
            pl.concat([changes, rows]).group_by("subject").mean().sort("subject").rows()
        ):
            print(f"| {name} | {subject} | {held:.1%} | {width:.2f} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
