"""Systems that bend a standard's logits: Brass's, WHO's modified logit, and Ewbank's."""

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.rules import YearsLived
from iranlife.transforms.methods.arrays import Flags, Floats
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.models.logits import logit, logit_of_dying, surviving
from iranlife.transforms.models.standards import Standard
from iranlife.transforms.models.system import FLOOR, System, from_survivors

# Wider than any recorded population: 5q0, then the probability of dying between 5 and 60.
_DYING = np.array([[0.001, 0.6], [0.015, 0.95]])
# The 1363 study's hand calculation: deaths fall evenly over each group, except in the first and last.
_INFANT_YEARS, _LAST_YEARS = 0.3, 2.5


class Brass(System):
    """Y = α + β·Ys."""

    name = "brass"
    parameters: tuple[str, ...] = ("alpha", "beta")
    box = tuple((float(least), float(most)) for least, most in logit_of_dying(_DYING))

    def __init__(self, standard: Standard, sex: str, years_lived: YearsLived = "un") -> None:
        self.standard, self.sex, self.source, self.years_lived = standard, sex, standard.source, years_lived
        self.ages = standard.abridged().ages
        if years_lived == "trapezoid" and self.ages[-1] < 95:
            raise IranlifeError(
                f"Trapezoids give the open group {_LAST_YEARS} years, which suits 95+, but "
                f"{self.source} ends at {self.ages[-1]}."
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


class ModifiedLogit(Brass):
    """Y = α + β·Ys - γ·(1 - Y5/Ys5) - θ·(1 - Y60/Ys60). The paper misprints the signs as plus."""

    name = "modified-logit"

    def __init__(self, standard: Standard, sex: str, years_lived: YearsLived = "un") -> None:
        if standard.gamma is None or standard.theta is None:
            raise IranlifeError(
                f"The modified logit needs a standard with γ and θ, and there are none for sex {sex} in "
                f"{standard.source}. Use the system brass, or a standard from `iranlife standard estimate`."
            )
        super().__init__(standard, sex, years_lived)
        self.covers = standard.covers or self.covers
        self._bends = (
            (standard.gamma[1:, None], standard.at(5)),
            (standard.theta[1:, None], standard.at(60)),
        )

    def logits(self, values: Floats) -> Floats:
        logits = super().logits(values)
        for coefficients, anchor in self._bends:
            logits -= coefficients * (1 - (values[0] + values[1] * anchor) / anchor)
        return logits


class Ewbank(Brass):
    """Y = α + β·T: κ bends the standard while over half survive, and λ after. At 0 and 0 it is Brass's."""

    name = "ewbank"
    parameters = ("alpha", "beta", "kappa", "lambda")
    box = ()

    def logits(self, values: Floats) -> Floats:
        standard = self.standard.logits[1:, None]
        exponent = 2 * np.abs(standard) * np.where(standard <= 0, values[2], values[3])
        exponent = np.where(exponent == 0, 1e-300, np.minimum(exponent, 300))
        return np.asarray(values[0] + values[1] * standard * (np.expm1(exponent) / exponent))


def line_through(first: tuple[float, Floats], second: tuple[float, Floats]) -> Floats:
    """α and β of the line through two points, each a standard's logit and the tables'."""
    beta = (second[1] - first[1]) / (second[0] - first[0])
    return np.array([first[1] - beta * first[0], beta])
