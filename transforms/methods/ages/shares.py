"""Each part's share of its whole's people on any day, from counts on some days."""

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints, ratio

# Beyond the counts, a share changes as it did in these broad groups of ages, since single groups are erratic.
_BROAD_AGES = (0, 15, 45, 65)
# Ours: a faster change than this a year is taken for a change of boundaries, which does not go on.
_FASTEST = 0.03
_YEARS_APART = 0.9


def _shares(people: Floats) -> Floats:
    return ratio(people, people.sum(axis=-1, keepdims=True))


def shares_at(ages: Ints, people: Floats, away: Floats) -> Floats:
    """Ages by parts. `people` are counts by ages by parts, and `away` the years to each count."""
    near, *others = np.argsort(np.abs(away))
    opposite = [count for count in others if away[count] * away[near] < 0]
    if opposite:
        weight = away[near] / (away[near] - away[opposite[0]])
        return np.asarray((1 - weight) * _shares(people[near]) + weight * _shares(people[opposite[0]]))
    further = [count for count in others if abs(away[count] - away[near]) > _YEARS_APART]
    if not further:
        return _shares(people[near])
    broad = np.searchsorted(_BROAD_AGES, ages, side="right")
    same = (broad[:, None] == broad).astype(float)
    change = ratio(_shares(same @ people[further[0]]), _shares(same @ people[near]), 1.0)
    pace = np.log(np.where(change > 0, change, 1)) / (away[further[0]] - away[near])
    return _shares(people[near] * np.exp(-pace.clip(-_FASTEST, _FASTEST) * away[near]))
