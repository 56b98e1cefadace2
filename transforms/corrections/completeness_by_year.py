"""completeness.by_year: c(t) = c · exp(h(t) - the mean of h between the censuses).

h is the rise in registration that an area's deaths show against its neighbours'. With three censuses or more,
c itself moves evenly from the middle of one interval to the middle of the next.
"""

from collections import defaultdict

import numpy as np

from iranlife.schemas.notes import note
from iranlife.transforms import panels
from iranlife.transforms.corrections.completeness_errors import from_age_five
from iranlife.transforms.corrections.completeness_estimates import Share
from iranlife.transforms.corrections.completeness_intervals import Dates
from iranlife.transforms.methods.arrays import Floats, ratio
from iranlife.transforms.methods.registers import levels
from iranlife.transforms.methods.registers.events import AMONG_NEIGHBOURS, FEWEST_YEARS, events
from iranlife.transforms.methods.registers.rises import FEWEST_AREAS, rises
from iranlife.transforms.mortality import Mortality, RateError

# Ours: a register may have this many standard errors more room to improve than its estimate says.
_ERRORS_OF_ROOM = 1.0
# A change of this much in ln completeness gets a note.
_WORTH_A_NOTE = 0.005


def _overlaps(m: Mortality, shares: list[Share]) -> Floats:
    """The share of each table's period that lies between its censuses."""
    pairs = {(share.dates, key.period) for key, share in zip(m.keys, shares, strict=True)}
    overlap = {(dates, period): dates.overlap(period) if dates else 0.0 for dates, period in pairs}
    return np.array([overlap[share.dates, key.period] for key, share in zip(m.keys, shares, strict=True)])


def _of_panel(panel: panels.Panel, shares: list[Share], overlaps: Floats) -> Floats:
    """The three arrays of `Rises`, each less its mean between the censuses."""
    present = panel.tables >= 0
    # Where no year lies between the censuses, all years serve.
    weights = (overlaps[panel.tables] + 1e-6) * present
    weights = ratio(weights, weights.sum(axis=2, keepdims=True))
    lacking = np.array(
        [_ERRORS_OF_ROOM * one.error - np.log(one.completeness) if one.dates else 0.0 for one in shares]
    )
    still_to_come = 0.5 - weights @ levels.timeline(panel.years)
    room = (weights * lacking[panel.tables]).sum(axis=2) / still_to_come.clip(0.4)
    own, _ = levels.among_neighbours(panel.years, *panel.years_lost())
    for shock in events(own, AMONG_NEIGHBOURS)[1]:
        own = own._replace(y=own.y - shock.effect)
    found = np.array(rises(own, room))
    return np.asarray(found - (found * weights).sum(axis=-1, keepdims=True))


def _rises(m: Mortality, shares: list[Share], overlaps: Floats) -> Floats:
    """The same by tables, totals included."""
    logs = np.zeros((3, len(m.keys)))
    for panel in panels.panels(m):
        if len(panel.areas) >= FEWEST_AREAS and len(panel.years) >= FEWEST_YEARS:
            logs += [panel.by_table(m, values) for values in _of_panel(panel, shares, overlaps)]
    # Completeness that was given for each year is the user's own word on the matter.
    logs *= [share.method != "given" for share in shares]
    adults = m.deaths * (m.ages >= 5)[:, None]
    for row in logs:
        change = panels.with_totals(m.keys, m.registry.areas, m.has_rate, adults * np.expm1(-row))
        row[:] = -np.log1p(ratio(change.sum(axis=0), adults.sum(axis=0)))
    return logs


def _across_intervals(m: Mortality, shares: list[Share], logs: Floats) -> tuple[Floats, Floats]:
    """ln c by tables, moving evenly between the intervals, and its distance from one value for all years.

    `logs` are ln c at the level of each table's own interval.
    """
    logs = logs.copy()
    distance = np.zeros(len(m.keys))
    for own in m.keys.by_area_and_sex.values():
        by_dates: dict[Dates, list[int]] = defaultdict(list)
        for table in own:
            if dates := shares[table].dates:
                by_dates[dates].append(table)
        if len(by_dates) < 2:
            continue
        tables = [table for each in by_dates.values() for table in each]
        middles = [(dates.first.toordinal() + dates.second.toordinal()) / 2 for dates in by_dates]
        values = np.array([logs[each].mean() for each in by_dates.values()])
        errors = np.array(
            [np.hypot(shares[each[0]].error, shares[each[0]].shared) for each in by_dates.values()]
        )
        # A difference between two intervals counts only as far as it stands out from their errors.
        apart = values - values.mean()
        apart *= ratio(apart**2, apart**2 + errors**2)
        distance[tables] = np.interp(
            [m.keys[table].period.middle.toordinal() for table in tables], middles, apart
        )
        logs[tables] = values.mean() + distance[tables]
    return logs, distance


def by_year(m: Mortality, shares: list[Share]) -> tuple[list[Share], list[RateError]]:
    """Each table's completeness in its own year, and the errors that cover the other readings."""
    overlaps = _overlaps(m, shares)
    rise, error, unexplained = _rises(m, shares, overlaps)
    given = np.log([share.completeness for share in shares])
    # Each interval's estimate holds the rise up to its own years.
    held = np.zeros(len(m.keys))
    intervals = defaultdict(list)
    for table, (key, share) in enumerate(zip(m.keys, shares, strict=True)):
        intervals[key.area, key.sex, share.dates].append(table)
    for tables in intervals.values():
        held[tables] = np.average(rise[tables], weights=overlaps[tables] + 1e-6)
    level, between_intervals = _across_intervals(m, shares, given - held)
    logs = np.minimum(level + rise, 0)

    said = note("completeness-by-year")
    yearly = []
    for share, value, moved in zip(
        shares, np.exp(logs).tolist(), abs(logs - given) > _WORTH_A_NOTE, strict=True
    ):
        yearly.append(
            share._replace(completeness=value, notes=(*share.notes, said) if moved else share.notes)
        )
    areas = [key.area for key in m.keys]
    return yearly, [
        RateError(from_age_five(m, error), [f"rise/{area}" for area in areas]),
        RateError(from_age_five(m, -unexplained), [f"unexplained/{area}" for area in areas], one_sided=True),
        RateError(from_age_five(m, between_intervals), ["intervals"] * len(areas), one_sided=True),
    ]
