"""A year whose deaths end in an early open group, such as 65+, is given the finer ages of the other years.

    D(x) = D(open) · m(x) · P(x) / Σ m · P

m are the area's rates in its nearest years, and P is the year's own exposure. Left as it is, the open group
of a growing population has a low rate, which would pass for a long life.
"""

from dataclasses import replace

import numpy as np

from iranlife.transforms.counts import open_ages
from iranlife.transforms.keys import Place, grouped
from iranlife.transforms.methods.arrays import marked, ratio
from iranlife.transforms.registry import Registry

# These constants are ours. An open group from this age on does little harm.
LATE_ENOUGH = 80
_MOST_YEARS = 10


def with_open_groups_split(registry: Registry) -> Registry:
    open_age = open_ages(registry.deaths.ages, registry.deaths.starts)
    is_late = open_age >= LATE_ENOUGH
    if is_late.all():
        return registry
    lived = registry.exposure.years_lived
    ages = np.union1d(registry.deaths.ages, lived.ages)
    deaths = registry.deaths.on_rows(ages)
    lived = lived.on_rows(ages)
    keys = deaths.keys
    of_lived = {key: table for table, key in enumerate(lived.keys)}
    histories = grouped(keys, lambda key: key[:2] if key in of_lived else None)
    starts = deaths.starts.copy()
    values = deaths.values.copy()
    split: dict[Place, int] = {}
    for table in marked(~is_late):
        key = keys[table]
        finer = [other for other in histories.get(key[:2], ()) if is_late[other]]
        if not finer or key not in of_lived:
            continue
        others = sorted(finer, key=lambda other: abs(keys[other].period.year - key.period.year))[:_MOST_YEARS]
        people = [of_lived[keys[one]] for one in (table, *others)]
        shared = deaths.starts[:, others].all(axis=1) & lived.starts[:, people].all(axis=1)
        rows = np.flatnonzero(shared & (ages >= open_age[table]) & (ages % 5 == 0))
        if len(rows) < 2 or ages[rows[0]] != open_age[table]:
            continue
        exposure = np.add.reduceat(lived.values[:, people], rows)
        rates = ratio(
            np.add.reduceat(deaths.values[:, others], rows).sum(axis=1), exposure[:, 1:].sum(axis=1)
        )
        due = rates * exposure[:, 0]
        if due.any():
            values[rows, table] = deaths.values[rows[0], table] * due / due.sum()
            starts[rows, table] = True
            split[key.place] = int(open_age[table])
    if not split:
        return registry
    deaths = replace(deaths, starts=starts, values=values)
    return replace(registry, deaths=deaths, gaps=replace(registry.gaps, open_ages=split))
