"""How the mortality of each part of an area differs from the whole's, by empirical Bayes.

    deaths ~ Poisson(expected · r),   ln r = X·θ

The expected deaths are those that the whole's rates would give. X has a level, an age pattern, a difference
between the sexes, a trend and an effect of each year. Each kind of effect varies between the parts by an
amount that is learnt from them all. Its distribution is Student's, so that a real outlier, such as the year
of an earthquake, is not pulled in. The errors of θ are Laplace's approximation.
"""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints

_YOUNG_KNOTS = (0, 10, 25, 40)
_OLD_KNOTS = (55, 70, 85)
# Ours: the standard deviation of each kind of effect before any deaths are seen.
_SPREADS = {
    "level": 0.1,
    "slope": 0.15,
    "young": 0.15,
    "old": 0.06,
    "sex": 0.05,
    "sex of the young": 0.15,
    "trend": 0.05,
    "year": 0.03,
    "year of the young": 0.05,
}
# Those weigh as much as this many parts whose effects are known exactly.
_PRIOR_PARTS = 4
_DEGREES_OF_FREEDOM = 5
_ROUNDS = 25


class Design(NamedTuple):
    """`terms` are ages by tables by effects, and `kinds` gives each effect's place in `_SPREADS`."""

    terms: Floats
    kinds: Ints


class Fit(NamedTuple):
    """`effects` are parts by effects. `roots` times standard normal draws give their errors."""

    effects: Floats
    roots: Floats


def design(middles: Floats, years: Ints, male_share: Floats) -> Design:
    """For tables of these years and sexes, whose age groups have these middles (ages by tables)."""
    knots = (*_YOUNG_KNOTS, *_OLD_KNOTS)
    hats = [np.interp(middles, knots, unit) for unit in np.eye(len(knots))]
    young = np.interp(middles, (35, 60), (1, 0))
    level = np.ones_like(middles)
    sex = male_share - male_share.mean()
    each_year = [years == year for year in np.unique(years)]
    columns = {
        "level": [level],
        "slope": [np.interp(middles, (0, 85), (1, -0.3))],
        "young": hats[: len(_YOUNG_KNOTS)],
        "old": hats[len(_YOUNG_KNOTS) :],
        "sex": [level * sex],
        "sex of the young": [young * sex],
        "trend": [level * (years - years.mean()) / 10],
        "year": [level * year for year in each_year],
        "year of the young": [young * year for year in each_year],
    }
    kinds = [place for place, kind in enumerate(_SPREADS) for _ in columns[kind]]
    return Design(np.stack([term for kind in _SPREADS for term in columns[kind]], axis=-1), np.array(kinds))


def fit_risks(model: Design, deaths: Floats, expected: Floats, width: float | None = None) -> Fit:
    """Deaths and expected deaths are ages by tables by parts.

    Two or three parts cannot show how much parts differ. Give `width`, and the spreads are held at that many
    times the usual ones.
    """
    terms = model.terms.reshape(-1, len(model.kinds))
    expected = expected.reshape(len(terms), -1).T
    deaths = deaths.reshape(len(terms), -1).T * (expected > 0)
    usual = (np.array(list(_SPREADS.values())) * (width or 1)) ** 2
    variances = usual[model.kinds]
    effects = np.zeros((len(deaths), len(model.kinds)))
    centre = np.zeros(len(model.kinds))
    weights = np.ones_like(effects)
    for _ in range(_ROUNDS):
        precision = weights / variances
        fitted = expected * np.exp(effects @ terms.T)
        information = (terms.T * fitted[:, None, :]) @ terms + precision[..., None] * np.eye(len(centre))
        covariance = np.linalg.inv(information)
        score = (deaths - fitted) @ terms - precision * (effects - centre)
        step = (covariance @ score[..., None])[..., 0]
        # Newton's step overshoots where the deaths are many times those expected.
        effects += step / np.maximum(np.abs(step @ terms.T).max(axis=1, keepdims=True), 1)
        squares = (effects - centre) ** 2 + np.diagonal(covariance, axis1=1, axis2=2)
        weights = (_DEGREES_OF_FREEDOM + 1) / (_DEGREES_OF_FREEDOM + squares / variances)
        if width is None:
            centre = (weights * effects).sum(axis=0) / (weights.sum(axis=0) + _PRIOR_PARTS)
            total = np.bincount(model.kinds, (weights * squares).sum(axis=0)) + _PRIOR_PARTS * usual
            variances = (total / (np.bincount(model.kinds) * len(effects) + _PRIOR_PARTS))[model.kinds]
    return Fit(effects, np.linalg.cholesky((covariance + covariance.swapaxes(1, 2)) / 2))
