"""The straight lines through growth-balance points, as in the R package DDM.

With S the sums of squares and products about the means, the slope is ±√(Syy/Sxx) for `spread`, Sxy/Sxx for
`ols`, and (Syy - Sxx + √((Syy - Sxx)² + 4·Sxy²)) / 2Sxy for `orthogonal`. `resistant` is Tukey's line.
"""

import numpy as np

from iranlife.schemas.rules import Line
from iranlife.transforms.methods.arrays import Floats, ratio

_HALVINGS = 30


def _moments(x: Floats, y: Floats) -> tuple[Floats, Floats, Floats]:
    x = x - x.mean(axis=0)
    y = y - y.mean(axis=0)
    return (x * x).sum(axis=0), (y * y).sum(axis=0), (x * y).sum(axis=0)


def r_squared(x: Floats, y: Floats) -> Floats:
    xx, yy, xy = _moments(x, y)
    return ratio(xy**2, xx * yy)


def line_through(x: Floats, y: Floats, line: Line) -> tuple[Floats, Floats]:
    """Intercept and slope down the first axis. NaN where the points fix no line."""
    if line == "resistant":
        return _resistant(x, y)
    xx, yy, xy = _moments(x, y)
    if line == "spread":
        slope = np.sign(xy) * np.sqrt(ratio(yy, xx, np.nan))
    elif line == "ols":
        slope = ratio(xy, xx, np.nan)
    else:
        slope = ratio(yy - xx + np.hypot(yy - xx, 2 * xy), 2 * xy, np.nan)
    return y.mean(axis=0) - slope * x.mean(axis=0), slope


def _median(values: Floats) -> Floats:
    ordered = np.sort(values, axis=0)
    middle: Floats = (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2
    return middle


def _resistant(x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """Tukey's line: the slope at which the outer thirds of the points have the same median residual."""
    order = np.argsort(x, axis=0, kind="stable")
    x = np.take_along_axis(x, order, axis=0)
    y = np.take_along_axis(y, order, axis=0)
    outer = (len(x) + 1) // 3
    thirds = slice(outer), slice(outer, -outer), slice(-outer, None)
    # Halving the angle, not the slope, needs no bracket.
    angle = np.zeros(x.shape[1:])
    step = np.pi / 4
    for _ in range(_HALVINGS):
        residuals = y - np.tan(angle) * x
        angle += step * np.sign(_median(residuals[thirds[2]]) - _median(residuals[thirds[0]]))
        step /= 2
    slope = np.where(x[-1] > x[0], np.tan(angle), np.nan)
    residuals = y - slope * x
    return np.mean([_median(residuals[third]) for third in thirds], axis=0), slope
