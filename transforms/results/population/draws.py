"""Random paths for a projection. The last axis is that of the draws, and its first place has no error."""

import numpy as np

from iranlife.schemas.rules import SEED
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.life_table.limits import stream
from iranlife.transforms.methods.measures.li_lee import standardised

# Few serve, since only their spread is used, and each set is given its exact variance.
DRAWS = 63


def in_single_precision(values: Floats) -> Floats:
    """It is twice as fast, and exact to some dozens of people in a hundred million."""
    return np.asarray(values, dtype=np.float32)


def with_central(errors: Floats) -> Floats:
    return in_single_precision(np.concatenate([np.zeros_like(errors[..., :1]), errors], axis=-1))


def normals(name: str, years: int, *shape: int) -> Floats:
    """Standard normal draws. A year's do not depend on how many years there are."""
    return with_central(standardised(stream(SEED, name.encode()).standard_normal((years, *shape, DRAWS))))


def walk(steps: Floats, first: float, yearly: float) -> Floats:
    """A random walk from standard normal `steps`, with these standard deviations."""
    return np.asarray(yearly * steps.cumsum(axis=0) + (first - yearly) * steps[0])


def swings(steps: Floats, lasting: float) -> Floats:
    """An AR(1) with a variance of 1, from standard normal `steps`."""
    found = steps.copy()
    for year in range(1, len(found)):
        found[year] = lasting * found[year - 1] + (1 - lasting**2) ** 0.5 * steps[year]
    return found
