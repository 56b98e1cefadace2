"""The regional families of Coale, Demeny and Vaughan (1983), as read in the R package demogR.

    line:  q = A + B·z      curve:  q = 10^(A′ + B′·z) / 10,000

Each group's q is the line at high mortality, the curve at low, and their mean between the two crossings. The
level z is nominally e10. From 80 the force of mortality is Gompertz's, through μ(77.5) = q75 / (5 - 2.5·q75)
and μ(105) = c + s·q75. Ours: each sex is solved alone, so z is not the book's numbered level.
"""

import numpy as np

from iranlife.schemas.ages import abridged_ages
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.models.system import Constants, System, figures, regrouped

AGREES_UP_TO = 72.5
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class ChildhoodYears:
    """The years lived by those who die at 0 and at 1-4: straight segments in q0 or m0."""

    def __init__(self, constants: Constants, family: str, sex: str, given: str) -> None:
        rows = constants["separation_factors"]
        where = {"family": family, "sex": sex, "input": given}
        self._rules = [figures(rows, "lower intercept slope", quantity=a, **where) for a in ("a0", "4a1")]

    def __call__(self, infant: Floats) -> Floats:
        return np.array([np.where(infant < lower[1], *(a + b * infant)) for lower, a, b in self._rules])


class CoaleDemeny(System):
    source = "Computed from the constants of Coale, Demeny and Vaughan"
    parameters = ("z",)
    box = ((15.0, 150.0),)
    agrees_up_to = AGREES_UP_TO

    def __init__(self, constants: Constants, name: str, family: str, sex: str) -> None:
        self.name = name
        self.sex = sex
        self.covers = {"e0": (20.0, 85.0)}
        rows = constants["coale_demeny_coefficients"]
        self._coefficients = figures(rows, "lin_a lin_b log_a log_b", family=family, sex=sex)
        self._mu105 = figures(constants["coale_demeny_old_age"], "mu105_intercept mu105_slope", sex=sex)[:, 0]
        self._childhood = ChildhoodYears(constants, family, sex, "q0")

    def table(self, values: Floats) -> Columns:
        a, b, log_a, log_b = self._coefficients
        z = values[0]
        line = a + b * z
        curve = 10 ** (log_a + log_b * z) / 10_000
        high_mortality = b / (log_b * np.log(10) * curve) < 1
        nqx = np.where(line > curve, (line + curve) / 2, np.where(high_mortality, line, curve))
        nax = np.full_like(nqx, 2.6)
        nax[:2] = self._childhood(nqx[0])
        nax[2] = 2.25
        nax[-1] = 2.5
        old_nqx, old_nax = self._gompertz_from_80(nqx[-1])
        ages = np.array(abridged_ages(120))
        table = engine.from_years_lived(ages, np.concatenate([nqx, old_nqx]), np.concatenate([nax, old_nax]))
        return regrouped(ages, table, self.ages)

    def _gompertz_from_80(self, q75: Floats) -> tuple[Floats, Floats]:
        at_77 = q75 / (5 - 2.5 * q75)
        slope = np.log((self._mu105[0] + self._mu105[1] * q75) / at_77) / 27.5
        force = at_77 * np.exp(slope * (np.arange(80, 125, 5)[:, None] - 77.5))
        nqx = -np.expm1(-force / slope * np.expm1(5 * slope))
        years = 2.5 * (_NODES[:, None, None] + 1)
        lived = (2.5 * _WEIGHTS[:, None, None] * np.exp(-force / slope * np.expm1(slope * years))).sum(axis=0)
        nax = (lived - 5 * (1 - nqx)) / nqx
        nax[-1] = 1 / force[-1]
        return nqx, nax
