"""Laws of mortality. `LAWS` gives each formula: the force of mortality μ or the probability q at age x.

x is the middle of a group, except that Heligman and Pollard's single years are compounded over it. Every
parameter is positive, so each is fitted as its logarithm. The starting values are ours.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints, fit_line
from iranlife.transforms.methods.models.least_squares import Observations, Predict, Solution, minimise

# In logarithms: a parameter beyond this is on its way to 0 or infinity.
FARTHEST = 30.0


class Law(NamedTuple):
    """`rates` takes the groups' starts and widths, and the logarithms of the parameters."""

    parameters: tuple[str, ...]
    formula: str
    youngest: int
    rates: Callable[[Ints, Ints, Floats], Floats]
    starts: Callable[[Floats, Floats], list[Floats]]


def _gompertz(ages: Ints, widths: Ints, logs: Floats) -> Floats:
    return np.asarray(np.exp(logs[0] + np.exp(logs[1]) * (ages + widths / 2)[:, None]))


def _makeham(ages: Ints, widths: Ints, logs: Floats) -> Floats:
    return np.asarray(_gompertz(ages, widths, logs) + np.exp(logs[2]))


def _kannisto(ages: Ints, widths: Ints, logs: Floats) -> Floats:
    return 1 / (1 + 1 / _gompertz(ages, widths, logs))


def _heligman_pollard(ages: Ints, widths: Ints, logs: Floats) -> Floats:
    """The law gives each single year's odds of dying; a group's rate is the mean hazard of its years."""
    x = np.arange(ages[0], ages[-1] + widths[-1], dtype=np.float64)[:, None]
    _, b, c, d, e = np.exp(logs[:5])
    hump = np.where(x > 0, d * np.exp(-e * (np.log(np.maximum(x, 1)) - logs[5]) ** 2), 0.0)
    odds = np.exp(logs[0] * (x + b) ** c) + hump + np.exp(logs[6] + logs[7] * x)
    return np.asarray(np.add.reduceat(np.log1p(odds), ages - ages[0], axis=0) / widths[:, None])


def _line(middles: Floats, log_rates: Floats) -> Floats:
    """ln A and ln B of a straight line through the log rates."""
    known = np.isfinite(log_rates).astype(np.float64)
    intercept, slope = fit_line(middles[:, None], log_rates, known)
    return np.array([intercept, np.log(np.maximum(slope, 0.005))])


def _makeham_starts(middles: Floats, log_rates: Floats) -> list[Floats]:
    lowest = np.where(np.isfinite(log_rates), log_rates, 0.0).min(axis=0)
    return [np.vstack([_line(middles, log_rates), lowest - 1])]


def _heligman_pollard_starts(middles: Floats, log_rates: Floats) -> list[Floats]:
    def near(age: float) -> Floats:
        nearest: Floats = log_rates[np.abs(middles - age).argmin()]
        return np.where(np.isfinite(nearest), nearest, -7.0)

    old = middles >= min(45, middles[-3])
    level, slope = _line(middles[old], log_rates[old])
    # The hump has several local best fits: narrow and early, or broad and late.
    return [
        np.array(
            np.broadcast_arrays(
                near(2), *np.log([b, 0.12]), near(22) - 0.5, *np.log([e, f]), level, np.exp(slope)
            )
        )
        for b, e, f in ((0.03, 10.0, 21.0), (0.3, 3.0, 25.0), (0.1, 3.0, 38.0))
    ]


LAWS = {
    "gompertz": Law(("A", "B"), "μ = A·exp(B·x)", 30, _gompertz, lambda x, y: [_line(x, y)]),
    "makeham": Law(("A", "B", "C"), "μ = A·exp(B·x) + C", 30, _makeham, _makeham_starts),
    "kannisto": Law(("A", "B"), "μ/(1 - μ) = A·exp(B·x)", 60, _kannisto, lambda x, y: [_line(x, y)]),
    "heligman-pollard": Law(
        tuple("ABCDEFGH"),
        "q/(1 - q) = A^((x + B)^C) + D·exp(-E·ln²(x/F)) + G·H^x",
        0,
        _heligman_pollard,
        _heligman_pollard_starts,
    ),
}


def best_of(predict: Predict, starts: list[Floats], observed: Observations) -> Solution:
    """For each table, the lowest objective among the starts. A converged one wins a near tie."""
    solutions = [minimise(predict, start, observed, reach=FARTHEST) for start in starts]
    best = np.argmin([one.objective * np.where(one.converged, 1, 1 + 1e-6) for one in solutions], axis=0)
    tables = np.arange(len(best))
    values, objective, covariance, converged = (np.array(parts) for parts in zip(*solutions, strict=True))
    return Solution(
        values[best, :, tables].T, objective[best, tables], covariance[best, tables], converged[best, tables]
    )
