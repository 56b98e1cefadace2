"""TOPALS: ln m(x) = ln standard(x) + B(x)·α, where B·α is a broken line with the values α at its knots.

α maximises Σ(D·ln m - E·m) - penalty·Σ(α(k+1) - α(k))², for deaths D and exposure E, by Newton's method.
Source: C. Schmertmann's code for Gonzaga and Schmertmann (2016). Ours: an age group is taken at its middle.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Floats


class Smoothed(NamedTuple):
    """`ratio` to the standard is ages by tables; `response`, d ln ratio / d deaths, is a matrix a table."""

    ratio: Floats
    response: Floats


def topals(
    middles: Floats, deaths: Floats, expected: Floats, knots: Sequence[int], penalty: float
) -> Smoothed:
    """`expected` are the deaths that the standard's rates would give. Every table needs some of both."""
    basis = np.column_stack([np.interp(middles, knots, unit) for unit in np.eye(len(knots))])
    steps = np.diff(np.eye(len(knots)), axis=0)
    roughness, products = 2 * penalty * steps.T @ steps, basis[:, :, None] * basis[:, None]
    offsets = np.tile(np.log(deaths.sum(axis=0) / expected.sum(axis=0)), (len(knots), 1))
    for _ in range(100):
        fitted = expected * np.exp(basis @ offsets)
        inverse = np.linalg.inv(np.tensordot(fitted.T, products, axes=1) + roughness)
        step = np.einsum("tkl,lt->kt", inverse, basis.T @ (deaths - fitted) - roughness @ offsets)
        # A full step from far below the optimum overshoots.
        offsets += step / np.maximum(np.abs(step).max(axis=0), 1)
        if np.abs(step).max() < 1e-10:
            break
    return Smoothed(np.exp(basis @ offsets), basis @ inverse @ basis.T)
