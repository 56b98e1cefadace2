"""Deaths by month without backlogs, beside the person-years of each month."""

from typing import NamedTuple

import numpy as np

from iranlife.schemas.calendar import DAYS_A_YEAR
from iranlife.transforms.corrections.order import Corrected
from iranlife.transforms.counts import regrouped
from iranlife.transforms.methods.arrays import Flags, Floats, Ints

# As for standardised rates. Older ages are too often misstated to be kept apart.
_OPEN_AGE = 80
# Ours: the population is carried this many years beyond the middle of a year that has a table, and parts
# stand for their whole when they hold this share of its people.
_CARRIED, _COVERED = 1.5, 0.99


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


def monthly_counts(corrected: Corrected) -> MonthlyCounts | None:
    """None unless the recipe looks for bursts, and the deaths have months and a population."""
    classed, m = corrected.trail["bursts"].parameters, corrected.trail["population"].result
    if classed is None or not m.keys or (months := m.registry.months()) is None:
        return None
    deaths, in_burst = months.deaths.copy(), np.zeros(months.days.shape, dtype=bool)
    for burst in classed.bursts:
        if burst.verdict == "backlog":
            deaths[burst.area][..., burst.months] -= burst.excess
        else:
            in_burst[burst.area, burst.months] = True
    tables = m.keys.by_area_and_sex
    sexes = [sex for sex in months.sexes if any((area, sex) in tables for area in months.areas)]
    smallest = [area for area in months.areas if sexes and all((area, sex) in tables for sex in sexes)]
    used = [table for area in smallest for sex in sexes for table in tables[area, sex]]
    starts = m.has_rate[:, used].all(axis=1) & np.isin(m.ages, months.ages) & (m.ages <= _OPEN_AGE)
    if not used or not starts.any():
        return None
    people = regrouped(m.exposure, np.broadcast_to(starts[:, None], m.exposure.shape))[starts]
    people /= [m.registry.years(key.period) for key in m.keys]
    time = np.array([year + (month - 0.5) / 12 for year, month in months.dates])

    def monthly(area: str, sex: str) -> Floats:
        own = sorted(tables[area, sex], key=lambda table: m.keys[table].period)
        return _between_years(np.array([m.keys[t].period.year + 0.5 for t in own]), people[:, own], time)

    rows = [months.areas.index(area) for area in smallest]
    present = np.array([[monthly(area, sex) for sex in sexes] for area in smallest])
    days = months.days[rows] * present[:, :, 0].all(axis=1)
    holders = {area: m.registry.areas.lineage(area) for area in smallest}
    members = {}
    for area in sorted({area for lineage in holders.values() for area in lineage}):
        held = np.array([area in holders[one] for one in smallest])
        # A file may give an area's own deaths beside those of its parts.
        held = np.array(smallest) == area if area in holders else held
        if (area, sexes[0]) in tables:
            whole = monthly(area, sexes[0]).sum(axis=0)
            covered = (present[held, 0].sum(axis=(0, 1)) >= _COVERED * whole)[whole > 0]
            if 2 * covered.sum() > len(covered):
                members[area] = held
    deaths = deaths[rows][:, [months.sexes.index(sex) for sex in sexes]].clip(0)
    return MonthlyCounts(
        list(members),
        np.array(list(members.values()), dtype=float),
        sexes,
        m.ages[starts],
        time,
        np.add.reduceat(deaths, np.searchsorted(months.ages, m.ages[starts]), axis=2)
        * (days > 0)[:, None, None],
        present * days[:, None, None] / DAYS_A_YEAR,
        days,
        in_burst[rows],
        {key.period.year for key in m.keys},
    )
