"""Years of shock, such as those of a pandemic, which a trend or a baseline must leave out.

A year is one when its mortality exceeds the mean of the last two calm years by more than a threshold. A rise
that lasts is a change of level, and no shock. The rule and its constants are ours.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats, Ints

# A shock is over within this many years.
_LONGEST = 4
# From this many years on, the threshold is at least this many times an ordinary step from year to year.
# That is the one a third of the way up, since the steps into and out of a shock may be half of all.
_ENOUGH_YEARS, _STEPS = 6, 4


def shock_years(years: Ints, mortality: Floats, threshold: float) -> Flags:
    """`years` are in order, and `mortality` is any measure that rises with the death rates."""
    shock = np.zeros(len(years), dtype=bool)
    if len(years) >= _ENOUGH_YEARS:
        threshold = max(threshold, _STEPS * float(np.quantile(abs(np.diff(mortality)), 1 / 3)))
    for at in range(1, len(years)):
        calm = np.flatnonzero(~shock[:at])[-2:]
        shock[at] = mortality[at] - mortality[calm].mean() > threshold
        if shock[at] and years[at] - years[calm[-1]] > _LONGEST:
            shock[calm[-1] :] = False
    return shock
