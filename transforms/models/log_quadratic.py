"""The log-quadratic model of Wilmoth and others (2012): ln m = a + b·h + c·h² + v·k, with h = ln 5q0."""

import numpy as np

from iranlife.schemas.ages import abridged_ages
from iranlife.schemas.rules import Rules
from iranlife.schemas.sexes import MALE_SHARE
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.life_table.years_lived import years_lived
from iranlife.transforms.models.constants import ChildhoodYears, Constants, column, of_sex
from iranlife.transforms.models.system import FLOOR, OPEN_AGE, System, regrouped


class LogQuadratic(System):
    name = "log-quadratic"
    source = "Coefficients of Wilmoth and others (published)"
    parameters = ("h", "k")
    box = ((float(np.log(0.001)), float(np.log(0.6))), (-10.0, 10.0))

    def __init__(self, constants: Constants, sex: str) -> None:
        rows = of_sex(constants.log_quadratic, sex, "the log-quadratic model").sort("age")
        self.sex, self.ages = sex, np.array(abridged_ages(OPEN_AGE))
        self.covers = {"k": (-4.0, 4.0)}
        self._all_ages = np.insert(rows["age"].to_numpy(), 1, 1).astype(int)
        self._coefficients = [column(rows, name) for name in "abcv"]
        self._childhood = ChildhoodYears(constants, "West", sex, "m0")

    def table(self, values: Floats) -> Columns:
        (a, b, c, v), (h, k), ages = self._coefficients, values, self._all_ages
        rates = np.exp(a + b * h + c * h**2 + v * k)
        a0, a1 = self._childhood(rates[0])
        # Ages 1-4 have no coefficients: they take what is left of 5q0.
        q0 = rates[0] / (1 + (1 - a0) * rates[0])
        q1 = np.maximum(1 - (1 - np.exp(h)) / (1 - q0), FLOOR)
        rates = np.insert(rates, 1, q1 / (4 - (4 - a1) * q1), axis=0)
        nax = np.concatenate([years_lived(ages, rates, MALE_SHARE[self.sex], Rules()), 1 / rates[-1:]])
        nax[0], nax[1] = a0, a1
        widths = np.append(np.diff(ages), 0)[:, None]
        nqx = np.ones_like(rates)
        nqx[:-1] = (widths * rates)[:-1] / (1 + (widths - nax) * rates)[:-1]
        return regrouped(ages, engine.from_years_lived(ages, nqx, nax), self.ages)
