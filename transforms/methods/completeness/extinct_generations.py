"""Synthetic extinct generations."""

import numpy as np

from iranlife.schemas.rules import AgeRange
from iranlife.transforms.methods.arrays import Floats, ratio
from iranlife.transforms.methods.completeness.intercensal import (
    USUAL_AGES,
    WIDTH,
    Estimate,
    Intercensal,
    age_ranges,
    ages_used,
    best_range,
    picked,
    positive,
    range_error,
)


def _rebuilt_shares(data: Intercensal, open_expectancy: Floats | float | None, usual: slice) -> Floats:
    """The people implied by the deaths still to come at each age, over the people counted."""
    people = data.people
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = np.log(data.second / data.first) / data.years - data.migration / people
    growth = np.where(np.isfinite(growth), growth, np.nan)
    half = np.exp(WIDTH / 2 * growth)

    def shares(entering_open_group: Floats) -> Floats:
        birthdays = np.empty_like(people)
        birthdays[-1] = entering_open_group
        for age in range(len(people) - 2, -1, -1):
            birthdays[age] = (birthdays[age + 1] * half[age] + data.deaths[age]) * half[age]
        rebuilt = np.full_like(people, np.nan)
        rebuilt[:-1] = WIDTH / 2 * (birthdays[:-1] + birthdays[1:])
        return ratio(rebuilt, people, np.nan)

    if open_expectancy is not None:
        grown = growth[-1] * open_expectancy
        return shares(data.deaths[-1] * (np.exp(grown) - grown**2 / 6))
    # Those who enter the open group replace its deaths and make its growth. The growth must be put on the
    # scale of the registered deaths by the very completeness being sought, in which the shares are linear.
    dying, gained = data.deaths[-1], growth[-1] * people[-1]
    without, whole = (shares(entering)[usual].mean(axis=0) for entering in (dying, dying + gained))
    return shares(dying + gained * ratio(without, 1 - whole + without, np.nan))


def extinct_generations(
    data: Intercensal, ages: AgeRange = USUAL_AGES, open_expectancy: Floats | float | None = None
) -> Estimate:
    """Bennett and Horiuchi's method. `open_expectancy` is the years left at the open age."""
    runs = age_ranges(data.ages, ages)
    shares = _rebuilt_shares(data, open_expectancy, runs[0])
    estimates = positive(np.array([shares[run].mean(axis=0) for run in runs]))
    best = best_range(-np.array([shares[run].std(axis=0) for run in runs]), ages)
    completeness = picked(estimates, best)
    x, level = np.broadcast_arrays(data.ages[:, None] + WIDTH / 2, completeness)
    error, unknown = range_error(data, estimates, completeness), np.full_like(completeness, np.nan)
    return Estimate(completeness, error, x, shares, level, ages_used(data, runs, best), unknown)
