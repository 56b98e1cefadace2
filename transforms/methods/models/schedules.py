"""A family's tables level by level. The methods are ours.

Between two tabulated levels ln m is linear. A table of both sexes is the male and female tables of one level,
in their proportions at birth.
"""

from typing import NamedTuple

import numpy as np

from iranlife.schemas.rules import Rules
from iranlife.schemas.sexes import MALE_SHARE
from iranlife.transforms.methods.arrays import Floats, Ints, sum_above
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.models.system import AGES, System, regrouped


class Schedules(NamedTuple):
    """One family's tables, ages by levels, with a label for each level."""

    levels: Floats
    lx: Floats
    nmx: Floats
    sources: list[str]

    def nearest(self, age: int, expectancy: Floats) -> Ints:
        """The level nearest each life expectancy, which is at birth unless the tables start later."""
        own = self.levels
        if age > 0:
            lived = sum_above(np.diff(AGES)[:, None] * (self.lx[1:] + self.lx[:-1]) / 2)
            row = min(int(np.searchsorted(AGES, age)), len(AGES) - 5)
            own = lived[row] / self.lx[row] + AGES[row] - age
        return np.asarray(np.abs(own[:, None] - expectancy).argmin(axis=0))


class Interpolated(System):
    parameters = ("level",)

    def __init__(self, name: str, source: str, sex: str, levels: Floats, ages: Ints, nmx: Floats) -> None:
        self.name = name
        self.source = f"{source}, interpolated"
        self.sex = sex
        self._levels = levels
        self._ages = ages
        self._logs = np.log(nmx)
        # A tabulated level is not quite the e0 that its rates give.
        self.box = ((float(self._levels[0]) - 0.25, float(self._levels[-1]) + 0.25),)

    def table(self, values: Floats) -> Columns:
        below = np.clip(np.searchsorted(self._levels, values[0]) - 1, 0, len(self._levels) - 2)
        share = (values[0] - self._levels[below]) / np.diff(self._levels)[below]
        rates = np.exp((1 - share) * self._logs[:, below] + share * self._logs[:, below + 1])
        table = engine.from_rates(self._ages, rates, MALE_SHARE[self.sex], Rules(a0="cd"))
        return regrouped(self._ages, table, AGES)


def both_sexes(male: Schedules, female: Schedules) -> Schedules:
    men = MALE_SHARE["both"] * male.lx
    women = (1 - MALE_SHARE["both"]) * female.lx
    # Rounded tables run out of survivors; the tiny count keeps their oldest rates defined.
    male_deaths = -np.diff(men, axis=0, append=0) + 1e-12
    female_deaths = -np.diff(women, axis=0, append=0) + 1e-12
    nmx = (male_deaths + female_deaths) / (male_deaths / male.nmx + female_deaths / female.nmx)
    sources = [f"{source}; the sexes mixed" for source in female.sources]
    return Schedules(female.levels, men + women, nmx, sources)
