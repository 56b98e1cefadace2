"""A made-up monthly register of six areas. Mortality never changes, and 85% of deaths are registered."""

import re
import shutil
from typing import NamedTuple

import numpy as np
import polars as pl
from samples import AGES, LABELS

import iranlife
from iranlife.pipeline.recipes import built_in

AREAS = ["Alpha", "Beta", "Gamma", "Delta", "Epsilon", "Zeta"]
YEARS = list(range(1390, 1398))
REGISTERED = 0.85
_SINGLES = np.arange(111)


def rates(area, sex):
    level = (1.25 if sex == "male" else 1) * (0.94 + 0.025 * AREAS.index(area))
    return level * np.where(_SINGLES == 0, 0.015, 0.0005 + 0.00004 * np.exp(0.095 * (_SINGLES + 0.5))).clip(
        0, 0.8
    )


def people(area, sex):
    """A stationary population, by single age."""
    m = rates(area, sex)
    return (9000 + 600 * AREAS.index(area)) * np.exp(m / 2 - np.cumsum(m))


def population_rows(years):
    rows = [
        (area, year, sex, label, round(count))
        for area in AREAS
        for year in years
        for sex in ("male", "female")
        for label, count in zip(LABELS, np.add.reduceat(people(area, sex), AGES), strict=True)
    ]
    return pl.DataFrame(rows, ["area", "year", "sex", "age", "population"], orient="row")


def death_rows(years, seed):
    random = np.random.default_rng(seed)
    rows = []
    for area in AREAS:
        for sex in ("male", "female"):
            due = REGISTERED * np.add.reduceat(people(area, sex) * rates(area, sex), AGES) / 12
            for year in years:
                for month in range(1, 13):
                    counts = random.poisson(due).tolist()
                    rows += [(area, year, month, sex, *cell) for cell in zip(LABELS, counts, strict=True)]
    return pl.DataFrame(rows, ["area", "year", "month", "sex", "age", "deaths"], orient="row")


def quick_recipe(folder):
    """`adjusted` with few draws and no alternatives."""
    text = built_in()["adjusted"].split("[alternatives")[0].replace('name = "adjusted"', 'name = "trial"')
    (folder / "trial.toml").write_text(re.sub("draws = .*", "draws = 100", text), encoding="utf-8")
    return folder / "trial.toml"


def load(house, rows, dataset, name=None, **options):
    path = house.path.with_name(f"{name or dataset}.csv")
    rows.write_csv(path)
    return house.load(path, dataset, **options)


class Register(NamedTuple):
    deaths: pl.DataFrame
    people: pl.DataFrame

    @classmethod
    def made(cls, seed):
        return cls(death_rows(YEARS, seed), population_rows([1390, 1395]))

    def loaded(self, bundled_file, folder):
        house = iranlife.open(shutil.copy(bundled_file, folder / "iranlife.duckdb"))
        load(
            house,
            pl.DataFrame({"name": ["Country", *AREAS], "parent": [None] + 6 * ["Country"]}),
            "areas",
            kind="areas",
        )
        self.deaths.write_csv(folder / "deaths.csv")
        self.people.write_csv(folder / "people.csv")
        house.load([folder / "deaths.csv", folder / "people.csv"], "mine")
        return house

    def computed(self, bundled_file, folder):
        house = self.loaded(bundled_file, folder)
        house.compute(quick_recipe(folder))
        return house


def e0_of(house):
    return house.sql(
        """SELECT name_en AS area, year, sex, e0 FROM life_expectancy JOIN areas USING (area)
        WHERE recipe = 'trial' ORDER BY ALL"""
    )
