"""[ages]: the recipe's age groups. A table that cannot be built on them is left out, with a finding."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from iranlife.schemas.notes import Finding
from iranlife.schemas.recipe import Ages, Recipe
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.counts import EMPTY_GROUPS_MERGE_FROM, regrouped, with_living_open_group
from iranlife.transforms.methods.arrays import Flags, marked
from iranlife.transforms.mortality import Mortality, finding

_YOUNGEST_OPEN_AGE = 60


class Groups(NamedTuple):
    """`starts` is ages by tables, and marks the first age of each group."""

    starts: Flags
    findings: list[Finding]


def settings(recipe: Recipe) -> Ages:
    return Ages(groups=recipe.ages.groups, open=recipe.ages.open)


def fit(m: Mortality, inputs: Inputs, settings: Ages) -> Groups:
    age = m.ages[:, None]
    wanted = (age <= settings.open) & ((age == 1) | (age % 5 == 0) | (settings.groups == "as-loaded"))
    starts = m.starts & (wanted | (age == m.first_age) | (age == m.ages[m.starts.argmax(axis=0)]))
    deaths = regrouped(m.deaths, starts)
    exposure = regrouped(m.exposure, starts)
    nobody = starts & (exposure == 0) & ((deaths > 0) | (age < EMPTY_GROUPS_MERGE_FROM))
    old_deaths = ((deaths > 0) & (age >= _YOUNGEST_OPEN_AGE)).any(axis=0)
    found = [finding(m.keys[t], "nobody-counted", at=int(m.ages[row])) for row, t in np.argwhere(nobody)]
    found += [finding(m.keys[t], "too-few-deaths", age=_YOUNGEST_OPEN_AGE) for t in marked(~old_deaths)]
    starts &= old_deaths & ~nobody.any(axis=0)
    merged = with_living_open_group(starts, deaths, exposure)
    for table in marked((merged != starts).any(axis=0)):
        now = int(m.ages[merged[:, table]][-1])
        was = int(m.ages[starts[:, table]][-1])
        found.append(finding(m.keys[table], "open-group-merged", at=now, age=now, was=was))
    return Groups(merged, found)


def apply(m: Mortality, groups: Groups) -> Mortality:
    rows = groups.starts.any(axis=1) | (m.ages <= 1)
    tables = groups.starts.any(axis=0)
    rate_errors = [
        one._replace(size=one.size[rows][:, tables], names=list(compress(one.names, np.ravel(tables))))
        for one in m.rate_errors
    ]
    return replace(m.regrouped(groups.starts), rate_errors=rate_errors).noting(findings=groups.findings)


def in_groups(m: Mortality, settings: Ages) -> Mortality:
    """Fit and apply in one call, for a correction that rebuilds the counts from the registry."""
    return apply(m, fit(m, Inputs(), settings))
