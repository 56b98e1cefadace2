"""old_ages.curve = "coherent": one Kannisto slope for both sexes and all parts of a country.

Overstated ages make rates too low, and they do so first for men and in poor areas. So the slope is fitted
where ages are believed longest: in the largest area, for the sex whose ages hold up to the higher age. The
other sex follows that slope from its own last believable group. Where no age is found overstated, each table
has a slope of its own. Otherwise a part keeps the distance from its whole that it has at the believable ages.
The rules and constants are ours.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import OldAges
from iranlife.schemas.notes import note
from iranlife.transforms.corrections.standard import standard_of
from iranlife.transforms.counts import open_ages, regrouped, schemes
from iranlife.transforms.keys import Key, Keys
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
_OTHERS_SHARE = 0.25
# Registered deaths at the oldest ages are believed if, over all years, they are within this ratio of the
# curve.
_AGREEMENT = 1.2
# A table's own deaths count against its whole's as if the whole's ratio to the curve rested on this many.
_PRIOR_DEATHS = 200
_OTHER_SEX = {"male": "female", "female": "male", "both": "both"}


class Closed(NamedTuple):
    """The `rates` of the `replaced` cells. In a draw they move with the rates that `anchors` weighs."""

    replaced: Flags
    rates: Floats
    anchors: Floats
    notes: Notes
    rate_errors: list[RateError]
    # The rates of the shocks that are set aside, if the curve changes them.
    shocks: Floats | None = None


def _over_years(counts: Floats, starts: Flags) -> Floats:
    """The sum of the tables' counts in each of the age groups that one column of `starts` marks."""
    return regrouped(counts.sum(axis=1, keepdims=True), starts)[starts]


def _onsets(m: Mortality, tables: dict[str, list[int]], latest: int) -> dict[str, int]:
    """For each sex of one area, the age at which overstatement begins, from all its years together."""
    every = [table for own in tables.values() for table in own]
    starts = m.has_rate[:, every].all(axis=1, keepdims=True) & (m.ages % 5 == 0)[:, None]
    ages = m.ages[starts[:, 0]]
    logs = {}
    variances = {}
    for sex, own in tables.items():
        deaths = m.deaths[:, own]
        exposure = m.exposure[:, own]
        corrected = _over_years(m.rates[:, own, 0] * exposure, starts)
        logs[sex] = np.log(ratio(corrected, _over_years(exposure, starts)).clip(1e-9))
        variances[sex] = 1 / (_over_years(deaths, starts) + 0.5)
    found = {}
    for sex in tables:
        rise = np.diff(logs[sex], prepend=-np.inf)
        noise = variances[sex] + np.roll(variances[sex], 1)
        wrong = rise + 2 * np.sqrt(noise) < _LEAST_RISE * np.diff(ages, prepend=0)
        if sex != "female" and {"male", "female"} <= set(tables):
            wrong |= logs["male"] - logs["female"] + 2 * np.sqrt(variances["male"] + variances["female"]) < 0
        found[sex] = int(min([latest, *ages[-1:], *ages[wrong & (ages >= _EARLIEST)]]))
    return found


def _of_other_sex(keys: Keys) -> Ints:
    """For each table, the position of the other sex's table, or its own if there is none."""
    others = (Key(area, _OTHER_SEX[sex], period) for area, sex, period in keys)
    return np.array([keys.position.get(key, table) for table, key in enumerate(others)], dtype=int)


def _onsets_of_wholes(m: Mortality, is_whole: list[bool], latest: int) -> tuple[Ints, Ints, Ints]:
    """Three arrays by tables, which are filled only for the tables that are their own standard.

    They are the age at which overstatement begins, the earliest such age among the area's sexes, and the
    table of the same area and period whose sex can be believed longest.
    """
    onset, earliest, reference = np.zeros((3, len(m.keys)), dtype=int)
    for area, tables in m.keys.by_area.items():
        wholes = [table for table in tables if is_whole[table]]
        if not wholes:
            continue
        by_sex: dict[str, list[int]] = {}
        for table in wholes:
            by_sex.setdefault(m.keys[table].sex, []).append(table)
        onsets = _onsets(m, by_sex, latest)
        best_sex = max(onsets, key=lambda sex: (onsets[sex], sex == "both"))
        for table in wholes:
            key = m.keys[table]
            onset[table] = onsets[key.sex]
            earliest[table] = min(onsets.values())
            best = m.keys.position.get(Key(area, best_sex, key.period), table)
            reference[table] = best if best in wholes else table
    return onset, earliest, reference


def _gap_from_whole(m: Mortality, whole: Ints, anchors: Flags) -> tuple[Floats, Floats]:
    """ln(each table's rates / its whole's) over the `anchors`, and each age's weight in that mean."""
    rates = m.rates[..., 0]
    exposure = m.exposure[:, whole]
    whole_rates = ratio(regrouped(rates[:, whole] * exposure, m.has_rate), regrouped(exposure, m.has_rate))
    expected = anchors * whole_rates * m.exposure
    weights = ratio(expected, expected.sum(axis=0))
    gap = np.log(ratio((weights * ratio(rates, whole_rates)).sum(axis=0), weights.sum(axis=0), 1.0))
    return gap, weights


