"""A stable population under a known force of mortality."""

import numpy as np

from iranlife.schemas.rules import Rules
from iranlife.transforms.methods.life_table import engine

AGES = np.array([0, 1, *range(5, 90, 5)])
FINE = np.arange(0.005, 120, 0.01)


def force(age):
    return 0.0005 + 0.03 * np.exp(-3 * age) + 4e-5 * np.exp(0.095 * age)


def counts(ages, growth=0.0, hazard=force):
    """Deaths and people of a stable population, in the groups that start at `ages`."""
    alive = 1e3 * np.exp(-growth * FINE - np.cumsum(hazard(FINE)) * 0.01)
    return tuple(np.add.reduceat(values, ages * 100)[:, None] for values in (alive * hazard(FINE), alive))


def table_of(ages, hazard=force):
    return engine.from_rates(ages, np.divide(*counts(ages, hazard=hazard)), 1.0, Rules())
