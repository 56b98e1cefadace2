"""Which counts of the population go with a register's deaths, and which of them are censuses."""

import json
from collections.abc import Sequence
from datetime import date
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from iranlife.transforms.keys import years_between

if TYPE_CHECKING:
    from iranlife.pipeline.compute.registries import Holdings

_TOTALS = """SELECT dataset, holder, sum(people) FROM (
    SELECT dataset, area, sum(value) / count(DISTINCT counted_on) AS people FROM counts
    WHERE measure = 'population' AND list_contains($names::VARCHAR[], dataset) GROUP BY ALL
) JOIN _holders() USING (area) WHERE holder = area OR dataset IN (SELECT unnest($whole::VARCHAR[]))
    GROUP BY ALL"""
_COUNTS = """SELECT DISTINCT counted_on, c.dataset, c.file, options FROM counts c
JOIN catalog_files f ON (f.dataset, f.file, f.state) = (c.dataset, c.file, 'current')
WHERE measure = 'population' AND list_contains($names::VARCHAR[], c.dataset) ORDER BY ALL"""
# Two counts of one area are of the same people if neither is this many times the other.
_ALIKE = 1.6
# As in transforms/exposure.py: how far one count reaches, and how far two do.
_LONE_REACH = 1
_REACH = 5
_CENSUS_GAPS = range(4, 16)
# Counts this near together are yearly estimates.
_YEARLY = 1.5


def _reach(held: "Holdings", areas: Sequence[str]) -> set[str]:
    return {code for area in areas for code in held.areas.lineage(area)}


def _same_people(held: "Holdings", chosen: Sequence[str], others: Sequence[str]) -> list[str]:
    """Those of the `others` that count about as many people as the `chosen`, in the areas that both have.

    A pension fund's members may be labelled Iran, and must never meet the census.
    """
    if not chosen or not others:
        return []
    names = [*chosen, *others]
    censuses = [name for name in names if held.described[name].availability != "user"]
    totals = {
        (name, area): people for name, area, people in held.db.rows(_TOTALS, names=names, whole=censuses)
    }
    ours = {area: people for (name, area), people in totals.items() if name in chosen}
    alike = []
    for other in others:
        shared = [area for area in ours if (other, area) in totals]
        ratio = sum(totals[other, area] for area in shared) / (sum(ours[area] for area in shared) or 1)
        if 1 / _ALIKE < ratio < _ALIKE:
            alike.append(other)
    return alike


def _covers(counted: list[int], years: list[int]) -> bool:
    if not counted:
        return False
    reach = _REACH if len(counted) > 1 else _LONE_REACH
    return all(counted[0] - reach <= year <= counted[-1] + reach for year in years)


def populations_for(held: "Holdings", dataset: str, later: Sequence[str], named: Sequence[str]) -> list[str]:
    """The datasets of population for a register, in order. `later` are the datasets that continue it.

    The recipe's choice comes first, and else the dataset's own, its descriptor's, the user's others, or the
    censuses. Where these leave a year of deaths without people, others of the same people are added.
    """
    people = held.holding("population")
    deaths = held.holding("deaths")
    known = held.described
    continuing = [name for name in later if name in people]
    if named:
        return list(dict.fromkeys([*named, *continuing]))
    areas = _reach(held, [area for name in (dataset, *later) for area in deaths.get(name, [])])
    useful = [name for name in people if name not in deaths and areas & _reach(held, people[name])]
    users = [name for name in useful if known[name].availability == "user" and not known[name].continues]
    censuses = [name for name in useful if known[name].reader == "census"]
    if known[dataset].availability != "user":
        own = (
            [dataset] if dataset in people else [name for name in known[dataset].population if name in people]
        )
        chosen = own if own or known[dataset].population or later else users or censuses or useful
        # A user's later counts never change the catalog's own years unless the register goes on.
        last = max(held.years("deaths", dataset), default=0)
        newer = [name for name in users if later and min(held.years("population", name), default=0) > last]
        return [*chosen, *continuing, *(_same_people(held, chosen, newer) if chosen else newer)]

    chosen = (
        [dataset]
        if dataset in people
        else users or censuses or [name for name in useful if name not in later]
    )
    years = [year for name in (dataset, *later) for year in held.years("deaths", name)]

    def counted(names: Sequence[str]) -> list[int]:
        return sorted({year for name in names for year in held.years("population", name)})

    if later or not _covers(counted(chosen), years):
        chosen += _same_people(held, chosen, [name for name in users if name not in chosen])
    has_pair = any(second - first in _CENSUS_GAPS for first, second in pairwise(counted(chosen)))
    own_years = held.years("deaths", dataset)
    if not _covers(counted(chosen), own_years) or not (has_pair or dataset in people):
        chosen += _same_people(held, chosen, [name for name in censuses if name not in chosen])
    return list(dict.fromkeys([*chosen, *continuing]))


class _Count(NamedTuple):
    """`kind` is census or estimate where that is known."""

    day: date
    file: tuple[str, str]
    kind: str | None


def _counts(held: "Holdings", names: Sequence[str]) -> list[_Count]:
    counts = []
    for day, dataset, file, options in held.db.rows(_COUNTS, names=list(names)):
        descriptor = held.described[dataset]
        kind: str | None = descriptor.population_kinds.get(file)
        if descriptor.availability != "user":
            kind = "census" if descriptor.reader == "census" else "estimate"
        elif kind is None and json.loads(options).get("date"):
            kind = "census"
        counts.append(_Count(day, (dataset, file), kind))
    return counts


def _keeps_the_rhythm(count: _Count, earlier: list[_Count]) -> bool:
    """Whether it follows two censuses of unstated kind as the second followed the first."""
    first, second = earlier[-2:]
    gaps = years_between(first.day, second.day), years_between(second.day, count.day)
    return first.kind is None and second.kind is None and abs(gaps[0] - gaps[1]) < 0.5


def estimated_days(held: "Holdings", names: Sequence[str]) -> frozenset[date]:
    """The days whose counts are estimates, and so no evidence of completeness.

    The user may say which a file holds, and a count with an exact date is a census. Any other is an estimate
    if it is one of a yearly run, or if it comes in a file of its own after two censuses.
    """
    counts = _counts(held, names)
    days = {count.day for count in counts}
    censuses: dict[date, _Count] = {}
    for count in counts:
        kind = count.kind
        if kind is None:
            yearly = any(0.5 < abs(years_between(count.day, day)) < _YEARLY for day in days)
            earlier = [one for one in censuses.values() if one.day < count.day]
            follows = len(earlier) >= 2 and all(one.file != count.file for one in earlier)
            kind = "estimate" if yearly or (follows and not _keeps_the_rhythm(count, earlier)) else "census"
        if kind == "census":
            censuses[count.day] = count
    return frozenset(days - set(censuses))
