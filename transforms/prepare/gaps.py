"""What one area lacks, found by its neighbours, and rough stand-ins that let their total be made.

Missing is never zero. A stand-in is made only where at least half of a whole's parts are there.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.transforms.counts import Counts, joined, regrouped, with_totals
from iranlife.transforms.keys import Areas, Key, Period, Place, grouped, years_between
from iranlife.transforms.methods.arrays import Floats, midpoints, ratio, sum_groups
from iranlife.transforms.registry import Months

# These constants are ours. No deaths in a year mean none reported, where other years have this many.
_TELLING_DEATHS = 12
# A year with fewer months than this is missing as a whole.
FEWEST_MONTHS = 6
# The season is taken from deaths at these ages and over, which hold few backlogs.
_ADULT = 45
_PRIOR_DEATHS = 20
# The parts that are left must be this many, to serve as one another's standard.
_FEWEST_PARTS = 3
_ANY_YEAR = 9999


class _Hole(NamedTuple):
    """A table that is missing, and the positions of its neighbours' tables."""

    key: Key
    neighbours: list[int]


def empty_tables(deaths: Counts) -> list[Key]:
    totals = deaths.values.sum(axis=0)
    empty = []
    for tables in grouped(deaths.keys, lambda key: key[:2]).values():
        own = totals[tables]
        if own.any() and np.median(own[own > 0]) >= _TELLING_DEATHS:
            empty += [deaths.keys[table] for table in tables if not totals[table]]
    return empty


def missing_months(months: Months) -> dict[Place, tuple[int, float]]:
    """For each table that lacks a few months: their number, and the factor that makes up for them.

    The factor is that of the neighbours which have the whole year.
    """
    assert months.missing is not None
    years = np.array([year for year, _ in months.dates])
    adults = months.deaths[:, :, months.ages >= min(_ADULT, months.ages[-1])].sum(axis=(1, 2))
    found = {}
    for year in np.unique(years).tolist():
        missing = months.missing[..., years == year]
        whole = np.asarray(~missing.any(axis=(1, 2)))
        if missing.shape[-1] < 12 or 2 * whole.sum() < len(whole):
            continue
        season = adults[whole][:, years == year].sum(axis=0) + 0.5
        for area, sex in np.argwhere(missing.any(axis=-1)):
            lacking = missing[area, sex]
            if 12 - lacking.sum() >= FEWEST_MONTHS:
                factor = float(season.sum() / season[~lacking].sum())
                found[months.areas[area], year, months.sexes[sex]] = int(lacking.sum()), factor
    return found


def with_whole_years(
    reported: pl.DataFrame, months: Months, factors: dict[Place, tuple[int, float]]
) -> pl.DataFrame:
    """Rows of the view `deaths`, with those years made whole.

    A sex that lacks too many months is left out.
    """
    if not factors:
        return reported
    assert months.missing is not None
    years = np.array([year for year, _ in months.dates])
    rows = []
    for area, year in {place[:2] for place in factors}:
        for sex, missing in zip(months.sexes, months.missing[months.areas.index(area)], strict=True):
            lacks_none = not missing[years == year].any()
            factor = factors.get((area, year, sex), (0, 1.0 if lacks_none else None))[1]
            rows += [(area, year, sex, factor, True)]
    schema = {
        "area": pl.String,
        "year": pl.Int32,
        "sex": pl.String,
        "factor": pl.Float64,
        "struck": pl.Boolean,
    }
    table = pl.DataFrame(rows, schema, orient="row")
    usual = (
        reported.filter("whole_year")
        .group_by("year")
        .agg(pl.col("period_start", "period_end", "days").mode().min())
    )
    marked = reported.join(table, on=["area", "year", "sex"], how="left", maintain_order="left")
    struck = pl.col("struck").any().over("area", "year")
    marked = marked.with_columns(
        pl.col("factor").fill_null(pl.when(pl.col("struck").is_null()).then(1.0)), struck=struck
    )
    mended = (
        marked.filter("struck")
        .drop_nulls("factor")
        .drop("period_start", "period_end", "days")
        .join(usual, on="year")
    )
    mended = mended.with_columns(pl.col("deaths") * pl.col("factor"), whole_year=True)
    return pl.concat(
        [marked.filter(~pl.col("struck")).select(reported.columns), mended.select(reported.columns)]
    )


