"""Censuses put on one set of boundaries, by moving whole counties."""

from collections import Counter
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import polars as pl

from iranlife.schemas.text import key
from iranlife.transforms.prepare.counts import summed


class Move(NamedTuple):
    counted_on: date
    area: str
    county: str
    moved_to: str


def county_moves(counties: Sequence[tuple[date, str, str]], day: date) -> tuple[Move, ...]:
    """Of each census's areas and counties, those that lie in another area at the census nearest `day`.

    Counties are matched by name. One that was renamed or split, or shares its name, stays where it is.
    """
    names = Counter((counted_on, key(county)) for counted_on, _, county in counties)
    single = sorted(row for row in counties if names[row[0], key(row[2])] == 1)
    nearest = min((row[0] for row in single), key=lambda counted_on: abs(counted_on - day), default=None)
    lies_in = {key(county): area for counted_on, area, county in single if counted_on == nearest}
    moves = []
    for counted_on, area, county in single:
        moved_to = lies_in.get(key(county), area)
        if moved_to != area:
            moves.append(Move(counted_on, area, county, moved_to))
    return tuple(moves)


def with_counties_moved(people: pl.DataFrame, moves: Sequence[Move]) -> pl.DataFrame:
    """The people of each area, once its counties have moved."""
    if moves:
        moved = people.join(pl.DataFrame(moves), on=["counted_on", "area", "county"], how="left")
        people = moved.with_columns(area=pl.coalesce("moved_to", "area"))
    return summed(people, ["area", "sex", "year", "counted_on", "age", "n"], ["population"])
