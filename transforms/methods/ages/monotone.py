"""Abridged tables opened out."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from iranlife.transforms.methods.arrays import Ints
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns


def single_years(ages: Ints, table: Columns) -> Columns:
    """The table by single years, with the same survivors wherever a group began.

    A monotone cubic through the cumulative hazard can give no negative deaths, as multipliers can.
    """
    singles = np.arange(ages[0], ages[-1] + 1)
    hazard = PchipInterpolator(ages, -np.log(table.lx / table.lx[0]))(singles)
    nqx = np.concatenate([np.maximum(-np.expm1(-np.diff(hazard, axis=0)), 0), np.ones_like(hazard[-1:])])
    nax = np.full_like(nqx, 0.5)
    kept = np.append(np.diff(ages) == 1, True)
    nax[ages[kept] - ages[0]] = table.nax[kept]
    return engine.from_years_lived(singles, nqx, nax)
