"""Years in which an area's adult mortality falls far below its usual place among its neighbours.

Completeness is estimated once for all years, so a register that fails later would pass for a gain. The level
of an area and year is ln(deaths / those that the neighbours' joint rates give), less the neighbours' median.
The rule and its constants are ours.
"""

from collections.abc import Iterator

import numpy as np

from iranlife.schemas.notes import Finding
from iranlife.transforms.keys import grouped
from iranlife.transforms.methods.arrays import ratio
from iranlife.transforms.mortality import Mortality, finding

_ADULT, _FEWEST_AREAS, _FEWEST_YEARS = 15, 3, 4
# A year is found when it has under this share of the usual level, and lacks this many standard errors.
_SHARE, _ERRORS = 0.8, 3.5
# The usual level is this quantile of the area's years, since half of them may have failed.
_USUAL = 2 / 3


def failing_registers(m: Mortality) -> Iterator[Finding]:
    """`m` is corrected for completeness, and has no shocks."""
    parent, adult = m.registry.areas.parent, m.has_rate & (m.ages >= _ADULT)[:, None]
    dying, level = m.rates[..., 0] * m.exposure * adult, np.full(len(m.keys), np.nan)
    ages = {key: adult[:, table].tobytes() for table, key in enumerate(m.keys)}
    for tables in grouped(m.keys, lambda k: (parent.get(k.area), k.sex, k.period.year, ages[k])).values():
        if len(tables) >= _FEWEST_AREAS:
            joint = ratio(dying[:, tables].sum(axis=1), m.exposure[:, tables].sum(axis=1))
            own = np.log((dying[:, tables].sum(axis=0) + 0.5) / (joint @ m.exposure[:, tables] + 0.5))
            level[tables] = own - np.median(own)
    deaths = (m.deaths * adult).sum(axis=0)
    for tables in m.keys.by_area_and_sex.values():
        if len(known := [table for table in tables if np.isfinite(level[table])]) >= _FEWEST_YEARS:
            shares = np.exp(level[known] - np.quantile(level[known], _USUAL))
            for table, share in zip(known, shares, strict=True):
                due = deaths[table] / share
                if share < _SHARE and due - deaths[table] > _ERRORS * np.sqrt(due):
                    yield finding(m.keys[table], "register-fell", value=float(share))
