"""Deaths by month without backlogs, beside the person-years of each month."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import NamedTuple

import numpy as np

from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.transforms.corrections.bursts import Burst
from iranlife.transforms.corrections.order import Corrected
from iranlife.transforms.counts import regrouped
from iranlife.transforms.methods.arrays import Flags, Floats, Ints
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.registry import Months

# As for standardised rates. Older ages are too often misstated to be kept apart.
_OPEN_AGE = 80
# Ours: the population is carried this many years beyond the middle of a year that has a table.
_CARRIED = 1.5
# Ours: parts stand for their whole when they hold this share of its people.
_COVERED = 0.99


class MonthlyCounts(NamedTuple):
    """`deaths` and `lived` are the smallest areas by sexes by ages by months. `days` lack sexes and ages.

    `members` is 1 where one of `areas` holds one of the smallest. `time` is each month's middle, in years.
    """

    areas: list[str]
    members: Floats
    sexes: list[str]
    ages: Ints
    time: Floats
    deaths: Floats
    lived: Floats
    days: Floats
    in_burst: Flags
    years_with_tables: set[int]


def _between_years(middles: Floats, people: Floats, time: Floats) -> Floats:
    """The population grows evenly from one year's middle to the next, and goes on so beyond the ends."""
    before = (np.searchsorted(middles, time) - 1).clip(0, max(len(middles) - 2, 0))
    after = np.minimum(before + 1, len(middles) - 1)
    along = (time - middles[before]) / np.maximum(middles[after] - middles[before], 1)
    logs = np.log(people.clip(0.5))
    near = abs(time[:, None] - middles).min(axis=1) <= _CARRIED
    return np.asarray(np.exp(logs[:, before] * (1 - along) + logs[:, after] * along) * near)


def _without_backlogs(months: Months, bursts: list[Burst]) -> tuple[Floats, Flags]:
    """The monthly deaths less those of backlogs, and flags of areas by months for the other bursts."""
    deaths = months.deaths.copy()
    in_burst = np.zeros(months.days.shape, dtype=bool)
    for burst in bursts:
        if burst.verdict == "backlog":
            deaths[burst.area][..., burst.months] -= burst.excess
        else:
            in_burst[burst.area, burst.months] = True
    return deaths, in_burst


def _with_population(m: Mortality, months: Months) -> tuple[list[str], list[str]]:
    """The sexes of the monthly deaths that have tables, and the areas that have tables for all of those."""
    tables = m.keys.by_area_and_sex
    sexes = [sex for sex in months.sexes if any((area, sex) in tables for area in months.areas)]
    if not sexes:
        return [], []
    return sexes, [area for area in months.areas if all((area, sex) in tables for sex in sexes)]


def _shared_groups(m: Mortality, months: Months, areas: list[str], sexes: list[str]) -> Flags:
    """The rows of `m` at which a group starts both in the monthly deaths and in all of these tables."""
    used = []
    for place in product(areas, sexes):
        used += m.keys.by_area_and_sex[place]
    return np.asarray(m.has_rate[:, used].all(axis=1) & np.isin(m.ages, months.ages) & (m.ages <= _OPEN_AGE))


def _by_month(m: Mortality, people: Floats, time: Floats, area: str, sex: str) -> Floats:
    """One population as ages by months, from `people`, which is ages by the tables of `m`."""
    own = sorted(m.keys.by_area_and_sex[area, sex], key=lambda table: m.keys[table].period)
    middles = m.keys.years[own].astype(np.float64) + 0.5
    return _between_years(middles, people[:, own], time)


def _members(
    m: Mortality, smallest: list[str], sex: str, present: Floats, by_month: Callable[[str, str], Floats]
) -> dict[str, Flags]:
    """For each area whose people the `smallest` cover in most months, which of them it holds.

    One `sex` decides this. `present` is its population, as the smallest areas by ages by months.
    """
    lineages = {area: m.registry.areas.lineage(area) for area in smallest}
    members = {}
    for area in sorted(set().union(*lineages.values())):
        if (area, sex) not in m.keys.by_area_and_sex:
            continue
        if area in smallest:
            # A file may give an area's own deaths beside those of its parts.
            held = np.array(smallest) == area
        else:
            held = np.array([area in lineages[one] for one in smallest])
        whole = by_month(area, sex).sum(axis=0)
        covered = (present[held].sum(axis=(0, 1)) >= _COVERED * whole)[whole > 0]
        if 2 * covered.sum() > len(covered):
            members[area] = held
    return members


def monthly_counts(corrected: Corrected) -> MonthlyCounts | None:
    """None unless the recipe looks for bursts, and the deaths have months and a population."""
    classed = corrected.trail["bursts"].parameters
    m = corrected.trail["population"].result
    if classed is None or not m.keys:
        return None
    months = m.registry.months()
    if months is None:
        return None
    sexes, smallest = _with_population(m, months)
    starts = _shared_groups(m, months, smallest, sexes)
    if not smallest or not starts.any():
        return None

    people = regrouped(m.exposure, np.broadcast_to(starts[:, None], m.exposure.shape))[starts]
    people /= [m.registry.years(key.period) for key in m.keys]
    time = np.array([year + (month - 0.5) / 12 for year, month in months.dates])
    by_month = partial(_by_month, m, people, time)
    present = np.array([[by_month(area, sex) for sex in sexes] for area in smallest])
    members = _members(m, smallest, sexes[0], present[:, 0], by_month)

    rows = [months.areas.index(area) for area in smallest]
    # A month without a population counts as one without days, and has no deaths.
    days = months.days[rows] * present[:, :, 0].all(axis=1)
    deaths, in_burst = _without_backlogs(months, classed.bursts)
    deaths = deaths[rows][:, [months.sexes.index(sex) for sex in sexes]].clip(0)
    deaths = np.add.reduceat(deaths, np.searchsorted(months.ages, m.ages[starts]), axis=2)
    return MonthlyCounts(
        areas=list(members),
        members=np.array(list(members.values()), dtype=float),
        sexes=sexes,
        ages=m.ages[starts],
        time=time,
        deaths=deaths * (days > 0)[:, None, None],
        lived=present * days[:, None, None] / DAYS_A_YEAR,
        days=days,
        in_burst=in_burst[rows],
        years_with_tables=set(m.keys.years.tolist()),
    )
