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


def _posterior(measured: Floats, noise: Floats) -> tuple[Floats, Floats, Floats]:
    """For each ordinary spread: the log evidence, and the mean and mean square of u.

    `measured` is parts by four, and `noise` by stray too. The axes within are spread, kind, stray and part.
    """
    kinds = [[((0.0, 0.0), (ordinary[0], *ordinary)), *_FAILED] for ordinary in _ORDINARY]
    offsets = np.array([mean for mean, _ in kinds[0]])[:, None, None]
    priors = np.array([[_covariance(*spread) for _, spread in own] for own in kinds])[:, :, None, None]
    twice = np.tile(np.eye(2), 2)
    total = twice.T @ priors @ twice + noise
    inverse, log_determinant = np.linalg.inv(total), np.linalg.slogdet(total)[1]
    folded = twice @ inverse
    sharpness, pull = folded @ twice.T, (folded @ measured[..., None])[..., 0]
    misfit = (measured[:, None] @ inverse @ measured[..., None])[..., 0, 0]
    variance = np.diagonal(priors - priors @ sharpness @ priors, axis1=-2, axis2=-1)
    centre, weights = np.zeros((len(kinds), 2)), np.tile(_WEIGHTS, (len(kinds), 1))
    strays = np.array([share for _, share in _STRAYS])
    for _ in range(10):
        expected = centre[:, None, None, None] + offsets
        surprise = pull - (sharpness @ expected[..., None])[..., 0]
        distance = misfit - (expected * (pull + surprise)).sum(axis=-1)
        logs = np.log(weights[..., None] * strays)[..., None] - (log_determinant + distance) / 2
        evidence = np.logaddexp.reduce(logs, axis=(1, 2), keepdims=True)
        share = np.exp(logs - evidence)
        # The centre moves to its weighted least squares, held near 0 as one more ordinary part would hold it.
        curvature = np.einsum("oksp,okspij->oij", share, sharpness) + 100 * np.eye(2)
        slope = np.einsum("oksp,okspi->oi", share, surprise) - 100 * centre
        centre = centre + np.linalg.solve(curvature, slope[..., None])[..., 0]
        weights = (share.sum(axis=(2, 3)) + _PRIOR_PARTS * _WEIGHTS) / (len(measured) + _PRIOR_PARTS)
    means, share = expected + (priors @ surprise[..., None])[..., 0], share[..., None]
    squares = variance + means**2
    return evidence.sum(axis=(1, 2, 3)), (share * means).sum(axis=(1, 2)), (share * squares).sum(axis=(1, 2))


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
    evidence, means, squares = _posterior(measured, noise)
    share = np.exp(evidence - np.logaddexp.reduce(evidence))
    mean, square = (np.tensordot(share, values, axes=1) for values in (means, squares))
    return mean, np.sqrt(square - mean**2)
