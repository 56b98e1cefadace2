"""Complete registers of other countries are damaged, and `adjusted` is scored against the undamaged ones.

python benchmarks/real_countries.py FOLDER [SEED]

FOLDER holds sweden.csv, poland.csv and bulgaria.csv, with the columns area, year, sex, age, deaths and
population (on 1 January). The recipe gets the damaged deaths, two years' populations, and the nation's true
child mortality. The last table also grades the simulated countries of adjusted_simulation.py.
"""

import sys
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl
from adjusted_simulation import FIRST_SEED, KEY, SCENARIOS, Prepared, adjusted_recipe
from simulated_country import simulate

from iranlife.pipeline.compute.recipe_tables import alternatives
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.inputs import ChildEstimate, Inputs
from iranlife.transforms.corrections.order import correct
from iranlife.transforms.counts import Counts, joined, with_totals
from iranlife.transforms.diagnosis.findings import findings_frame
from iranlife.transforms.keys import Areas, Key, Period
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.registry import Registry
from iranlife.transforms.results import corrections
from iranlife.transforms.results.grades import grades
from iranlife.transforms.results.recipe_tables import RecipeTables

SEXES = ("male", "female")
DRAWS = 200
OPEN_AGE = 90
DAMAGES = {
    "none": "None",
    "steady": "A steady loss",
    "rising": "Registration rises",
    "backlog": "Slow backlogs",
    "lapse": "A lapse of three years",
    "healthier": "Mortality truly falls",
}


class Run(NamedTuple):
    country: str
    years: range
    censuses: tuple[int, int]
    damages: tuple[str, ...]


RUNS = (
    Run("sweden", range(1971, 1982), (1972, 1977), tuple(DAMAGES)),
    Run("sweden", range(2000, 2011), (2001, 2006), tuple(DAMAGES)),
    Run("poland", range(2014, 2020), (2014, 2019), ("none", "steady")),
    Run("bulgaria", range(2014, 2020), (2014, 2019), ("none", "steady")),
)


class Country(NamedTuple):
    """The arrays are areas by sexes by years by ages. `people` has one more year."""

    areas: list[str]
    years: range
    ages: Ints
    deaths: Floats
    people: Floats

    @classmethod
    def read(cls, path: Path, years: range) -> "Country":
        rows = pl.read_csv(path, schema_overrides={"area": pl.String})
        rows = rows.filter(pl.col("year").is_between(years[0], years[-1] + 1))
        rows = rows.sort("area", pl.col("sex") == "female", "year", "age")
        ages = rows["age"].unique().sort().to_numpy()
        shape = (-1, 2, len(years) + 1, len(ages))
        deaths, people = (
            rows[name].fill_null(0).to_numpy().reshape(shape) * 1.0 for name in ("deaths", "population")
        )
        return cls(rows["area"].unique(maintain_order=True).to_list(), years, ages, deaths[:, :, :-1], people)

    @property
    def lived(self) -> Floats:
        return (self.people[:, :, 1:] + self.people[:, :, :-1]) / 2

    def e0(self) -> Floats:
        """From each year's own deaths and people, with nothing corrected."""
        rows = np.flatnonzero(self.ages <= OPEN_AGE)
        rates = np.add.reduceat(self.deaths, rows, axis=-1) / np.add.reduceat(self.lived, rows, axis=-1)
        male_share = np.broadcast_to(np.array([1.0, 0.0])[:, None], rates.shape[:3]).ravel()
        table = engine.from_rates(
            self.ages[rows], rates.reshape(-1, len(rows)).T, male_share, Recipe(name="x").table.rules
        )
        return table.ex[0].reshape(rates.shape[:3])

    def healthier(self, areas: Ints) -> "Country":
        """Their rates fall by a further 15%.

        Those who are spared live on, and a fifth move up a group a year.
        """
        deaths = self.deaths.copy()
        people = self.people.copy()
        widths = np.append(np.diff(self.ages), np.inf)
        spared = np.zeros_like(deaths[areas, :, 0])
        for year, share in enumerate(np.linspace(1, 0.85, len(self.years))):
            before = self.deaths[areas, :, year]
            deaths[areas, :, year] = (share * before * (1 + spared / self.lived[areas, :, year])).round()
            spared += before - deaths[areas, :, year]
            ageing = spared / widths
            spared += np.roll(ageing, 1, axis=-1) - ageing
            people[areas, :, year + 1] += spared.round()
        return self._replace(deaths=deaths, people=people)


