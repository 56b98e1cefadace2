"""old_ages.curve = "coherent": one Kannisto slope for both sexes and all parts of a country.

Overstated ages make rates too low, and they do so first for men and in poor areas. So the slope is fitted
where ages are believed longest: in the largest area, for the sex whose ages hold up to the higher age. The
other sex follows that slope from its own last believable group. Where no age is found overstated, each table
has a slope of its own. Otherwise a part keeps the distance from its whole that it has at the believable ages.
The rules and constants are ours.
"""

from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import OldAges
from iranlife.schemas.notes import note
from iranlife.transforms.corrections.standard import standard_of
from iranlife.transforms.counts import regrouped, schemes
from iranlife.transforms.keys import Key, Keys, grouped
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, midpoints, ratio
from iranlife.transforms.methods.life_table.closure import fit_kannisto, on_kannisto
from iranlife.transforms.mortality import MODELLED, Mortality, Notes, RateError

_EARLIEST = 70
# Ages are taken to be overstated from the first group in which men's rate is below women's, or the rate has
# risen by less than this a year of age. Either must hold by two standard errors.
_LEAST_RISE = 0.04
# The error of the slope, which all tables share.
_SLOPE_ERROR = 0.005
# A sex takes this share of its slope, or of its distance from the whole, from the other sex.
_OTHERS_SHARE, _OTHER_SEX = 0.25, {"male": "female", "female": "male", "both": "both"}


class Closed(NamedTuple):
    """The `rates` of the `replaced` cells. In a draw they move with the rates that `anchors` weighs."""

    replaced: Flags
    rates: Floats
    anchors: Floats
    notes: Notes
    rate_errors: list[RateError]


def _onsets(m: Mortality, tables: dict[str, list[int]], latest: int) -> dict[str, int]:
    """For each sex of one area, the age from which it cannot be believed, from all its years together."""
    every = [table for own in tables.values() for table in own]
    starts = m.has_rate[:, every].all(axis=1, keepdims=True) & (m.ages % 5 == 0)[:, None]
    ages, logs, variances = m.ages[starts[:, 0]], {}, {}
    for sex, own in tables.items():
        counts = (m.rates[..., 0] * m.exposure, m.exposure, m.deaths)
        dying, lived, dead = (
            regrouped(one[:, own].sum(axis=1, keepdims=True), starts)[starts] for one in counts
        )
        logs[sex], variances[sex] = np.log(ratio(dying, lived).clip(1e-9)), 1 / (dead + 0.5)
    found = {}
    for sex in tables:
        rise, noise = np.diff(logs[sex], prepend=-np.inf), variances[sex] + np.roll(variances[sex], 1)
        wrong = rise + 2 * np.sqrt(noise) < _LEAST_RISE * np.diff(ages, prepend=0)
        if sex != "female" and {"male", "female"} <= set(tables):
            wrong |= logs["male"] - logs["female"] + 2 * np.sqrt(variances["male"] + variances["female"]) < 0
        found[sex] = int(min([latest, *ages[-1:], *ages[wrong & (ages >= _EARLIEST)]]))
    return found


def _of_other_sex(keys: Keys) -> Ints:
    """Or the table itself, where there is none."""
    others = (Key(area, _OTHER_SEX[sex], period) for area, sex, period in keys)
    return np.array([keys.position.get(key, table) for table, key in enumerate(others)], dtype=int)


