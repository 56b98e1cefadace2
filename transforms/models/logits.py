"""Brass's logit, Y = ½·ln((1 - l)/l). It rises with mortality; some papers flip the sign."""

import numpy as np

from iranlife.transforms.methods.arrays import Floats


def logit(alive: Floats) -> Floats:
    """Infinite where nobody has died or nobody is left."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return 0.5 * np.log((1 - alive) / alive)


def surviving(logits: Floats) -> Floats:
    return np.asarray(1 / (1 + np.exp(2 * np.minimum(logits, 300))))


def logit_of_dying(probability: Floats) -> Floats:
    """The same scale for a probability of dying."""
    return -logit(probability)
