"""How far each area's child mortality lies above that of its country, from several kinds of evidence.

    θ = ln(q(5) of the area / q(5) of the country) = X·β + ε

X holds the area's fertility and its adult mortality, each as a log ratio to the country's. β and ε have
normal priors, and each measure of θ has its own error, so the posterior is normal. Where several sets of
errors are possible, each counts by its likelihood. The priors are ours.
"""

from collections.abc import Sequence

import numpy as np

from iranlife.transforms.methods.arrays import Floats

# Child mortality is expected to rise with both, by about these elasticities.
_SLOPES = np.array([0.6, 0.5])
_SLOPE_ERRORS = np.array([0.35, 0.4])
_UNEXPLAINED = 0.17


def _posterior(x: Floats, y: Floats, weights: Floats) -> tuple[float, Floats, Floats]:
    """The log likelihood, and the mean and mean square of θ.

    `x` is predictors by areas. `y` is measures by areas, and `weights` are 1 / their variances, or 0.
    """
    precision = weights.sum(axis=0)
    pull = (weights * y).sum(axis=0)
    # The weight of the regression in an area's θ. The rest goes to the area's own measures.
    left = 1 / (1 + _UNEXPLAINED**2 * precision)
    covariance = np.linalg.inv((x * precision * left) @ x.T + np.diag(_SLOPE_ERRORS**-2))
    evidence = x @ (pull * left) + _SLOPES / _SLOPE_ERRORS**2
    slopes = covariance @ evidence
    mean = left * (slopes @ x + _UNEXPLAINED**2 * pull)
    variance = left * _UNEXPLAINED**2 + left**2 * (x * (covariance @ x)).sum(axis=0)
    misfit = (weights * y**2).sum() - _UNEXPLAINED**2 * (left * pull**2).sum() - slopes @ evidence
    log_precision = np.log(weights[weights > 0]).sum() + np.log(left).sum() + np.linalg.slogdet(covariance)[1]
    return (log_precision - misfit) / 2, mean, variance + mean**2


def child_levels(predictors: Floats, measures: Floats, errors: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The mean and standard deviation of θ. Arrays have a column for each area, and NaN for the unknown."""
    x = np.nan_to_num(predictors)
    y = np.nan_to_num(measures)
    found = []
    for error in errors:
        weights = np.where(np.isfinite(measures), np.nan_to_num(error**-2.0), 0.0)
        found.append(_posterior(x, y, weights))
    likelihood, means, squares = map(np.array, zip(*found, strict=True))
    share = np.exp(likelihood - np.logaddexp.reduce(likelihood))
    return share @ means, np.sqrt(share @ squares - (share @ means) ** 2)
