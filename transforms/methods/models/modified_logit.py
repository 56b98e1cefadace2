"""WHO's modified logit system, of Murray and others (2003).

    Y(x) = α + β·Ys(x) - γ(x)·(1 - Y(5)/Ys(5)) - θ(x)·(1 - Y(60)/Ys(60))

Y is the logit of survival and Ys a standard's. γ and θ belong to the standard, and are 0 at ages 5 and 60.
The paper prints their two terms with plus signs, but its coefficients fit real tables only with minus.
"""

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.rules import YearsLived
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.models.brass import Brass, line_through
from iranlife.transforms.methods.models.indices import INDICES
from iranlife.transforms.methods.models.logits import Standard, logit

FEWEST_TABLES = 5  # Ours.


class ModifiedLogit(Brass):
    name = "modified-logit"

    def __init__(self, standard: Standard, sex: str, years_lived: YearsLived = "un") -> None:
        if standard.gamma is None or standard.theta is None:
            raise IranlifeError(
                "The modified logit needs a standard with γ and θ, and there are none for sex {sex} in "
                "{source}. Use the system brass, or a standard from `iranlife standard estimate`.",
                sex=sex,
                source=standard.source,
            )
        super().__init__(standard, sex, years_lived)
        self.covers = standard.covers or self.covers
        self._gamma = standard.gamma[1:, None]
        self._theta = standard.theta[1:, None]
        self._anchors = np.array([[standard.at(5)], [standard.at(60)]])

    def logits(self, values: Floats) -> Floats:
        at_5, at_60 = 1 - (values[0] + values[1] * self._anchors) / self._anchors
        return np.asarray(super().logits(values) - self._gamma * at_5 - self._theta * at_60)


def departures(standard: Standard, ages: Ints, logits: Floats) -> Floats:
    """1 - Y5/Ys5 and 1 - Y60/Ys60 of each table."""
    return np.array([1 - logits[np.searchsorted(ages, age)] / standard.at(age) for age in (5, 60)])


def estimate(ages: Ints, table: Columns, source: str, base: Standard | None = None) -> Standard:
    """γ and θ against `base`, or else against the tables' mean logit, which any system's tables stay on.

    Least squares with a free α and β for each table and γ = θ = 0 at 5 and 60 comes to the same as drawing
    each table's line through those two ages and regressing what is left, age by age.
    """
    count = table.lx.shape[1]
    if count < FEWEST_TABLES:
        raise IranlifeError(
            "A standard needs {fewest} tables of each sex, and there are {count}.",
            fewest=FEWEST_TABLES,
            count=count,
        )
    logits = logit(table.lx / table.lx[0])
    own = logits[1:].mean(axis=1) if base is None else np.array([base.at(age) for age in ages[1:]])
    standard = Standard(source, ages, np.append(-np.inf, own))
    alpha, beta = line_through(*((standard.at(age), logits[np.searchsorted(ages, age)]) for age in (5, 60)))
    left = logits[1:] - alpha - beta * own[:, None]
    regressors = departures(standard, ages, logits).T
    if not np.isfinite(regressors).all() or np.linalg.svd(regressors, compute_uv=False)[-1] < 1e-8:
        raise IranlifeError("γ and θ need tables that differ both in l(5) and, apart from that, in l(60).")
    coefficients = np.pad(np.linalg.lstsq(regressors, -left.T)[0], ((0, 0), (1, 0)))
    coefficients[:, np.isin(ages, (5, 60))] = 0.0
    spans = {name: INDICES[name].of(ages, table) for name in ("5q0", "45q15")}
    covers = {name: (float(values.min()), float(values.max())) for name, values in spans.items()}
    return Standard(source, ages, standard.logits, coefficients[0], coefficients[1], covers)
