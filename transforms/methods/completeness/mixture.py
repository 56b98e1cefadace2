"""Completeness of the parts of a country, when most registers are alike and a few have failed.

u is a part's ln(1/c) less the whole's, for men and women together. It is measured twice: by the part's own
fit, and by how low its registered mortality is. Each register is of one kind, and each kind has a normal
prior for u: ordinary, failed, failed for women alone, or failed for men alone. A fit is now and then three
times as far out as its error says. The posterior is a mixture of normals, whose centre, weights and ordinary
spread are learnt from all the parts. The method and its constants are ours.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Floats

# Each kind but the ordinary: its mean above the centre, and the deviations and correlation of the two sexes.
_FAILED = [((0.2, 0.2), (0.2, 0.2, 0.95)), ((0.0, 0.2), (0.04, 0.15, 0.0)), ((0.2, 0.0), (0.15, 0.04, 0.0))]
_WEIGHTS, _PRIOR_PARTS = np.array([0.85, 0.10, 0.025, 0.025]), 20
_ORDINARY = [(0.04, 0.6), (0.08, 0.85), (0.14, 0.95)]
# A fit's error is partly the whole's, which has been taken out. Its two sexes go astray together a little.
_FIT_SHARE, _FIT_CORRELATION = 0.7, 0.3
_STRAYS = ((1.0, 0.95), (3.0, 0.05))
_LEVEL_NOISE = (0.13, 0.13, 0.85)
_UNKNOWN = 10.0


def _covariance(first: Floats | float, second: Floats | float, correlation: float) -> Floats:
    both = correlation * first * second
    return np.moveaxis(np.array([[first**2, both], [both, second**2]]), (0, 1), (-2, -1))


def _posterior(
    measured: Floats, noise: Floats, ordinary: tuple[float, float]
) -> tuple[Floats, Floats, Floats]:
    """Log evidence, and the mean and mean square of u.

    `measured` is parts by four, and `noise` by stray too.
    """
    kinds = [((0.0, 0.0), (ordinary[0], *ordinary)), *_FAILED]
    offsets = np.array([mean for mean, _ in kinds])[:, None, None]
    priors = np.array([_covariance(*spread) for _, spread in kinds])[:, None, None]
    total = np.tile(priors, (2, 2)) + noise
    inverse, log_determinant = np.linalg.inv(total), np.linalg.slogdet(total)[1]
    gain = np.tile(priors, (1, 2)) @ inverse
    variance = np.diagonal(priors - gain @ np.tile(priors, (2, 1)), axis1=-2, axis2=-1)
    centre, weights, strays = np.zeros(2), _WEIGHTS, np.array([share for _, share in _STRAYS])
    folded = np.tile(np.eye(2), 2) @ inverse
    sharpness = folded @ np.tile(np.eye(2), (2, 1))
    for _ in range(10):
        surprise = (measured - np.tile(centre + offsets, 2))[..., None]
        distance = (surprise * (inverse @ surprise)).sum(axis=(-2, -1))
        logs = np.log(np.outer(weights, strays))[..., None] - (log_determinant + distance) / 2
        evidence = np.logaddexp.reduce(logs, axis=(0, 1))
        share, means = np.exp(logs - evidence)[..., None], centre + offsets + (gain @ surprise)[..., 0]
        # The centre moves to its weighted least squares, held near 0 as one more ordinary part would hold it.
        curvature = (share[..., None] * sharpness).sum(axis=(0, 1, 2))
        slope = (share * (folded @ surprise)[..., 0]).sum(axis=(0, 1, 2))
        centre = centre + np.linalg.solve(curvature + 100 * np.eye(2), slope - 100 * centre)
        weights = (share.sum(axis=(1, 2, 3)) + _PRIOR_PARTS * _WEIGHTS) / (len(measured) + _PRIOR_PARTS)
    return evidence.sum(), (share * means).sum(axis=(0, 1)), (share * (variance + means**2)).sum(axis=(0, 1))


def mixture(differences: Floats, errors: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The mean and standard deviation of u. Arrays are parts by men and women, and NaN is no measure."""
    fitted, levelled = np.isfinite(differences + errors), np.isfinite(levels)
    noise = np.zeros((len(_STRAYS), len(levels), 4, 4))
    for stray, (times, _) in enumerate(_STRAYS):
        men, women = np.where(fitted, times * _FIT_SHARE * errors, 0.0).T
        noise[stray, :, :2, :2] = _covariance(men, women, _FIT_CORRELATION)
    noise[..., 2:, 2:] = _covariance(*_LEVEL_NOISE)
    known = np.hstack([fitted, levelled])
    noise += (_UNKNOWN**2 * ~known)[..., None] * np.eye(4)
    measured = np.where(known, np.hstack([differences, levels]), 0.0)
    evidence, means, squares = map(
        np.array, zip(*(_posterior(measured, noise, one) for one in _ORDINARY), strict=True)
    )
    share = np.exp(evidence - np.logaddexp.reduce(evidence))
    mean, square = (np.tensordot(share, values, axes=1) for values in (means, squares))
    return mean, np.sqrt(square - mean**2)
