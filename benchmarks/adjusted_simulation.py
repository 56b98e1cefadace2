"""How near `adjusted` and each single method come to the known life expectancy of simulated provinces.

python benchmarks/adjusted_simulation.py [COUNTRIES]
python benchmarks/adjusted_simulation.py sources [COUNTRIES]
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from simulated_country import AREAS, GROUPS, NATION, Array, Country, Scenario, simulate, true_mortality

import iranlife
from iranlife.schemas.recipe import Limits, Recipe
from iranlife.transforms.corrections.inputs import ChildEstimate, Inputs
from iranlife.transforms.corrections.order import Corrected, correct
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.prepare.arrays import CENSUS, PERIOD, areas_of, keys_frame
from iranlife.transforms.prepare.child_estimates import estimates_for
from iranlife.transforms.prepare.observed import completed
from iranlife.transforms.registry import Registry
from iranlife.transforms.results.corrections import e0_frame
from iranlife.transforms.results.recipe_tables import RecipeTables

# The estimator was developed on seeds below 100.
FIRST_SEED, COUNTRIES, YEAR = 1000, 20, 1395
# Unless a scenario says otherwise, deaths are held only for the second census's year and the next.
SCENARIOS = {
    "No migration, deaths for every year": Scenario(years=tuple(range(7))),
    "No migration": Scenario(),
    "Migration up to 1% a year": Scenario(migration=0.01),
    "Migration and faulty censuses": Scenario(migration=0.01, harsh=True),
    "Migration, complete registration": Scenario(least_completeness=1.0, lost_infants=False, migration=0.01),
}
# Each rival keeps all of `adjusted` but its completeness, so only the method is at issue.
RIVALS = {
    "Brass": {"method": "brass", "parts": "own"},
    "GGB": {"method": "ggb", "parts": "own"},
    "SEG": {"method": "seg", "parts": "own"},
    "Hybrid": {"method": "hybrid", "parts": "own"},
    "Cohort survival": {"method": "cohort-survival", "parts": "own"},
    "National hybrid": {"parts": "whole"},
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

    def correct(self, recipe: Recipe, **inputs: Any) -> Corrected:
        return correct(self.observed, recipe, Inputs({recipe.children: self.estimates}, **inputs))


def table_rows(corrected: Corrected) -> pl.DataFrame:
    return pl.concat(rows for _, rows in RecipeTables(corrected).frames())


def results(scenario: Scenario, seed: int, recipe: Recipe, rivals: bool = True) -> pl.DataFrame:
    """Each table's true e0 beside every method's."""
    country = simulate(scenario, seed)
    prepared = Prepared(country)
    rows = table_rows(prepared.correct(recipe)).filter(age=0)
    table = country.truth.join(rows.select(*KEY, "ex_low", "ex_high", adjusted="ex"), on=KEY)
    changes = {name: {"completeness": settings} for name, settings in RIVALS.items() if rivals}
    varied = recipe.model_copy(update={"alternatives": changes})
    others = {"Uncorrected": Recipe(name="registered", limits=Limits(method="none"))} | {
        name: varied.alternative(name) for name in changes
    }
    for name, other in others.items():
        corrected = prepared.correct(other, every_method=False)
        e0 = e0_frame(corrected.final.keys, RecipeTables(corrected).e0)
        table = table.join(e0.select(*KEY, pl.col("e0").alias(name)), on=KEY)
    return table.filter(year=YEAR).with_columns(seed=seed)


def _errors_by_source(seed: int, recipe: Recipe) -> pl.DataFrame:
    """Each province's error in e0 with no migration, when only some of its rates are estimated."""
    country, (true_rates, decline) = simulate(Scenario(), seed), true_mortality(seed)
    prepared, wanted = Prepared(country), country.truth.filter(pl.col("area") != NATION, year=YEAR)

    def estimated(by: Recipe) -> tuple[Array, Array]:
        """The rates, ages by tables, and the true completeness over the one applied."""
        m = prepared.correct(by, every_method=False).final
        keys = wanted.join(keys_frame(m.keys).with_row_index(), on=KEY, maintain_order="left")
        tables = keys["index"].to_numpy()
        return m.rates[:, tables, 0], keys["true_completeness"].to_numpy() / m.completeness[tables, 0]

    male = (wanted["sex"] == "male").to_numpy()
    true = true_rates[:, np.where(male, 0, 1), [AREAS.index(area) for area in wanted["area"]]]
    paced = recipe.model_copy(update={"alternatives": {"paced": {"completeness": {"decline": decline}}}})
    (rates, off), age = estimated(recipe), GROUPS[:, None]
    cases = {
        "Under five alone": np.where(age < 5, rates, true),
        "Completeness alone": np.where(age < 5, true, true * off),
        "Chance and smoothing at 5-84 alone": np.where((age >= 5) & (age < 85), rates / off, true),
        "The curve from 85 alone": np.where(age >= 85, rates / off, true),
        "All": rates,
        "All, were under five known": np.where(age < 5, true, rates),
        "All, were completeness known": np.where(age < 5, rates, rates / off),
        "All, were the nation's pace of decline known": estimated(paced.alternative("paced"))[0],
        "All, were the rates from 85 known": np.where(age >= 85, true, rates),
    }
    e0 = {
        name: engine.from_rates(GROUPS, m, male * 1.0, recipe.table.rules).ex[0] for name, m in cases.items()
    }
    return pl.DataFrame(e0).select(pl.all() - wanted["true_e0"])


def sources(countries: int = COUNTRIES) -> None:
    recipe = adjusted_recipe()
    errors = pl.concat(_errors_by_source(seed, recipe) for seed in range(FIRST_SEED, FIRST_SEED + countries))
    print("| Source of error | Mean absolute error | Bias |\n| --- | --- | --- |")
    for error in errors:
        print(f"| {error.name} | {np.abs(error.to_numpy()).mean():.3f} | {error.to_numpy().mean():+.2f} |")


def _row(name: str, tables: pl.DataFrame) -> str:
    methods, truth = ["Uncorrected", *RIVALS, "adjusted"], pl.col("true_e0")
    provinces, nation = tables.filter(pl.col("area") != NATION), tables.filter(area=NATION)
    held, error = truth.is_between("ex_low", "ex_high").mean(), pl.col("adjusted") - truth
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
    by_source = sys.argv[1:2] == ["sources"]
    (sources if by_source else main)(*map(int, sys.argv[1 + by_source : 2 + by_source]))
