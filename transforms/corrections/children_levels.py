"""children.method = "combined": each area's child mortality against its source's, from all the evidence."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import product

import numpy as np

from iranlife.transforms.keys import Key, Keys, grouped
from iranlife.transforms.methods.arrays import Floats, Ints, ratio
from iranlife.transforms.methods.completeness.child_levels import child_levels
from iranlife.transforms.mortality import Mortality

_MOTHERS, _ADULTS = (15, 50), (15, 70)
# Ours: the error of a published estimate for an area, and the least error of a registered rate.
_PUBLISHED_ERROR, _LEAST_ERROR = 0.2, 0.06
# Ours: the shares of a whole's distortion by which its parts may differ. The data choose among them.
_UNEVEN = (0.25, 0.5, 1.0)


def _fertility(m: Mortality, borrowing: bool) -> dict[str, float]:
    """Children under five for each woman of 15-49, over all the censuses.

    No death register can distort it.
    """
    censuses = m.registry.basis(borrowing).censuses
    young, fertile = censuses.ages < 5, (censuses.ages >= _MOTHERS[0]) & (censuses.ages < _MOTHERS[1])
    tables = grouped(censuses.keys, lambda key: key[:2])
    under_five, of_age = (censuses.values[ages].sum(axis=0) for ages in (young, fertile))
    counts = {
        area: (under_five[both].sum(), of_age[tables.get((area, "female"), both)].sum())
        for (area, sex), both in tables.items()
        if sex == "both"
    }
    return {area: children / women for area, (children, women) in counts.items() if children and women}


def tables_of(keys: Keys, areas: tuple[str, ...]) -> Ints:
    """For each table, the one of the same sex and period in the area given for it, or -1."""
    return np.array(
        [keys.position.get(Key(area, *key[1:]), -1) for area, key in zip(areas, keys, strict=True)]
    )


def against_source(
    m: Mortality,
    young: Floats,
    outside: Floats,
    source: list[str],
    published: Mapping[str, float],
    borrowing: bool,
) -> tuple[Floats, Floats]:
    """For each table, ln(its area's child mortality / its source's) and the error of that.

    Both hold for all years.

    `young` has rows of deaths and exposure at 0 and 1-4, and `outside` the source's two rates. A registered
    rate counts only as far as it agrees with the outside estimate in the source's own area.
    """
    adult, fertility = (m.ages >= _ADULTS[0]) & (m.ages < _ADULTS[1]), _fertility(m, borrowing)
    theirs = m.keys.derived(tables_of, tuple(source))
    rates, dead, lived = m.rates[adult, :, 0], young[:2], young[2:] * m.completeness[:, 0]
    terms = np.vstack([dead, lived * ratio(dead, lived)[:, theirs], lived * outside])
    adults = [(own * m.exposure[adult]).sum(axis=0) for own in (rates, rates[:, theirs])]
    by_sex = {key.area for key in m.keys if key.sex != "both"}
    counted = (theirs >= 0) & [key.sex != "both" or key.area not in by_sex for key in m.keys]
    terms = np.vstack([terms, adults]) * counted
    areas, parts = m.keys.by_area, defaultdict(list)
    for area, tables in areas.items():
        if (whole := source[tables[0]]) not in ("", area):
            parts[whole].append(area)
    logs, errors = np.zeros((2, len(m.keys)))
    for whole, members in parts.items():
        *sums, top = (terms[:, areas.get(area, [])].sum(axis=1) for area in (*members, whole))
        (dead, due), (dying, usual) = np.array(sums).T[:4].reshape(2, 2, -1), np.array(sums).T[6:]
        with np.errstate(divide="ignore", invalid="ignore"):
            distortion = np.abs(np.log(top[:2] / top[4:6]))[:, None]
            chance = np.where(due > 0, 2 / (dead + due + 1), np.nan)
            born, stated = (
                np.log([known.get(a, np.nan) / known.get(whole, np.nan) for a in members])
                for known in (fertility, published)
            )
            predictors = np.array([born, np.log((dying + 10) / (usual + 10))])
        measures = np.vstack([np.log((dead + 0.5) / (due + 0.5)), stated])
        # Where both rates are distorted, their agreement in an area proves nothing.
        uneven = (
            np.maximum(np.array(shares)[:, None] * distortion, distortion.min())
            for shares in product(_UNEVEN, repeat=2)
        )
        published_error = np.full(len(members), _PUBLISHED_ERROR)
        noise = [np.vstack([np.sqrt((_LEAST_ERROR + one) ** 2 + chance), published_error]) for one in uneven]
        for area, *found in zip(members, *child_levels(predictors, measures, noise), strict=True):
            logs[areas[area]], errors[areas[area]] = found
    return logs, errors
