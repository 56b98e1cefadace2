"""Sudden changes in an area's level: a register that holds less for some years, or a real shock.

    y = level + b·time + size·h + noise

h marks a run of years, for both sexes or for one. A lapse lowers y in those years, and a shock raises it. A
step is a lapse that reaches an end of the series. The trend b is ordinary, or else steep, so that a gradual
change is not taken for a step. With P the precision of y where there is no event, q = h'Ph and s = h'Py,

    size = s / q      odds = prior(h) · density(size) · √(2π / q) · exp(s² / 2q)

Events are found one after another. One counts in full if it is clearly more likely than not, and in part
near even odds, so that a small change in the data never makes a large change in the result.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats, Ints, ratio
from iranlife.transforms.methods.registers.levels import Levels

FEWEST_YEARS = 4
_MOST_EVENTS = 3
# The standard deviations of the trend in ten years, and their probabilities.
_TRENDS = (0.03, 0.15)
_TREND_PROBABILITIES = (0.8, 0.2)
# A trend may flatten or steepen. This is the size of its quadratic term, as a multiple of its own.
_BEND = 1.5
# The sexes' trends differ by this much in ten years.
_TRENDS_OF_SEXES = 0.025
# The sizes of events have the density (_SMALLEST + _SCALE) / (size + _SCALE)², from _SMALLEST up.
_SMALLEST = 0.04
_SCALE = 0.05
# The shares of lapses that strike both sexes, men alone and women alone.
_SEXES = {(1, 1): 0.9, (1, 0): 0.04, (0, 1): 0.06}
# An event counts from the first of these probabilities, and in full from the second.
_BELIEF = (0.35, 0.65)


class Priors(NamedTuple):
    """The prior odds of each step, of each lapse within the series, and of each shock by its years."""

    step_down: float
    step_up: float
    lapse: float
    shocks: tuple[float, ...]


AMONG_NEIGHBOURS = Priors(0.005, 0.005, 0.001, (0.02, 0.004, 0.0005))
# With no neighbours to tell, a lasting rise may be a long crisis.
ALONE = Priors(0.002, 0.0, 0.0005, (0.02, 0.015, 0.008, 0.003))


class Event(NamedTuple):
    """For each area. `effect` is on y, by sexes and years, and `error` is its standard deviation.

    Both are nought where no event is believed. `first` and `last` are the positions of the likeliest run of
    years, and `size` is positive.
    """

    effect: Floats
    belief: Floats
    size: Floats
    error: Floats
    first: Ints
    last: Ints


class _Candidates(NamedTuple):
    """`shapes` are h with its sign, as candidates by sexes and years."""

    shapes: Floats
    odds: Floats
    is_lapse: Flags
    first: Ints
    last: Ints


def _odds_of_lapse(first: int, last: int, count: int, priors: Priors) -> float:
    if first > 0 and last < count - 1:
        return priors.lapse
    others = count - (last - first + 1)
    # If nearly every year is low, then more likely the few others are high.
    few_others = (0.0, 0.05, 0.2, 1.0)[min(others, 3)]
    return few_others * (priors.step_up if first == 0 else priors.step_down)


@lru_cache(maxsize=8)
def _candidates(sexes: int, count: int, priors: Priors) -> _Candidates:
    patterns = _SEXES if sexes == 2 else {(1,): 1.0}
    rows = []
    for first in range(count):
        for last in range(first, count):
            run = (np.arange(count) >= first) & (np.arange(count) <= last)
            odds = _odds_of_lapse(first, last, count, priors)
            if odds:
                for pattern, share in patterns.items():
                    rows.append((-np.outer(pattern, run).ravel(), odds * share, True, first, last))
            if last - first < min(len(priors.shocks), count - 1):
                rows.append((np.tile(run, sexes), priors.shocks[last - first], False, first, last))
    shapes, odds_of_each, is_lapse, firsts, lasts = map(np.array, zip(*rows, strict=True))
    return _Candidates(shapes.astype(float), odds_of_each, is_lapse, firsts, lasts)


def _covariances(levels: Levels) -> Floats:
    """Of y without events, as kinds of trend by areas by sexes and years by sexes and years."""
    areas, sexes, count = levels.y.shape
    decades = (levels.years - levels.years.mean()) / 10
    line = np.outer(decades, decades)
    each_sex = np.kron(np.eye(sexes), 1 + _TRENDS_OF_SEXES**2 * line)
    bend = np.outer(decades**2, decades**2)
    chance = levels.chance.reshape(areas, -1, 1) * np.eye(sexes * count)
    shared = [
        np.tile(np.diag(levels.yearly) + trend**2 * (line + _BEND**2 * bend), (sexes, sexes))
        for trend in _TRENDS
    ]
    return np.asarray(np.array(shared)[:, None] + each_sex + chance)


def misfit(levels: Levels, row: int, effects: Floats) -> Floats:
    """χ² of one area's y once each of `effects`, which are candidates by years, is taken from it."""
    own = Levels(levels.years, levels.y[[row]], levels.chance[[row]], levels.yearly)
    left = (own.y - effects[:, None]).reshape(len(effects), -1)
    return np.asarray((left @ np.linalg.inv(_covariances(own)[0, 0]) * left).sum(axis=1))


