"""Array conventions. Age is always the first axis; tables and draws follow it."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

RADIX = 100_000.0


def as_precise(values: Floats | Ints | Flags | float, like: Floats) -> Floats:
    """The values in single precision if `like` is, so that arithmetic between them stays so."""
    return np.asarray(values, dtype=np.float32 if like.dtype == np.float32 else np.float64)


def along_ages(values: Floats | Ints | Flags, like: Floats) -> Floats:
    """One value an age, shaped to broadcast against `like`."""
    return as_precise(values, like).reshape(-1, *[1] * (like.ndim - 1))


def midpoints(ages: Ints) -> Floats:
    """The middle of each group. The open group is taken to be as wide as the one before it."""
    widths = np.diff(ages)
    middles: Floats = ages + np.append(widths, widths[-1] if len(widths) else 1) / 2
    return middles


def sum_above(values: Floats) -> Floats:
    """The total from each age upward."""
    totals = as_precise(values, values).copy(order="K")
    # Adding whole rows is several times faster than cumsum down the first axis.
    for age in range(len(totals) - 2, -1, -1):
        totals[age] += totals[age + 1]
    return totals


def ratio(top: Floats, bottom: Floats, otherwise: float = 0.0) -> Floats:
    """top / bottom, with a stated value where the bottom is zero."""
    result = np.full(np.broadcast_shapes(np.shape(top), np.shape(bottom)), otherwise)
    np.divide(top, bottom, out=result, where=bottom != 0)
    return result


def sum_groups(values: Floats, ages: Ints, starts: Ints) -> Floats:
    """Counts in the wider groups that begin at `starts`, each of which is one of `ages`."""
    return np.add.reduceat(values, np.searchsorted(ages, starts), axis=0)


def fit_line(x: Floats, y: Floats, weights: Floats | None = None) -> tuple[Floats, Floats]:
    """Intercept and slope by least squares down the first axis. NaN where the points fix no line."""
    x, y, weights = np.broadcast_arrays(x, y, np.ones(1) if weights is None else weights)
    x = np.where(weights > 0, x, 0.0)
    y = np.where(weights > 0, y, 0.0)
    total = weights.sum(axis=0)
    x_mean = ratio((weights * x).sum(axis=0), total, np.nan)
    y_mean = ratio((weights * y).sum(axis=0), total, np.nan)
    spread = np.where((weights > 0).sum(axis=0) > 1, (weights * (x - x_mean) ** 2).sum(axis=0), 0.0)
    slope = ratio((weights * (x - x_mean) * (y - y_mean)).sum(axis=0), spread, np.nan)
    return y_mean - slope * x_mean, slope


def root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where a rising function crosses 0, by halving the bracket down to the last digit."""
    for _ in range(60):
        middle = (low + high) / 2
        if rising(middle) < 0:
            low = middle
        else:
            high = middle
    return middle


def marked(flags: Flags | np.bool_) -> list[int]:
    """The positions at which a flag is set."""
    return np.flatnonzero(flags).tolist()
