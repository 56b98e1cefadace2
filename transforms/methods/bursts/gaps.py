"""The months before a burst in which deaths went unregistered, as when an office was shut.

They explain the burst when they lack about as many deaths as it adds. The rule and its constants are ours.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats, Ints

# A month of a gap has under this share of the usual deaths.
_LOW = 0.6
# The gap must lack this share of the burst's extra deaths, and this many standard errors.
_EXPLAINED = 0.75
_ERRORS = 4.0


def far_too_few(deaths: Floats, usual: Floats) -> Flags:
    """The months that would pull a baseline down."""
    return np.asarray(deaths < np.minimum(_LOW * usual, usual - _ERRORS * np.sqrt(usual)))


def gap_before(deaths: Floats, usual: Floats, burst: Ints) -> Ints:
    """The months of a gap that explains the burst, or none.

    The counts are one area's, by month. `usual` is 0 in a month without any row.
    """
    present = np.flatnonzero(usual)
    if not len(present):
        return burst[:0]
    usual = np.interp(np.arange(len(usual)), present, usual[present])
    first = burst[0]
    while first > present[0] and deaths[first - 1] < _LOW * usual[first - 1]:
        first -= 1
    gap = np.arange(first, burst[0])
    lacking = (usual - deaths)[gap].sum()
    extra = (deaths - usual)[burst].sum()
    return gap if lacking > max(_EXPLAINED * extra, _ERRORS * np.sqrt(usual[gap].sum())) else gap[:0]
