"""Two older systems of regressions, re-estimated in their authors' form. These are not the published tables.

    United Nations (1955):  q(next group) = a + b·q + c·q², in a chain that starts from infant mortality
    Ledermann (1969):       ln q = a + b·ln 5q0 + c·ln 45q15, with c = 0 for a single entry

Neither book was seen. Ours: the choice of Ledermann's entries; a chain for each sex, fitted to relative
errors so that it serves low mortality too; and a Kannisto curve for the open group. A regression does not
return its entries exactly, so the parameters are the entries' logarithms, and matching finds those that give
the wanted indices.
"""

from abc import abstractmethod
from collections.abc import Mapping
from itertools import pairwise
from typing import Self

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.models.indices import INDICES
from iranlife.transforms.methods.models.system import FLOOR, System, from_survivors

COVERED = {"5q0": "q0_5", "45q15": "q15_45"}
_HIGHEST_Q = 0.99


def _logs(least: float, most: float) -> tuple[float, float]:
    return float(np.log(least)), float(np.log(most))


class Regressed(System):
    """`coefficients` are a, b and c by closed age group."""

    def __init__(
        self,
        ages: Ints,
        coefficients: Floats,
        sex: str,
        source: str,
        covers: Mapping[str, tuple[float, float]],
    ) -> None:
        self.ages = ages
        self.coefficients = coefficients
        self.sex = sex
        self.source = source
        self.covers = covers

    @classmethod
    def estimate(cls, ages: Ints, tables: Columns, sex: str, source: str) -> Self:
        spans = {name: INDICES[name].of(ages, tables) for name in COVERED}
        covers = {name: (float(values.min()), float(values.max())) for name, values in spans.items()}
        return cls(ages, cls._regressions(tables.nqx[:-1], np.log(list(spans.values()))), sex, source, covers)

    @classmethod
    @abstractmethod
    def _regressions(cls, nqx: Floats, entries: Floats) -> Floats: ...

    @abstractmethod
    def probabilities(self, values: Floats) -> Floats: ...

    def table(self, values: Floats) -> Columns:
        nqx = np.clip(self.probabilities(values), FLOOR, _HIGHEST_Q)
        return from_survivors(self.ages, engine.survivors(np.concatenate([nqx, nqx[-1:]])), self.sex)


class UnitedNations1955(Regressed):
    name = "un-1955-reestimated"
    parameters = ("ln_q0_1",)
    box = (_logs(0.001, 0.2),)

    @classmethod
    def _regressions(cls, nqx: Floats, entries: Floats) -> Floats:
        links = [np.array([0.0, 1.0, 0.0])]
        for before, after in pairwise(nqx):
            powers = np.vander(before, 3, increasing=True)
            size = np.full_like(after, after.mean() or 1)
            # Each round weights a table by the size of its fitted q.
            for _ in range(30):
                link = np.linalg.lstsq(powers / size[:, None], after / size)[0]
                size = (size + np.maximum(powers @ link, size / 10)) / 2
            links.append(link)
        return np.array(links).T

    def probabilities(self, values: Floats) -> Floats:
        nqx = [np.exp(values[0])]
        for a, b, c in self.coefficients.T:
            # Past its vertex a parabola would turn back.
            before = nqx[-1]
            if c < 0:
                before = np.minimum(before, -b / (2 * c))
            elif c > 0:
                before = np.maximum(before, -b / (2 * c))
            nqx.append(np.clip(a + b * before + c * before**2, FLOOR, _HIGHEST_Q))
        return np.array(nqx[1:])


class Ledermann(Regressed):
    name = "ledermann-reestimated"
    parameters: tuple[str, ...] = ("ln_q0_5", "ln_q15_45")
    box: tuple[tuple[float, float], ...] = (_logs(0.001, 0.5), _logs(0.015, 0.95))

    @classmethod
    def _regressions(cls, nqx: Floats, entries: Floats) -> Floats:
        design = np.column_stack([np.ones(nqx.shape[1]), *entries[: len(cls.parameters)]])
        fitted = [np.linalg.lstsq(design[q > 0], np.log(q[q > 0]))[0] for q in nqx]
        return np.pad(np.array(fitted).T, ((0, 2 - len(cls.parameters)), (0, 0)))

    def probabilities(self, values: Floats) -> Floats:
        return np.asarray(
            np.exp(self.coefficients[0, :, None] + self.coefficients[1 : 1 + len(values)].T @ values)
        )


class LedermannOneEntry(Ledermann):
    name = "ledermann-1-reestimated"
    parameters = Ledermann.parameters[:1]
    box = Ledermann.box[:1]


REGRESSED: dict[str, type[Regressed]] = {
    kind.name: kind for kind in (UnitedNations1955, Ledermann, LedermannOneEntry)
}
