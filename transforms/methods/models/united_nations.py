"""The families of the United Nations (1982), as read in S. Hertog's adaptation of MORTPAK.

    ½·ln(q / (1 - q)) = y0 + w1·u1 + w2·u2 + w3·u3

y0 is the family's pattern, and the components u are shared. w1 is the level; the standard tables have
w2 = w3 = 0. Ours: nax is Coale-Demeny West's under 5 and 2.5 above, and from 85 the last step of the logits
is carried on to 130, since the UN's own closure is not among the constants.
"""

import numpy as np

from iranlife.schemas.ages import abridged_ages
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.models.coale_demeny import AGREES_UP_TO, ChildhoodYears
from iranlife.transforms.methods.models.logits import surviving
from iranlife.transforms.methods.models.system import Constants, System, figures, regrouped


class UnitedNations(System):
    source = "Computed from the constants of the UN (1982)"
    box = ((-14.0, 7.0),)
    agrees_up_to = AGREES_UP_TO

    def __init__(self, constants: Constants, name: str, family: str, sex: str, components: int = 1) -> None:
        self.name = name
        self.sex = sex
        self.covers = {"e0": (35.0, 85.0)}
        self.parameters = ("w1", "w2", "w3")[:components]
        self._pattern = figures(constants["un1982_patterns"], "y0", family=family, sex=sex)[0]
        self._vectors = figures(constants["un1982_components"], "u1 u2 u3", sex=sex)[:components]
        self._childhood = ChildhoodYears(constants, "West", sex, "q0")

    def table(self, values: Floats) -> Columns:
        logits = self._pattern + sum(u * w for u, w in zip(self._vectors, values, strict=True))
        beyond = logits[-1] + np.arange(1, 11)[:, None] * (logits[-1] - logits[-2])
        nqx = surviving(-np.concatenate([logits, beyond]))
        nax = np.full_like(nqx, 2.5)
        nax[:2] = self._childhood(nqx[0])
        ages = np.array(abridged_ages(130))
        return regrouped(ages, engine.from_years_lived(ages, nqx, nax), self.ages)
