"""An abridged table opened out to single years. The method is ours.

A monotone cubic runs through the cumulative hazard -ln l(x). So the survivors at each group's start do not
change, and no age gets negative deaths, as it can from multipliers. Within a year, a is ½.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Ints
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.monotone_cubic import monotone_cubic


def single_years(ages: Ints, table: Columns) -> Columns:
    singles = np.arange(ages[0], ages[-1] + 1)
    hazard = monotone_cubic(ages, -np.log(table.lx / table.lx[0]), singles)
    nqx = np.concatenate([np.maximum(-np.expm1(-np.diff(hazard, axis=0)), 0), np.ones_like(hazard[-1:])])
    nax = np.full_like(nqx, 0.5)
    kept = np.append(np.diff(ages) == 1, True)
    nax[ages[kept] - ages[0]] = table.nax[kept]
    return engine.from_years_lived(singles, nqx, nax)
