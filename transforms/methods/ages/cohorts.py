"""A population on any day, by following its cohorts from two censuses.

A cohort aged x at time t was counted as P1 and P2, T years apart. With H its death rates summed along its
way,

    between the censuses   ln P = (1 - s)·(ln P1 - H) + s·(ln P2 + H),    s = (t - t1) / T
    beyond them            ln P = ln P(nearer) ∓ H ± Σ r

r is the yearly net migration at each age: what is left of a cohort's change between the censuses once its
deaths are taken out. It also holds any change in coverage, and deaths that were not registered.

The idea is that of the Human Mortality Database's Methods Protocol, which adds counts where we add
logarithms. Ours: cohorts born after the second census are as large as its youngest, and the constants below.
"""

from collections.abc import Callable

import numpy as np

from iranlife.transforms.methods.arrays import Floats

OLDEST = 110
_STEP_YEARS = 1.0
_MOST_MIGRATION = 0.15
# An empty age has no logarithm.
_FEWEST_PEOPLE = 0.01
# Death rates by single age at a time, in years after the first census.
Rates = Callable[[float], Floats]


def _aged(values: Floats, years: float) -> Floats:
    """At each age, the value that its cohort had `years` before. The youngest and oldest values carry on."""
    at = (np.arange(len(values)) - years).clip(0, len(values) - 1)
    below = at.astype(int).clip(None, len(values) - 2)
    return np.asarray(values[below] + (at - below)[:, None] * (values[below + 1] - values[below]))


def _along(rates: Rates, start: float, end: float) -> Floats:
    """The rates summed over each cohort's way from `start` to `end`, by its age at `end`.

    Backward is negative.
    """
    steps = max(1, round(abs(end - start) / _STEP_YEARS))
    times = start + (np.arange(steps) + 0.5) * (end - start) / steps
    return np.asarray(sum(_aged(rates(time), end - time) for time in times) * (end - start) / steps)


def populations(
    first: Floats, second: Floats, years: float, rates: Rates, times: list[float]
) -> list[Floats]:
    """Single ages to OLDEST at each of `times`, in years after the first census. The second is at `years`."""
    counts = {
        0.0: np.log(np.maximum(first, _FEWEST_PEOPLE)),
        years: np.log(np.maximum(second, _FEWEST_PEOPLE)),
    }

    def carried(day: float, time: float) -> Floats:
        return _aged(counts[day], time - day) - _along(rates, day, time)

    left = (counts[years] - carried(0.0, years)) / years
    # Cohorts that were born between the censuses say nothing of migration.
    left[: int(np.ceil(years))] = left[int(np.ceil(years))]
    left = _aged(left, -years / 2).clip(-_MOST_MIGRATION, _MOST_MIGRATION)
    migration = np.asarray(sum(_aged(left, shift) for shift in range(-2, 3))) / 5
    found = []
    for time in times:
        if 0 <= time <= years:
            share = np.where(np.arange(len(first)) < time, 1.0, time / years)[:, None]
            found.append((1 - share) * carried(0.0, time) + share * carried(years, time))
        else:
            day = 0.0 if time < 0 else years
            found.append(carried(day, time) + _along(lambda _: migration, day, time))
    return [np.exp(logs) for logs in found]
