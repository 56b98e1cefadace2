"""What the two-census methods share: their data, their result and the choice of ages.

The search for the best ages follows the R package DDM. The error of an estimate is ours.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.notes import note
from iranlife.schemas.rules import AgeRange
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, ratio

USUAL_AGES = (15, 65)
WIDTH = 5
# Ranges of at least _SHORTEST_RUN groups within the _SEARCHED ages are tried.
_SEARCHED = (15, 75)
_SHORTEST_RUN = 8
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


class Estimate(NamedTuple):
    """`error` is the standard error of ln completeness. The points are ages by populations."""

    completeness: Floats
    error: Floats
    x: Floats
    y: Floats
    fitted: Floats
    used: Flags
    # The first census's coverage over the second's. NaN where the method takes them to be equal.
    coverage: Floats


def age_ranges(ages: Ints, chosen: AgeRange) -> list[slice]:
    """The chosen range, if any, and then every long enough run of the searched ages."""
    inside = np.flatnonzero((ages[:-1] >= _SEARCHED[0]) & (ages[:-1] <= _SEARCHED[1]))
    if len(inside) < _SHORTEST_RUN or (np.diff(ages) != WIDTH).any():
        raise IranlifeError(note("two-census-needs-groups"))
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
            note(
                "two-census-needs-ages",
                first=chosen[0],
                last=chosen[1],
                fewest=_FEWEST_POINTS,
                youngest=ages[1],
                oldest=ages[-2],
            )
        )
    return [slice(low, high + 1), *runs]


def positive(values: Floats) -> Floats:
    return np.where(np.isfinite(values) & (values > 0), values, np.nan)


def best_range(
    data: Intercensal, chosen: AgeRange, runs: list[slice], estimates: Floats, scores: Floats
) -> tuple[tuple[Ints, Ints], Floats, Flags]:
    """Each population's place in `estimates` (runs by populations), its error, and the ages used.

    The error joins how far other age ranges move the estimate with the chance variation of the deaths.
    """
    if chosen == "auto":
        best = np.nan_to_num(scores, nan=-np.inf).argmax(axis=0)
    else:
        # `age_ranges` puts the chosen range first.
        best = np.zeros(scores.shape[1], dtype=np.int64)
    place = best, np.arange(len(best))
    # A range that gives no estimate at all counts as one that is out by a factor of e.
    moves = np.nan_to_num(np.log(estimates / estimates[place]), nan=1.0)
    error = np.sqrt((moves**2).mean(axis=0) + ratio(np.ones(1), data.counted[1:].sum(axis=0), np.nan))
    starts, stops = np.array([(run.start, run.stop) for run in runs])[best].T
    groups = np.arange(len(data.ages))[:, None]
    return place, np.where(np.isnan(estimates[place]), np.nan, error), (groups >= starts) & (groups < stops)
