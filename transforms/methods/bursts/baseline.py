"""The deaths expected in a month, were there no burst.

    E = days · exp(b·t + season(t)) · level(t)

The trend b and the season, two harmonics, are common to all areas in an age band, and are fitted by Poisson
regression. The level is each area's and sex's own: its deaths over the first factors, in the months around t.
Only `usable` cells count. The method and its constants are ours.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats, ratio

# Standard deviations that hold the intercept, the yearly trend and the harmonics near 0 in a short series.
_PRIOR = np.array([1, 0.04, 0.15, 0.15, 0.05, 0.05])
_MONTHLY_NOISE = 0.05
# The level follows a normal kernel of this many years.
_LEVEL_YEARS = 2.0
# It starts from the series' mean, which counts as this many deaths.
_LEVEL_DEATHS = 30


def _common(deaths: Floats, offset: Floats, time: Floats) -> Floats:
    """exp(b·t + season) by band and month."""
    angle = 2 * np.pi * time
    waves = [wave(cycles * angle) for cycles in (1, 2) for wave in (np.cos, np.sin)]
    design = np.column_stack([np.ones_like(time), time - time.mean(), *waves])
    values = np.zeros((len(deaths), len(_PRIOR)))
    for _ in range(5):
        fitted = offset * np.exp(values @ design.T)
        weight = 1 / (1 + _MONTHLY_NOISE**2 * fitted)
        curvature = (design.T * (weight * fitted)[:, None]) @ design + np.diag(_PRIOR**-2)
        slope = (weight * (deaths - fitted)) @ design - values / _PRIOR**2
        values += np.linalg.solve(curvature, slope[..., None])[..., 0].clip(-1, 1)
    return np.asarray(np.exp(values @ design.T))


def expected_deaths(deaths: Floats, days: Floats, time: Floats, usable: Flags) -> Floats:
    """`time` is each month's middle in years, and `days` are areas by months."""
    days = days[:, None, None]
    dead = deaths * usable
    lived = days * usable

    def mean(exposed: Floats) -> Floats:
        return ratio(dead.sum(axis=-1, keepdims=True) + 0.5, exposed.sum(axis=-1, keepdims=True))

    common = _common(dead.sum(axis=(0, 1)), (mean(lived) * lived).sum(axis=(0, 1)), time)
    usual = mean(lived * common) * common
    near = np.exp(-0.5 * ((time[:, None] - time) / _LEVEL_YEARS) ** 2)
    return np.asarray(days * usual * (dead @ near + _LEVEL_DEATHS) / ((lived * usual) @ near + _LEVEL_DEATHS))
