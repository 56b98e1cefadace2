"""How near `adjusted` and each single method come to the known life expectancy of simulated provinces.

python benchmarks/adjusted_simulation.py [COUNTRIES]
"""

import sys
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from simulated_country import NATION, Country, Scenario, simulate

import iranlife
from iranlife.schemas.recipe import Limits, Recipe
from iranlife.transforms.corrections.inputs import ChildEstimate, Inputs
from iranlife.transforms.corrections.order import Corrected, correct, rate_error_of
from iranlife.transforms.counts import schemes
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.limits import percentile_limits
from iranlife.transforms.mortality import Draws, Mortality
from iranlife.transforms.prepare.arrays import CENSUS, PERIOD, areas_of, keys_frame
from iranlife.transforms.prepare.child_estimates import estimates_for
from iranlife.transforms.prepare.observed import completed
from iranlife.transforms.registry import Registry
from iranlife.transforms.results.corrections import e0_frame
from iranlife.transforms.results.recipe_tables import RecipeTables

# The estimator was developed on seeds below 100.
FIRST_SEED = 1000
COUNTRIES = 20
YEAR = 1395
EVERY_YEAR = tuple(range(7))
SCENARIOS = {
    "No migration": Scenario(years=EVERY_YEAR),
    "Migration up to 1% a year": Scenario(migration=0.01, years=EVERY_YEAR),
    "Migration and faulty censuses": Scenario(migration=0.01, harsh=True, years=EVERY_YEAR),
    "Migration, and deaths for two years only": Scenario(migration=0.01),
}
# Each rival keeps all of `adjusted` but its completeness, so only the method is at issue.
RIVALS = {
    "GGB": {"method": "ggb", "parts": "own"},
    "SEG": {"method": "seg", "parts": "own"},
    "Hybrid": {"method": "hybrid", "parts": "own"},
    "Cohort survival": {"method": "cohort-survival", "parts": "own"},
}
KEY = ["area", "year", "sex"]


def adjusted_recipe() -> Recipe:
    return Recipe.from_toml(
        (Path(iranlife.__file__).parent / "recipes/adjusted.toml").read_text("utf-8"), "adjusted"
    )


class Prepared:
    """A country's deaths, censuses and child estimates, made ready as the pipeline makes them."""

    def __init__(self, country: Country) -> None:
        self.areas = country.areas.with_columns(area_type=pl.lit("other"), listed=True, created=None)
        deaths = completed(country.deaths, self.areas, PERIOD, "deaths")
        censuses = country.censuses.with_columns(year=pl.col("counted_on").dt.year() - 621)
        periods = sorted({key.period for key in deaths.keys})
        boundaries = [(completed(censuses, self.areas, CENSUS, "population"), periods)]
        self.observed = Mortality.of(Registry("simulated", areas_of(self.areas), deaths, boundaries))
        named = {"preference": 0, "dataset": pl.lit("simulated"), "period_start": "on", "period_end": "on"}
        self.children = country.child_mortality.with_columns(**named, m0=np.nan, m1_4=np.nan)
        found = estimates_for(keys_frame(deaths.keys), self.children, self.areas)[list(ChildEstimate._fields)]
        self.estimates = {
            key: ChildEstimate(*row) for key, row in zip(deaths.keys, found.rows(), strict=True)
        }

    def correct(self, recipe: Recipe, earlier: Corrected | None = None, **inputs: Any) -> Corrected:
        return correct(self.observed, recipe, Inputs({recipe.children: self.estimates}, **inputs), earlier)


def with_limits(prepared: Prepared, recipe: Recipe) -> pl.DataFrame:
    """e0 in YEAR, with the limits that a build would give it."""
    corrected = prepared.correct(recipe)
    rate_errors = [
        rate_error_of(corrected, prepared.correct(recipe.alternative(name), corrected), name)
        for name, changes in recipe.alternatives.items()
        if changes.get("in_limits")
    ]
    m = corrected.final
    draws = Draws.of(recipe.limits)
    with_errors = replace(corrected, rate_errors=rate_errors)
    found = []
    for rows, tables in schemes(
        m.has_rate & [key.period.year == YEAR and key.sex != "both" for key in m.keys]
    ):
        ages = m.ages[rows]
        male_share = m.male_share[tables, None]
        e0 = engine.from_rates(ages, m.rates[:, tables][rows], male_share, recipe.table.rules).ex[0]
        drawn = with_errors.drawn(tables, draws).rates[rows]
        low, high = percentile_limits(engine.from_rates(ages, drawn, male_share, recipe.table.rules).ex[0])
        keys = keys_frame([m.keys[table] for table in tables], ["year"])
        found.append(keys.with_columns(adjusted=e0[:, 0], ex_low=low, ex_high=high))
    return pl.concat(found)


def results(scenario: Scenario, seed: int, recipe: Recipe, rivals: bool = True) -> pl.DataFrame:
    """Each table's true e0 beside every method's."""
    country = simulate(scenario, seed)
    prepared = Prepared(country)
    table = country.truth.join(with_limits(prepared, recipe), on=KEY)
    changes = {name: {"completeness": settings} for name, settings in RIVALS.items() if rivals}
    varied = recipe.model_copy(update={"alternatives": changes})
    others = {"Uncorrected": Recipe(name="registered", limits=Limits(method="none"))} | {
        name: varied.alternative(name) for name in changes
    }
    for name, other in others.items():
        corrected = prepared.correct(other)
        e0 = e0_frame(corrected.final.keys, RecipeTables(corrected).e0)
        table = table.join(e0.select(*KEY, pl.col("e0").alias(name)), on=KEY)
    return table.with_columns(seed=seed)


def _row(name: str, tables: pl.DataFrame) -> str:
    methods = ["Uncorrected", *RIVALS, "adjusted"]
    truth = pl.col("true_e0")
    provinces = tables.filter(pl.col("area") != NATION)
    nation = tables.filter(area=NATION)
    held = truth.is_between("ex_low", "ex_high").mean()
    error = pl.col("adjusted") - truth
    errors = provinces.select((pl.col(methods) - truth).abs().mean()).row(0)
    bias, covered, width = provinces.select(
        error.mean(), held, (pl.col("ex_high") - pl.col("ex_low")).mean()
    ).row(0)
    national_error, national_covered = nation.select(error.abs().mean(), held).row(0)
    cells = [*(f"{value:.3f}" for value in errors), f"{bias:+.2f}", f"{covered:.1%}", f"{width:.2f}"]
    return "| " + " | ".join([name, *cells, f"{national_error:.2f}", f"{national_covered:.0%}"]) + " |"


def main(countries: int = COUNTRIES) -> None:
    recipe = adjusted_recipe()
    heads = [
        "Simulated data",
        "Uncorrected",
        *RIVALS,
        "`adjusted`",
        "Bias",
        "Limits hold",
        "Width",
        "Nation: error",
        "Nation: limits hold",
    ]
    print("| " + " | ".join(heads) + " |\n" + "| --- " * len(heads) + "|")
    for name, scenario in SCENARIOS.items():
        seeds = range(FIRST_SEED, FIRST_SEED + countries)
        print(_row(name, pl.concat(results(scenario, seed, recipe) for seed in seeds)), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:2]))
