"""Brass's logit, and the standards that are stated in it.

    Y(x) = ½·ln((1 - l(x)) / l(x)), with l(0) = 1      l(x) = 1 / (1 + exp(2·Y(x)))

Y rises with mortality; some papers flip the sign. Ys is the same for a standard.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from iranlife.schemas.errors import IranlifeError, listing
from iranlife.transforms.methods.arrays import Flags, Floats, Ints


def logit(alive: Floats) -> Floats:
    """Infinite where nobody has died or nobody is left."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return 0.5 * np.log((1 - alive) / alive)


def surviving(logits: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(2 * np.minimum(logits, 300))))


def logit_of_dying(probability: Floats) -> Floats:
    """The same scale for a probability of dying."""
    return -logit(probability)


@dataclass(frozen=True)
class Standard:
    """`logits` has one for each age, and is minus infinity at the first. γ and θ come together."""

    source: str
    ages: Ints
    logits: Floats
    gamma: Floats | None = None
    theta: Floats | None = None
    covers: Mapping[str, tuple[float, float]] = field(default_factory=dict)

    def at(self, age: int) -> float:
        if age not in self.ages[1:]:
            raise IranlifeError(
                "The standard ({source}) has no logit at age {age}. Its ages are {ages}.",
                source=self.source,
                age=age,
                ages=listing(self.ages[1:], 25),
            )
        return float(self.logits[np.searchsorted(self.ages, age)])

    def only(self, kept: Flags) -> "Standard":
        gamma = None if self.gamma is None else self.gamma[kept]
        theta = None if self.theta is None else self.theta[kept]
        return replace(self, ages=self.ages[kept], logits=self.logits[kept], gamma=gamma, theta=theta)

    def conditional(self, age: int) -> "Standard":
        """The survival of those who reach `age`."""
        if age == self.ages[0]:
            return self
        self.at(age)
        alive = surviving(self.logits[self.ages >= age])
        return Standard(self.source, self.ages[self.ages >= age], logit(alive / alive[0]))
