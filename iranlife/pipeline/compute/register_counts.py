"""One register's deaths and population, read into a Registry."""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import polars as pl

from iranlife.catalog.estimates import DATASET as BUNDLED
from iranlife.pipeline.compute.bundled_history import modelled_deaths, modelled_people, with_history
from iranlife.pipeline.compute.counties import RegisterCounties
from iranlife.pipeline.compute.populations import estimated_days
from iranlife.schemas.areas import LEFT_OVER
from iranlife.schemas.errors import listing
from iranlife.schemas.notes import Finding, note
from iranlife.transforms.counts import NO_COUNTS, Counts
from iranlife.transforms.diagnosis.unknown_ages import many_unknown_ages
from iranlife.transforms.keys import Areas, Period, years_between
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.prepare import gaps, territory, thin_months, unplaced
from iranlife.transforms.prepare.arrays import CENSUS, PERIOD, TABLE, areas_of, months_of
from iranlife.transforms.prepare.boundaries import (
    Move,
    Transfer,
    county_moves,
    transfers,
    with_counties_moved,
)
from iranlife.transforms.prepare.counts import scaled_by_year
from iranlife.transforms.prepare.mending import Mending
from iranlife.transforms.prepare.observed import completed, with_empty_ages
from iranlife.transforms.prepare.odd_populations import without_odd_counts
from iranlife.transforms.registry import Gaps, Months, Registry

if TYPE_CHECKING:
    from iranlife.pipeline.compute.registries import Holdings

# Where two datasets of a register have the same year, the one with more of it stands. Later years that have
# no ages are left to the provisional estimates.
_REPORTED = """FROM (
    FROM deaths WHERE list_contains($names::VARCHAR[], dataset)
    QUALIFY dataset = $names[1] OR count(n) OVER (PARTITION BY dataset, year) > 0
)
QUALIFY rank() OVER (PARTITION BY area, year
    ORDER BY whole_year DESC, days DESC, list_position($names, dataset)) = 1
ORDER BY ALL"""
_ANY_MONTHS = """SELECT area, year, month, sex, age, n, deaths, days FROM deaths_by_month
WHERE list_contains($names::VARCHAR[], dataset)
    AND area NOT IN (SELECT area FROM catalog_areas WHERE area_type IN ('rest', 'unplaced'))
QUALIFY len($names) = 1 OR rank() OVER (PARTITION BY area, year, month
    ORDER BY list_position($names, dataset) DESC) = 1"""
# The months of counties whose people are the censuses' are added up to their province.
_MONTHS = f"""SELECT coalesce(whole, area) AS area, year, month, sex, age, n,
    sum(deaths::DECIMAL(18, 6))::DOUBLE AS deaths, max(days) AS days
FROM ({_ANY_MONTHS})
LEFT JOIN (SELECT unnest($counties::VARCHAR[]) AS area, unnest($wholes::VARCHAR[]) AS whole) USING (area)
WHERE year = $year AND (whole IS NULL OR NOT list_contains($lacking::VARCHAR[], whole || '/' || year))
GROUP BY ALL"""
_RECORDS = """SELECT DISTINCT area, year, true AS records FROM registrations
WHERE list_contains($names::VARCHAR[], dataset) AND unit = 'record'"""
_LISTS = """SELECT DISTINCT dataset FROM catalog_areas WHERE listed AND dataset IS NOT NULL
AND area IN (SELECT area FROM raw_periods WHERE list_contains($names::VARCHAR[], dataset)) ORDER BY 1"""
# An estimate of the population says nothing of deaths that ended this many years before it.
_OF_NO_USE = 1.5
_LATEST_BOUNDARIES = 9999


class _Deaths(NamedTuple):
    """`faults` say which tables are taken as missing, and what is wrong with others that are not mended."""

    counts: Counts
    gaps: Gaps
    faults: list[Finding]


class _People(NamedTuple):
    """The counts on one set of boundaries, and the areas that a census lacks."""

    counts: Counts
    uncounted: dict[str, date]


