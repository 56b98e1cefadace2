"""A real shock that falls inside a backlog, or beside one, is told apart by its different sexes and ages.

For each window of a few months in a run, with excess deaths w in each sex and age band, W in all, and the
shares p that the rest of the run has,

    score = Σ (w - W·p)² / (variance + W·p)

Of the windows that are as intense as the rest and not mostly of women, the best is set apart if its shares
differ much, and beyond chance. The method and its constants are ours.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats, ratio

# The longest window, in months.
_LONGEST = 4
# A window is set apart only with this score, and if this share of its deaths lies in other sexes and ages.
_LEAST_SCORE = 40.0
_LEAST_SHARE_MOVED = 0.25
# A window with a larger share of women is itself like a backlog.
_MOST_WOMEN = 0.58


def odd_months(excess: Floats, variance: Floats) -> Flags:
    """From one run's sexes by bands by months. No month is flagged if the run is all of a kind."""
    months = np.arange(excess.shape[-1])
    windows = np.array(
        [
            (months >= first) & (months < first + length)
            for first in months
            for length in range(1, _LONGEST + 1)
        ]
    )
    inside = (excess.reshape(-1, len(months)) @ windows.T).clip(0)
    outside = (excess.reshape(-1, len(months)) @ (~windows).T).clip(0)
    noise = (variance.reshape(-1, len(months)) @ windows.T).clip(0)
    due = inside.sum(axis=0) * ratio(outside, outside.sum(axis=0))
    moved = ratio(np.abs(inside - due).sum(axis=0), 2 * inside.sum(axis=0))
    lengths = windows.sum(axis=1)
    as_intense = inside.sum(axis=0) * (len(months) - lengths) >= outside.sum(axis=0) * lengths
    eligible = as_intense & (moved > _LEAST_SHARE_MOVED) & outside.any(axis=0)
    if len(excess) == 2:
        women = inside[len(inside) // 2 :].sum(axis=0)
        eligible &= women < _MOST_WOMEN * inside.sum(axis=0)
    scores = np.where(eligible, ratio((inside - due) ** 2, noise + due).sum(axis=0), 0.0)
    return np.asarray(windows[scores.argmax()] & (scores.max() > _LEAST_SCORE))