def _to_registered(m: Mortality, closed: Floats, whole: Ints) -> Floats:
    """For each table, the factor that brings the curve to the registered deaths, or 1 where they differ much.

    A curve carries the trend of younger ages upward, though mortality falls more slowly among the oldest.
    """
    registered = m.completeness[:, 0]
    deaths = (m.rates[..., 0] * m.exposure * (closed > 0)).sum(axis=0) * registered
    due = (closed * m.exposure).sum(axis=0) * registered
    agrees = np.zeros(len(m.keys), dtype=bool)
    for tables in m.keys.by_area.values():
        agrees[tables] = abs(np.log((deaths[tables].sum() + 0.5) / (due[tables].sum() + 0.5))) < np.log(
            _AGREEMENT
        )
    of_whole = ((deaths + _PRIOR_DEATHS) / (due + _PRIOR_DEATHS))[whole]
    factors = of_whole * (deaths + _PRIOR_DEATHS) / (due * of_whole + _PRIOR_DEATHS)
    return np.where(agrees[whole] & (due > 0), factors, 1.0)


def fit(m: Mortality, settings: OldAges) -> Closed:
    count = len(m.keys)
    own = np.arange(count)
    standard = standard_of(m, m.has_rate & (m.ages >= 50)[:, None]).table
    whole = np.where(standard >= 0, standard, own)
    onset, earliest, reference = _onsets_of_wholes(m, (whole == own).tolist(), settings.replace_from)
    open_age = open_ages(m.ages, m.has_rate)
    onset = np.minimum(np.where(whole == own, onset, earliest[whole]), open_age)

    # The anchors are the believable groups just below the onset, through which the curve is fitted.
    age = m.ages[:, None]
    rates = m.rates[..., 0]
    anchors = (
        m.has_rate
        & (age < onset)
        & (age >= onset - (settings.replace_from - settings.fit_from))
        & (rates > 0)
        & (rates < 1)
    )
    middles = np.zeros_like(rates)
    logits = np.log(ratio(rates, 1 - rates).clip(1e-12))
    for scheme in schemes(m.has_rate):
        middles[scheme.cells] = midpoints(m.ages[scheme.rows])[:, None]
    # Where every age below the curve can be believed, there is no need to lean on the whole.
    believed = (earliest[whole] == settings.replace_from) & (anchors.sum(axis=0) > 1)
    other = m.keys.derived(_of_other_sex)
    whole = np.where(believed, own, whole)
    slope = np.zeros(count)
    for scheme in schemes(anchors & (whole == own)):
        slope[scheme.tables] = fit_kannisto(middles[scheme.rows, scheme.tables[0]], rates[scheme.cells])[1]
    slope = np.where(believed, slope + _OTHERS_SHARE * (slope[other] - slope), slope[reference[whole]])
    # Where the sexes break down at different ages, the earlier one goes on from its last believable group.
    last = anchors & (age == (age * anchors).max(axis=0))
    level_at = np.where(believed | (onset < onset[reference[whole]]), last, anchors)
    level = ratio(((logits - slope * middles) * level_at).sum(axis=0), level_at.sum(axis=0) * 1.0)[whole]
    gap, weights = _gap_from_whole(m, whole, anchors)
    gap += _OTHERS_SHARE * (gap[other] - gap)

    enough = anchors.sum(axis=0) > 1
    usable = (onset >= _EARLIEST) & enough & enough[whole] & (slope > 0)
    # An early open group is left as reported, unless a fault is seen below it.
    usable &= (onset < open_age) | (open_age >= settings.replace_from)
    replaced = m.has_rate & (age >= onset) & usable
    closed = np.zeros_like(rates)
    for scheme in schemes(replaced):
        closed[scheme.cells] = on_kannisto(
            m.ages[scheme.rows], (level + gap)[scheme.tables], slope[scheme.tables]
        )
    if settings.follow_deaths:
        closed *= np.where(believed, _to_registered(m, closed, np.where(standard >= 0, standard, own)), 1)
    notes = []
    for table, key in enumerate(m.keys):
        if usable[table]:
            notes.append((key, note("old-ages-closed", age=onset[table], area=m.keys[whole[table]].area)))
        else:
            notes.append((key, note("no-old-age-curve", open_age=open_age[table])))
    size = _SLOPE_ERROR * (middles - onset + 2.5) * replaced * (1 - closed)
    slope_error = RateError(size, ["old-age slope"] * count)
    shocks = m.shocks
    if settings.follow_deaths and shocks is not None:
        # The ages of a shock's deaths are as overstated as any others, so it is raised as the whole's rates
        # are.
        shocks = shocks * np.where(replaced & replaced[:, whole], ratio(closed, rates, 1.0)[:, whole], 1)
    return Closed(replaced, closed, ratio(weights, rates), notes, [slope_error], shocks)


def apply(m: Mortality, closed: Closed) -> Mortality:
    replaced = closed.replaced[:, m.tables]
    rates = m.own(closed.rates)
    anchors = m.own(closed.anchors)[..., 0]
    old = np.flatnonzero(replaced.any(axis=1))
    changed = m.rates.copy()
    moved = np.einsum("at,atd->td", anchors, m.rates)
    changed[old] = np.where(replaced[old, :, None], rates[old] * moved, m.rates[old])
    if not m.draws:
        m = replace(m, shocks=closed.shocks)
    return m.with_rates(changed, MODELLED, at=replaced).noting(closed.notes, rate_errors=closed.rate_errors)
