"""A register's counties, where their people are those of the censuses."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from iranlife.catalog.counties import county_changes
from iranlife.schemas.residence import residence_of
from iranlife.schemas.small_area_tables import COUNTY_PARTS
from iranlife.sql.connection import Database
from iranlife.transforms.keys import Areas, Place
from iranlife.transforms.prepare.counties import Census
from iranlife.transforms.prepare.county_deaths import CountyDeaths

CENSUSES = """SELECT dataset FROM catalog_datasets
WHERE json_extract_string(descriptor, '$.reader') = 'census'
    AND dataset IN (SELECT dataset FROM catalog_files WHERE state = 'current') ORDER BY 1"""
_CENSUS_ROWS = """SELECT area, county, sheet, year, detail, sex, counted_on, age, n, value AS population
FROM counts WHERE measure = 'population' AND county IS NOT NULL
    AND list_contains($names::VARCHAR[], dataset)"""
_COUNTIES = """SELECT a.area, a.parent, a.name_fa, a.name_en, a.area IN (
    SELECT area FROM counts WHERE measure = 'population' AND list_contains($population::VARCHAR[], dataset)
) FROM catalog_areas a JOIN catalog_areas p ON p.area = a.parent
WHERE a.area_type = 'county' AND p.area_type = 'province'"""


def with_residence(rows: pl.DataFrame) -> pl.DataFrame:
    """`detail` as `residence`: urban, rural or null."""
    labels = {label: residence_of(label) for label in rows["detail"].unique().drop_nulls()}
    residence = pl.col("detail").replace_strict(labels, default=None, return_dtype=pl.String)
    return rows.with_columns(residence=residence).drop("detail")


def read_census(db: Database, names: Sequence[str]) -> Census:
    return Census(with_residence(db.frame(_CENSUS_ROWS, names=list(names))), county_changes())


@dataclass(eq=False)
class RegisterCounties:
    """`reported` has the register's rows of the view deaths, and whether each was counted from `records`."""

    db: Database
    areas: Areas
    population: Sequence[str]
    reported: pl.DataFrame

    @cached_property
    def _named(self) -> dict[str, list[tuple[str, list[str], bool]]]:
        """Each province's counties, the largest first: code, names, and whether it has people."""
        deaths = defaultdict[str, float](float)
        for area, dead in (
            self.reported.group_by("area").agg(pl.col("deaths").sum().round(3)).sort("area").rows()
        ):
            for holder in self.areas.lineage(area):
                deaths[holder] += dead
        found = defaultdict(list)
        if any(self.areas.type.get(area) == "county" for area in deaths):
            rows = [
                row for row in self.db.rows(_COUNTIES, population=list(self.population)) if row[0] in deaths
            ]
            for area, province, *names, peopled in sorted(rows, key=lambda row: (-deaths[row[0]], row[0])):
                found[province].append((area, [*filter(None, names), area.rpartition("/")[2]], peopled))
        return dict(sorted(found.items()))

    @cached_property
    def _with_deaths(self) -> list[str]:
        return sorted(self.reported["area"].unique())

    def _districts(self, areas: Sequence[str], owners: Mapping[str, str]) -> dict[str, str]:
        """An area within a county counts for it."""
        return {area: owners[one] for area in areas for one in self.areas.lineage(area) if one in owners}

    @cached_property
    def provinces(self) -> dict[str, CountyDeaths]:
        """Those whose counties have no people but the censuses'."""
        wanted = {name: own for name, own in self._named.items() if not any(row[2] for row in own)}
        censuses = [name for name in self.db.column(CENSUSES) if name in self.population] if wanted else []
        if not censuses:
            return {}
        census = read_census(self.db, censuses)
        found = {}
        for province, own in wanted.items():
            counties = census.matched(province, [row[:2] for row in own]) if province in census else None
            if counties and counties.owners:
                within = [area for area in self._with_deaths if province in self.areas.lineage(area)]
                counties.owners |= self._districts(within, counties.owners)
                rows = self.reported.filter(pl.col("area").is_in(within))
                found[province] = CountyDeaths(province, counties, rows, self.areas)
        return found

    @cached_property
    def complete(self) -> list[str]:
        """The counties with their own people, where a province has every county of the last census."""
        wanted = {name: own for name, own in self._named.items() if all(row[2] for row in own)}
        wanted = {name: own for name, own in wanted.items() if not self.areas.listed(name, 9999)}
        censuses = self.db.column(CENSUSES) if wanted else []
        if not censuses:
            return []
        census = read_census(self.db, censuses)
        found = []
        for province, own in wanted.items():
            names = census.names(province) if province in census else None
            if names and {names.find(name) for row in own for name in row[1]} >= set(
                census.counties_of(province)
            ):
                found += [row[0] for row in own]
        return found

    @cached_property
    def wholes(self) -> dict[str, str]:
        """For each area whose deaths are added up here, its province."""
        return {
            area: province
            for province, own in self.provinces.items()
            for area in own.reported["area"].unique()
            if area != province
        }

    def added_up(self) -> pl.DataFrame:
        """The register's rows, with each of those provinces in place of its counties."""
        if not self.provinces:
            return self.reported
        kept = self.reported.filter(~pl.col("area").is_in(list(self.wholes)) | pl.col("year").is_null())
        return pl.concat([kept, *(own.of_whole for own in self.provinces.values())])

    def counted_for(self) -> pl.DataFrame:
        """Each area and year whose deaths count for another `county`."""
        found = [own.counted_for() for own in self.provinces.values()]
        return pl.concat([COUNTY_PARTS.empty(), *found]).sort(pl.all())

    @cached_property
    def stand_ins(self) -> frozenset[Place]:
        """The tables that lack some county's deaths. They only carry the corrections to the others."""
        return frozenset(
            (area, year, whose)
            for province, own in self.provinces.items()
            for year, sex in own.missing
            for area in self.areas.lineage(province)
            for whose in (sex, "both")
        )
