"""Runs of months in which a count is raised.

A month's score is the log likelihood ratio of r·E against E for a negative binomial count D of variance V:

    D·ln r - (D + k)·ln((r·E + k) / (E + k)),    k = E² / (V - E)

The runs are those that give the greatest total score when each run costs a fixed amount (Viterbi's
algorithm). The cost is ours. It allows about one false run in a hundred thousand months.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats

_COST_OF_A_RUN = 10.0
# A month is faint when it is below this share of its run's mean, and below this many standard errors.
_FAINT_SHARE = 0.25
_FAINT_ERRORS = 3.0


def _lead(scores: Floats) -> Floats:
    """By how much the best path that is in a run at each month leads the best path that is not."""
    lead = np.full((len(scores) + 1, *scores.shape[1:]), -np.inf)
    for month, score in enumerate(scores):
        lead[month + 1] = score + lead[month].clip(-_COST_OF_A_RUN, 0)
    return lead[1:]


def raised_months(deaths: Floats, expected: Floats, extra_variance: Floats, rise: Floats) -> Flags:
    """Months are the last axis. `extra_variance` is V - E, and `rise` is r."""
    k = (expected**2 + 1e-9) / (extra_variance + 1e-12)
    scores = np.moveaxis(
        deaths * np.log(rise) - (deaths + k) * np.log1p((rise - 1) * expected / (expected + k)), -1, 0
    )
    inside = _lead(scores) + _lead(scores[::-1])[::-1] - scores + _COST_OF_A_RUN
    return np.moveaxis(inside > 0, 0, -1)


def without_faint_ends(excess: Floats, variance: Floats) -> Flags:
    """The months of one run, less those at its ends that hardly share its pattern by sex and age.

    Such months join a run by chance. Arrays are sexes by bands by months.
    """
    # Months count by their size, or many faint ones would make a sharp burst look faint too.
    pattern = np.average(excess, axis=-1, weights=excess.sum(axis=(0, 1)).clip(1e-9), keepdims=True).clip(0)
    likeness = (excess * pattern / (variance + 1e-9)).sum(axis=(0, 1))
    sharpness = (pattern * pattern / (variance + 1e-9)).sum(axis=(0, 1))
    clear = (likeness >= _FAINT_SHARE * sharpness) | (likeness > _FAINT_ERRORS * np.sqrt(sharpness))
    ends = ~np.array([np.logical_or.accumulate(clear), np.logical_or.accumulate(clear[::-1])[::-1]])
    # A long faint end may be clear as a whole.
    return np.asarray(~ends[ends @ likeness <= _FAINT_ERRORS * np.sqrt(ends @ sharpness)].any(axis=0))
