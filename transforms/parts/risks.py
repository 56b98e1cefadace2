"""Each part's mortality relative to its whole's: counted as it is, or with borrowed strength."""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple, Protocol

import numpy as np

from iranlife.transforms.keys import Key
from iranlife.transforms.methods.ages.relative_risks import Design, Fit, design, fit_risks
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, as_precise, ratio
from iranlife.transforms.methods.life_table.limits import draw_deaths, stream
from iranlife.transforms.mortality import Draws


class Family(NamedTuple):
    """An area's tables by sex and year, each split into the same parts.

    Arrays are ages by tables by parts, on the whole's registered age groups. `shares` are of the whole's
    people. `shown` is tables by parts, and is false for a part that lacks that year or is only a remainder.
    """

    parts: list[str]
    keys: list[Key]
    deaths: Floats
    shares: Floats
    shown: Flags
    # By table: the years from its middle to the nearest count of the parts' people.
    from_count: Floats

    @property
    def expected(self) -> Floats:
        """The deaths that each part would have at the rates of all of them together."""
        return np.asarray(self.shares * self.deaths.sum(axis=2, keepdims=True))


class Risks(Protocol):
    def of(self, column: int, draws: Draws | None) -> Floats:
        """Ages by parts by draws, for one of the family's tables. Their scale at each age is arbitrary."""


@dataclass(frozen=True, eq=False)
class Counted:
    """`registered` is each cell's completeness, relative to that of the parts which take the whole's."""

    family: Family
    registered: Floats

    def of(self, column: int, draws: Draws | None) -> Floats:
        family = self.family
        counted = family.deaths[:, column]
        shares = (family.shares[:, column] * self.registered[:, column])[..., None]
        deaths = counted[..., None]
        if draws:
            rows = np.flatnonzero(shares.any(axis=(1, 2)))
            labels = ["/".join(map(str, (*family.keys[column].place, part))) for part in family.parts]
            deaths = np.zeros((*counted.shape, draws.number), draws.precision)
            deaths[rows] = draw_deaths(counted[rows], draws.number, draws.seed, labels, draws.quantiles)
        # Where no part has a death, they all have the whole's rate.
        risks = deaths / as_precise(np.where(shares > 0, shares, np.inf), deaths)
        return np.where(risks.any(axis=1, keepdims=True), risks, as_precise(1.0, risks))


@dataclass(frozen=True, eq=False)
class Borrowed:
    """`middles` are those of the age groups, by table. `prior` is what each risk is drawn toward.

    `registered` is as in `Counted`. Where it is nought, the deaths are left out.
    """

    family: Family
    middles: Floats
    male_share: Floats
    prior: Floats
    registered: Floats
    width: float | None = None

    @cached_property
    def _design(self) -> Design:
        years: Ints = np.array([key.period.year for key in self.family.keys])
        return design(self.middles, years, self.male_share)

    @cached_property
    def _fit(self) -> Fit:
        deaths = self.family.deaths * (self.registered > 0)
        weights = self.family.shares * self.prior * self.registered
        expected = ratio(weights, weights.sum(axis=2, keepdims=True)) * deaths.sum(axis=2, keepdims=True)
        return fit_risks(self._design, deaths, expected, self.width)

    def of(self, column: int, draws: Draws | None) -> Floats:
        effects = _drawn_effects(self, draws) if draws else self._fit.effects[..., None]
        risks = np.exp(as_precise(self._design.terms[:, column], effects) @ effects).swapaxes(0, 1)
        return np.asarray(risks * as_precise(self.prior[:, column, :, None], risks))

    def effects(self, draws: Draws) -> Floats:
        """Parts by effects by draws. They serve all years and sexes, so that a part's draws are joint."""
        effects, roots = self._fit
        shape = (effects.shape[1], draws.number)
        names = (f"borrowed/{self.family.keys[0].area}/{part}".encode() for part in self.family.parts)
        normals = np.array([stream(draws.seed, name).standard_normal(shape) for name in names])
        return np.asarray(effects[..., None] + roots @ normals, draws.precision)


# Families are drawn one after another, and a county's towns and villages draw on its province's.
_drawn_effects = lru_cache(maxsize=4)(Borrowed.effects)
