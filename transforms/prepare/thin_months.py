"""Months that hold only a part of their deaths, as the last ones of a file often do. The rules are ours."""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats, ratio
from iranlife.transforms.methods.registers.levels import median
from iranlife.transforms.prepare.gaps import FEWEST_MONTHS
from iranlife.transforms.registry import Months

# A thin month has under this share of the usual deaths, and lacks this many standard errors.
_SHARE = 0.7
_ERRORS = 5
# Holidays delay registration within a year. Unless they end it, thin months must be under this share.
_SHARE_WITHIN_YEAR = 0.55


class ThinYear(NamedTuple):
    """`factor` makes the year's deaths whole, and the thin months then hold `share` of them."""

    months: list[int]
    factor: float
    share: float


def _by_year(months: Months, values: Floats) -> Floats:
    """Areas by dates, as areas by years by twelve months, with nought outside the dates."""
    padding = (months.dates[0][1] - 1, 12 - months.dates[-1][1])
    return np.pad(values, ((0, 0), padding)).reshape(len(values), -1, 12)


def _thin(deaths: Floats, days: Floats) -> Flags:
    """The usual level is the lowest of three years', so that a month after an epidemic is not thin."""
    middle = median(ratio(deaths, days, np.nan), 2)
    middle[(days > 0).sum(axis=2) < FEWEST_MONTHS] = np.inf
    around = np.pad(middle, ((0, 0), (1, 1), (0, 0)), constant_values=np.inf)
    lowest = np.minimum.reduce([around[:, :-2], middle, around[:, 2:]])
    due = np.where(np.isfinite(lowest), lowest, 0) * days
    return np.asarray((deaths < _SHARE * due) & (due - deaths > _ERRORS * np.sqrt(due)))


def _season(deaths: Floats, days: Floats, thin: Flags) -> Floats:
    """Each month's deaths a day, over those of its year. The areas tell it, or else the other years."""
    daily = ratio(deaths, days * ~thin, np.nan)
    relative = ratio(daily, median(daily, 2), np.nan)
    of_other_years = median(relative, (0, 1))
    season = np.where(np.isfinite(relative).mean(axis=0) >= 0.5, median(relative, 0), of_other_years)
    return np.where(season > 0, season, 1)


def _is_short(deaths: Floats, due: Floats, thin: Flags) -> bool:
    """Whether a year's thin months lack many deaths, for which its later months do not make up."""
    shortfall = (due - deaths)[thin].sum()
    later = ~thin & (np.arange(12) > thin.argmax())
    made_up = (deaths - due)[later].sum()
    is_deep = thin[-1] or deaths[thin].sum() < _SHARE_WITHIN_YEAR * due[thin].sum()
    return bool(is_deep and shortfall > max(2 * made_up, 0))


def thin_years(months: Months) -> dict[tuple[str, int], ThinYear]:
    """By area and year. Only a year with all its months is judged."""
    deaths = _by_year(months, months.deaths.sum(axis=(1, 2)))
    days = _by_year(months, months.days)
    whole = (days > 0).all(axis=2, keepdims=True)
    # A small area alone cannot show what all of them together do.
    together = _thin((deaths * whole).sum(axis=0, keepdims=True), (days * whole).max(axis=0, keepdims=True))
    thin = whole & (_thin(deaths, days) | together)
    weights = _season(deaths, days, thin) * days
    found = {}
    for area, year in np.argwhere(thin.any(axis=2)):
        own = deaths[area, year]
        weight = weights[area, year]
        lacking = thin[area, year]
        if (~lacking).sum() < FEWEST_MONTHS:
            continue
        due = weight * np.median((own / weight)[~lacking])
        if not _is_short(own, due, lacking):
            continue
        total = np.where(lacking, due, own).sum()
        found[months.areas[area], months.dates[0][0] + int(year)] = ThinYear(
            (np.flatnonzero(lacking) + 1).tolist(),
            float(total / own.sum()),
            float(due[lacking].sum() / total),
        )
    return found
