"""King's graduation: a single-year table from five-year sums W of deaths D and of exposure E.

    u(x+2) = 0.216·W(x) - 0.008·(W(x-5) + W(x+5))      q = 2D / (2E + D) at the pivots 7, 12, 17 …
    L0 = 0.3·l0 + 0.7·l1      L1 = 0.4·l1 + 0.6·l2      then the mean of l(x) and l(x+1)

Between the pivots comes Karup and King's osculatory formula. Ours: it is applied to ln q and continues as a
parabola at each end, ln q goes straight on from the last pivot, and ages below 7 and the open group keep
their own rates.
"""

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.notes import note
from iranlife.transforms.methods.arrays import Floats, Ints, along_ages, sum_groups
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns

_HALF_A_DEATH = 0.5  # Ours.


def king_pivots(sums: Floats) -> Floats:
    """The count at the middle age of each five-year group that has a neighbour on both sides."""
    return 0.216 * sums[1:-1] - 0.008 * (sums[:-2] + sums[2:])


def karup_king(pivots: Floats) -> Floats:
    """Every age from the first pivot to the last, five years apart."""
    before = 3 * pivots[0] - 3 * pivots[1] + pivots[2]
    after = 3 * pivots[::-1][0] - 3 * pivots[::-1][1] + pivots[::-1][2]
    padded = np.concatenate([[before], pivots, [after]])
    s = np.arange(5) / 5
    weights = np.array([-s * (1 - s) ** 2, 2 - 5 * s**2 + 3 * s**3, s + 4 * s**2 - 3 * s**3, s**3 - s**2]) / 2
    windows = np.stack([padded[start : start + len(pivots) - 1] for start in range(4)])
    between = np.einsum("ws,wp...->ps...", weights, windows)
    return np.concatenate([between.reshape(-1, *pivots.shape[1:]), pivots[-1:]])


def _positive_pivots(counts: Floats, ages: Ints, fives: Ints) -> Floats:
    """Infant deaths, or none at all, can leave a pivot with nothing. A fifth of its group then serves."""
    sums = sum_groups(counts, ages, fives)[:-1]
    pivots = king_pivots(sums)
    return np.where(pivots > 0, pivots, np.maximum(sums[1:-1], _HALF_A_DEATH) / 5)


def king_table(ages: Ints, deaths: Floats, exposure: Floats) -> Columns:
    fives = np.arange(0, ages[-1] + 1, 5)
    if not set(fives) <= set(ages) or fives[-1] != ages[-1] or ages[-1] < 40 or ages[1] != 1:
        raise IranlifeError(note("king-needs-groups"))
    dead = _positive_pivots(deaths, ages, fives)
    alive = _positive_pivots(exposure, ages, fives)
    logs = karup_king(np.log(2 * dead / (2 * alive + dead)))
    beyond = logs[-1] + along_ages(np.arange(1, 8), logs) * (logs[-1] - logs[-6]) / 5
    rates = deaths / exposure
    young = rates[np.searchsorted(ages, np.arange(7), side="right") - 1]
    nqx = np.concatenate([2 * young / (2 + young), np.exp(logs), np.exp(beyond), np.ones_like(rates[-1:])])
    nax = np.full_like(nqx, 0.5)
    nax[0] = 0.3
    nax[1] = 0.4
    nax[-1] = 1 / rates[-1]
    return engine.from_years_lived(np.arange(ages[-1] + 1), nqx, nax)
