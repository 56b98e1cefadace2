"""The deaths and people of the towns and of the villages, for each area that has a table."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from iranlife.pipeline.compute.counties import with_residence
from iranlife.pipeline.compute.register_counts import DeathsAndPopulation
from iranlife.schemas.notes import Finding, Note, note
from iranlife.schemas.residence import RESIDENCES
from iranlife.transforms.keys import Key
from iranlife.transforms.mortality import Mortality, finding
from iranlife.transforms.parts.risks import Family
from iranlife.transforms.prepare.families import family_of, keys_to_split
from iranlife.transforms.prepare.hierarchy import ancestry

_LABELS = """SELECT DISTINCT detail FROM registrations
WHERE list_contains($names::VARCHAR[], dataset) AND detail IS NOT NULL"""
_DEATHS = """SELECT dataset, area, year, sex, age, n, detail, sum(deaths::DECIMAL(18, 6))::DOUBLE AS deaths
FROM registrations WHERE list_contains($names::VARCHAR[], dataset) AND year IS NOT NULL
GROUP BY ALL ORDER BY ALL"""
_PEOPLE = """SELECT area, sex, counted_on, age, n, detail, sum(value::DECIMAL(18, 6))::DOUBLE AS population
FROM (
    FROM counts WHERE measure = 'population' AND detail IS NOT NULL
        AND list_contains($names::VARCHAR[], dataset)
    QUALIFY rank() OVER (PARTITION BY area, counted_on ORDER BY list_position($names, dataset)) = 1
) GROUP BY ALL ORDER BY ALL"""
# Ours: with more deaths of unknown residence than the first share there are no tables, and above the second
# they carry a note.
_MOST_UNKNOWN = 0.5
_MANY_UNKNOWN = 0.02


@dataclass(eq=False)
class Residences:
    chosen: DeathsAndPopulation

    @cached_property
    def exist(self) -> bool:
        labels = with_residence(self.chosen.held.db.frame(_LABELS, names=self.chosen.members))
        return set(RESIDENCES) <= set(labels["residence"])

    def _by_holder(self, rows: pl.DataFrame, when: str) -> dict[str, pl.DataFrame]:
        """For each area, its own rows, or at the times when it has none those of the areas within it."""
        holders = ancestry(self.chosen.held.area_rows)
        rows = rows.rename({"residence": "part"})
        cells = rows.select("area", when).unique().join(holders, on="area")
        nearest = cells.filter((pl.col("steps") == 0) | (pl.col("steps").min().over("ancestor", when) > 0))
        by_area = rows.partition_by("area", as_dict=True)
        found = {}
        for (holder,), own in nearest.sort("area").partition_by("ancestor", as_dict=True).items():
            times = own.group_by("area", maintain_order=True).agg(when).rows()
            found[holder] = pl.concat(
                by_area[area,].filter(pl.col(when).is_in(wanted)) for area, wanted in times
            )
        return found

    @cached_property
    def _deaths(self) -> dict[str, pl.DataFrame]:
        chosen = self.chosen
        rows = with_residence(chosen.held.db.frame(_DEATHS, names=chosen.members))
        used = chosen.counties.reported.select("dataset", "area", "year").unique()
        rows = rows.join(used, on=used.columns, how="semi", maintain_order="left").drop("dataset")
        rows = rows.join(
            chosen.counties.counted_for(), on=["area", "year"], how="left", maintain_order="left"
        )
        return self._by_holder(rows.with_columns(area=pl.coalesce("county", "area")).drop("county"), "year")

    @cached_property
    def _people(self) -> dict[str, pl.DataFrame]:
        chosen = self.chosen
        rows = with_residence(chosen.held.db.frame(_PEOPLE, names=chosen.population))
        counties = [own.people.select(rows.columns) for own in chosen.counties.provinces.values()]
        return self._by_holder(pl.concat([rows, *counties]).drop_nulls("residence"), "counted_on")

    def _unknown(self, area: str) -> dict[int, float]:
        """By year, the share of the area's deaths with no residence. It is 1 where either has none at all."""
        unknown = pl.col("deaths").filter(pl.col("part").is_null()).sum() / pl.col("deaths").sum()
        both = pl.col("part").drop_nulls().n_unique() == len(RESIDENCES)
        shares = (
            self._deaths[area].group_by("year").agg(pl.when(both).then(unknown).otherwise(1.0).fill_nan(1.0))
        )
        return dict(shares.rows())

    def families(self, counted: Mortality, absent: Collection[tuple[str, int, str]]) -> Iterator["Residence"]:
        """For each area of these tables, the larger ones first."""
        areas = self.chosen.held.areas
        joined = {
            (holder, year)
            for own in self.chosen.counties.provinces.values()
            for (_, year, _), holder in own.holders.items()
        }
        for area in sorted(counted.keys.by_area, key=lambda area: areas.lineage(area)[::-1]):
            if area not in self._deaths:
                continue
            unknown = self._unknown(area)
            keys = [
                key
                for key in keys_to_split(counted, area)
                if key.place not in absent and key.place[:2] not in joined
            ]
            keys = [key for key in keys if unknown.get(key.period.year, 1) < 1]
            people = self._people.get(area)
            if people is not None:
                people = people.filter(pl.col("part").n_unique().over("counted_on") == len(RESIDENCES))
            if people is None or people.is_empty():
                yield Residence(None, {}, [finding(key, "no-people-by-residence") for key in keys[:1]])
                continue
            vague = [key for key in keys if unknown[key.period.year] > _MOST_UNKNOWN]
            keys = [key for key in keys if key not in vague]
            notes = {
                key: note("residence-shared", percent=round(100 * unknown[key.period.year], 1))
                for key in keys
                if unknown[key.period.year] > _MANY_UNKNOWN
            }
            family = (
                family_of(counted, keys, list(RESIDENCES), self._deaths[area], people, {}) if keys else None
            )
            yield Residence(family, notes, [finding(key, "residence-unknown") for key in vague])


@dataclass
class Residence:
    """One area's towns and villages, with the notes and findings on its tables."""

    family: Family | None
    notes: dict[Key, Note]
    findings: list[Finding]
