"""Generalized growth balance."""

import numpy as np

from iranlife.schemas.rules import AgeRange, Line
from iranlife.transforms.methods.arrays import Floats, ratio, sum_above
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
from iranlife.transforms.methods.completeness.lines import line_through, r_squared


def _balance(data: Intercensal, runs: list[slice], line: Line) -> tuple[Floats, ...]:
    """The points, and for each run the line's intercept and slope and the points' r²."""
    first, second = sum_above(data.first), sum_above(data.second)
    above = np.sqrt(first * second)
    birthdays = np.full_like(above, np.nan)
    birthdays[1:] = np.sqrt(data.first[:-1] * data.second[1:]) / WIDTH
    birthdays[-1] = np.nan
    growth = (second - first) / data.years - sum_above(data.migration)
    x, y = ratio(sum_above(data.deaths), above, np.nan), ratio(birthdays - growth, above, np.nan)
    intercepts, slopes = np.array([line_through(x[run], y[run], line) for run in runs]).swapaxes(0, 1)
    return x, y, intercepts, slopes, np.array([r_squared(x[run], y[run]) for run in runs])


def generalized_growth_balance(
    data: Intercensal, ages: AgeRange = USUAL_AGES, line: Line = "spread"
) -> Estimate:
    """Hill's method: entry rate less growth rate against the registered death rate, above each age."""
    runs = age_ranges(data.ages, ages)
    x, y, intercepts, slopes, scores = _balance(data, runs, line)
    best = best_range(scores, ages)
    # Completeness is relative to the better census.
    estimates = positive(ratio(np.exp(-np.abs(intercepts) * data.years / 2), slopes, np.nan))
    completeness, intercept = picked(estimates, best), picked(intercepts, best)
    fitted, coverage = intercept + picked(slopes, best) * x, np.exp(intercept * data.years)
    error = range_error(data, estimates, completeness)
    return Estimate(completeness, error, x, y, fitted, ages_used(data, runs, best), coverage)
