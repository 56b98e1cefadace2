"""Whether a burst is a backlog of late registrations or a real shock, by its sexes, ages and length.

Epidemics strike the old of both sexes, and disasters strike all ages for a month or two. Neither spares men,
or strikes the young alone for months on end. Offices that clear old unregistered deaths do both, because the
deaths of women and children were missed most. The rules and their thresholds are ours.
"""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats, Ints
from iranlife.transforms.methods.bursts.detection import ADULT, OLD

# Real shocks put at most this share of their deaths on women.
_MOST_WOMEN = 0.56
# An earthquake strikes those who are at home, and may put more.
_MOST_WOMEN_IN_A_DISASTER = 0.62
# A burst whose share of women is this far above those bounds is never called real, however large its error.
_WOMEN_MARGIN = 0.1
# With a smaller share of women a burst is one of men, and is like neither an epidemic nor a disaster.
_FEWEST_WOMEN = 0.3
# Violence kills so few women that a burst with a smaller share is not removed for lying near a backlog.
_WOMEN_IN_A_WAR = 0.2
# The share of women must pass a bound by this many standard errors.
_ERRORS = 1.25
# Fewer are needed when other areas clear backlogs at the same time.
_ERRORS_IN_A_CAMPAIGN = 0.5

# A disaster's deaths are registered within about two months.
_DISASTER_MONTHS = 2.2
# A local epidemic passes within this many months. A wave that most areas share may last longer.
_EPIDEMIC_MONTHS = 4.5
# No real shock kills mostly the young for this many months.
_LONG_MONTHS = 3.5
# A burst no longer than this may be an accident, even if it lies near a backlog.
_ACCIDENT_MONTHS = 1.5

# A disaster strikes all ages, so children are at most this share of its deaths.
_MOST_CHILDREN_IN_A_DISASTER = 0.55
# An epidemic spares most children.
_MOST_CHILDREN_IN_AN_EPIDEMIC = 0.15
# A long burst of men may be a war, unless children are over this share of it.
_MOST_CHILDREN_IN_A_WAR = 0.2
# The old are at least this share of an epidemic's deaths. A burst with fewer is one of the young.
_FEWEST_OLD_IN_AN_EPIDEMIC = 0.5

# An age band counts as struck when its excess is this many standard errors, so that noise sets no share.
_STRUCK = 1.5
# Its standard errors must also be this share of the worst band's.
_STRUCK_SHARE = 0.3


class Signature(NamedTuple):
    """Shares of a burst's excess deaths, and the months that they effectively span.

    `women` and its standard error are NaN where deaths are not given by sex. `months` is (Σw)² / Σw², for the
    monthly excess w.
    """

    women: float
    women_error: float
    children: float
    old: float
    months: float


class Circumstances(NamedTuple):
    """Evidence from outside a burst.

    `in_campaign`: several areas have backlogs in the same months. `near_backlog`: its own area has one within
    a year. `in_wave`: many areas have an epidemic wave in the same months.
    """

    in_campaign: bool = False
    near_backlog: bool = False
    in_wave: bool = False


def _struck_bands(cells: Floats, variances: Floats) -> Flags:
    """The bands whose excess, in either sex or in both together, stands out. The worst band always does."""
    excess = np.vstack([cells, cells.sum(axis=0)])
    errors = np.sqrt(np.vstack([variances, variances.sum(axis=0)]) + 1e-9)
    scores = (excess / errors).max(axis=0)
    worst = scores.max()
    return np.asarray(scores >= min(max(_STRUCK, _STRUCK_SHARE * worst), worst))


def signature(excess: Floats, variance: Floats, bands: Ints) -> Signature:
    """From one burst's excess deaths and their variance, as sexes by bands by months."""
    cells = excess.sum(axis=-1)
    variances = variance.sum(axis=-1)
    struck = _struck_bands(cells, variances)
    cells = cells.clip(1e-9) * struck
    total = cells.sum()
    women = np.nan
    women_error = np.nan
    if len(cells) == 2:
        women = cells[1].sum() / total
        of_men, of_women = (variances * struck + cells).sum(axis=1)
        women_error = np.sqrt(women**2 * of_men + (1 - women) ** 2 * of_women) / total
    ages = cells.sum(axis=0) / total
    monthly = excess[:, struck].sum(axis=(0, 1)).clip(1e-9)
    return Signature(
        women=women,
        women_error=women_error,
        children=ages[bands < ADULT].sum(),
        old=ages[bands >= OLD].sum(),
        months=monthly.sum() ** 2 / (monthly**2).sum(),
    )


def _is_real(burst: Signature) -> bool:
    alone, _ = verdict(burst, Circumstances())
    return alone == "real"


def stands_apart(part: Signature, rest: Signature, whole: Signature) -> bool:
    """Whether a part of a burst is real or is of men, while neither the rest nor the whole is real."""
    if _is_real(rest) or _is_real(whole):
        return False
    return _is_real(part) or part.women < _FEWEST_WOMEN


def _like_a_disaster(burst: Signature) -> bool:
    return burst.months <= _DISASTER_MONTHS and burst.children <= _MOST_CHILDREN_IN_A_DISASTER


def _like_an_epidemic(burst: Signature, circumstances: Circumstances) -> bool:
    of_the_old = burst.old >= _FEWEST_OLD_IN_AN_EPIDEMIC and burst.children < _MOST_CHILDREN_IN_AN_EPIDEMIC
    return of_the_old and (circumstances.in_wave or burst.months <= _EPIDEMIC_MONTHS)


def _long_and_young(burst: Signature, of_men: bool) -> bool:
    """Whether it strikes the young for months on end, and is no war."""
    like_a_war = of_men and burst.children <= _MOST_CHILDREN_IN_A_WAR
    return burst.months >= _LONG_MONTHS and burst.old < _FEWEST_OLD_IN_AN_EPIDEMIC and not like_a_war


def _may_belong_to_a_backlog(burst: Signature) -> bool:
    """Whether it strikes the young, and is neither an accident nor violence."""
    violent = burst.women < _WOMEN_IN_A_WAR
    return burst.months > _ACCIDENT_MONTHS and burst.old < _FEWEST_OLD_IN_AN_EPIDEMIC and not violent


def verdict(burst: Signature, circumstances: Circumstances) -> tuple[str, str]:
    """The verdict and the code of its reason. The first rule that holds decides.

    Without sexes the share of women is NaN, so that every comparison with it is false.
    """
    disaster = _like_a_disaster(burst)
    most_women = _MOST_WOMEN_IN_A_DISASTER if disaster else _MOST_WOMEN
    errors = _ERRORS_IN_A_CAMPAIGN if circumstances.in_campaign else _ERRORS
    margin = burst.women_error * errors
    if burst.women - margin > most_women:
        return "backlog", "burst-of-women"

    of_men = burst.women + margin < _FEWEST_WOMEN
    if _long_and_young(burst, of_men):
        return "backlog", "burst-of-the-young"

    of_one_sex = of_men or burst.women > most_women + _WOMEN_MARGIN
    if not of_one_sex:
        if _like_an_epidemic(burst, circumstances):
            return "real", "burst-like-an-epidemic"
        if disaster:
            return "real", "burst-like-a-disaster"

    if circumstances.near_backlog and _may_belong_to_a_backlog(burst):
        return "backlog", "burst-near-a-backlog"
    return "unclear", "burst-unclear"
