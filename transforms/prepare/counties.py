"""The counties that a dataset names, matched with the censuses' and put on the last one's boundaries."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import polars as pl

from iranlife.schemas.county_names import Change, CountyNames, county_key
from iranlife.schemas.notes import Finding, note

PEOPLE = ["area", "residence", "sex", "counted_on", "age", "n", "population"]
_CELL = ["residence", "sex", "group"]
_NEVER = 9999


class County(NamedTuple):
    """Before the year `since`, a county without deaths was still part of `came_from`, or of another whole."""

    area: str
    whole: str
    since: int = 0
    came_from: str | None = None


@dataclass
class Counties:
    """All the counties of some wholes. `people` has the columns of PEOPLE.

    `owners` gives, for each area within those wholes, its county. An area that has none is not among them.
    """

    counties: list[County] = field(default_factory=list)
    owners: dict[str, str] = field(default_factory=dict)
    people: list[pl.DataFrame] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)

    def extend(self, other: "Counties") -> None:
        self.counties += other.counties
        self.owners |= other.owners
        self.people += other.people
        self.findings += other.findings


class Census:
    """The censuses' counties. `rows` has area, county, sheet, year and the rest of PEOPLE."""

    def __init__(self, rows: pl.DataFrame, changes: Sequence[Change]) -> None:
        self._rows = rows
        self._changes = changes
        listed = rows.select("year", "area", "county", "sheet").unique().sort(pl.all()).rows()
        self._year = max((row[0] for row in listed), default=0)
        self._latest: dict[str, dict[str, str | None]] = defaultdict(dict)
        for year, province, county, sheet in listed:
            if year == self._year:
                # The sheets of 1395 end with the county's official code.
                code = re.search(r"\d{4}$", (sheet or "").strip())
                self._latest[province][county] = code and code[0]
        self._names = {province: self._names_of(province, own) for province, own in self._latest.items()}
        self._earlier = {
            (province, county): self._today(province, county)
            for year, province, county, _ in listed
            if year < self._year
        }

    def _names_of(self, province: str, codes: dict[str, str | None]) -> CountyNames:
        return CountyNames(codes, (change for change in self._changes if change.province == province))

    def __contains__(self, province: str) -> bool:
        return province in self._latest

    def names(self, province: str) -> CountyNames:
        return self._names[province]

    def counties_of(self, province: str) -> list[str]:
        return list(self._latest[province])

    def _today(self, province: str, county: str) -> tuple[str, str] | None:
        """The province and name of an earlier census's county at the last one."""
        if province in self and (found := self._names[province].find(county)):
            return province, found
        namesakes = [
            (other, name)
            for other, own in self._latest.items()
            for name in own
            if county_key(name) == county_key(county)
        ]
        return namesakes[0] if len(namesakes) == 1 else None

    def _origins(self, province: str) -> dict[str, str]:
        """Each county that was formed between the censuses, with the one that it came from."""
        names = self._names[province]
        splits = [one for one in self._changes if one.province == province and one.change == "split"]
        pairs = [(names.find(one.county), names.find(one.came_from)) for one in splits]
        return {new: old for new, old in pairs if new and old and new != old}

    def _people(self, codes: dict[tuple[str, str], str], origins: dict[str, str]) -> pl.DataFrame:
        """The people of the counties that have `codes`, at every census. `origins` is by those codes.

        At an earlier census, a county that was later split is shared out as its people were at the last one.
        """
        earlier = {place: codes[today] for place, today in self._earlier.items() if today in codes}
        named = [(*place, code, True) for place, code in codes.items()]
        named += [(*place, code, False) for place, code in earlier.items()]
        labels = pl.DataFrame(named, ["area", "county", "code", "last"], orient="row")
        rows = self._rows.filter(pl.col("area").is_in(labels["area"].implode()), pl.col("age").is_not_null())
        rows = rows.with_columns(last=pl.col("year") == self._year).join(
            labels, on=["area", "county", "last"]
        )
        rows = rows.with_columns(area="code", group=pl.col("age") // 5)
        last = rows.filter("last")
        if not earlier:
            return last.select(PEOPLE)
        groups = last.group_by("area", *_CELL).agg(pl.col("population").sum())
        grid = last.select("area").unique().join(rows.select(_CELL).unique(), how="cross")
        sizes = grid.join(groups, on=["area", *_CELL], how="left", nulls_equal=True).with_columns(
            pl.col("population").fill_null(0) + 1e-3, origin=pl.col("area").replace(origins)
        )
        part = pl.col("population") / pl.col("population").sum().over("origin", *_CELL)
        parts = sizes.select("origin", *_CELL, into="area", part=part)
        before = rows.filter(~pl.col("last")).join(
            parts, left_on=["area", *_CELL], right_on=["origin", *_CELL]
        )
        before = before.with_columns(area="into", population=pl.col("population") * pl.col("part"))
        return pl.concat([last.select(PEOPLE), before.select(PEOPLE)])

    def _moved_away(self, province: str) -> dict[str, tuple[str, str]]:
        """The counties that the province has lost to another, by their old names."""
        return {
            name: today
            for (old, name), today in self._earlier.items()
            if old == province and today and today[0] != old
        }

    def matched(self, province: str, named: Sequence[tuple[str, Sequence[str]]]) -> Counties:
        """`named` has the code and the names of each of the dataset's counties, the largest first."""
        names = self._names[province]
        lost = self._moved_away(province)
        lost_names = CountyNames(dict.fromkeys(lost), ())
        found = Counties()
        codes: dict[tuple[str, str], str] = {}
        for area, own in sorted(named, key=lambda one: any(map(names.is_later, one[1]))):
            county = next(filter(None, map(names.find, own)), None)
            former = next(filter(None, map(lost_names.find, own)), None)
            place = (province, county) if county else lost.get(former or "")
            if place is None:
                said = note("county-unknown", name=own[0], area=province)
                found.findings.append(Finding(area, None, None, None, None, None, said))
            elif any(map(names.is_later, own)):
                # Its deaths alone must not pass for those of the census's larger county.
                found.owners[area] = codes.setdefault(place, f"{province}/{place[1]}")
                said = note("county-joined", name=own[0], county=place[1], year=self._year)
                found.findings.append(Finding(found.owners[area], None, None, None, None, None, said))
            else:
                found.owners[area] = codes.setdefault(place, area)
                if county_key(place[1]) not in map(county_key, own):
                    said = note("county-matched", name=own[0], county=place[1])
                    found.findings.append(Finding(area, None, None, None, None, None, said))
        for county in self._latest[province]:
            codes.setdefault((province, county), f"{province}/{county}")
        origins = {codes[province, new]: codes[province, old] for new, old in self._origins(province).items()}
        gained = {today for (old, _), today in self._earlier.items() if old != province}
        for place, code in codes.items():
            since = self._year if code in origins or place in gained else 0
            found.counties.append(
                County(code, province, since if place[0] == province else _NEVER, origins.get(code))
            )
        found.people.append(self._people(codes, origins))
        return found
