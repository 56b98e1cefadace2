"""Stored life tables opened out to single ages, with l(x) and e(x) kept where each age group starts."""

import numpy as np
import polars as pl

from iranlife.transforms.methods.ages.keeping_ex import SingleYears, single_years
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.prepare.stacks import Stack, stacks

_NEEDED = ("nqx", "nax", "lx", "ex")


def _expectancy(life: SingleYears) -> Floats:
    """e(x) = 1 - q(x)·(1 - a(x)) + p(x)·e(x + 1), which holds even where l(x) is too small to divide by."""
    ex = 1 - life.qx * (1 - life.ax)
    for row in reversed(range(len(ex) - 1)):
        ex[row] += (1 - life.qx[row]) * ex[row + 1]
    return ex


def _opened_out(stack: Stack, open_age: int) -> pl.DataFrame:
    life = single_years(stack.ages, stack["nqx"], np.vstack([stack["nax"][:-1], stack["ex"][-1:]]))
    kept = life.ages <= max(open_age, stack.ages[-1])
    ex = _expectancy(life)[kept]
    qx = life.qx[kept]
    ax = life.ax[kept]
    qx[-1] = 1
    ax[-1] = ex[-1]
    lx = stack["lx"][0] * np.vstack([np.ones(len(stack)), np.cumprod(1 - qx[:-1], axis=0)])
    lived = 1 - qx + qx * ax
    columns = {
        "nmx": qx / lived,
        "nqx": qx,
        "nax": ax,
        "lx": lx,
        "ndx": lx * qx,
        "nlx": lx * lived,
        "tx": lx * ex,
        "ex": ex,
    }
    return Stack(stack.keys, life.ages[kept], columns).frame()


def by_single_age(rows: pl.DataFrame, open_age: int) -> pl.DataFrame:
    """The life-table columns of each table_id, to `open_age` or to its own open age if that is higher.

    A table ends at the first group in which everyone dies. Each needs two groups or more.
    """
    return pl.concat(_opened_out(stack, open_age) for stack in stacks(rows, ["table_id"], _NEEDED))
