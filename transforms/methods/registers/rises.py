"""A register that improves year by year, told from mortality that falls more slowly than its neighbours'.

    s = μ + t + z·φ·room      t ~ N(0, τ²)      z ~ Bernoulli(π)      φ ~ Uniform(0, 1)

s is the rise in an area's level over all the years, for each sex. t is a real difference in trend, and in a
share ε of the areas it is a large one. z·φ·room is a rise in registration: a register can gain only the
deaths that it lacks. μ, τ, π and ε are learnt from all the areas, on a grid. A change that they all share is
not seen.
"""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Floats, ratio
from iranlife.transforms.methods.registers.levels import Levels, timeline

FEWEST_AREAS = 4
# τ in ten years: its values for an ordinary area, for one with a large difference, and between the sexes.
_ORDINARY = np.array([0.02, 0.03, 0.04, 0.05])
_LARGE = 0.12
_OF_A_SEX = 0.02
# A year counts as ordinary up to this multiple of the least yearly variance.
_ORDINARY_YEARS = 3
# One year at an end can show a rise of this many times the line's yearly rise.
_MOST_AT_AN_END = 2
_SHARES_OF_ROOM = np.linspace(0.1, 1.0, 10)
# The values of μ about the median of s, and of π and ε with their prior probabilities.
_CENTRES = np.linspace(-0.2, 0.08, 41)
_IMPROVING = {0.01: 0.5, 0.05: 0.2, 0.15: 0.12, 0.3: 0.08, 0.5: 0.06, 0.75: 0.04}
_UNUSUAL = {0.02: 0.7, 0.1: 0.2, 0.25: 0.1}


class Rises(NamedTuple):
    """Areas by sexes by years, on the scale of y. Only their changes from year to year have a meaning.

    `registration` is the posterior mean, and `error` is its standard deviation. `unexplained` is what is
    taken as real, though it might not be: a large difference in trend, or a jump in the first or last year.
    """

    registration: Floats
    error: Floats
    unexplained: Floats


def _slopes(y: Floats, weights: Floats, time: Floats) -> tuple[Floats, Floats]:
    """Along the last axis, by weighted least squares, with their variances."""
    centred = time - (weights * time).sum(axis=-1, keepdims=True) / weights.sum(axis=-1, keepdims=True)
    information = (weights * centred**2).sum(axis=-1)
    return (weights * centred * y).sum(axis=-1) / information, 1 / information


def _density(residuals: Floats, own: Floats, shared: Floats | float) -> Floats:
    """Normal, over the sexes in the last axis, which have the variances `own` and the covariance `shared`."""
    precision = (1 / own).sum(axis=-1)
    distance = (residuals**2 / own).sum(axis=-1)
    distance = distance - (residuals / own).sum(axis=-1) ** 2 / (1 / shared + precision)
    return np.asarray(np.exp(-distance / 2) / np.sqrt(own.prod(axis=-1) * (1 + shared * precision)) + 1e-30)


def _shapes(levels: Levels, weights: Floats, time: Floats, rising: Floats) -> tuple[Floats, Floats]:
    """Areas by years: when the rise took place, with a slope of 1. A line, unless the years show otherwise.

    The first result is the part that is believed. The second is a jump that only one ordinary year at an end
    shows, and which may as well be a bad year.
    """
    from scipy.optimize import isotonic_regression

    together = weights.sum(axis=1)
    y = (weights * levels.y).sum(axis=1) / together
    fits = np.array([isotonic_regression(own, weights=w).x for own, w in zip(y, together, strict=True)])
    slope, variance = _slopes(fits, together, time)
    clear = slope**2 / (slope**2 + variance) * (rising > 0)
    # The line rises only in years that could show it, and so not across a gap or a crisis.
    telling = np.minimum(_ORDINARY_YEARS * levels.yearly.min() / levels.yearly, 1)
    line = np.cumsum(telling)
    line = line / _slopes(line, together, time)[0][:, None]
    shapes = ratio(clear, slope)[:, None] * fits + (1 - clear)[:, None] * line

    before = np.cumsum(telling)[:-1]
    witnesses = np.minimum(before, telling.sum() - before)
    jumps = (np.diff(shapes) - _MOST_AT_AN_END * np.diff(line)).clip(0) * (2 - witnesses).clip(0, 1)
    unconfirmed = np.pad(np.cumsum(jumps, axis=1), ((0, 0), (1, 0)))
    return shapes - unconfirmed, unconfirmed


def rises(levels: Levels, room: Floats) -> Rises:
    """`room` is areas by sexes: the rise over all the years that would make the register complete."""
    time = timeline(levels.years)
    weights = 1 / (levels.chance + levels.yearly)
    s, variance = _slopes(levels.y, weights, time)
    decades = (levels.years[-1] - levels.years[0]) / 10
    own = variance + _OF_A_SEX**2 * decades

    # The densities are values of τ by centres by areas. Those of a rise have the shares of the room first.
    residuals = s - (np.median(s) + _CENTRES)[:, None, None]
    gained = _SHARES_OF_ROOM[:, None, None, None, None] * room
    real = _ORDINARY[:, None, None] ** 2 * decades
    ordinary = _density(residuals, own, real)
    large = _density(residuals, own, _LARGE**2 * decades)
    improving = _density(residuals - gained, own, real)

    # The values of π and of ε come before those axes.
    pi = np.array(list(_IMPROVING))[:, None, None, None, None]
    epsilon = np.array(list(_UNUSUAL))[:, None, None, None]
    of_improving = (1 - epsilon) * pi
    likelihood = (1 - epsilon) * (1 - pi) * ordinary + epsilon * large + of_improving * improving.mean(axis=0)
    log_prior = np.log(np.outer(list(_IMPROVING.values()), list(_UNUSUAL.values())))
    log_posterior = np.log(likelihood).sum(axis=-1) + log_prior[..., None, None]
    posterior = np.exp(log_posterior - log_posterior.max())
    per_likelihood = (posterior / posterior.sum())[..., None] / likelihood

    by_share = ((per_likelihood * of_improving).sum(axis=(0, 1)) * improving).sum(axis=(1, 2)) / len(
        improving
    )
    share = _SHARES_OF_ROOM @ by_share
    spread = np.sqrt(np.maximum(_SHARES_OF_ROOM**2 @ by_share - share**2, 0))
    is_large = (per_likelihood * epsilon).sum(axis=(0, 1, 2)) * large
    unexplained = (is_large * residuals.mean(axis=-1)).sum(axis=0)
    believed, unconfirmed = _shapes(levels, weights, time, share)
    size = (share[:, None] * room)[..., None]
    return Rises(
        registration=size * believed[:, None],
        error=(spread[:, None] * room)[..., None] * believed[:, None],
        unexplained=unexplained[:, None, None] * time + size * unconfirmed[:, None],
    )
