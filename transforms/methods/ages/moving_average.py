"""Each age's count as the mean of the `width` ages centred on it, as the 1390 study smoothed its census.

Ours: an even width gives its two end ages half weight, the window narrows toward age 0 and the open group,
and the result is scaled to the old total.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Floats, ratio


def moving_average(counts: Floats, width: int = 5) -> Floats:
    closed = np.arange(len(counts) - 1)
    reach = np.minimum(width / 2, np.minimum(closed, closed[::-1]) + 0.5)[:, None]
    weights = np.clip(reach + 0.5 - np.abs(closed[:, None] - closed), 0, 1) / (2 * reach)
    smooth = np.tensordot(weights, counts[:-1], axes=1)
    return np.concatenate([smooth * ratio(counts[:-1].sum(axis=0), smooth.sum(axis=0)), counts[-1:]])
