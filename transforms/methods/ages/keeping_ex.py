"""Life tables opened out to single years so that l(x) and e(x) are kept where each group starts. Ours.

A monotone cubic through the log hazards shares each group's deaths among its years. In the group that starts
at age 1, the hazard falls as 1/x instead. The shares are then tilted, as d(x + j)·exp(θ·j), until those who
die have lived the group's own nax. In the open group the logit of q is a line in age. It carries on from the
last closed year, and its slope gives the group's own life expectancy. Where no plausible slope does, the line
is moved up or down.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from iranlife.transforms.methods.arrays import Floats, Ints, along_ages, midpoints, ratio, sum_above
from iranlife.transforms.methods.monotone_cubic import monotone_cubic

LAST_AGE = 120
_SLOPES = (0.04, 0.25)
_SHIFT_PER_SLOPE = 20
# The years lived by infants who die, where a table has no group for them.
_INFANT_YEARS = 0.15


class SingleYears(NamedTuple):
    """Ages by tables. Everyone who reaches the last age dies in that year."""

    ages: Ints
    qx: Floats
    ax: Floats


def _crossing(rising: Callable[[Floats], Floats], reach: float, like: Floats) -> Floats:
    """For each table, where the function crosses 0 between -reach and reach."""
    place = np.zeros_like(like)
    for halving in range(1, 45):
        place = place - np.sign(rising(place)) * reach / 2**halving
    return place


def _tilted(deaths: Floats, lived: Floats, nax: Floats) -> Floats:
    """Shares of a group's deaths whose mean of `lived` is nax."""
    deaths = np.maximum(deaths, 1e-15)

    def shares(tilt: Floats) -> Floats:
        weights = deaths * np.exp(tilt * lived / len(lived))
        return np.asarray(weights / weights.sum(axis=0))

    return shares(_crossing(lambda tilt: (shares(tilt) * lived).sum(axis=0) - nax, 25, nax))


def _without_empty_groups(logs: Floats, empty: NDArray[np.bool_]) -> Floats:
    """A group with no deaths takes the table's lowest other rate, or it would bend its neighbours' shapes."""
    lowest = np.where(empty, 0, logs).min(axis=0)
    return np.where(empty, lowest, logs)


def _open_group(years: int, before: Floats, expectancy: Floats) -> Floats:
    before = np.clip(before, 1e-4, 0.9)
    start = np.log(before / (1 - before))
    steps = np.arange(1, years + 1)[:, None]

    def qx(steepness: Floats) -> Floats:
        slope = np.clip(steepness, *_SLOPES)
        curve = 1 / (1 + np.exp(-start - _SHIFT_PER_SLOPE * (steepness - slope) - slope * steps))
        return np.concatenate([curve, np.ones_like(curve[:1])])

    def shortfall(steepness: Floats) -> Floats:
        return np.asarray(expectancy - 0.5 - np.cumprod(1 - qx(steepness), axis=0).sum(axis=0))

    return qx(_crossing(shortfall, 1, start))


def single_years(ages: Ints, nqx: Floats, nax: Floats) -> SingleYears:
    """The last row of `nax` is the open group's life expectancy. At ½ or less, the table ends there."""
    widths = np.diff(ages)
    hazards = np.maximum(-np.log1p(-nqx[:-1]), 1e-9)
    smooth = _without_empty_groups(np.log(hazards / widths[:, None]), nqx[:-1] == 0)
    years = np.arange(ages[0], ages[-1]) + 0.5
    if len(widths) > 1:
        smooth = monotone_cubic(midpoints(ages)[:-1], smooth, years)
    else:
        smooth = np.repeat(smooth, len(years), axis=0)
    qx = np.empty_like(smooth)
    ax = np.full_like(smooth, 0.5)
    for group, (first, width) in enumerate(zip(ages[:-1] - ages[0], widths, strict=True)):
        rows = slice(first, first + width)
        if width == 1:
            qx[rows] = nqx[group]
            ax[rows] = nax[group]
            continue
        if ages[group] == 0:
            ax[0] = _INFANT_YEARS
        if ages[group] == 1:
            # The cubic falls from the infants' hazard too steeply, and the tilt would then turn it up again.
            smooth[rows] = -np.log(years[rows, None])
        lived = along_ages(np.arange(width), ax) + ax[rows]
        yearly = np.exp(smooth[rows]) * hazards[group] / np.exp(smooth[rows]).sum(axis=0)
        dying = nqx[group] * _tilted(np.expm1(yearly) * np.exp(-yearly.cumsum(axis=0)), lived, nax[group])
        qx[rows] = ratio(dying, 1 - nqx[group] + sum_above(dying))
    if (nax[-1] <= 0.5).all():
        tail = np.ones_like(qx[:1])
    else:
        tail = _open_group(max(LAST_AGE - int(ages[-1]), 10), qx[-1], nax[-1])
    qx = np.concatenate([qx, tail])
    ax = np.concatenate([ax, np.full_like(tail, 0.5)])
    return SingleYears(np.arange(len(qx)) + ages[0], qx, ax)
