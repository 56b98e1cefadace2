"""How far each area's child mortality lies above that of its country, from several kinds of evidence.

    θ = ln(q(5) of the area / q(5) of the country) = X·β + ε

X holds the area's fertility and its adult mortality, each as a log ratio to the country's. β and ε have
normal priors, and each measure of θ has its own error, so the posterior is normal. The priors are ours.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Floats

# Child mortality is expected to rise with both, by about these elasticities.
_SLOPES, _SLOPE_ERRORS = np.array([0.6, 0.5]), np.array([0.35, 0.4])
_UNEXPLAINED = 0.17


def child_levels(predictors: Floats, measures: Floats, errors: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of θ.

    Arrays have a column for each area, and NaN for what is unknown.
    """
    x, weights = np.nan_to_num(predictors), np.nan_to_num((0 * measures + errors) ** -2.0)
    precision, pull = weights.sum(axis=0), (weights * np.nan_to_num(measures)).sum(axis=0)
    # The share of an area's θ that is left to the regression, once its own measures have spoken.
    left = 1 / (1 + _UNEXPLAINED**2 * precision)
    covariance = np.linalg.inv((x * precision * left) @ x.T + np.diag(_SLOPE_ERRORS**-2))
    slopes = covariance @ (x @ (pull * left) + _SLOPES / _SLOPE_ERRORS**2)
    variance = left * _UNEXPLAINED**2 + left**2 * (x * (covariance @ x)).sum(axis=0)
    return left * (slopes @ x + _UNEXPLAINED**2 * pull), np.sqrt(variance)
