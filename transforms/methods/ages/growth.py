"""A population on a day when it was not counted, from two counts.

Between the counts each age grows geometrically: P(t) = P1 · (P2 / P1)^(t / T). P1 is the nearer count, P2 the
other, and t and T are the years from P1 to the day and to P2.

Beyond them, growth by age would carry a bulge's growth on after the bulge has passed. So the cohorts of P1
are aged by t years, and thinned at the pace at which cohorts of the same ages thinned between the counts.
This second rule, and its limit on change, are ours.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints, ratio, sum_above, sum_groups
from iranlife.transforms.methods.monotone_cubic import monotone_cubic

_FASTEST_YEARLY_CHANGE = 0.25


def _cohort_factors(ages: Ints, near: Floats, other: Floats, ahead: float, span: float) -> Floats:
    """P(t) / P1 by age. NaN where a cohort was not yet born at the earlier count."""
    # Five-year groups, so that heaping on round ages is not carried across their bounds.
    starts = ages[(ages % 5 == 0) | (ages == ages[0])]
    if len(starts) < 10:
        return np.full_like(near, np.nan)

    def aged(counts: Floats, shift: float) -> Floats:
        logs = np.log(sum_above(sum_groups(counts, ages, starts)) + 1e-6)
        at = starts + shift
        beyond = np.maximum(at - starts[-1], 0)[:, None] * (logs[-1] - logs[-2]) / (starts[-1] - starts[-2])
        above = np.exp(monotone_cubic(starts, logs, at.clip(starts[0], starts[-1])) + beyond)
        above[at < starts[0]] = np.nan
        groups: Floats = -np.diff(above, axis=0, append=0)
        return groups

    # The change over the span, for cohorts that pass on average through the ages these will.
    change = ratio(aged(other, (span - ahead) / 2), aged(near, (-span - ahead) / 2), np.nan)
    factors = aged(near, -ahead) * change ** (ahead / span) / sum_groups(near, ages, starts)
    by_age: Floats = factors[np.searchsorted(starts, ages, side="right") - 1]
    return by_age


@np.errstate(all="ignore")
def population_at(ages: Ints, near: Floats, other: Floats, ahead: float, span: float) -> Floats:
    """`ahead` is t and `span` is T."""
    share = ahead / span
    factors = np.where(near * other > 0, (other / near) ** share, 1.0)
    if share >= 0:
        # Geometric growth cannot start from nought or reach it.
        return np.where(near * other == 0, near + share * (other - near), near * factors)
    cohorts = _cohort_factors(ages, near, other, ahead, span)
    limit = np.exp(_FASTEST_YEARLY_CHANGE * abs(ahead))
    moved: Floats = near * np.clip(np.where(np.isfinite(cohorts), cohorts, factors), 1 / limit, limit)
    return moved
