"""nax: the years lived in an age group by those who die in it."""

import numpy as np

from iranlife.schemas.rules import InfantRule, Rules
from iranlife.transforms.methods.arrays import Floats, Ints, along_ages, midpoints

# Andreev and Kingkade (2015), by m0: two breaks, then intercept and slope for each of three segments.
_ANDREEV_KINGKADE = {
    "male": ((0.023, 0.08307), (0.14929, 0.02832, 0.29915), (-1.99545, 3.26021, 0.0)),
    "female": ((0.01724, 0.06891), (0.14903, 0.04667, 0.31411), (-2.05527, 3.88089, 0.0)),
}
# Coale, Demeny and Vaughan (1983), West, by q0: intercept, slope, and the value once q0 reaches 0.1.
_COALE_DEMENY_A0 = {"male": (0.0425, 2.875, 0.33), "female": (0.05, 3.0, 0.35)}
_COALE_DEMENY_A1 = {"male": (1.653, -3.013, 1.352), "female": (1.524, -1.627, 1.361)}
# Greville's series holds while n·m is small. Between these values it gives way to a constant hazard.
_SERIES_HOLDS = 1.5
_SERIES_FAILS = 2.0


def _infant_years(m0: Floats, sex: str, rule: InfantRule) -> Floats:
    if rule == "ak":
        breaks, intercepts, slopes = _ANDREEV_KINGKADE[sex]
        segment = (m0 >= breaks[0]).astype(np.intp) + (m0 >= breaks[1])
        years: Floats = np.take(intercepts, segment) + np.take(slopes, segment) * m0
        return years
    intercept, slope, plateau = _COALE_DEMENY_A0[sex]
    # The rule is in q0, and q0 depends on a0: together they make a quadratic.
    m0 = np.minimum(m0, 0.2)
    linear = 1 + m0 * (1 - intercept)
    q0 = 2 * m0 / (linear + np.sqrt(linear**2 - 4 * slope * m0**2))
    return np.where(q0 < 0.1, intercept + slope * q0, plateau)


def _child_years(q0: Floats, sex: str) -> Floats:
    intercept, slope, plateau = _COALE_DEMENY_A1[sex]
    return np.where(q0 < 0.1, intercept + slope * q0, plateau)


def constant_hazard_years(widths: Floats, rates: Floats) -> Floats:
    """nax where the force of mortality does not change within the group."""
    hazard = np.clip(widths * rates, 1e-4, 500)
    # In single precision the exponential may be infinite, and its reciprocal is then rightly nought.
    with np.errstate(over="ignore"):
        return widths * (1 / hazard - 1 / np.expm1(hazard))


def _greville(ages: Ints, rates: Floats) -> Floats:
    """n/2 - n²/12·(m - k), where k is the slope of ln m between the neighbouring groups."""
    widths = along_ages(np.diff(ages), rates)
    middles = midpoints(ages)
    slope = np.empty_like(rates[:-1])
    with np.errstate(all="ignore"):
        np.divide(rates[2:], rates[:-2], out=slope[1:])
        slope[0] = rates[1] / rates[0]
        np.log(slope, out=slope)
    slope /= along_ages(np.append(middles[1] - middles[0], middles[2:] - middles[:-2]), rates)
    slope[~np.isfinite(slope)] = 0.0
    # Between single years anything steeper is noise, or the fall from infancy.
    steepest = np.where(widths > 1, 3 / widths, 0.15)
    np.minimum(slope, steepest, out=slope)
    np.maximum(slope, -steepest, out=slope)
    slope -= rates[:-1]
    slope *= widths**2 / 12
    slope += widths / 2
    return slope


def _by_sex(male: Floats, female: Floats, male_share: Floats | float) -> Floats:
    return female + male_share * (male - female)


def _set_childhood(years: Floats, ages: Ints, m0: Floats, male_share: Floats | float, rules: Rules) -> None:
    """Put a0 in the first row of `years`, and 4a1 in the second if that group is 1-4."""
    rule = rules.infant_rule
    if isinstance(rule, str):
        years[0] = _by_sex(_infant_years(m0, "male", rule), _infant_years(m0, "female", rule), male_share)
    else:
        years[0] = rule
    if len(ages) <= 2 or ages[2] != 5:
        return
    if rules.a1_4 is not None:
        years[1] = rules.a1_4
    elif rules.ax != "chiang":
        q0 = m0 / (1 + (1 - years[0]) * m0)
        years[1] = _by_sex(_child_years(q0, "male"), _child_years(q0, "female"), male_share)


def years_lived(ages: Ints, rates: Floats, male_share: Floats | float, rules: Rules) -> Floats:
    """nax for every closed group."""
    closed = rates[:-1]
    if not len(closed):
        return closed.copy()
    widths = along_ages(np.diff(ages), rates)
    years = _greville(ages, rates) if rules.ax == "un" else np.zeros_like(closed) + widths / 2
    if ages[0] == 0 and ages[1] == 1:
        _set_childhood(years, ages, rates[0], male_share, rules)
    return _kept_possible(years, widths, closed, gradually=rules.ax == "un")


def _kept_possible(years: Floats, widths: Floats, rates: Floats, gradually: bool) -> Floats:
    """At high rates every rule for nax gives q above 1, so there it gives way to a constant hazard."""
    highest = np.fmax.reduce(rates.reshape(len(rates), -1), axis=1, initial=0.0) * widths.ravel()
    for age in np.flatnonzero(highest > 1):
        hazard = widths[age] * rates[age]
        weight = np.zeros_like(hazard)
        if gradually:
            weight = np.clip((hazard - _SERIES_HOLDS) / (_SERIES_FAILS - _SERIES_HOLDS), 0, 1)
        weight = np.where((hazard >= _SERIES_FAILS) | (years[age] * rates[age] >= 1), 1.0, weight)
        years[age] += weight * (constant_hazard_years(widths[age], rates[age]) - years[age])
    return years
