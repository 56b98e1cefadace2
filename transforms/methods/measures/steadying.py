"""Chance taken out of a run of death rates, so that a forecast does not take it for change. Ours.

    D(x, t) ~ Poisson( E(x, t)·exp( a(x) + k(t) + s(x)·t + w(x, t) ) )

k is each year's level. An age departs from it by a slope s and a random walk w, which both have normal
priors. The estimate is the posterior mode. Where deaths are many it is the observed rate, and where they are
few the age follows the level.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Floats, ratio

# The yearly standard deviations of w and of s, in ln m.
_YEARLY_STEP = 0.03
_SLOPE = 0.02
_ANY_LEVEL = 10.0
_NEWTON_STEPS = 3
# A level's yearly step, as a multiple of the usual one. The prior is log-normal, and no series is so smooth
# that its trend cannot change.
_MULTIPLES = np.geomspace(0.7, 4, 12)
_LOG_PRIOR = -((np.log(_MULTIPLES) / 0.35) ** 2) / 2
_ANY_DRIFT = 0.1


def _walk(years: Floats, step: float, slope: float) -> Floats:
    """The covariance between years of a random walk with an unknown start and drift."""
    since = years - years[0]
    return np.asarray(
        _ANY_LEVEL**2 + slope**2 * np.outer(since, since) + step**2 * np.minimum.outer(since, since)
    )


def steadied_logs(years: Floats, deaths: Floats, exposure: Floats) -> Floats:
    """ln m, from counts that are ages by series by years. A year that a series lacks has no exposure."""
    held = exposure.sum(axis=0) > 0
    # An age with no deaths in any year is given half of one.
    deaths = deaths + (deaths.sum(axis=-1, keepdims=True) == 0) * held / (
        2 * held.sum(axis=-1, keepdims=True)
    )
    pattern = deaths.sum(axis=-1, keepdims=True) / exposure.sum(axis=-1, keepdims=True)
    usual = pattern * ratio(deaths.sum(axis=0), (pattern * exposure).sum(axis=0), 1.0)
    precision = np.linalg.inv(_walk(years, _YEARLY_STEP, _SLOPE))
    departure = np.log((deaths + 1) / (usual * exposure + 1))
    for _ in range(_NEWTON_STEPS):
        expected = usual * exposure * np.exp(departure)
        gradient = deaths - expected - departure @ precision
        curvature = precision + expected[..., None] * np.eye(len(years))
        departure += np.linalg.solve(curvature, gradient[..., None])[..., 0]
    return np.asarray(np.log(usual) + departure)


def step_multiple(years: Floats, level: Floats, chance: Floats, usual_step: float) -> float:
    """A level's yearly step beyond chance, in usual steps: the posterior's root mean square."""
    covariances = np.array([_walk(years, usual_step * times, _ANY_DRIFT) for times in _MULTIPLES]) + np.diag(
        chance
    )
    centred = level - level.mean()
    misfit = np.linalg.solve(covariances, centred[:, None])[..., 0] @ centred
    posterior = _LOG_PRIOR - (np.linalg.slogdet(covariances)[1] + misfit) / 2
    return float(np.sqrt(np.average(_MULTIPLES**2, weights=np.exp(posterior - posterior.max()))))


def steadied_level(years: Floats, level: Floats, chance: Floats, step: float) -> tuple[Floats, Floats]:
    """A random walk with drift and its covariance, from a `level` seen with the variance `chance`."""
    prior = _walk(years, step, _ANY_DRIFT)
    gain = np.linalg.solve(prior + np.diag(chance), np.diag(chance)).T
    return level - gain @ (level - level.mean()), np.diag(chance) - gain @ np.diag(chance)