def absent_parts(areas: Areas, with_deaths: set[str], with_people: set[str]) -> set[str]:
    """The listed parts that have no deaths or no people at all, where most of their neighbours have both."""

    def with_holders(found: set[str]) -> set[str]:
        return {holder for area in found for holder in areas.lineage(area)}

    present = with_holders(with_deaths) & with_holders(with_people)
    absent = set()
    for whole in {areas.parent[area] for area in present if area in areas.parent} - with_deaths:
        parts = areas.listed(whole, _ANY_YEAR)
        has_rest = any(areas.type[area] == "rest" and areas.parent[area] == whole for area in with_deaths)
        if not has_rest and len(parts & present) >= max(len(parts) / 2, _FEWEST_PARTS):
            absent |= parts - present
    return absent


def _holes(counts: Counts, areas: Areas, level: set[str]) -> Iterator[_Hole]:
    """Among the areas of one level. `counts` carry the totals that can be made."""
    held = {key.place for key in counts.keys}
    groups = areas.wholes(counts.keys, level)
    for whole, neighbours in groups.items():
        year = whole.period.year
        parts = areas.listed(whole.area, year)
        by_sex = whole._replace(sex="male") in groups or whole._replace(sex="female") in groups
        if whole.place in held or (whole.sex == "both" and by_sex) or 2 * len(neighbours) < len(parts):
            continue
        for area in sorted(parts):
            if (area, year, whole.sex) not in held:
                yield _Hole(Key(area, whole.sex, whole.period), neighbours)


def _usual_share(counts: Counts, areas: Areas) -> dict[str, float]:
    """Each area's count over the mean of the areas of its parent, in the tables that it has."""
    totals = counts.values.sum(axis=0)
    own: dict[str, float] = defaultdict(float)
    of_all: dict[str, float] = defaultdict(float)
    for tables in areas.wholes(counts.keys, areas.parent).values():
        for table in tables:
            own[counts.keys[table].area] += totals[table]
            of_all[counts.keys[table].area] += totals[tables].mean()
    return {area: own[area] / of_all[area] for area in own if of_all[area]}


def with_stand_in_deaths(
    deaths: Counts, areas: Areas, earlier: Counts
) -> tuple[Counts, set[Place], set[Place]]:
    """The deaths with the neighbours' pattern in each hole, the places so filled, and those split by sex.

    `earlier` years tell the size of an area that has none of these.
    """
    filled: set[Place] = set()
    split: set[Place] = set()
    earlier_shares = _usual_share(earlier, areas)
    for level in reversed(areas.depths()):
        whole = with_totals(deaths, areas)
        shares = earlier_shares | _usual_share(whole, areas)
        holes = [hole for hole in _holes(whole, areas, level) if hole.key.area in shares]
        if not holes:
            continue
        stand_ins = whole.sums({hole.key: hole.neighbours for hole in holes})
        values = stand_ins.values * [shares[hole.key.area] / len(hole.neighbours) for hole in holes]
        position = {key.place: table for table, key in enumerate(deaths.keys)}
        together = []
        for (area, period), own in grouped(stand_ins.keys, lambda key: (key.area, key.period)).items():
            both = position.get((area, period.year, "both"))
            if both is not None and len(own) == 2:
                values[:, own] *= deaths.values[:, both].sum() / values[:, own].sum()
                together.append(deaths.keys[both])
                split |= {stand_ins.keys[table].place for table in own}
            else:
                filled |= {
                    (area, period.year, sex)
                    for sex in ("both", *(stand_ins.keys[table].sex for table in own))
                }
        deaths = joined(deaths.without(together), replace(stand_ins, values=values))
    return deaths, filled, split


