"""The log-quadratic model of Wilmoth and others (2012), as read in G. Rodríguez's Princeton course.

    ln m = a + b·h + c·h² + v·k, with h = ln 5q0

k shifts adult mortality. Ages 1-4 have no coefficients: 4q1 = 1 - (1 - 5q0)/(1 - q0). nax is Coale-Demeny
West's under 5. Ours: above 5 it is Greville's.
"""

import numpy as np

from iranlife.schemas.ages import abridged_ages
from iranlife.schemas.rules import Rules
from iranlife.schemas.sexes import MALE_SHARE
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.life_table.years_lived import years_lived
from iranlife.transforms.methods.models.coale_demeny import ChildhoodYears
from iranlife.transforms.methods.models.system import (
    FLOOR,
    Constants,
    System,
    figures,
    from_rates_and_years,
    regrouped,
)


class LogQuadratic(System):
    name = "log-quadratic"
    source = "Coefficients of Wilmoth and others (published)"
    parameters = ("h", "k")
    box = ((float(np.log(0.001)), float(np.log(0.6))), (-10.0, 10.0))

    def __init__(self, constants: Constants, sex: str) -> None:
        self.sex = sex
        self.covers = {"k": (-4.0, 4.0)}
        self._coefficients = figures(constants["log_quadratic"], "a b c v", sex=sex)
        self._childhood = ChildhoodYears(constants, "West", sex, "m0")

    def table(self, values: Floats) -> Columns:
        a, b, c, v = self._coefficients
        h, k = values
        ages = np.array(abridged_ages(110))
        rates = np.exp(a + b * h + c * h**2 + v * k)
        a0, a1 = self._childhood(rates[0])
        q0 = rates[0] / (1 + (1 - a0) * rates[0])
        q1 = np.maximum(1 - (1 - np.exp(h)) / (1 - q0), FLOOR)
        rates = np.insert(rates, 1, q1 / (4 - (4 - a1) * q1), axis=0)
        nax = np.concatenate([years_lived(ages, rates, MALE_SHARE[self.sex], Rules()), 1 / rates[-1:]])
        nax[0] = a0
        nax[1] = a1
        return regrouped(ages, from_rates_and_years(ages, rates, nax), self.ages)
