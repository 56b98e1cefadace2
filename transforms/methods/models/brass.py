"""Brass's (1971) relational system: Y(x) = α + β·Ys(x).

Y is the logit of survival, ½·ln((1 - l)/l), and Ys a standard's. `trapezoid` gives the person-years of the
1363 study: L0 = 0.3·l0 + 0.7·l1, then trapezoids, and 2.5 years in the open group.
"""

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.rules import YearsLived
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, fit_line
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.models.logits import Standard, logit, logit_of_dying, surviving
from iranlife.transforms.methods.models.system import AGES, FLOOR, System, from_survivors

# Ours, wider than any recorded population: 5q0, then the probability of dying between 5 and 60.
_DYING = np.array([[0.001, 0.6], [0.015, 0.95]])
_INFANT_YEARS = 0.3
_LAST_YEARS = 2.5


class Brass(System):
    name = "brass"
    parameters: tuple[str, ...] = ("alpha", "beta")
    box = tuple((float(least), float(most)) for least, most in logit_of_dying(_DYING))

    def __init__(self, standard: Standard, sex: str, years_lived: YearsLived = "un") -> None:
        self.standard = standard
        self.sex = sex
        self.source = standard.source
        self.years_lived = years_lived
        self.ages = standard.ages[np.isin(standard.ages, [standard.ages[0], *AGES])]
        if years_lived == "trapezoid" and self.ages[-1] < 95:
            raise IranlifeError(
                "Trapezoids give the open group {years} years, which suits 95+, but {source} ends at {age}.",
                years=_LAST_YEARS,
                source=self.source,
                age=self.ages[-1],
            )
        # Further from 1, the standard no longer resembles the table.
        self.covers = {"beta": (0.5, 2.0)}
        self._abridged = np.isin(standard.ages[1:], self.ages)

    def logits(self, values: Floats) -> Floats:
        """At each of the standard's ages after the first."""
        return np.asarray(values[0] + values[1] * self.standard.logits[1:, None])

    def survivors(self, values: Floats) -> Floats:
        alive = surviving(self.logits(values)[self._abridged])
        return np.concatenate([np.ones_like(alive[:1]), alive])

    def table(self, values: Floats) -> Columns:
        alive = self.survivors(values)
        if self.years_lived == "un":
            return from_survivors(self.ages, alive, self.sex)
        nax = np.zeros_like(alive) + np.append(np.diff(self.ages) / 2, _LAST_YEARS)[:, None]
        if self.ages[1] == 1:
            nax[0] = _INFANT_YEARS
        return engine.from_years_lived(self.ages, np.maximum(engine.probabilities(alive), FLOOR), nax)

    def admits(self, values: Floats) -> Flags:
        return np.asarray(values[1] > 0)

    def from_box(self, coordinates: Floats) -> Floats:
        at_60 = logit(surviving(coordinates[0]) * surviving(coordinates[1]))
        return line_through((self.standard.at(5), coordinates[0]), (self.standard.at(60), at_60))


def line_through(first: tuple[float, Floats], second: tuple[float, Floats]) -> Floats:
    """α and β of the line through two points, each a standard's logit and the tables'."""
    beta = (second[1] - first[1]) / (second[0] - first[0])
    return np.array([first[1] - beta * first[0], beta])


def conditional_line(lx: Floats, standard_lx: Floats) -> tuple[Floats, Floats, Floats, Ints]:
    """α, β, the sum of squared residuals and the number of points, for survival from the first age given."""
    with np.errstate(divide="ignore", invalid="ignore"):
        observed = logit(lx[1:] / lx[0])
        standard = logit(standard_lx[1:] / standard_lx[0])
        usable = np.isfinite(observed) & np.isfinite(standard)
        alpha, beta = fit_line(standard, observed, usable.astype(np.float64))
        residuals = np.where(usable, observed - alpha - beta * standard, 0.0)
    return alpha, beta, np.where(np.isnan(beta), np.nan, (residuals**2).sum(axis=0)), usable.sum(axis=0)