def _total(counts: Counts, tables: list[int]) -> Counts:
    return counts.sums({counts.keys[tables[0]]: tables})


def _excess_mortality(
    deaths: Counts, own: list[int], others: list[int], people: Floats, ages: Floats
) -> Floats:
    """The area's yearly death rates less its neighbours', at `ages`. `people` has a column for each."""
    if not own or not others:
        return np.zeros(len(ages))
    yearly = []
    for tables in (own, others):
        total = _total(deaths, tables)
        years = len({deaths.keys[table].period.year for table in tables})
        if not set(ages.tolist()) <= set(total.ages[total.starts[:, 0]].tolist()):
            return np.zeros(len(ages))
        yearly.append(sum_groups(total.values[:, 0], total.ages, ages.astype(int)) / years)
    theirs = ratio(yearly[1], people[:, 1])
    expected = theirs * people[:, 0]
    return np.asarray(theirs * ((yearly[0] + _PRIOR_DEATHS) / (expected + _PRIOR_DEATHS) - 1))


def _stand_in_census(hole: _Hole, other: Period, people: Counts, deaths: Counts) -> Counts | None:
    """Each cohort keeps the share that it has at the `other` census, but for the area's own mortality."""
    area, sex, period = hole.key
    position = {key: table for table, key in enumerate(people.keys)}
    neighbours = [table for table in hole.neighbours if people.keys[table]._replace(period=other) in position]
    if not neighbours:
        return None
    then = _total(people, [position[people.keys[table]._replace(period=other)] for table in neighbours])
    now = _total(people, neighbours)
    own = people.take([position[Key(area, sex, other)]])
    starts = now.starts & then.starts & own.starts & ((people.ages % 5 == 0)[:, None])
    ages = people.ages[starts[:, 0]]
    counts = np.hstack([regrouped(one.values, starts) for one in (own, then)])[starts[:, 0]]

    years = range(min(period.year, other.year), max(period.year, other.year) + 1)
    between = grouped(
        deaths.keys, lambda key: key.area if key.sex == sex and key.period.year in years else None
    )
    of_neighbours = [table for one in neighbours for table in between.get(people.keys[one].area, [])]
    excess = _excess_mortality(deaths, between.get(area, []), of_neighbours, counts, ages * 1.0)

    elapsed = years_between(other.start, period.start)
    at = people.ages + np.diff(people.ages, append=people.ages[-1] + 5) / 2
    share = np.interp(at - elapsed, midpoints(ages), ratio(counts[:, 0], counts[:, 1]))
    share *= np.exp(-elapsed * np.interp(at - elapsed / 2, midpoints(ages), excess))
    return replace(now, keys=[hole.key], values=now.values * share[:, None])


def with_stand_in_censuses(
    people: Counts, deaths: Counts, areas: Areas, estimated: frozenset[date]
) -> tuple[Counts, dict[str, date]]:
    """The counts with a stand-in wherever one census lacks an area that another has, and those areas."""
    uncounted = {}
    for level in reversed(areas.depths()):
        whole = with_totals(people, areas)
        periods = defaultdict(list)
        for key in whole.keys:
            periods[key[:2]].append(key.period)
        stand_ins = []
        for hole in _holes(whole, areas, level):
            day = hole.key.period.start
            others = [period for period in periods[hole.key[:2]] if period.start not in estimated]
            if day in estimated or not others:
                continue
            nearest = min(others, key=lambda period: abs(period.start - day))
            if stand_in := _stand_in_census(hole, nearest, whole, deaths):
                stand_ins.append(stand_in)
                uncounted[hole.key.area] = day
        people = joined(people, *stand_ins)
    return people, uncounted
