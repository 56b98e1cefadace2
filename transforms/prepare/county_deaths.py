"""Deaths by county, added up to their whole. A county that is missing is never one without deaths."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from iranlife.schemas.ages import OLDEST_AGE
from iranlife.schemas.notes import Finding, note
from iranlife.transforms.keys import Areas
from iranlife.transforms.prepare.counties import Counties
from iranlife.transforms.prepare.counts import summed
from iranlife.transforms.prepare.families import OTHERS, Holders

_CELL = ["year", "sex", "age", "n"]
_DATES = ["period_start", "period_end", "days", "whole_year"]
# A county that is expected to have fewer deaths than this in a year may truly have none.
_FEW_DEATHS = 5
# The same for one sex, in a year in which the county has deaths of the other.
_FEW_OF_A_SEX = 12
# Mortality rises by about this much with each year of age.
_RISE_WITH_AGE = 0.08
_OLDEST_BAND = 80


def on_shared_groups(rows: pl.DataFrame, when: str) -> pl.DataFrame:
    """Counts of several areas, in the age groups that no row of the same time straddles."""
    parts = []
    for own in rows.partition_by(when):
        groups = own.select("age", "n").drop_nulls("age").unique().rows()
        inside = {age for start, n in groups for age in range(start + 1, start + (n or OLDEST_AGE + 1))}
        starts = sorted({start for start, _ in groups} - inside)
        moved = {age: max(start for start in starts if start <= age) for age, _ in groups}
        ends = defaultdict(set)
        for age, n in groups:
            ends[moved[age]].add(n and age + n)
        widths = {start: None if None in own else max(own) - start for start, own in ends.items()}
        own = own.with_columns(pl.col("age").replace(moved))
        parts.append(
            own.with_columns(n=pl.col("age").replace_strict(widths, default=None, return_dtype=pl.Int32))
        )
    return pl.concat(parts) if parts else rows


@dataclass(frozen=True, eq=False)
class CountyDeaths:
    """One whole's deaths. `reported` has the view deaths for every area within it, and `records`."""

    whole: str
    counties: Counties
    reported: pl.DataFrame
    areas: Areas

    @cached_property
    def people(self) -> pl.DataFrame:
        return pl.concat(self.counties.people)

    @cached_property
    def _sizes(self) -> pl.DataFrame:
        """The people of each county at the last count, by sex and band of age."""
        last = self.people.filter(pl.col("counted_on") == pl.col("counted_on").max())
        band = (pl.col("age") // 5 * 5).clip(None, _OLDEST_BAND)
        return summed(last.with_columns(band=band), ["area", "sex", "band"], ["population"])

    @cached_property
    def _risks(self) -> dict[tuple[str, str], float]:
        """By county and sex, a number in proportion to the deaths that its people would have."""
        sizes = self._sizes.drop_nulls("band")
        sizes = pl.concat([sizes, sizes.filter(pl.col("sex") != "both").with_columns(sex=pl.lit("both"))])
        sizes = sizes.with_columns(risk=pl.col("population") * (_RISE_WITH_AGE * pl.col("band")).exp())
        return {(area, sex): risk for area, sex, risk in summed(sizes, ["area", "sex"], ["risk"]).rows()}

    @cached_property
    def _rows(self) -> pl.DataFrame:
        """With `county`, which is null for the whole's rows and for deaths of no known county."""
        owners = self.counties.owners
        county = pl.col("area").replace_strict(owners, default=None, return_dtype=pl.String)
        return self.reported.drop_nulls("year").with_columns(county=county)

    @cached_property
    def _periods(self) -> pl.DataFrame:
        """Each year's dates and dataset: those of most of the deaths, and of a whole year if any has one."""
        dated = summed(self._rows.drop_nulls("county"), ["year", *_DATES, "dataset"], ["deaths"])
        return (
            dated.sort("whole_year", "deaths", *_DATES, "dataset").unique("year", keep="last").drop("deaths")
        )

    @cached_property
    def holders(self) -> Holders:
        """For each county, year and sex that has no deaths of its own: where its people are counted."""
        # A county is judged by the area that bears its code, and not by a later one that is joined to it.
        rows = self._rows.drop_nulls("county")
        whole = rows.join(self._periods, on=["year", *_DATES], how="semi", nulls_equal=True)
        whole = whole.filter(pl.col("area").is_in(self._own_areas))
        present = set(whole.select("county", "year", "sex").unique().rows())
        named = set(rows.select("county", "year").unique().rows())
        covered = {(county, year) for county, year, _ in present}
        found: dict[tuple[str, int, str], str | None] = {}
        for (year,), totals in (
            summed(whole, ["year", "sex"], ["deaths"]).partition_by("year", as_dict=True).items()
        ):
            by_sex = totals.filter(pl.col("sex").is_in(["male", "female"]))
            sexes = dict(by_sex.select("sex", "deaths").rows()) or {"both": totals["deaths"].sum()}
            counted = defaultdict[str, float](float)
            for (area, sex), risk in self._risks.items():
                if (area, year) in covered:
                    counted[sex] += risk
            for county in self.counties.counties:
                whole_year = (county.area, year) in covered
                fewest = _FEW_OF_A_SEX if whole_year else _FEW_DEATHS
                for sex, deaths in sexes.items():
                    few = deaths * self._risks.get((county.area, sex), 0) < fewest * counted[sex]
                    if (county.area, year, sex) in present or (whole_year and (few or sex == "both")):
                        continue
                    if year < county.since and not whole_year:
                        found[county.area, year, sex] = county.came_from
                    elif not few or (county.area, year) in named:
                        found[county.area, year, sex] = OTHERS
        # A county that lay within a missing one is missing too.
        return {place: found.get((holder or "", *place[1:]), holder) for place, holder in found.items()}

    @property
    def _own_areas(self) -> list[str]:
        return [area for area, county in self.counties.owners.items() if county in self.areas.lineage(area)]

    @cached_property
    def _placed(self) -> pl.DataFrame:
        """With each row's `part`, which is OTHERS in a year or sex that its county lacks."""
        schema = {"county": pl.String, "year": pl.Int32, "sex": pl.String, "holder": pl.String}
        moves = pl.DataFrame(
            [(*place, holder or OTHERS) for place, holder in self.holders.items()], schema, orient="row"
        )
        # Deaths of unknown sex stay with a county that has either sex.
        sexes = self._rows.group_by("year").agg(
            sexes=pl.col("sex").filter(pl.col("sex").is_in(["male", "female"])).n_unique()
        )
        wholly = moves.join(sexes, on="year").filter(pl.len().over("county", "year") >= pl.col("sexes"))
        wholly = wholly.select("county", "year", wholly="holder").unique(["county", "year"])
        rows = self._rows.join(moves, on=["county", "year", "sex"], how="left").join(
            wholly, on=["county", "year"], how="left"
        )
        return rows.with_columns(part=pl.coalesce("holder", "wholly", "county")).drop("holder", "wholly")

    @cached_property
    def _stated(self) -> dict[int, str]:
        """The years in which the whole has deaths of its `own`, or a stated total that left a `rest`."""
        found = {}
        for area, year in (
            self._rows.select("area", "year").unique().sort(pl.col("area") == self.whole).rows()
        ):
            if area == self.whole or (
                self.areas.type.get(area) == "rest" and self.areas.parent[area] == self.whole
            ):
                found[year] = "own" if area == self.whole else "rest"
        return found

    def _years(self, how: str) -> pl.Expr:
        return pl.col("year").is_in([year for year, stated in self._stated.items() if stated == how])

    @cached_property
    def missing(self) -> dict[tuple[int, str], list[str]]:
        """By year and sex, the counties without which the whole's deaths are not known."""
        found = defaultdict(list)
        for (county, year, sex), holder in self.holders.items():
            if holder == OTHERS and year not in self._stated:
                found[year, sex].append(county)
        return dict(found)

    def covered(self, year: int, sex: str) -> float:
        """The share of the whole's people whose deaths are known."""
        lacking = self._sizes.filter(pl.col("area").is_in(self.missing.get((year, sex), [])))
        return 1 - float(lacking["population"].sum()) / float(self._sizes["population"].sum())

    @cached_property
    def _stand_in(self) -> pl.DataFrame:
        """The deaths that the missing counties would have at the others' rates."""
        parts = [self._placed.clear()]
        band = (pl.col("age") // 5 * 5).clip(None, _OLDEST_BAND)
        for (year, sex), counties in self.missing.items():
            outside = [
                county
                for (county, *when), holder in self.holders.items()
                if when == [year, sex] and holder is None
            ]
            sizes = self._sizes.filter(
                ~pl.col("area").is_in(outside), (pl.col("sex") == sex) | (sex == "both")
            )
            lacks = pl.col("area").is_in(counties)
            odds = pl.col("population").filter(lacks).sum() / pl.col("population").filter(~lacks).sum().clip(
                1
            )
            known = self._placed.filter(
                pl.col("part") != OTHERS, (pl.col("sex") == sex) | (sex == "both"), year=year
            )
            bands = dict(sizes.group_by("band").agg(odds).rows())
            factor = band.replace_strict(bands, default=sizes.select(odds).item(), return_dtype=pl.Float64)
            parts.append(known.with_columns(pl.col("deaths") * factor, part=pl.lit(OTHERS)))
        return pl.concat(parts)

    @cached_property
    def by_part(self) -> pl.DataFrame:
        """Part, year, sex, age, n and deaths. OTHERS has those of the counties that are missing."""
        rows = self._placed
        is_rest = pl.col("area").is_in([area for area, kind in self.areas.type.items() if kind == "rest"])
        known = rows.filter(pl.col("part") != OTHERS)
        others = [
            self._stand_in,
            rows.filter(self._years("rest"), is_rest | (pl.col("part") == OTHERS)),
            rows.filter(pl.col("area") == self.whole),
            known.filter(self._years("own")).with_columns(-pl.col("deaths")),
        ]
        parts = pl.concat([known, pl.concat(others).with_columns(part=pl.lit(OTHERS))])
        return summed(parts, ["part", *_CELL], ["deaths"])

    @cached_property
    def of_whole(self) -> pl.DataFrame:
        """The whole's deaths in the years that it has none of its own, with the columns of `reported`."""
        counts = pl.col("part").ne_missing(OTHERS) | self._years("rest")
        rows = pl.concat([self._placed.filter(counts, ~self._years("own")), self._stand_in])
        rows = summed(
            rows.with_columns(pl.col("records").any().over("year")), [*_CELL, "records"], ["deaths"]
        )
        rows = pl.concat([rows.filter("records"), on_shared_groups(rows.filter(~pl.col("records")), "year")])
        rows = summed(rows, [*_CELL, "records"], ["deaths"]).join(self._periods, on="year")
        return rows.with_columns(area=pl.lit(self.whole)).select(self.reported.columns)

    def counted_for(self) -> pl.DataFrame:
        """Each area and year whose deaths count for another `county`."""
        rows = self._placed.filter(pl.col("part") != OTHERS, pl.col("part") != pl.col("area"))
        return rows.select("area", "year", county="part").unique()

    def findings(self) -> list[Finding]:
        found = list(self.counties.findings)
        for (county, year, sex), holder in self.holders.items():
            if holder == OTHERS and (county, year) in self._named_years:
                found.append(Finding(county, year, sex, None, None, None, note("county-year-incomplete")))
            elif holder:
                found.append(
                    Finding(holder, year, sex, None, None, None, note("county-not-yet-split", county=county))
                )
        for (year, sex), counties in self.missing.items():
            said = note("counties-missing", count=len(counties), county=counties[0].rpartition("/")[2])
            found.append(Finding(self.whole, year, sex, None, None, None, said))
        return found

    @cached_property
    def _named_years(self) -> set[tuple[str, int]]:
        return set(self._rows.drop_nulls("county").select("county", "year").unique().rows())

    @property
    def parts(self) -> list[str]:
        return [*sorted(county.area for county in self.counties.counties), OTHERS]
