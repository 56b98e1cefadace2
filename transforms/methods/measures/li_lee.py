"""A coherent forecast, after Li and Lee (2005): the series of a group share one trend.

    ln m(x, t, i) = a(x, i) + B(x)·K(t) + b(x, i)·k(t, i)

K is a random walk with drift, so B·K falls by a steady pace at each age. k is an AR(1), which dies away, so
the ratio of two series' rates tends to a constant. The paper was not seen. Our departures from it:

- The forecast starts from the last year's rates, and b is the series' own departure in that year. Ten years
  of a province are too few for a singular vector. One coefficient of the AR(1) serves the whole group.
- The pace is the mean of the group's own and a long-run pace, each weighted by the years that it spans. It
  never makes a rate rise.
- The common error h years ahead has the variance s(x)²·(h + h²/15), and is perfectly correlated across ages.
  s² is a robust yearly variance of the series plus that of the median country, since estimated series are
  smoother than real ones. The h² term is the error of the pace, which changes however long it was measured.
- What chance in the counts gives to k is no part of its variance. It only leaves a(x, i) less well known.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints, ratio

# Ours, chosen on the back-tests of the UN's countries.
_PACE_KNOWN_AS_IF_YEARS = 15
_MOST_PERSISTENT = 0.9
_MAD_TO_DEVIATION = 1.4826


class Pace(NamedTuple):
    """The yearly fall of ln m at each age, its yearly variance, and the years that it was measured over."""

    fall: Floats
    variance: Floats
    years: float


def standardised(drawn: Floats) -> Floats:
    """Draws along the last axis, with a mean of exactly 0 and a variance of exactly 1."""
    centred = drawn - drawn.mean(axis=-1, keepdims=True)
    return np.asarray(centred / centred.std(axis=-1, keepdims=True))


def pace_of(years: Floats, logs: Floats) -> Pace:
    """Years are the last axis of `logs`. A war or an earthquake hardly changes the variance."""
    span = years[-1] - years[0]
    gaps = np.diff(years)
    fall = (logs[..., 0] - logs[..., -1]) / span
    steps = (np.diff(logs) + fall[..., None] * gaps) / np.sqrt(gaps)
    deviation = np.median(np.abs(steps - np.median(steps, axis=-1, keepdims=True)), axis=-1)
    return Pace(fall, (_MAD_TO_DEVIATION * deviation) ** 2, float(span))


def blended(own: Pace, long_run: Pace | None, typical_variance: Floats) -> Pace:
    if long_run is not None:
        years = own.years + long_run.years
        own = Pace((own.years * own.fall + long_run.years * long_run.fall) / years, long_run.variance, years)
    return Pace(np.maximum(own.fall, 0), own.variance + typical_variance, own.years)


def _persistence(years: Floats, kt: Floats) -> float:
    """The yearly coefficient φ of the AR(1).

    It is corrected for Nickell's bias in a series of n years, which is about -(1 + φ)/(n - 1).
    """
    before = kt[:, :-1]
    after = kt[:, 1:]
    found = np.nansum(before * after) / (np.nansum(before[np.isfinite(after)] ** 2) or 1)
    corrected = ((len(years) - 1) * found + 1) / (len(years) - 2)
    return float(np.clip(corrected, 0, _MOST_PERSISTENT) ** (1 / np.median(np.diff(years))))


@dataclass(frozen=True)
class LiLee:
    """The fitted model.

    `settled` is each series' ln m in `year` without its own departure from the group. `departure` is b·k as
    last seen, in the year `departed`. Both are ages by series. `spread` is the standard deviation of each
    series' k, and `unsettled` is the variance of its estimated a as a share of k's variance. `explained` is
    the share of the change in ln m that the common trend accounts for. `chance` is the variance that chance
    gives to each series' k in a year. The error of the common trend grows from each series' year `seen`.
    """

    year: float
    pace: Pace
    settled: Floats
    departure: Floats
    departed: Floats
    persistence: float
    spread: Floats
    unsettled: float
    explained: Floats
    chance: Floats
    seen: Floats
    fitted_years: int

    @classmethod
    def fit(
        cls,
        years: Floats,
        logs: Floats,
        common: Floats,
        pace: Pace,
        weights: Floats,
        chance: Floats | float = 0.0,
    ) -> Self:
        """`logs` are ages by series by years, NaN in a year that a series lacks. `weights` of ages make k."""
        apart = logs - common[:, None]
        level = np.nanmean(apart, axis=-1)
        left = apart - level[..., None]
        kt = np.tensordot(weights / weights.sum(), left, 1)
        last = len(years) - 1 - np.isfinite(kt[:, ::-1]).argmax(axis=1)
        persistence = _persistence(years, kt)
        unsettled = float((persistence ** np.abs(years - years[:, None])).mean())
        unexplained = ratio(np.nanvar(left, axis=-1).sum(axis=0), np.nanvar(logs, axis=-1).sum(axis=0))
        # One standard error more than chance gives on average, since few years measure a variance badly.
        by_chance = chance * (1 + np.sqrt(2 / len(years)))
        return cls(
            year=years[-1],
            pace=pace,
            settled=common[:, -1, None] + level,
            departure=left[:, np.arange(len(last)), last],
            departed=years[last],
            persistence=persistence,
            spread=np.sqrt(np.maximum(np.nanmean(kt**2, axis=1) - by_chance, 0) / (1 - unsettled)),
            unsettled=unsettled,
            explained=np.clip(1 - unexplained, 0, 1),
            chance=np.broadcast_to(chance, len(kt)),
            seen=np.full(len(kt), years[-1]),
            fitted_years=len(years),
        )

    @classmethod
    def without_departures(cls, years: Floats, logs: Floats, pace: Pace) -> Self:
        """Each series goes on at the pace from one table. `logs` are ages by series, in their `years`."""
        nothing = np.zeros(len(years))
        return cls(
            year=years.min(),
            pace=pace,
            settled=logs + np.outer(pace.fall, years - years.min()),
            departure=np.zeros_like(logs),
            departed=years,
            persistence=0.0,
            spread=nothing,
            unsettled=0.0,
            explained=nothing,
            chance=nothing,
            seen=years,
            fitted_years=1,
        )

    def _remaining(self, years: Ints) -> Floats:
        return np.asarray(self.persistence ** np.maximum(years - self.departed[:, None], 0))

    def logs(self, years: Ints) -> Floats:
        """Ages by series by years."""
        fallen = np.outer(self.pace.fall, years - self.year)[:, None]
        return self.settled[..., None] - fallen + self.departure[..., None] * self._remaining(years)

    def variance(self, years: Ints) -> Floats:
        ahead = np.maximum(years - self.seen[:, None], 0)
        remaining = self._remaining(years)
        common = np.multiply.outer(self.pace.variance, ahead + ahead**2 / _PACE_KNOWN_AS_IF_YEARS)
        own = self.spread[:, None] ** 2 * (1 - remaining**2 + self.unsettled * (1 - remaining) ** 2)
        return np.asarray(common + own + self.chance[:, None] / self.fitted_years)

    def common_errors(self, series: Ints, years: Ints, seed: int, draws: int) -> Floats:
        """Paths of the common trend in units of s(x): series by years by draws."""
        ahead = np.maximum(years - self.seen[series, None], 0).astype(int)
        # A year's draws are the same however far the paths run.
        steps = standardised(np.random.default_rng(seed).standard_normal((ahead.max() + 1, draws)))
        drift = steps[0] / _PACE_KNOWN_AS_IF_YEARS**0.5
        return np.asarray((steps.cumsum(axis=0) - steps[0])[ahead] + ahead[..., None] * drift)

    def own_errors(self, series: Ints, years: Ints, seed: int, draws: int) -> Floats:
        """Paths of each series' own error in ln m: series by years by draws."""
        ahead = np.maximum(years - self.year, 0).astype(int)
        steps = np.random.default_rng([seed, 2]).standard_normal((ahead.max() + 2, len(series), draws))
        by_chance = steps[0] * np.sqrt(self.chance[series, None] / self.fitted_years)
        settling = np.multiply.outer(1 - self.persistence**ahead, steps[1]) * np.sqrt(self.unsettled)
        swings = steps[1:] * np.sqrt(1 - self.persistence**2)
        swings[0] = 0
        for year in range(1, len(swings)):
            swings[year] += self.persistence * swings[year - 1]
        return np.asarray(self.spread[series, None] * (swings[ahead] + settling) + by_chance).swapaxes(0, 1)

    def errors(self, series: int, years: Ints, seed: int, draws: int) -> tuple[Floats, Floats]:
        """One series' paths with that variance, years by draws: the common one, and its own."""
        one = np.array([series])
        return self.common_errors(one, years, seed, draws)[0], self.own_errors(one, years, seed, draws)[0]
