"""Completeness of the parts of a country, when most registers are alike and a few have failed.

For each part, u = (u for men, u for women) is its ln(1/c) less the whole's, where c is completeness. It is
measured twice: by the part's own fit d, whose standard errors are s, and by its level l, which is
ln(deaths expected at the whole's rates / deaths registered). With y = (d, l) and A = [I I]ᵀ:

    y = A·u + e      e ~ N(0, R(j))      u ~ N(μ + δ(k), P(k))

k is the kind of register: ordinary, failed, failed for women alone, or failed for men alone. Kind k has the
probability w(k), and lies δ(k) above the centre μ. j says whether the fit is as good as s claims, or is an
outlier with three times that error. Its probability is π(j). Given k and j, everything is normal:

    V = A·P·Aᵀ + R      r = y - A·(μ + δ)      g = Aᵀ·V⁻¹·r      H = Aᵀ·V⁻¹·A
    p(k, j | y) ∝ w(k)·π(j)·exp(-(ln det V + rᵀ·V⁻¹·r) / 2)
    E(u | y, k, j) = μ + δ + P·g      Var(u | y, k, j) = P - P·H·P

μ and w are learnt from all n parts by expectation-maximisation. With p = p(k, j | y), each step is

    μ ← μ + (Σ p·H + λ·I)⁻¹·(Σ p·g - λ·μ)      w(k) ← (Σ p + n₀·w₀(k)) / (n + n₀)

where λ is the prior precision of μ, and the prior weights w₀ count as n₀ parts. The ordinary kind's P has
three candidates. The posterior of u is the mixture over k, j and the candidates, each of which counts by the
likelihood of all parts. The method and its constants are ours.
"""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats


class _Spread(NamedTuple):
    """The standard deviations of a quantity for men and for women, and the correlation between them."""

    men: float
    women: float
    correlation: float


# Rows of δ for men and women: ordinary, failed, failed for women alone, and failed for men alone.
_OFFSETS = np.array([[0.0, 0.0], [0.2, 0.2], [0.0, 0.2], [0.2, 0.0]])
# The candidates for P of an ordinary register, and P of the three kinds of failed one.
_ORDINARY = [_Spread(0.04, 0.04, 0.6), _Spread(0.08, 0.08, 0.85), _Spread(0.14, 0.14, 0.95)]
_FAILED = [_Spread(0.2, 0.2, 0.95), _Spread(0.04, 0.15, 0.0), _Spread(0.15, 0.04, 0.0)]
# w₀ and n₀.
_WEIGHTS = np.array([0.85, 0.10, 0.025, 0.025])
_PRIOR_PARTS = 20
# λ. It holds the centre near 0 as one more ordinary part would.
_CENTRE_PRECISION = 100
# The share of a fit's error that is its own. The rest is the whole's, which has been taken out.
_FIT_SHARE = 0.7
# The correlation between the errors of an area's fits for men and for women.
_FIT_CORRELATION = 0.3
# For each j: the multiple of the fit's error, and π.
_ERROR_MULTIPLES = (1.0, 3.0)
_ERROR_PROBABILITIES = np.array([0.95, 0.05])
# The error of l, which is how far true mortality differs between parts.
_LEVEL_NOISE = _Spread(0.13, 0.13, 0.85)
# A missing measure is 0 with this standard deviation, so that it counts for next to nothing.
_UNKNOWN = 10.0
_STEPS = 10


def _covariance(men: Floats | float, women: Floats | float, correlation: float) -> Floats:
    """A 2 by 2 matrix in the last two axes, for each pair of standard deviations."""
    both = correlation * men * women
    return np.moveaxis(np.array([[men**2, both], [both, women**2]]), (0, 1), (-2, -1))


def _priors() -> Floats:
    """P, of shape (candidates, kinds, 2, 2)."""
    return np.array([[_covariance(*spread) for spread in (ordinary, *_FAILED)] for ordinary in _ORDINARY])


