"""The hybrid and cohort survival together, each weighted by its precision. The rule is ours.

Migration across a country's borders misleads the hybrid, whose estimate then moves with the ages that are
fitted. Misstated ages disturb cohort survival. Each method's error shows its own fault, so the one that suits
the data counts for more.
"""

import numpy as np

from iranlife.transforms.methods.arrays import ratio
from iranlife.transforms.methods.completeness.intercensal import Estimate


def combined(first: Estimate, second: Estimate) -> Estimate:
    """The points are those of the `first`. Where one method gives nothing, the other stands alone."""
    logs = np.log([first.completeness, second.completeness])
    weights = np.nan_to_num(np.array([first.error, second.error]) ** -2.0) * np.isfinite(logs)
    total = weights.sum(axis=0)
    mean = ratio((weights * np.nan_to_num(logs)).sum(axis=0), total, np.nan)
    # Both read the same two censuses, so together they are no surer than the better one.
    error = np.sqrt(ratio(np.ones(1), weights.max(axis=0), np.nan))
    return first._replace(completeness=np.exp(mean), error=error)
