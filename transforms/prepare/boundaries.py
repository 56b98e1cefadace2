"""Censuses put on one set of boundaries, by moving whole counties."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import date
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from iranlife.schemas.text import key
from iranlife.transforms.keys import Period
from iranlife.transforms.prepare.counts import summed


class Move(NamedTuple):
    counted_on: date
    area: str
    county: str
    moved_to: str


class Transfer(NamedTuple):
    """A county that lies in one area at a census, and in another at the next."""

    county: str
    source: str
    target: str
    before: date
    after: date

    def usual_year(self, periods: Sequence[Period]) -> int:
        """The first year that is nearer to the later census."""
        later = [
            period.year for period in periods if period.middle - self.before > self.after - period.middle
        ]
        return min(later, default=max(period.year for period in periods) + 1)


def _traceable(counties: Sequence[tuple[date, str, str]]) -> dict[str, list[tuple[date, str, str]]]:
    """Each county's rows in order. One that shares its name in a census is left out of that census."""
    names = Counter((counted_on, key(county)) for counted_on, _, county in counties)
    rows = defaultdict(list)
    for row in sorted(counties):
        if names[row[0], key(row[2])] == 1:
            rows[key(row[2])].append(row)
    return rows


def transfers(counties: Sequence[tuple[date, str, str]]) -> list[Transfer]:
    """From each census's day, areas and counties. A county that was renamed or split is not traced."""
    return [
        Transfer(county, source, target, before, after)
        for rows in _traceable(counties).values()
        for (before, source, _), (after, target, county) in pairwise(rows)
        if source != target
    ]


def county_moves(
    counties: Sequence[tuple[date, str, str]], years: Mapping[Transfer, int], year: int
) -> tuple[Move, ...]:
    """What puts every census on the boundaries of `year`. `years` has the first year after each transfer."""
    lies_in: dict[str, str] = {}
    for transfer in sorted(years, key=lambda one: one.after):
        lies_in.setdefault(key(transfer.county), transfer.source)
        if year >= years[transfer]:
            lies_in[key(transfer.county)] = transfer.target
    rows = _traceable(counties) if lies_in else {}
    moves = [
        Move(counted_on, area, county, lies_in[name])
        for name in lies_in
        for counted_on, area, county in rows[name]
        if area != lies_in[name]
    ]
    return tuple(sorted(moves))


def with_counties_moved(people: pl.DataFrame, moves: Sequence[Move]) -> pl.DataFrame:
    """The people of each area, once its counties have moved."""
    if moves:
        moved = people.join(pl.DataFrame(moves), on=["counted_on", "area", "county"], how="left")
        people = moved.with_columns(area=pl.coalesce("moved_to", "area"))
    return summed(people, ["area", "sex", "year", "counted_on", "age", "n"], ["population"])
