"""TOPALS: ln m(x) = ln standard(x) + B(x)·α, where B·α is a broken line with the values α at its knots.

α maximises Σ(D·ln m - E·m) - penalty·Σ(α(k+1) - α(k))², for deaths D and exposure E, by Newton's method.
Source: C. Schmertmann's code for Gonzaga and Schmertmann (2016). Ours: an age group is taken at its middle.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints


class Smoothed(NamedTuple):
    """`ratio` to the standard is ages by tables, and `basis` is B. The rest is the likelihood's curvature."""

    ratio: Floats
    basis: Floats
    diagonal: Floats
    beside: Floats

    def response(self, tables: Ints) -> Floats:
        """Tables by ages by ages: how one Newton step changes ln m at one age, for a death at another."""
        deaths = np.repeat(self.basis.T[:, None], len(tables), axis=1)
        steps = _solve(self.diagonal[:, tables, None], self.beside[:, tables, None], deaths)
        return self.basis @ steps.swapaxes(0, 1)


def _solve(diagonal: Floats, beside: Floats, values: Floats) -> Floats:
    """x of A·x = values by elimination, where A is symmetric with one band on each side of its diagonal."""
    pivots = diagonal.copy()
    x = np.array(values)
    for knot in range(1, len(x)):
        share = beside[knot - 1] / pivots[knot - 1]
        pivots[knot] -= share * beside[knot - 1]
        x[knot] -= share * x[knot - 1]
    x[-1] /= pivots[-1]
    for knot in range(len(x) - 2, -1, -1):
        x[knot] = (x[knot] - beside[knot] * x[knot + 1]) / pivots[knot]
    return x


def topals(
    middles: Floats, deaths: Floats, expected: Floats, knots: Sequence[int], penalty: float
) -> Smoothed:
    """`expected` are the deaths that the standard's rates would give. Every table needs some of both."""
    basis = np.column_stack([np.interp(middles, knots, unit) for unit in np.eye(len(knots))])
    steps = np.diff(np.eye(len(knots)), axis=0)
    roughness = 2 * penalty * steps.T @ steps
    ratio = deaths.sum(axis=0) / expected.sum(axis=0)
    offsets = np.tile(np.log(ratio), (len(knots), 1))
    for _ in range(100):
        fitted = expected * ratio
        # Only neighbouring knots share an age, so the curvature has two bands.
        diagonal = (basis**2).T @ fitted + roughness.diagonal()[:, None]
        beside = (basis[:, 1:] * basis[:, :-1]).T @ fitted + roughness.diagonal(1)[:, None]
        step = _solve(diagonal, beside, basis.T @ (deaths - fitted) - roughness @ offsets)
        # A full step from far below the optimum overshoots.
        offsets += step / np.maximum(np.abs(step).max(axis=0), 1)
        ratio = np.exp(basis @ offsets)
        if np.abs(step).max() < 1e-10:
            break
    return Smoothed(ratio, basis, diagonal, beside)
