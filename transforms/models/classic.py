"""The Coale-Demeny and UN 1982 families, computed from their published constants."""

import numpy as np

from iranlife.schemas.ages import abridged_ages
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.models.constants import ChildhoodYears, Constants, column, of_sex
from iranlife.transforms.models.logits import surviving
from iranlife.transforms.models.system import OPEN_AGE, System, regrouped

# Above this e0 the UN rebuilt its tables by another method, and the constants no longer give them.
AGREE_UP_TO = 72.5
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


def classic_label(source: str, e0: float) -> str:
    beyond = f"; classic model, which above e0 {AGREE_UP_TO} is not the UN's extended table"
    return source + beyond if e0 > AGREE_UP_TO + 1e-3 else source


class _Classic(System):
    def labels(self, table: Columns) -> list[str]:
        return [classic_label(self.source, e0) for e0 in table.ex[0].tolist()]


class CoaleDemeny(_Classic):
    """z is the level. It is nominally e10, but not the e10 of the finished table."""

    source = "Computed from the constants of Coale, Demeny and Vaughan"
    parameters = ("z",)
    box = ((15.0, 150.0),)

    def __init__(self, constants: Constants, name: str, family: str, sex: str) -> None:
        rows = of_sex(constants.coale_demeny_coefficients, sex, name).filter(family=family).sort("age")
        self.name, self.sex, self.ages = name, sex, np.array(abridged_ages(OPEN_AGE))
        self._coefficients = [column(rows, part) for part in ("lin_a", "lin_b", "log_a", "log_b")]
        self.covers = {"e0": (20.0, 85.0)}
        self._mu105 = constants.coale_demeny_old_age.filter(sex=sex).drop("sex").row(0)
        self._childhood = ChildhoodYears(constants, family, sex, "q0")

    def table(self, values: Floats) -> Columns:
        (a, b, log_a, log_b), z = self._coefficients, values[0]
        line, curve = a + b * z, 10 ** (log_a + log_b * z) / 10_000
        high_mortality = b / (log_b * np.log(10) * curve) < 1
        nqx = np.where(line > curve, (line + curve) / 2, np.where(high_mortality, line, curve))
        nax = np.full_like(nqx, 2.6)
        nax[:2], nax[2], nax[-1] = self._childhood(nqx[0]), 2.25, 2.5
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


class UnitedNations(_Classic):
    """The logit of nqx is the family's pattern plus up to three weighted components. w1 is the level."""

    source = "Computed from the constants of the UN (1982)"
    box = ((-14.0, 7.0),)

    def __init__(self, constants: Constants, name: str, family: str, sex: str, components: int = 1) -> None:
        self.name, self.sex, self.ages = name, sex, np.array(abridged_ages(OPEN_AGE))
        self.parameters = ("w1", "w2", "w3")[:components]
        self.covers = {"e0": (35.0, 85.0)}
        pattern = of_sex(constants.un1982_patterns, sex, name).filter(family=family).sort("age")
        vectors = constants.un1982_components.filter(sex=sex).sort("age")
        self._pattern = column(pattern, "y0")
        self._vectors = [column(vectors, part) for part in ("u1", "u2", "u3")[:components]]
        self._childhood = ChildhoodYears(constants, "West", sex, "q0")

    def table(self, values: Floats) -> Columns:
        logits = self._pattern + sum(u * w for u, w in zip(self._vectors, values, strict=True))
        # The UN's own closure is not among the constants: the last step of the logits is carried on to 130.
        beyond = logits[-1] + np.arange(1, 11)[:, None] * (logits[-1] - logits[-2])
        nqx = surviving(-np.concatenate([logits, beyond]))
        nax = np.full_like(nqx, 2.5)
        nax[:2] = self._childhood(nqx[0])
        ages = np.array(abridged_ages(130))
        return regrouped(ages, engine.from_years_lived(ages, nqx, nax), self.ages)
