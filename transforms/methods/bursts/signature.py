"""Whether a burst is a backlog of late registrations or a real shock, by its sexes, ages and length.

Epidemics strike the old of both sexes, and disasters strike all ages for a month or two. Neither spares men,
or strikes the young alone for months on end. Offices that clear old unregistered deaths do both, because the
deaths of women and children were missed most. The rules and their thresholds are ours.
"""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.methods.bursts.detection import ADULT, OLD

# Real shocks put at most this share of their deaths on women. An earthquake, of one month, may put more.
_MOST_WOMEN, _MOST_WOMEN_IN_A_DISASTER, _FEWEST_WOMEN = 0.56, 0.62, 0.3
# Violence kills so few women that a burst with a smaller share than this is never removed.
_WAR = 0.2
_DISASTER_MONTHS, _EPIDEMIC_MONTHS, _LONG_MONTHS = 2.2, 4.5, 3.5
# An age band counts as struck when its excess is this many standard errors, and this share of the worst
# band's.
_STRUCK, _STRUCK_SHARE = 1.5, 0.3


class Signature(NamedTuple):
    """Shares of the excess deaths, and the months that they effectively span.

    `women` is NaN with no sexes.
    """

    women: float
    women_error: float
    children: float
    old: float
    months: float


class Company(NamedTuple):
    """Whether other areas have backlogs at the time, the area has one within a year, and most have a wave."""

    in_campaign: bool = False
    near_backlog: bool = False
    in_wave: bool = False


def signature(excess: Floats, variance: Floats, bands: Ints) -> Signature:
    """From one burst's sexes by bands by months."""
    cells, errors = excess.sum(axis=-1), variance.sum(axis=-1)
    scores = np.vstack([cells, cells.sum(axis=0)]) / np.sqrt(np.vstack([errors, errors.sum(axis=0)]) + 1e-9)
    struck = scores.max(axis=0) >= min(max(_STRUCK, _STRUCK_SHARE * scores.max()), scores.max())
    cells, monthly = cells.clip(1e-9) * struck, excess[:, struck].sum(axis=(0, 1)).clip(1e-9)
    total, women, error = cells.sum(), np.nan, np.nan
    if len(cells) == 2:
        women, (of_men, of_women) = cells[1].sum() / total, (errors * struck + cells).sum(axis=1)
        error = np.sqrt(women**2 * of_men + (1 - women) ** 2 * of_women) / total
    ages = cells.sum(axis=0) / total
    return Signature(
        women,
        error,
        ages[bands < ADULT].sum(),
        ages[bands >= OLD].sum(),
        monthly.sum() ** 2 / (monthly**2).sum(),
    )


def stands_apart(part: Signature, rest: Signature, whole: Signature) -> bool:
    """Whether a part of a burst is like a real shock, while neither the rest nor the whole is."""
    real = [verdict(one, Company())[0] == "real" for one in (part, rest, whole)]
    return (real[0] or part.women < _FEWEST_WOMEN) and not any(real[1:])


def verdict(burst: Signature, company: Company) -> tuple[str, str]:
    """The verdict and the code of its reason."""
    disaster = burst.months <= _DISASTER_MONTHS and burst.children <= 0.55
    most = _MOST_WOMEN_IN_A_DISASTER if disaster else _MOST_WOMEN
    doubt = burst.women_error * (0.5 if company.in_campaign else 1.25)
    if burst.women - doubt > most:
        return "backlog", "burst-of-women"
    of_men = burst.women + doubt < _FEWEST_WOMEN
    if burst.months >= _LONG_MONTHS and burst.old < 0.5 and (burst.children > 0.2 or not of_men):
        return "backlog", "burst-of-the-young"
    if not of_men and not burst.women > most + 0.1:
        if (
            burst.children < 0.15
            and burst.old >= 0.5
            and (company.in_wave or burst.months <= _EPIDEMIC_MONTHS)
        ):
            return "real", "burst-like-an-epidemic"
        if disaster:
            return "real", "burst-like-a-disaster"
    if company.near_backlog and burst.months > 1.5 and burst.old < 0.5 and not burst.women < _WAR:
        return "backlog", "burst-near-a-backlog"
    return "unclear", "burst-unclear"
