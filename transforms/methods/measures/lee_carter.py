"""The Lee-Carter model: ln m(x, t) = a(x) + b(x)·k(t), where k is a random walk with drift.

a is the mean of ln m over the years, and b·k the first singular component of what is left, with Σb = 1 and
Σk = 0. k is not refitted to the deaths. With yearly variance s², over a series of T years, the forecast of k
h years ahead has the variance s²·(h + h²/T). Ours: uneven years are allowed, and the margin is Student's.
"""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Floats, ratio, root

_ONLY_ROUNDING = 1e-9


class LeeCarter(NamedTuple):
    """`ax` and `bx` are ages by series, and `kt` years by series.

    `explained` is the share of the variance of ln m about ax that the model takes up.
    """

    ax: Floats
    bx: Floats
    kt: Floats
    explained: Floats


def lee_carter(rates: Floats) -> LeeCarter:
    """`rates` are above nought, and ages by series by years."""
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


def student_95(freedom: int, share: float = 0.95) -> float:
    """Student's t with that share inside ±t.

    The angle atan(t/√ν) has a density in proportion to cos^(ν-1).
    """
    nodes, weights = np.polynomial.legendre.leggauss(64)

    def area(angle: float) -> float:
        return float(angle * weights @ np.cos(angle * (nodes + 1) / 2) ** (freedom - 1))

    wanted = share * area(np.pi / 2)
    return float(np.sqrt(freedom) * np.tan(root(lambda angle: area(angle) - wanted, 0, np.pi / 2)))


def random_walk(years: Floats, kt: Floats, ahead: Floats, share: float = 0.95) -> tuple[Floats, Floats]:
    """The expected change in kt after each of the years `ahead`, and its margin: series by ahead."""
    gaps = np.diff(years)[:, None]
    span = years[-1] - years[0]
    drift = (kt[-1] - kt[0]) / span
    freedom = len(years) - 2
    variance = ((np.diff(kt, axis=0) - drift * gaps) ** 2 / gaps).sum(axis=0) / freedom
    margin = student_95(freedom, share) * np.sqrt(np.outer(variance, ahead + ahead**2 / span))
    return np.outer(drift, ahead), margin