def fit(m: Mortality, settings: OldAges) -> Closed:
    own, count = np.arange(len(m.keys)), len(m.keys)
    whole = np.where(
        (standard := standard_of(m, m.has_rate & (m.ages >= 50)[:, None]).table) >= 0, standard, own
    )
    (onset, earliest, reference), is_top = np.zeros((3, count), dtype=int), (whole == own).tolist()
    for area, tables in m.keys.by_area.items():
        if tops := [table for table in tables if is_top[table]]:
            by_sex = {
                sex: [tops[i] for i in found]
                for sex, found in grouped([m.keys[t] for t in tops], lambda k: k.sex).items()
            }
            onsets = _onsets(m, by_sex, settings.replace_from)
            best = max(onsets, key=lambda sex: (onsets[sex], sex == "both"))
            for table in tops:
                onset[table], earliest[table] = onsets[m.keys[table].sex], min(onsets.values())
                truer = m.keys.position.get(Key(area, best, m.keys[table].period), table)
                reference[table] = truer if truer in tops else table
    open_age = (m.ages[:, None] * m.has_rate).max(axis=0)
    onset = np.minimum(np.where(whole == own, onset, earliest[whole]), open_age)
    age, rates = m.ages[:, None], m.rates[..., 0]
    anchors = (
        m.has_rate
        & (age < onset)
        & (age >= onset - (settings.replace_from - settings.fit_from))
        & (rates > 0)
        & (rates < 1)
    )
    middles, logits = np.zeros_like(rates), np.log(ratio(rates, 1 - rates).clip(1e-12))
    for scheme in schemes(m.has_rate):
        middles[scheme.cells] = midpoints(m.ages[scheme.rows])[:, None]
    # Where every age below the curve can be believed, there is no need to lean on the whole.
    believed = (earliest[whole] == settings.replace_from) & (anchors.sum(axis=0) > 1)
    other = m.keys.derived(_of_other_sex)
    whole, slope = np.where(believed, own, whole), np.zeros(count)
    for scheme in schemes(anchors & (whole == own)):
        slope[scheme.tables] = fit_kannisto(middles[scheme.rows, scheme.tables[0]], rates[scheme.cells])[1]
    slope = np.where(believed, slope + _OTHERS_SHARE * (slope[other] - slope), slope[reference[whole]])
    # Where the sexes break down at different ages, the earlier one goes on from its last believable group.
    last = anchors & (age == (age * anchors).max(axis=0))
    level_at = np.where(believed | (onset < onset[reference[whole]]), last, anchors)
    level = ratio(((logits - slope * middles) * level_at).sum(axis=0), level_at.sum(axis=0) * 1.0)[whole]
    lived = m.exposure[:, whole]
    theirs = ratio(regrouped(rates[:, whole] * lived, m.has_rate), regrouped(lived, m.has_rate))
    weights = ratio(anchors * theirs * m.exposure, (anchors * theirs * m.exposure).sum(axis=0))
    gap = np.log(ratio((weights * ratio(rates, theirs)).sum(axis=0), weights.sum(axis=0), 1.0))
    gap += _OTHERS_SHARE * (gap[other] - gap)
    usable = (onset >= _EARLIEST) & (anchors.sum(axis=0) > 1) & (anchors.sum(axis=0) > 1)[whole] & (slope > 0)
    # An early open group is left as reported, unless a fault is seen below it.
    usable &= (onset < open_age) | (open_age >= settings.replace_from)
    replaced, closed = m.has_rate & (age >= onset) & usable, np.zeros_like(rates)
    for scheme in schemes(replaced):
        closed[scheme.cells] = on_kannisto(
            m.ages[scheme.rows], (level + gap)[scheme.tables], slope[scheme.tables]
        )
    notes = [
        (
            key,
            note("old-ages-closed", age=onset[t], area=m.keys[whole[t]].area)
            if usable[t]
            else note("no-old-age-curve", open_age=open_age[t]),
        )
        for t, key in enumerate(m.keys)
    ]
    doubt = RateError(
        _SLOPE_ERROR * (middles - onset + 2.5) * replaced * (1 - closed), ["old-age slope"] * count
    )
    return Closed(replaced, closed, ratio(weights, rates), notes, [doubt])


def apply(m: Mortality, closed: Closed) -> Mortality:
    replaced = closed.replaced[:, m.tables]
    rates, anchors = m.own(closed.rates), m.own(closed.anchors)[..., 0]
    old, changed = np.flatnonzero(replaced.any(axis=1)), m.rates.copy()
    moved = np.einsum("at,atd->td", anchors, m.rates)
    changed[old] = np.where(replaced[old, :, None], rates[old] * moved, m.rates[old])
    return m.with_rates(changed, MODELLED, at=replaced).noting(closed.notes, rate_errors=closed.rate_errors)
