"""The year from which a register counts a county's deaths in its new area.

A register may follow a change of boundaries late, or count even its earlier years on the new ones. If deaths
and people do not cover the same land, the levels of both areas step by the county's share of their people. So
each year is tried, and the one that leaves the two areas' levels smoothest is taken. The rule is ours.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.notes import note
from iranlife.transforms.keys import Period
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.registers.events import misfit
from iranlife.transforms.methods.registers.levels import FEWEST_NEIGHBOURS, Levels, alone, among_neighbours
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.panels import panels
from iranlife.transforms.prepare.boundaries import Transfer
from iranlife.transforms.registry import Break

# Another year than the one nearest to the censuses must lower χ² by this much.
_EVIDENCE = 4.0
# Most deaths are of people of this age or more.
_OLD = 60


class Dated(NamedTuple):
    """The first year in which the county lies in its new area, and the breaks that this leaves."""

    year: int
    breaks: list[Break]


def _levels(m: Mortality) -> dict[str, tuple[Levels, int]]:
    found: dict[str, tuple[Levels, int]] = {}
    for panel in panels(m):
        counts = panel.years, *panel.older_adults()
        levels = among_neighbours(*counts)[0] if len(panel.areas) >= FEWEST_NEIGHBOURS else alone(*counts)
        found |= {area: (levels, row) for row, area in enumerate(panel.areas)}
    return found


def _offsets(transfer: Transfer, people: pl.DataFrame) -> dict[str, float]:
    """What each area's level gains while its people are on the later boundaries and its deaths are not."""
    old = people.filter(pl.col("age") >= _OLD, counted_on=transfer.after)
    county = old.filter(area=transfer.target, county=transfer.county)["population"].sum()
    offsets = {}
    for area, sign in ((transfer.source, 1), (transfer.target, -1)):
        whole = old.filter(area=area)["population"].sum()
        if whole > county:
            offsets[area] = float(np.log1p(sign * float(county) / float(whole)))
    return offsets


def _dated(
    transfer: Transfer, periods: Sequence[Period], levels: dict[str, tuple[Levels, int]], people: pl.DataFrame
) -> Dated:
    usual = transfer.usual_year(periods)
    years = sorted({period.year for period in periods})
    # After the later census, the new boundaries are certain.
    candidates = np.array(
        sorted({usual, *(period.year for period in periods if period.start <= transfer.after)})
    )
    offsets = {area: offset for area, offset in _offsets(transfer, people).items() if area in levels}
    misfits: dict[str, Floats] = {}
    for area, offset in offsets.items():
        own, row = levels[area]
        misfits[area] = misfit(own, row, np.where(own.years < candidates[:, None], offset, 0.0))
    best = int((sum(misfits.values()) + _EVIDENCE * (candidates != usual)).argmin())
    year = int(candidates[best])

    breaks = []
    if years[0] < year <= years[-1]:
        said = note("territory-changed", year=year, county=transfer.county, area=transfer.target)
        breaks += [
            Break(area, year, "territory", None, 1.0, said) for area in (transfer.source, transfer.target)
        ]
    for area, own_misfit in misfits.items():
        # The censuses speak for the usual year, so there the area's deaths need only lean the same way.
        doubts = own_misfit[best] - own_misfit - _EVIDENCE * (candidates != usual)
        own_year = int(candidates[doubts.argmax()])
        if doubts.max() > 0:
            # The area's deaths show the move in another year, or do not show the one that was taken.
            at, step = (own_year, -offsets[area]) if own_year > years[0] else (year, offsets[area])
            said = note(
                "territory-doubted", year=at, county=transfer.county, percent=f"{100 * np.expm1(step):+.0f}"
            )
            breaks.append(Break(area, at, "territory", float(np.exp(step)), 0.0, said))
    return Dated(year, breaks)


def dated(found: Sequence[Transfer], latest: Mortality, people: pl.DataFrame) -> dict[Transfer, Dated]:
    """`latest` has the population on the latest boundaries, and `people` has the censuses by county."""
    periods = sorted({key.period for key in latest.registry.deaths.keys})
    levels = _levels(latest)
    return {transfer: _dated(transfer, periods, levels, people) for transfer in found}
