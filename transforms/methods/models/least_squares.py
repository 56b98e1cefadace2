"""Levenberg-Marquardt for many tables at once. SciPy's solvers take one problem at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats, Ints

Predict = Callable[[Floats], Floats]

_STEPS = 600
_NUDGE = 1e-5
_LONGEST_STEP = 2.0
_WORST_CONDITION = 1e11
_STALLED = 1e7


class Solution(NamedTuple):
    """`values` are parameters by tables, and `covariance` is tables by parameters by parameters."""

    values: Floats
    objective: Floats
    covariance: Floats
    converged: Flags


class Observations(NamedTuple):
    """Ages by tables, with NaN where there is nothing to fit.

    With `exposure` the values are deaths, the model predicts ln m, and the objective is the Poisson deviance.
    Otherwise it is the sum of squares.
    """

    values: Floats
    exposure: Floats | None = None

    @property
    def usable(self) -> Flags:
        if self.exposure is None:
            return np.isfinite(self.values)
        return np.isfinite(self.values) & (self.exposure > 0)

    def take(self, tables: Ints) -> "Observations":
        return Observations(
            self.values[:, tables], None if self.exposure is None else self.exposure[:, tables]
        )

    def against(self, predicted: Floats) -> tuple[Floats, Floats, Floats]:
        """The objective, and the weights and residuals of the next step."""
        if self.exposure is None:
            weights = np.ones(1)
            residuals = self.values - predicted
            terms = residuals**2
        else:
            weights = self.exposure * np.exp(predicted)
            residuals = self.values / weights - 1
            logs = np.where(self.values > 0, self.values * np.log1p(residuals), 0.0)
            terms = 2 * (logs - weights * residuals)
        terms = np.where(self.usable, terms, 0.0)
        weights = np.where(self.usable, weights, 0.0)
        residuals = np.where(self.usable, residuals, 0.0)
        return np.nan_to_num(terms.sum(axis=0), nan=np.inf, posinf=np.inf), weights, residuals


def _normal_equations(predict: Predict, values: Floats, observed: Observations) -> tuple[Floats, Floats]:
    _, weights, residuals = observed.against(predict(values))
    nudges = _NUDGE * np.eye(len(values))[:, :, None]
    nudged = predict(np.hstack([values + sign * nudge for sign in (1, -1) for nudge in nudges]))
    above, below = np.moveaxis(nudged.reshape(len(nudged), 2, *values.shape), 0, 2)
    slopes = (above - below) / (2 * _NUDGE)
    slopes = np.where(observed.usable, slopes, 0.0)
    information = np.einsum("pat,qat->tpq", slopes * weights, slopes)
    score = np.einsum("pat,at->tp", slopes, weights * residuals)
    broken = ~np.isfinite(information).all(axis=(1, 2)) | ~np.isfinite(score).all(axis=1)
    information[broken] = 0.0
    score[broken] = 0.0
    return information, score


def _inverse(information: Floats, damping: Floats | float) -> tuple[Floats, Flags]:
    """The damped inverse, and whether the data tell the parameters apart."""
    scale = np.sqrt(np.maximum(np.einsum("tpp->tp", information), 1e-200))
    scales = scale[:, :, None] * scale[:, None, :]
    roots, vectors = np.linalg.eigh(information / scales)
    damped = np.maximum(roots + np.reshape(damping, (-1, 1)), 1e-15)
    inverse = np.einsum("tpk,tk,tqk->tpq", vectors, 1 / damped, vectors) / scales
    return inverse, roots[:, 0] * _WORST_CONDITION > roots[:, -1]


def minimise(
    predict: Predict, start: Floats, observed: Observations, kinked: bool = False, reach: float = np.inf
) -> Solution:
    """`predict` turns parameters by tables into ages by tables.

    A `kinked` formula may have its minimum at a corner, where no step helps although the slope is not zero.
    A search ends once a parameter has drifted further than `reach` from 0.
    """
    values = np.array(start, dtype=np.float64)
    tables = np.arange(start.shape[1])
    damping = np.full(len(tables), 1e-3)
    converged = np.zeros(len(tables), dtype=bool)
    with np.errstate(all="ignore"):
        objective = observed.against(predict(values))[0]
        moving = tables[np.isfinite(objective)]
        for _ in range(_STEPS):
            if not len(moving):
                break
            part = observed.take(moving)
            information, score = _normal_equations(predict, values[:, moving], part)
            exact, identified = _inverse(information, 0.0)
            # What a full Gauss-Newton step would still gain.
            gain = np.einsum("tp,tpq,tq->t", score, exact, score)
            converged[moving] = identified & (gain <= 1e-8 * objective[moving] + 1e-16)
            step = np.einsum("tpq,tq->pt", _inverse(information, damping[moving])[0], score)
            trial = values[:, moving] + np.clip(np.nan_to_num(step), -_LONGEST_STEP, _LONGEST_STEP)
            tried = part.against(predict(trial))[0]
            better = tried < objective[moving]
            values[:, moving[better]] = trial[:, better]
            objective[moving[better]] = tried[better]
            damping[moving] *= np.where(better, 0.25, 5.0)
            if kinked:
                converged[moving] |= identified & (damping[moving] >= _STALLED)
            moving = moving[(gain > 1e-13 * objective[moving] + 1e-22) & (damping[moving] < _STALLED)]
            moving = moving[np.abs(values[:, moving]).max(axis=0) < reach]
        covariance = _inverse(_normal_equations(predict, values, observed)[0], 0.0)[0]
        covariance *= _dispersion(predict(values), observed, len(values))[:, None, None]
    return Solution(values, objective, covariance, converged)


def _dispersion(predicted: Floats, observed: Observations, parameters: int) -> Floats:
    """The residual variance. Deaths are never taken to vary less than a Poisson count does."""
    _, weights, residuals = observed.against(predicted)
    freedom = observed.usable.sum(axis=0) - parameters
    spread = np.where(freedom > 0, (weights * residuals**2).sum(axis=0) / freedom, np.nan)
    return spread if observed.exposure is None else np.maximum(spread, 1.0)