def damaged(country: Country, damage: str, seed: int) -> tuple[Country, Floats, Ints]:
    """What truly happened, the deaths that were registered, and the areas that the damage singles out."""
    random = np.random.default_rng([seed, list(DAMAGES).index(damage)])
    count = len(country.areas)
    struck = random.permutation(count)[
        : {"rising": count // 2, "none": count, "steady": count}.get(damage, count // 5)
    ]
    if damage == "none":
        return country, country.deaths, struck
    if damage == "healthier":
        country = country.healthier(struck)
    by_sex = random.uniform(0.65, 1, (count, 1)) * np.column_stack(
        [np.ones(count), random.uniform(0.9, 1, count)]
    )
    elapsed = np.arange(len(country.years))
    kept = np.repeat(by_sex[..., None], len(elapsed), axis=2)
    if damage == "rising":
        kept[struck] += 0.8 * (1 - kept[struck]) * elapsed / elapsed[-1]
    if damage == "lapse":
        kept[struck, :, -4:-1] *= 0.7
    registered = (
        random.binomial(country.deaths.astype(int), kept[..., None] * np.where(country.ages < 5, 0.6, 1))
        * 1.0
    )
    if damage == "backlog":
        by_age = np.select([country.ages < 40, country.ages < 65], [0.004, 0.002])
        profile = np.array([0.25, 1])[:, None, None] * (1 - elapsed / 5).clip(0)[:, None] * by_age
        yearly = country.deaths[struck].sum(axis=(1, 3)).mean(axis=1)
        registered[struck] += random.poisson(yearly[:, None, None, None] * profile)
    return country, registered, struck


def prepared(
    country: Country, registered: Floats, censuses: tuple[int, int]
) -> tuple[Mortality, dict[Key, ChildEstimate]]:
    areas = Areas(
        [
            ("nation", None, "other", True, None),
            *((area, "nation", "other", True, None) for area in country.areas),
        ]
    )

    def counts(values: Floats, periods: list[Period]) -> Counts:
        keys = [Key(area, sex, period) for area in country.areas for sex in SEXES for period in periods]
        return with_totals(joined(Counts.alike(keys, country.ages, values.reshape(len(keys), -1).T)), areas)

    years = [Period(year - 621, date(year, 1, 1), date(year, 12, 31)) for year in country.years]
    days = [Period(year - 622, date(year, 1, 1), date(year, 1, 1)) for year in censuses]
    people = counts(country.people[:, :, [year - country.years[0] for year in censuses]], days)
    observed = Mortality.of(Registry("trial", areas, counts(registered, years), [(people, years)]))

    true = Mortality.from_counts(
        observed.keys,
        country.ages,
        np.zeros(0, int),
        counts(country.deaths, years).values,
        counts(country.lived, years).values,
    )
    children = {}
    for key in observed.keys:
        first, second = true.rates[:2, true.keys.position[key._replace(area="nation")], 0]
        under_five = 1 - np.exp(-first - 4 * second if country.ages[1] == 1 else -5 * first)
        infant = 1 - np.exp(-first) if country.ages[1] == 1 else 0.85 * under_five
        children[key] = ChildEstimate("true", "nation", infant, under_five, np.nan, np.nan)
    return observed, children


def estimated(observed: Mortality, children: dict[Key, ChildEstimate]) -> pl.DataFrame:
    """Each table's e0 as registered and as adjusted, with its draws and its grade."""
    recipe = adjusted_recipe()
    recipe = recipe.model_copy(update={"limits": recipe.limits.model_copy(update={"draws": DRAWS})})
    inputs = Inputs({recipe.children: children})
    corrected = correct(observed, recipe, inputs)
    others = [recipe.alternative(name) for name in recipe.alternatives]
    tried, errors = alternatives(
        corrected, others, observed, dict.fromkeys(recipe.alternatives, inputs), None
    )
    tables = RecipeTables(replace(corrected, rate_errors=errors))
    steps = corrections.steps(corrected, tables.e0)
    graded = grades(steps, pl.concat(tried), findings_frame(corrected.final.findings), tables.widths())
    rows = pl.concat(own.select(*KEY, "e0_draws") for own, _ in tables.frames()).join(graded, on=KEY)
    rows = rows.join(steps.filter(step="registered").select(*KEY, registered="e0"), on=KEY)
    return rows.join(corrections.e0_frame(corrected.final.keys, tables.e0), on=KEY)


def _gain(values: Floats) -> Floats:
    """The trend along the third axis, times the years that it spans."""
    centred = np.arange(values.shape[2]) - (values.shape[2] - 1) / 2
    return np.tensordot(values, centred / (centred @ centred) * (len(centred) - 1), axes=(2, 0))


def scored(country: Country, run: Run, damage: str, seed: int) -> tuple[dict[str, float], pl.DataFrame]:
    """The scores, and each table's grade with its error."""
    country, registered, struck = damaged(country, damage, seed)
    rows = estimated(*prepared(country, registered, run.censuses)).filter(
        pl.col("area") != "nation", pl.col("sex") != "both"
    )
    rows = rows.sort("area", pl.col("sex") == "female", "year")
    truth = country.e0()
    error, raw = (rows[name].to_numpy().reshape(truth.shape) - truth for name in ("e0", "registered"))
    low, high = np.percentile(
        _gain(np.array(rows["e0_draws"].to_list()).reshape(*truth.shape, -1)), [2.5, 97.5], axis=-1
    )
    scores = {
        "raw_level": abs(raw.mean(axis=2)).mean(),
        "level": abs(error.mean(axis=2)).mean(),
        "raw_gain": abs(_gain(raw))[struck].mean(),
        "gain": abs(_gain(error))[struck].mean(),
        "held": ((low <= _gain(truth)) & (_gain(truth) <= high))[struck].mean(),
        "width": (high - low).mean(),
    }
    return scores, rows.select("grade", error=abs(error).ravel())


def _of_simulations() -> pl.DataFrame:
    found = []
    for number, scenario in enumerate(SCENARIOS.values()):
        country = simulate(scenario, FIRST_SEED + number)
        ready = Prepared(country)
        rows = estimated(ready.observed, ready.estimates).join(country.truth, on=KEY)
        found.append(rows.select("grade", error=(pl.col("e0") - pl.col("true_e0")).abs()))
    return pl.concat(found)


def main(folder: Path, seed: int = 1) -> None:
    print("| Country | Damage | Level | Gain | Limits hold | Width |\n" + "| --- " * 6 + "|")
    errors = []
    for run in RUNS:
        country = Country.read(folder / f"{run.country}.csv", run.years)
        for damage in run.damages:
            scores, by_table = scored(country, run, damage, seed)
            errors.append(by_table)
            cells = "{raw_level:.2f} → {level:.2f} | {raw_gain:.2f} → {gain:.2f} | {held:.0%} | {width:.1f}"
            name = f"{run.country.title()} {run.years[0]}-{run.years[-1]}"
            print(f"| {name} | {DAMAGES[damage]} | {cells.format(**scores)} |", flush=True)
    print("\n| Mean error of e0 (tables) | `high` | `medium` | `low` |\n" + "| --- " * 4 + "|")
    for name, rows in (("Real countries", pl.concat(errors)), ("Simulations", _of_simulations())):
        by_grade = (rows.filter(grade=grade)["error"] for grade in ("high", "medium", "low"))
        print(f"| {name} | " + " | ".join(f"{own.mean() or 0:.2f} ({len(own)})" for own in by_grade) + " |")


if __name__ == "__main__":
    main(Path(sys.argv[1]), *map(int, sys.argv[2:3]))
