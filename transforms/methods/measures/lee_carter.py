"""The Lee-Carter model, ln m(x, t) = a(x) + b(x)·k(t), with k a random walk with drift."""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Floats, ratio

_ONLY_ROUNDING = 1e-9


class LeeCarter(NamedTuple):
    """`ax` and `bx` are ages by series, and `kt` years by series. bx sums to 1 and kt to 0.

    `explained` is the share of the variance of ln m about ax that the model takes up.
    """

    ax: Floats
    bx: Floats
    kt: Floats
    explained: Floats


def lee_carter(rates: Floats) -> LeeCarter:
    """Fit by singular value decomposition. `rates` are above nought, and ages by series by years."""
    logs = np.log(rates)
    ax = logs.mean(axis=-1)
    left, sizes, right = np.linalg.svd(np.moveaxis(logs - ax[..., None], 0, 1), full_matrices=False)
    scale = left[:, :, 0].sum(axis=1)
    return LeeCarter(
        ax,
        ratio(left[:, :, 0].T, scale, np.nan),
        right[:, 0].T * sizes[:, 0] * scale,
        ratio(sizes[:, 0] ** 2, (sizes**2).sum(axis=1)) * (sizes[:, 0] > _ONLY_ROUNDING),
    )


def random_walk(years: Floats, kt: Floats, ahead: Floats) -> tuple[Floats, Floats]:
    """The expected change in kt after each number of years `ahead`, and its 95% margin, both series by ahead.

    The years may be unevenly spaced. The margin covers the walk and the error in its drift.
    """
    # Importing SciPy takes longer than most builds spend here.
    from scipy.special import stdtrit

    gaps, span = np.diff(years)[:, None], years[-1] - years[0]
    drift, freedom = (kt[-1] - kt[0]) / span, len(years) - 2
    variance = ((np.diff(kt, axis=0) - drift * gaps) ** 2 / gaps).sum(axis=0) / freedom
    margin = stdtrit(freedom, 0.975) * np.sqrt(np.outer(variance, ahead + ahead**2 / span))
    return np.outer(drift, ahead), margin
