"""King's graduation."""

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.notes import note
from iranlife.transforms.methods.arrays import Floats, Ints, along_ages, sum_groups
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.engine import Columns

_HALF_A_DEATH = 0.5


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
        raise IranlifeError(note("king-needs-groups"))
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
