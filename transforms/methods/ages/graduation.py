"""Smooth single-year series: the moving average, King's graduation, and abridged tables opened out."""

import numpy as np
from scipy.interpolate import PchipInterpolator

from iranlife.schemas.errors import IranlifeError
from iranlife.transforms.methods.arrays import Floats, Ints, along_ages, ratio, sum_groups
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns

_HALF_A_DEATH = 0.5


def moving_average(counts: Floats, width: int = 5) -> Floats:
    """Single ages, centred. The window narrows toward age 0 and the open group, and the total is kept."""
    closed = np.arange(len(counts) - 1)
    reach = np.minimum(width / 2, np.minimum(closed, closed[::-1]) + 0.5)[:, None]
    weights = np.clip(reach + 0.5 - np.abs(closed[:, None] - closed), 0, 1) / (2 * reach)
    smooth = np.tensordot(weights, counts[:-1], axes=1)
    return np.concatenate([smooth * ratio(counts[:-1].sum(axis=0), smooth.sum(axis=0)), counts[-1:]])


def king_pivots(sums: Floats) -> Floats:
    """The count at the middle age of each five-year group that has a neighbour on both sides."""
    return 0.216 * sums[1:-1] - 0.008 * (sums[:-2] + sums[2:])


def karup_king(pivots: Floats) -> Floats:
    """Every age from the first pivot to the last, five years apart. The ends continue as parabolas."""
    before, after = (3 * end[0] - 3 * end[1] + end[2] for end in (pivots, pivots[::-1]))
    padded = np.concatenate([[before], pivots, [after]])
    s = np.arange(5) / 5
    weights = np.array([-s * (1 - s) ** 2, 2 - 5 * s**2 + 3 * s**3, s + 4 * s**2 - 3 * s**3, s**3 - s**2]) / 2
    windows = np.stack([padded[start : start + len(pivots) - 1] for start in range(4)])
    between = np.einsum("ws,wp...->ps...", weights, windows)
    return np.concatenate([between.reshape(-1, *pivots.shape[1:]), pivots[-1:]])


def king_table(ages: Ints, deaths: Floats, exposure: Floats) -> Columns:
    """A single-year table. Ages below the first pivot, 7, and the open group keep their own rates."""
    fives = np.arange(0, ages[-1] + 1, 5)
    if not set(fives) <= set(ages) or fives[-1] != ages[-1] or ages[-1] < 40 or ages[1] != 1:
        raise IranlifeError("King's graduation needs infants, then five-year groups or finer to 40 or more.")
    counts = [sum_groups(values, ages, fives)[:-1] for values in (deaths, exposure)]
    # Infant deaths, or none at all, can leave a pivot with nothing; a fifth of its group then serves.
    dead, alive = (
        np.where(king_pivots(sums) > 0, king_pivots(sums), np.maximum(sums[1:-1], _HALF_A_DEATH) / 5)
        for sums in counts
    )
    logs = karup_king(np.log(2 * dead / (2 * alive + dead)))
    beyond = logs[-1] + along_ages(np.arange(1, 8), logs) * (logs[-1] - logs[-6]) / 5
    rates = deaths / exposure
    young = rates[np.searchsorted(ages, np.arange(7), side="right") - 1]
    nqx = np.concatenate([2 * young / (2 + young), np.exp(logs), np.exp(beyond), np.ones_like(rates[-1:])])
    nax = np.full_like(nqx, 0.5)
    nax[0], nax[1], nax[-1] = 0.3, 0.4, 1 / rates[-1]
    return engine.from_years_lived(np.arange(ages[-1] + 1), nqx, nax)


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
