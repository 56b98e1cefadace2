"""Actual against expected deaths.

The limits of the ratio A/E are Garwood's exact limits for a Poisson count. Credibility is by limited
fluctuation:

    Z = min( 1, √(A / n) )        factor = Z·A/E + (1 - Z)·complement

n deaths give full credibility. With 1,082, the ratio is within 5% of the truth nine times in ten.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Floats


def poisson_limits(deaths: Floats) -> tuple[Floats, Floats]:
    """95% limits of the mean."""
    from scipy.special import gammaincinv

    low = np.where(deaths > 0, gammaincinv(deaths, 0.025), 0.0)
    return low, gammaincinv(deaths + 1, 0.975)


def credibility(deaths: Floats, full: float) -> Floats:
    return np.minimum(np.sqrt(deaths / full), 1.0)


def chance_of_such_differences(deaths: Floats, expected: Floats) -> float:
    """The p-value of Pearson's test that one ratio holds in all cells. Cells with few deaths are left out."""
    from scipy.special import chdtrc

    enough = expected * deaths.sum() / expected.sum() >= 5
    if enough.sum() < 2:
        return 1.0
    fitted = expected[enough] * deaths[enough].sum() / expected[enough].sum()
    return float(chdtrc(enough.sum() - 1, ((deaths[enough] - fitted) ** 2 / np.maximum(fitted, 1e-9)).sum()))
