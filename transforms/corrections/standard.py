"""Each table's standard: the rates of the largest area that holds it.

Two corrections and the diagnosis use it.
"""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.counts import regrouped
from iranlife.transforms.keys import Areas, Key, Keys, grouped
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, ratio
from iranlife.transforms.mortality import Mortality

_HALF_A_DEATH = 0.5
# Deaths at these ages give an area's general level against its standard.
_LEVEL_AGES = (50, 79)


class Standard(NamedTuple):
    """`rates` are on each table's own age groups, and `table` is the one that they come from.

    They are NaN and -1 where no larger area has a table of the same sex and period with groups as fine.
    """

    rates: Floats
    table: Ints


def _largest_holders(keys: Keys, areas: Areas) -> Ints:
    """For each table, that of the same sex and period in the largest area that holds it, or -1."""
    holders = {area: tuple(areas.lineage(area)[:0:-1]) for area in keys.by_area}
    table = np.full(len(keys), -1)
    position = keys.position
    for (above, sex, period), own in grouped(keys, lambda k: (holders[k.area], k.sex, k.period)).items():
        for area in above:
            key = Key(area, sex, period)
            if key in position:
                table[own] = position[key]
                break
    return table


def standard_of(m: Mortality, starts: Flags) -> Standard:
    table = m.keys.derived(_largest_holders, m.registry.areas)
    deaths = regrouped(m.deaths.take(table, axis=1), starts)
    exposure = regrouped(m.exposure.take(table, axis=1), starts)
    fits = (table >= 0) & (~starts | (starts[:, table] & (exposure > 0))).all(axis=0)
    rates = ratio(np.maximum(deaths, _HALF_A_DEATH), exposure)
    return Standard(np.where(fits, rates, np.nan), np.where(fits, table, -1))


def expected_deaths(m: Mortality, standard: Standard) -> Floats:
    """The deaths that the standard would give, were each area as far from it as it is in later life."""
    expected = standard.rates * m.exposure
    later = (m.ages >= _LEVEL_AGES[0]) & (m.ages <= _LEVEL_AGES[1])
    at_own_level: Floats = expected * (m.deaths[later].sum(axis=0) + 1) / (expected[later].sum(axis=0) + 1)
    return at_own_level