def _noise(errors: Floats, known: Flags) -> Floats:
    """R, of shape (j, parts, 4, 4). `errors` are s, (parts, 2), and `known` marks y's values, (parts, 4)."""
    noise = np.zeros((len(_ERROR_MULTIPLES), len(known), 4, 4))
    for j, multiple in enumerate(_ERROR_MULTIPLES):
        men, women = np.where(known[:, :2], multiple * _FIT_SHARE * errors, 0.0).T
        noise[j, :, :2, :2] = _covariance(men, women, _FIT_CORRELATION)
    noise[..., 2:, 2:] = _covariance(*_LEVEL_NOISE)
    noise += np.where(known, 0.0, _UNKNOWN**2)[..., None] * np.eye(4)
    return noise


def _times(matrices: Floats, vectors: Floats) -> Floats:
    """Each matrix, in the last two axes, times its vector, in the last axis."""
    return np.asarray((matrices @ vectors[..., None])[..., 0])


def _posterior(y: Floats, noise: Floats) -> tuple[Floats, Floats, Floats]:
    """For each candidate: the log likelihood, and E(u | y) and E(u² | y) of shape (candidates, parts, 2).

    `y` is (parts, 4), and `noise` is R. The arrays within broadcast to (candidates, kinds, j, parts), which
    einsum calls c, k, j and p. A vector has one more axis after these, and a matrix has two.
    """
    offsets = _OFFSETS[:, None, None]
    priors = _priors()[:, :, None, None]
    a = np.tile(np.eye(2), 2).T
    v = a @ priors @ a.T + noise
    inverse = np.linalg.inv(v)
    _, log_determinant = np.linalg.slogdet(v)
    weighting = a.T @ inverse
    h = weighting @ a
    # g and rᵀ·V⁻¹·r as they would be if μ + δ were 0. Each step needs only a shift of these.
    g_at_zero = _times(weighting, y)
    distance_at_zero = (y[:, None] @ inverse @ y[..., None])[..., 0, 0]

    centre = np.zeros((len(_ORDINARY), 2))
    weights = np.tile(_WEIGHTS, (len(_ORDINARY), 1))
    for _ in range(_STEPS):
        prior_means = centre[:, None, None, None] + offsets
        g = g_at_zero - _times(h, prior_means)
        distance = distance_at_zero - (prior_means * (g_at_zero + g)).sum(axis=-1)
        log_prior = np.log(weights[..., None] * _ERROR_PROBABILITIES)[..., None]
        log_joint = log_prior - (log_determinant + distance) / 2
        log_likelihood = np.logaddexp.reduce(log_joint, axis=(1, 2), keepdims=True)
        p = np.exp(log_joint - log_likelihood)
        curvature = np.einsum("ckjp,ckjpxy->cxy", p, h) + _CENTRE_PRECISION * np.eye(2)
        gradient = np.einsum("ckjp,ckjpx->cx", p, g) - _CENTRE_PRECISION * centre
        centre = centre + np.linalg.solve(curvature, gradient[..., None])[..., 0]
        weights = (p.sum(axis=(2, 3)) + _PRIOR_PARTS * _WEIGHTS) / (len(y) + _PRIOR_PARTS)

    means = prior_means + _times(priors, g)
    variances = np.diagonal(priors - priors @ h @ priors, axis1=-2, axis2=-1)
    mean = (p[..., None] * means).sum(axis=(1, 2))
    square = (p[..., None] * (variances + means**2)).sum(axis=(1, 2))
    return log_likelihood.sum(axis=(1, 2, 3)), mean, square


def mixture(differences: Floats, errors: Floats, levels: Floats) -> tuple[Floats, Floats]:
    """The posterior mean and standard deviation of u, from d, s and l.

    All five arrays are (parts, 2), with men and then women. NaN is a missing measure.
    """
    known = np.hstack([np.isfinite(differences + errors), np.isfinite(levels)])
    y = np.where(known, np.hstack([differences, levels]), 0.0)
    log_likelihood, means, squares = _posterior(y, _noise(errors, known))
    shares = np.exp(log_likelihood - np.logaddexp.reduce(log_likelihood))
    mean = np.tensordot(shares, means, axes=1)
    square = np.tensordot(shares, squares, axes=1)
    return mean, np.sqrt(square - mean**2)
