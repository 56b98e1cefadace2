"""The populations that a projection starts from, and the migration and fertility that they imply.

An area is projected together with the areas inside it, from the last year in which its population was
counted. Only the smallest parts are carried forward, so they add up. What an area's known parts leave over is
a part too.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from iranlife.schemas.notes import Note, note
from iranlife.transforms.methods.ages.cohort_component import FEMALE, fertility_pattern
from iranlife.transforms.methods.ages.implied_migration import (
    MOST_MIGRATION,
    by_single_age,
    implied_migration,
)
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, along_ages, ratio
from iranlife.transforms.prepare.forecast_rates import Panel

SEXES = ("male", "female")
OLD_FROM = 65
# Migration is measured over the latest years, and over no fewer than the least.
_MOST_YEARS, _LEAST_YEARS = 10, 3
_LONGEST_BETWEEN_CENSUSES = 15
# Ours. A year's growth that is this far from the usual is a change of boundary.
_BOUNDARY_STEP = 0.03
# Ours. From these ages on, what the counts leave unexplained is misstated age more than migration.
_MIGRATION_ENDS = (60, 80)
# A smaller share of an area that its parts leave over is only rounding.
_LEAST_LEFT_OVER = 0.002
_CHILDREN_UNDER = 5


class Place(NamedTuple):
    """`series` are its men's and women's places in the panel. `counted` marks the years of real counts."""

    series: Ints
    counted: Flags
    by_sex: bool


@dataclass(frozen=True)
class Start:
    """An area and those inside it. `areas` begins with the whole, and each comes before its own parts.

    `holds` is areas by parts. `series` is sexes by parts, and gives the death rates of each. `people` and
    `migration` are single ages by sexes by parts. `outer_migration` is that of the whole, ages by sexes.
    """

    year: int
    last_table: int
    areas: list[str]
    holds: Flags
    by_sex: bool
    series: Ints
    people: Floats
    migration: Floats
    outer_migration: Floats
    migration_years: int
    fertility: Floats


def places(observed: Panel, rows: pl.DataFrame) -> tuple[dict[str, Place], dict[str, Note]]:
    """The areas that can be projected, and why the others cannot. Without sexes, half are women."""
    number = {key: series for series, key in enumerate(observed.keys.rows())}
    carried = set(rows.filter("extrapolated", age=0).select("area", "year").rows())
    populated = (observed.exposure >= 0).all(axis=0) & ~observed.provisional
    found = {}
    refusals = {}
    for area in rows["area"].unique().sort():
        by_sex = all((area, sex) in number for sex in SEXES)
        if not by_sex and (area, "both") not in number:
            refusals[area] = note("projection-needs-sexes")
            continue
        series = np.array([number[area, sex if by_sex else "both"] for sex in SEXES])
        known = populated[series].all(axis=0)
        if not known.any():
            refusals[area] = note("projection-needs-sexes")
        elif observed.ages[-1] < OLD_FROM:
            refusals[area] = note("projection-needs-ages", age=OLD_FROM)
        else:
            counted = known & [(area, year) not in carried for year in observed.years]
            found[area] = Place(series, counted if counted.any() else known, by_sex)
    return found, refusals


class Starts:
    """`censuses` has area, sex, year, age and population. It serves areas whose tables span too few years."""

    def __init__(self, observed: Panel, found: dict[str, Place], censuses: pl.DataFrame) -> None:
        self._observed = observed
        self._places = found
        self._censuses = censuses
        self._people = by_single_age(observed.ages, np.nan_to_num(observed.people))
        between = np.arange(observed.years[0] - 0.5, observed.years[-1], dtype=np.float64)
        self._survival = observed.survival(observed.history(between))

    def _people_of(self, area: str, year: int) -> Floats:
        place = self._places[area]
        people = self._people[:, place.series, np.searchsorted(self._observed.years, year)]
        return np.asarray(people if place.by_sex else people / 2)

    def _survival_of(self, area: str, first: int, last: int) -> list[Floats]:
        """For each year from the middle of `first` to that of `last`."""
        steps = np.maximum(np.arange(first, last) + 1 - self._observed.years[0], 0)
        return [self._survival[:, self._places[area].series, step] for step in steps]

    def _earlier_table(self, area: str, year: int) -> tuple[int, Floats]:
        """The first of the latest counted years, with its people on the boundaries of `year`."""
        counted = self._observed.years[self._places[area].counted]
        years = counted[(counted >= year - _MOST_YEARS) & (counted <= year)]
        first = self._people_of(area, years[0])
        if len(years) <= _LEAST_YEARS:
            return int(years[0]), first
        growth = np.diff(np.log([self._people_of(area, one).sum() for one in years]))
        unusual = growth - np.median(growth / np.diff(years)) * np.diff(years)
        return int(years[0]), first * np.exp(unusual[np.abs(unusual) > _BOUNDARY_STEP].sum())

    def _earlier_census(self, area: str, year: int) -> tuple[int, Floats] | None:
        place = self._places[area]
        sexes = SEXES if place.by_sex else ("both", "both")
        own = self._censuses.filter(
            pl.col("year").is_between(year - _LONGEST_BETWEEN_CENSUSES, year - _LEAST_YEARS), area=area
        )
        own = own.filter(pl.col("year") == pl.col("year").max())
        open_age = self._observed.ages[-1]
        columns = []
        for sex in sexes:
            rows = own.filter(sex=sex).sort("age")
            if rows.is_empty() or rows["age"][0] > 0 or rows["age"][-1] < OLD_FROM:
                return None
            singles = by_single_age(rows["age"].to_numpy().astype(int), rows["population"].to_numpy())
            # Ages that the census does not divide are shared out as in the later population.
            last = min(len(singles) - 1, open_age)
            later = self._people_of(area, year)[last:, sexes.index(sex)]
            columns.append(np.append(singles[:last], singles[last:].sum() * ratio(later, later.sum())))
        return int(own["year"][0]), np.column_stack(columns) / (1 if place.by_sex else 2)

    def _migration_of(self, area: str, year: int) -> tuple[Floats, int]:
        """The rates, and the years that they were measured over."""
        first, earlier = self._earlier_table(area, year)
        if year - first < _LEAST_YEARS:
            first, earlier = self._earlier_census(area, year) or (year, earlier)
        if first == year:
            return np.zeros_like(earlier), 0
        rates = implied_migration(earlier, self._people_of(area, year), self._survival_of(area, first, year))
        believed = np.interp(np.arange(len(rates)), _MIGRATION_ENDS, [1.0, 0.0])
        return rates * along_ages(believed, rates), year - first

    def _fertility_of(self, area: str, year: int, people: Floats) -> float:
        """The total fertility that left the children under five, by reverse survival."""
        survival = self._survival_of(area, year - 1, year)[0][:_CHILDREN_UNDER]
        births = (people[:_CHILDREN_UNDER] / survival.cumprod(axis=0)).sum()
        pattern = fertility_pattern(len(people) - 1)
        # A child of age x was born when its mother was x + ½ years younger.
        mothers = sum(
            (np.roll(pattern, age) + np.roll(pattern, age + 1)) @ people[:, FEMALE] / 2
            for age in range(_CHILDREN_UNDER)
        )
        return float(births / mothers) if mothers else 0.0

    def _holder(self, area: str) -> str | None:
        parent = self._observed.parents.get(area)
        return parent if parent is None or parent in self._places else self._holder(parent)

    def _family(self, whole: str, year: int) -> dict[str, list[str]]:
        """The areas that are projected with `whole`, each with its own parts. Holders come first."""
        at = np.searchsorted(self._observed.years, year)
        by_sex = self._places[whole].by_sex
        parts = [
            area
            for area, place in self._places.items()
            if self._holder(area) == whole and place.counted[at] and place.by_sex == by_sex
        ]
        family = {whole: parts}
        for part in parts:
            family |= self._family(part, year)
        return family

    def _start(self, whole: str) -> Start:
        years = self._observed.years
        place = self._places[whole]
        year = int(years[place.counted][-1])
        family = self._family(whole, year)
        measured = {area: self._migration_of(area, year) for area in family}
        counted = {area: self._people_of(area, year) for area in family}
        people = {}
        migration = {}
        for area, parts in family.items():
            left = counted[area] - sum(counted[part] for part in parts)
            if not parts or left.sum() > _LEAST_LEFT_OVER * counted[area].sum():
                people[area] = np.maximum(left, 0)
                moved = measured[area][0] * counted[area] - sum(
                    measured[part][0] * counted[part] for part in parts
                )
                migration[area] = ratio(moved, people[area]).clip(-MOST_MIGRATION, MOST_MIGRATION)

        def inside(area: str) -> set[str]:
            return {area}.union(*map(inside, family[area]))

        tabled = (self._observed.held & ~self._observed.provisional)[place.series].all(axis=0)
        return Start(
            year=year,
            last_table=int(years[tabled][-1]),
            areas=list(family),
            holds=np.array([np.isin(list(people), list(inside(area))) for area in family]),
            by_sex=place.by_sex,
            series=np.column_stack([self._places[area].series for area in people]),
            people=np.stack(list(people.values()), axis=-1),
            migration=np.stack(list(migration.values()), axis=-1),
            outer_migration=measured[whole][0],
            migration_years=measured[whole][1],
            fertility=np.array([self._fertility_of(area, year, own) for area, own in people.items()]),
        )

    def __iter__(self) -> Iterator[Start]:
        """An area that lacks its holder's starting year is projected on its own."""

        def depth(area: str) -> int:
            holder = self._holder(area)
            return 0 if holder is None else 1 + depth(holder)

        done: set[str] = set()
        for area in sorted(self._places, key=depth):
            if area not in done:
                start = self._start(area)
                done.update(start.areas)
                yield start
