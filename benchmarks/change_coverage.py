"""How often the 95% limits over time hold the truth, in simulated provinces with uncertain data.

python benchmarks/change_coverage.py [COUNTRIES] [SCENARIOS]
"""

import sys
from dataclasses import replace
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

from iranlife.transforms.results import over_time
from iranlife.transforms.results.leagues import leagues
from iranlife.transforms.results.recipe_tables import RecipeTables

FIRST_SEED = 2000
COUNTRIES = 8
DRAWS = 300
# The censuses miss different shares of people, and the provinces exchange migrants.
SCENARIO = Scenario(least_completeness=0.75, migration=0.01, harsh=True, years=tuple(range(11)))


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


def _measures(tables: pl.DataFrame) -> dict[str, pl.DataFrame]:
    found = list(leagues(tables))
    ways = {
        "change": over_time.changes,
        "trend": lambda league: over_time.trends(league, with_shocks=True),
        "rank": over_time.ranks,
        "spread_change": over_time.convergence,
    }
    return {
        name: pl.concat((rows for league in found for rows in way(league)), how="diagonal_relaxed")
        for name, way in ways.items()
    }


def trial(faults: Faults, seed: int, draws: int = DRAWS) -> pl.DataFrame:
    """A row for each estimate: what it is of, whether its limits hold the truth, and their width."""
    country = with_faults(simulate(SCENARIO, seed), faults, seed)
    adjusted = adjusted_recipe()
    recipe = adjusted.model_copy(update={"limits": adjusted.limits.model_copy(update={"draws": draws})})
    frames = RecipeTables(Prepared(country).correct(recipe)).frames()
    tables = pl.concat(own.join(rows.filter(age=0).select(*KEY, e0="ex"), on=KEY) for own, rows in frames)
    tables = (
        tables.join(country.truth, on=KEY)
        .sort(KEY)
        .with_columns(
            table_id=pl.concat_str(KEY, separator="/"),
            parent=pl.when(pl.col("area") != NATION).then(pl.lit(NATION)),
            name_en="area",
            unbroken=True,
            **dict.fromkeys(("area_type", "dataset", "treatment", "origin"), pl.lit("model")),
        )
    )
    true = _measures(tables.with_columns(e0="true_e0", e0_draws=pl.lit(None, pl.List(pl.Float32))))
    found = []
    for name, rows in _measures(tables).items():
        low = pl.col(f"{name}_low")
        high = pl.col(f"{name}_high")
        subject = pl.lit(name)
        if name == "change":
            first = pl.col("table_from").str.extract(r"/(\d{4})/").cast(int)
            last = pl.col("table_to").str.extract(r"/(\d{4})/").cast(int)
            span = pl.when(last - first == 1).then(pl.lit("1")).when(last - first <= 5).then(pl.lit("2-5"))
            subject = pl.format("change over {} years", span.otherwise(pl.lit("6-10")))
            national = pl.col("table_from").str.starts_with(f"{NATION}/")
            subject = pl.when(national).then(pl.lit("national change")).otherwise(subject)
        rows = rows.with_columns(truth=true[name][name])
        found.append(
            rows.select(subject=subject, held=pl.col("truth").is_between(low, high), width=(high - low) * 1.0)
        )
    return pl.concat(found, how="vertical_relaxed")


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
