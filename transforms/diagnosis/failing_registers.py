"""Years in which an area's adult mortality falls far below its usual place among its neighbours.

Completeness is estimated once for all years, so a register that fails later would pass for a gain. The level
of an area and year is ln(deaths / those that the neighbours' joint rates give), less the neighbours' median.
The rule and its constants are ours.
"""

from collections.abc import Iterator

import numpy as np

from iranlife.schemas.notes import Finding
from iranlife.transforms.keys import grouped
from iranlife.transforms.methods.arrays import Flags, Floats, ratio
from iranlife.transforms.mortality import Mortality, finding

_ADULT = 15
_FEWEST_AREAS = 3
_FEWEST_YEARS = 4
# A year is found when it has under this share of the usual level, and lacks this many standard errors.
_SHARE = 0.8
_ERRORS = 3.5
# The usual level is this quantile of the area's years, since half of them may have failed.
_USUAL = 2 / 3


def _levels(m: Mortality, adult: Flags) -> Floats:
    """Each table's level among its neighbours with the same age groups. NaN where they are too few."""
    parent = m.registry.areas.parent
    dying = m.rates[..., 0] * m.exposure * adult
    level = np.full(len(m.keys), np.nan)
    ages = {key: adult[:, table].tobytes() for table, key in enumerate(m.keys)}
    for tables in grouped(m.keys, lambda k: (parent.get(k.area), k.sex, k.period.year, ages[k])).values():
        if len(tables) >= _FEWEST_AREAS:
            joint = ratio(dying[:, tables].sum(axis=1), m.exposure[:, tables].sum(axis=1))
            own = np.log((dying[:, tables].sum(axis=0) + 0.5) / (joint @ m.exposure[:, tables] + 0.5))
            level[tables] = own - np.median(own)
    return level


def failing_registers(m: Mortality) -> Iterator[Finding]:
    """`m` is corrected for completeness, and has no shocks."""
    adult = m.has_rate & (m.ages >= _ADULT)[:, None]
    level = _levels(m, adult)
    deaths = (m.deaths * adult).sum(axis=0)
    for tables in m.keys.by_area_and_sex.values():
        known = [table for table in tables if np.isfinite(level[table])]
        if len(known) < _FEWEST_YEARS:
            continue
        shares = np.exp(level[known] - np.quantile(level[known], _USUAL))
        for table, share in zip(known, shares, strict=True):
            due = deaths[table] / share
            if share < _SHARE and due - deaths[table] > _ERRORS * np.sqrt(due):
                yield finding(m.keys[table], "register-fell", value=float(share))
