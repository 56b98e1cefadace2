"""Completeness of death registration from two censuses, for many populations at once."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import AgeRange, Line
from iranlife.schemas.errors import IranlifeError
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, ratio, sum_above
from iranlife.transforms.methods.completeness.lines import line_through, r_squared

USUAL_AGES = (15, 65)
WIDTH = 5
_SEARCHED, _SHORTEST_RUN = (15, 75), 8
_FEWEST_POINTS = 3


@dataclass(frozen=True)
class Intercensal:
    """Five-year groups by populations. `deaths` and net `migration` are yearly means between the censuses.

    `years` is the interval, and `counted` the registered deaths that `deaths` rest on.
    """

    ages: Ints
    first: Floats
    second: Floats
    deaths: Floats
    migration: Floats
    years: float
    counted: Floats

    @property
    def people(self) -> Floats:
        return np.sqrt(self.first * self.second)

    def take(self, populations: Ints) -> "Intercensal":
        arrays = ("first", "second", "deaths", "migration", "counted")
        return replace(self, **{name: getattr(self, name)[:, populations] for name in arrays})


class Fit(NamedTuple):
    """`error` is the standard error of ln completeness. The points are ages by populations."""

    completeness: Floats
    error: Floats
    x: Floats
    y: Floats
    fitted: Floats
    used: Flags
    # The first census's coverage over the second's. NaN where the method takes them to be equal.
    coverage: Floats


def _runs(ages: Ints, chosen: AgeRange) -> list[slice]:
    """The chosen range, if any, and then every long enough run of the searched ages."""
    inside = np.flatnonzero((ages[:-1] >= _SEARCHED[0]) & (ages[:-1] <= _SEARCHED[1]))
    if len(inside) < _SHORTEST_RUN or (np.diff(ages) != WIDTH).any():
        raise IranlifeError("The two-census methods need five-year age groups from 15 to at least 55.")
    runs = [
        slice(start, start + length)
        for length in range(len(inside), _SHORTEST_RUN - 1, -1)
        for start in inside[: len(inside) - length + 1]
    ]
    if chosen == "auto":
        return runs
    low, high = np.searchsorted(ages, chosen)
    if not set(chosen) <= set(ages[1:-1].tolist()) or high - low + 1 < _FEWEST_POINTS:
        raise IranlifeError(
            f"Completeness cannot be fitted at ages {chosen[0]} to {chosen[1]}: name the starts of the first "
            f"and last of {_FEWEST_POINTS} or more five-year groups from {ages[1]} to {ages[-2]}."
        )
    return [slice(low, high + 1), *runs]


def _picked(values: Floats, best: Ints) -> Floats:
    return values[best, np.arange(len(best))]


def _used(data: Intercensal, runs: list[slice], best: Ints) -> Flags:
    starts, stops = np.array([(run.start, run.stop) for run in runs])[best].T
    groups = np.arange(len(data.ages))[:, None]
    used: Flags = (groups >= starts) & (groups < stops)
    return used


def _best(scores: Floats, chosen: AgeRange) -> Ints:
    best: Ints = np.nan_to_num(scores, nan=-np.inf).argmax(axis=0)
    return best if chosen == "auto" else np.zeros_like(best)


def _positive(values: Floats) -> Floats:
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)


def _error(data: Intercensal, estimates: Floats, chosen: Floats) -> Floats:
    """How far other age ranges move the estimate, with the chance variation of the deaths."""
    # A range that gives no estimate at all counts as one that is out by a factor of e.
    moves = np.nan_to_num(np.log(estimates / chosen), nan=1.0)
    error: Floats = np.sqrt((moves**2).mean(axis=0) + ratio(np.ones(1), data.counted[1:].sum(axis=0), np.nan))
    return np.where(np.isnan(chosen), np.nan, error)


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


def generalized_growth_balance(data: Intercensal, ages: AgeRange = USUAL_AGES, line: Line = "spread") -> Fit:
    """Hill's method: entry rate less growth rate against the registered death rate, above each age."""
    runs = _runs(data.ages, ages)
    x, y, intercepts, slopes, scores = _balance(data, runs, line)
    best = _best(scores, ages)
    # Completeness is relative to the better census.
    estimates = _positive(ratio(np.exp(-np.abs(intercepts) * data.years / 2), slopes, np.nan))
    completeness, intercept = _picked(estimates, best), _picked(intercepts, best)
    fitted, coverage = intercept + _picked(slopes, best) * x, np.exp(intercept * data.years)
    error = _error(data, estimates, completeness)
    return Fit(completeness, error, x, y, fitted, _used(data, runs, best), coverage)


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
) -> Fit:
    """Bennett and Horiuchi's method. `open_expectancy` is the years left at the open age."""
    runs = _runs(data.ages, ages)
    shares = _rebuilt_shares(data, open_expectancy, runs[0])
    estimates = _positive(np.array([shares[run].mean(axis=0) for run in runs]))
    best = _best(-np.array([shares[run].std(axis=0) for run in runs]), ages)
    completeness = _picked(estimates, best)
    x, level = np.broadcast_arrays(data.ages[:, None] + WIDTH / 2, completeness)
    error, unknown = _error(data, estimates, completeness), np.full_like(completeness, np.nan)
    return Fit(completeness, error, x, shares, level, _used(data, runs, best), unknown)


def hybrid(
    data: Intercensal,
    ages: AgeRange = USUAL_AGES,
    line: Line = "spread",
    open_expectancy: Floats | float | None = None,
) -> Fit:
    """Extinct generations, once growth balance has brought the first census to the second's coverage."""
    balance = generalized_growth_balance(data, ages, line)
    fit = extinct_generations(replace(data, first=data.first / balance.coverage), ages, open_expectancy)
    # The first stage flattens the second's points, so their agreement alone would flatter the estimate.
    return fit._replace(error=np.maximum(fit.error, balance.error), coverage=balance.coverage)