@dataclass
class DeathsAndPopulation:
    """A register's deaths with the population chosen for them. Nothing is read until it is asked for.

    `later` are the datasets of deaths that continue `dataset`. With `fill_gaps`, what one area lacks gets a
    stand-in.
    """

    held: "Holdings"
    dataset: str
    later: list[str]
    population: list[str]
    max_extrapolation: float
    part_years: bool
    fill_gaps: bool

    @property
    def members(self) -> list[str]:
        return [self.dataset, *self.later]

    @cached_property
    def sources(self) -> list[tuple[str, str]]:
        """For a step's `inputs`. A user's list of areas decides which totals can be made."""
        deaths = [(name, "deaths") for name in self.members if name != BUNDLED]
        areas = [(name, "areas") for name in self.held.db.column(_LISTS, names=self.members)]
        return [*deaths, *((name, "population") for name in self.population), *areas]

    @cached_property
    def counties(self) -> RegisterCounties:
        db = self.held.db
        records = db.frame(_RECORDS, names=self.members)
        rows = db.frame(_REPORTED, names=self.members).join(
            records, on=["area", "year"], how="left", maintain_order="left"
        )
        return RegisterCounties(
            db, self.held.areas, self.population, rows.with_columns(pl.col("records").fill_null(False))
        )

    @cached_property
    def _reported(self) -> pl.DataFrame:
        return self.counties.added_up()

    @cached_property
    def continued_by(self) -> dict[int, str]:
        """The dataset of each year that a continuation gives."""
        later = self._reported.filter(pl.col("dataset") != self.dataset).drop_nulls("year")
        return dict(later[["year", "dataset"]].unique().sort("year", "dataset").rows())

    @cached_property
    def _months(self) -> Months | None:
        wholes = self.counties.wholes
        if not wholes:
            return months_of(self.held.db.frame(_ANY_MONTHS, names=self.members))
        lacking = [f"{area}/{year}" for area, year, _ in self.counties.stand_ins]
        counties = {"counties": list(wholes), "wholes": list(wholes.values()), "lacking": lacking}
        # A year at a time, since all counties' months and ages would fill the memory.
        years = self.counties.reported["year"].drop_nulls().unique().sort()
        rows = pl.concat(
            self.held.db.frame(_MONTHS, names=self.members, year=year, **counties) for year in years
        )
        # A county's month may be short of days where it has few deaths, but its province's is not.
        return months_of(rows.with_columns(pl.col("days").max().over("area", "year", "month")))

    @cached_property
    def _estimated(self) -> frozenset[date]:
        return estimated_days(self.held, self.population)

    @cached_property
    def _usable_people(self) -> tuple[pl.DataFrame, list[Finding]]:
        people = self.held.people(self.population)
        if not self.fill_gaps:
            return people, []
        return without_odd_counts(people, modelled_people() if self.dataset == BUNDLED else people.clear())

    @cached_property
    def _counted(self) -> pl.DataFrame:
        people, _ = self._usable_people
        last = self._reported["period_end"].max()
        if not isinstance(last, date):
            return people
        too_late = [day for day in self._estimated if years_between(last, day) > _OF_NO_USE]
        kept = people.filter(~pl.col("counted_on").is_in(too_late))
        return kept if kept["counted_on"].n_unique() > 1 or self.dataset == BUNDLED else people

    @cached_property
    def _absent(self) -> set[str]:
        if not self.fill_gaps or self.dataset == BUNDLED:
            return set()
        return gaps.absent_parts(self.held.areas, set(self._reported["area"]), set(self._counted["area"]))

    @cached_property
    def _area_rows(self) -> pl.DataFrame:
        """A part that is absent throughout is taken out of its whole, so that the others have a standard."""
        absent = pl.col("area").is_in(list(self._absent))
        listed = pl.col("listed") | pl.col("area").is_in(self.counties.complete)
        return self.held.area_rows.with_columns(pl.when(~absent).then("parent").alias("parent"), listed)

    @cached_property
    def _areas(self) -> Areas:
        return areas_of(self._area_rows) if self._absent or self.counties.complete else self.held.areas

    def _whole_years(self, reported: pl.DataFrame) -> pl.DataFrame:
        is_unplaced = pl.col("area").is_in(self._area_rows.filter(area_type="unplaced")["area"].implode())
        whole = reported.filter(
            pl.col("whole_year") | is_unplaced | self.part_years, pl.col("year").is_not_null()
        )
        single = whole.filter("records").select(*TABLE, "age", "n", "deaths")
        counted = whole.filter(~pl.col("records")).select(single.columns)
        if single.is_empty():
            return counted
        return pl.concat([counted, with_empty_ages(single)], how="diagonal")

    @cached_property
    def _thin(self) -> dict[tuple[str, int], thin_months.ThinYear]:
        return thin_months.thin_years(self._months) if self.fill_gaps and self._months else {}

    @cached_property
    def _sound_months(self) -> Months | None:
        """Without the thin months, and without the years that lack some ages."""
        thin = [(*place, month) for place, one in self._thin.items() for month in one.months]
        years = [(area, year, month) for area, year, _ in self._deaths.gaps.ages for month in range(1, 13)]
        return self._months.without([*thin, *years]) if self._months else None

    @cached_property
    def _deaths(self) -> _Deaths:
        found = self._completed(self._reported)
        kept = unplaced.shares_to_keep(self._reported, found.counts, found.gaps, self._areas)
        return self._completed(scaled_by_year(self._reported, kept)) if kept else found

    def _completed(self, reported: pl.DataFrame) -> _Deaths:
        """Whole years, with the unknown shared out and both sexes and the larger areas added."""
        reported = scaled_by_year(reported, {place: one.factor for place, one in self._thin.items()})
        months = {}
        if self.fill_gaps and not self.part_years and not reported["whole_year"].all() and self._months:
            months = gaps.missing_months(self._months)
            reported = gaps.with_whole_years(reported, self._months, months)
        earlier = modelled_deaths() if self.dataset == BUNDLED else NO_COUNTS
        mending = Mending(self._areas, earlier, self.fill_gaps, months, self._thin)
        counts = completed(self._whole_years(reported), self._area_rows, PERIOD, "deaths", mending.mend)
        partial = {holder for area in self._absent for holder in self.held.areas.lineage(area)[1:]}
        return _Deaths(counts, replace(mending.filled, partial_wholes=frozenset(partial)), mending.faults)

    @cached_property
    def _periods(self) -> list[Period]:
        return sorted({key.period for key in self._deaths.counts.keys})

    @cached_property
    def _counties(self) -> list[tuple[date, str, str]]:
        return self._counted[["counted_on", "area", "county"]].drop_nulls().unique().rows()

    @cached_property
    def _read(self) -> dict[tuple[Move, ...], _People]:
        return {}

    def _people(self, moves: tuple[Move, ...]) -> _People:
        uncounted: dict[str, date] = {}

        def mend(people: Counts) -> Counts:
            nonlocal uncounted
            if self.fill_gaps:
                people, uncounted = gaps.with_stand_in_censuses(
                    people, self._deaths.counts, self._areas, self._estimated
                )
            return people

        if moves not in self._read:
            counts = completed(
                with_counties_moved(self._counted, moves), self._area_rows, CENSUS, "population", mend
            )
            self._read[moves] = _People(counts, uncounted)
        return self._read[moves]

    @cached_property
    def _transfers(self) -> dict[Transfer, territory.Dated]:
        found = transfers(self._counties)
        if not found or not self._periods:
            return {}
        latest = self._people(county_moves(self._counties, dict.fromkeys(found, 0), _LATEST_BOUNDARIES))
        registry = self._registry([(latest.counts, self._periods)])
        return territory.dated(found, Mortality.of(registry), self._counted)

    @cached_property
    def _moves(self) -> dict[tuple[Move, ...], list[Period]]:
        """The periods, under the moves of counties that put the censuses on their boundaries."""
        years = {transfer: found.year for transfer, found in self._transfers.items()}
        by_year = {
            year: county_moves(self._counties, years, year) for year in {one.year for one in self._periods}
        }
        periods = defaultdict(list)
        for period in self._periods:
            periods[by_year[period.year]].append(period)
        return periods

    @cached_property
    def _joins(self) -> tuple[int, ...]:
        years = self.continued_by
        return tuple(
            year for year in years if years[year] != years.get(max((y for y in years if y < year), default=0))
        )

    def _runs(self, counts: Counts, periods: list[Period]) -> list[tuple[Counts, list[Period]]]:
        """The counts for each run of periods. Estimates from a continuation's years serve only those."""
        join = min(self._joins, default=None)
        later = [
            key
            for key in counts.keys
            if join and key.period.year >= join and key.period.start in self._estimated
        ]
        if join is None or not later or len(later) == len(counts.keys):
            return [(counts, periods)]
        before = [period for period in periods if period.year < join]
        return [
            (counts.without(later), before),
            (counts, [period for period in periods if period.year >= join]),
        ]

    def _registry(self, boundaries: list[tuple[Counts, list[Period]]]) -> Registry:
        spans = self._reported.drop_nulls(PERIOD).group_by(PERIOD).agg(pl.col("days").max()).rows()
        days = {Period(*dates): held for *dates, held in spans}
        # Once one year's deaths are of more or fewer days than its calendar, every year counts by its days.
        uneven = any(held != (period.end - period.start).days + 1 for period, held in days.items())
        return Registry(
            self.dataset,
            self._areas,
            self._deaths.counts,
            boundaries,
            self.max_extrapolation,
            days=days if uneven else {},
            months=lambda: self._sound_months,
            gaps=self._deaths.gaps,
            estimated=self._estimated,
            joins=self._joins,
        )

    @cached_property
    def registry(self) -> Registry:
        runs = []
        uncounted: dict[str, date] = {}
        for moves, periods in self._moves.items():
            runs += self._runs(self._people(moves).counts, periods)
            uncounted |= self._people(moves).uncounted
        breaks = [one for found in self._transfers.values() for one in found.breaks]
        registry = replace(
            self._registry(runs), breaks=breaks, gaps=replace(self._deaths.gaps, censuses=uncounted)
        )
        return with_history(registry) if self.dataset == BUNDLED else registry

    def observed(self, registry: Registry) -> Mortality:
        """Deaths beside exposure for every table that has both, with findings on those that have not."""
        m = Mortality.of(registry)
        paired: set[tuple[object, ...]] = {*m.keys.places, *(one[:3] for one in m.findings)}
        findings = [*self._without_tables(paired), *self._of_population(registry, paired)]
        findings += many_unknown_ages(self._reported) + self._usable_people[1]
        return m.noting(findings=[*findings, *(one.finding for one in registry.breaks)])

    def _without_tables(self, paired: set[tuple[object, ...]]) -> list[Finding]:
        tables = self._reported[["area", "year", "sex", "whole_year", "days"]].unique(maintain_order=True)
        usable = {key.place for key in self._deaths.counts.keys}
        found = list(self._deaths.faults)
        faulty = {one[:3] for one in found}
        mended = {place[:2] for place in (*self._deaths.gaps.months, *self._deaths.gaps.deaths)}
        alone = note("no-population-loaded")
        if self.population:
            alone = note("no-population-in", datasets=listing(self.population))
        part_years = defaultdict[int | None, dict[str, int | None]](dict)
        for area, year, sex, whole, days in tables.rows():
            place = area, year, sex
            if self.held.areas.type.get(area) in LEFT_OVER or place in faulty or (area, year) in mended:
                continue
            if not whole and place in paired:
                found.append(Finding(*place, None, days, None, note("part-year-table", days=days)))
            elif not whole:
                part_years[year][area] = days
            elif sex != "unknown" and place not in paired:
                found.append(
                    Finding(*place, None, None, None, alone if place in usable else note("no-open-group"))
                )
        for year, days in part_years.items():
            said = note("undated-deaths") if year is None else note("part-year", count=len(days))
            found.append(
                Finding(None, year, None, None, max(filter(None, days.values()), default=None), None, said)
            )
        return found

    def _of_population(self, registry: Registry, paired: set[tuple[object, ...]]) -> list[Finding]:
        carried = {key.period.year for key in registry.exposure.extrapolated if key.place in paired}
        found = [
            Finding(None, year, None, None, None, None, note("population-extrapolated"))
            for year in sorted(carried)
        ]
        used = dict(self._counted[["counted_on", "year"]].unique().rows())
        if used.keys() - self._estimated:
            for day in sorted(used.keys() & self._estimated):
                found.append(
                    Finding(
                        None, used[day], None, None, None, None, note("population-estimate", counted_on=day)
                    )
                )
        years = {place[1] for place in paired}
        for moves, periods in self._moves.items():
            for move in moves:
                said = note("boundary-change", county=move.county, area=move.area, counted_on=move.counted_on)
                found += [
                    Finding(move.moved_to, one.year, None, None, None, None, said)
                    for one in periods
                    if one.year in years
                ]
        return found