def _believed(
    posterior: Floats,
    size: Floats,
    error: Floats,
    candidates: _Candidates,
    kind: Flags,
    shape: tuple[int, ...],
) -> Event:
    """The mean event of one kind. The arrays are kinds of trend by areas by candidates."""
    of_kind = posterior * kind
    probability = of_kind.sum(axis=(0, 2))
    weights = ratio(of_kind, probability[:, None])
    belief = np.interp(probability, _BELIEF, (0, 1))
    likeliest = of_kind.sum(axis=0).argmax(axis=1)
    mean_size = (weights * size).sum(axis=(0, 2))
    effect = (weights * size).sum(axis=0) @ candidates.shapes
    square = (weights * (size**2 + error**2)).sum(axis=0) @ candidates.shapes**2
    spread = np.sqrt(np.maximum(square - effect**2, 0))
    return Event(
        effect=(belief[:, None] * effect).reshape(shape),
        belief=belief,
        size=mean_size,
        error=(belief[:, None] * spread).reshape(shape),
        first=candidates.first[likeliest],
        last=candidates.last[likeliest],
    )


def events(levels: Levels, priors: Priors) -> tuple[list[Event], list[Event]]:
    """The lapses and the shocks. Each list has an entry for each round of the search."""
    from scipy.special import log_ndtr

    areas, sexes, count = levels.y.shape
    if count < FEWEST_YEARS:
        return [], []
    candidates = _candidates(sexes, count, priors)
    covariances = _covariances(levels)
    precision = np.linalg.inv(covariances)
    log_weights = np.log(_TREND_PROBABILITIES)[:, None] - np.linalg.slogdet(covariances)[1] / 2
    q = ((candidates.shapes @ precision) * candidates.shapes).sum(axis=-1)
    error = q**-0.5

    y = levels.y.reshape(areas, -1)
    lapses = []
    shocks = []
    for _ in range(_MOST_EVENTS):
        weighted = np.einsum("kaij,aj->kai", precision, y)
        no_event = log_weights - (weighted * y).sum(axis=-1) / 2
        size = weighted @ candidates.shapes.T / q
        density = (_SMALLEST + _SCALE) / (size.clip(_SMALLEST) + _SCALE) ** 2
        log_odds = np.log(candidates.odds * density * error * np.sqrt(2 * np.pi)) + (size / error) ** 2 / 2
        with_event = no_event[..., None] + log_odds + log_ndtr((size - _SMALLEST) / error)
        every = np.concatenate([with_event, no_event[..., None]], axis=-1)
        every = np.exp(every - every.max(axis=(0, 2), keepdims=True))
        posterior = every[..., :-1] / every.sum(axis=(0, 2), keepdims=True)
        lapse = _believed(posterior, size, error, candidates, candidates.is_lapse, levels.y.shape)
        shock = _believed(posterior, size, error, candidates, ~candidates.is_lapse, levels.y.shape)
        if not (lapse.belief.any() or shock.belief.any()):
            break
        y = y - (lapse.effect + shock.effect).reshape(y.shape)
        lapses.append(lapse)
        shocks.append(shock)
    return lapses, shocks
