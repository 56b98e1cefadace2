"""Cause-deleted life tables. R is a cause's share of an age group's deaths.

Without it:  q* = 1 - (1 - q)^(1-R) (Chiang), and e / (1 - R) in the open group

Causes are taken to act independently. Ours: with fewer dying, deaths come later in the group, so nax moves
in the same proportion as it would under a constant hazard.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints, along_ages, ratio
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.life_table.years_lived import constant_hazard_years


def deleted_ex(ages: Ints, table: Columns, shares: Floats) -> Floats:
    """ex without each cause. `shares` are R. It is NaN where nothing else kills in the open group."""
    others = 1 - shares
    nqx = 1 - (1 - table.nqx) ** others
    widths = along_ages(np.diff(ages), shares)
    nax = np.empty_like(nqx)
    nax[:-1] = table.nax[:-1] * _timing(nqx[:-1]) / _timing(table.nqx[:-1])
    nax[:-1] = np.minimum(nax[:-1], widths)
    nax[-1] = ratio(table.ex[-1], np.where(others[-1] > 1e-9, others[-1], 0.0), np.nan)
    return engine.from_years_lived(ages, nqx, nax).ex


def _timing(nqx: Floats) -> Floats:
    """nax / n under a constant hazard."""
    return constant_hazard_years(np.ones(1), -np.log1p(-np.minimum(nqx, 1 - 1e-12)))
