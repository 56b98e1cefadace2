"""The warehouse's comparisons of a report's tables, each read once."""

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise
from typing import Any

from iranlife.reports.document import Row
from iranlife.reports.library import Library
from iranlife.reports.scope import SEXES, Scope
from iranlife.reports.verdicts import side
from iranlife.reports.warehouse_rows import grouped

Ends = tuple[Row, Row]
BROAD_AGES = [(first, end - 1) for first, end in pairwise((0, 15, 50, 65, 80, 1000))]
_PAIRS = "(SELECT list({a: a, b: b}) FROM (SELECT unnest($a::VARCHAR[]) AS a, unnest($b::VARCHAR[]) AS b))"
_MARGINS = f"SELECT table_a, table_b, below, above FROM _margins({_PAIRS})"
_BY_AGE = f"""SELECT table_a, table_b, age, n, round(contribution, 6) AS contribution
FROM _gaps({_PAIRS}) ORDER BY age"""
_RANKS = """SELECT COLUMNS('^(table_id|rank|areas|from_parent)')
FROM _ranks($scope::VARCHAR, parent IN (SELECT unnest($parents::VARCHAR[])))
WHERE areas > 1"""
_CHANGES = """SELECT table_from, table_to, change, change_low, change_high, notes FROM _changes(
    $scope::VARCHAR, (table_from, table_to) IN (SELECT (unnest($a::VARCHAR[]), unnest($b::VARCHAR[]))))"""
_TRENDS = """SELECT area, sex, year_from, year_to, notes, years > 2 AS fitted, year_to - year_from AS span,
    trend * span AS change, trend_low * span AS change_low, trend_high * span AS change_high,
    from_parent_low, from_parent_high FROM series_trends WHERE trend IS NOT NULL"""
_CONVERGENCE = """FROM _convergence('series',
    on_latest_boundaries AND parent = $parent AND (sex, year_from, year_to) IN (
        SELECT (sex, year_from, year_to) FROM series_trends WHERE area = $area))"""


def main_ages(library: Library, by_age: list[Row], total: float) -> str:
    """The broad ages that made most of a difference, unless an age group straddles two of them."""
    say = library.say
    ends = [(r["age"], r["age"] + r["n"] - 1 if r["n"] else 999, r["contribution"]) for r in by_age]
    within = {(a, b): [part for start, end, part in ends if a <= start and end <= b] for a, b in BROAD_AGES}
    if abs(total) < 0.05 or sum(map(len, within.values())) < len(ends):
        return ""
    (first, last), parts = max(within.items(), key=lambda item: sum(item[1]) * total)
    ages, size = say.ages(first, last - first + 1 if last < 999 else None), abs(sum(parts))
    offset = say("findings.offset") if round(size, 1) > round(abs(total), 1) else ""
    return say.sentences(say("findings.main_ages", ages=ages, size=say.number(size)), offset)


class Comparisons:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._areas = list(dict.fromkeys([scope.area, scope.whole, *scope.members]))
        # The scope of the warehouse's macros in which the report's tables are compared.
        self._among = "series" if all(table["in_series"] for table in scope.panel) else "dataset"

    def _of_pairs(self, sql: str, pairs: Iterable[Ends], **parameters: object) -> list[Row]:
        ids = [(a["table_id"], b["table_id"]) for a, b in pairs]
        if not ids:
            return []
        return self.scope.fetch(sql, a=[a for a, _ in ids], b=[b for _, b in ids], **parameters)

    def _ends(self, area: str, sex: str, first: int, last: int) -> Ends | None:
        a, b = self.scope.at(area, first, sex), self.scope.at(area, last, sex)
        return (a, b) if a and b else None

    def _changes(self, spans: dict[str, tuple[int, int]]) -> dict[tuple[str, str], Row]:
        """Every area's change over each sex's span of years."""
        pairs = [
            ends for sex, span in spans.items() for a in self._areas if (ends := self._ends(a, sex, *span))
        ]
        later = {b["table_id"]: (a, b) for a, b in pairs}
        changes = {}
        for row in self._of_pairs(_CHANGES, pairs, scope=self._among):
            a, b = later[row["table_to"]]
            changes[b["area"], b["sex"]] = row | {
                "area": b["area"],
                "sex": b["sex"],
                "year_from": a["year"],
                "year_to": b["year"],
            }
        return changes

    def _dated(self, sex: str) -> list[Row]:
        return [table for table in self.scope.lines[self.scope.area, sex] if table["year"]]

    @cached_property
    def ranks(self) -> dict[str, Row]:
        parents = list(filter(None, (self.scope.whole, self.scope.parent)))
        rows = self.scope.fetch(_RANKS, scope=self._among, parents=parents)
        return {row["table_id"]: row for row in rows}

    @cached_property
    def falls(self) -> dict[tuple[str, str], Row]:
        """From the last year before the pandemic to the year of it in which the area's life was shortest."""
        spans = {}
        for sex in SEXES:
            during = [t for t in self._dated(sex) if t["in_pandemic"]]
            before = [t["year"] for t in self._dated(sex) if during and t["year"] < during[0]["year"]]
            if before and during:
                spans[sex] = before[-1], min(during, key=lambda table: table["e0"])["year"]
        return self._changes(spans)

    @cached_property
    def gains(self) -> dict[tuple[str, str], Row]:
        """Over the ordinary years: along the trend line where one is stored, and else between the ends."""
        if self.scope.is_series:
            return {(row["area"], row["sex"]): row for row in self.scope.fetch(_TRENDS)}
        ordinary = {sex: [t["year"] for t in self._dated(sex) if not t["in_crisis"]] for sex in SEXES}
        return self._changes(
            {sex: (years[0], years[-1]) for sex, years in ordinary.items() if len(years) > 1}
        )

    def of_members(self, changes: dict[tuple[str, str], Row], sex: str) -> list[Row]:
        """Those over the same years as the whole's, from the largest rise to the largest fall."""
        rows = [changes[area, sex] for area in self.scope.members if (area, sex) in changes]
        spans = grouped(rows, "year_from", "year_to")
        whole = changes.get((self.scope.whole, sex), {})
        same = spans.get((whole.get("year_from"), whole.get("year_to"))) or max(
            spans.values(), key=len, default=[]
        )
        named = (row | {"name": self.scope.names[row["area"]], "side": side(row, "change")} for row in same)
        return sorted(named, key=lambda row: -row["change"])

    @cached_property
    def convergence(self) -> dict[Any, list[Row]]:
        """By sex, over the years of the area's trend."""
        scope = self.scope
        rows = scope.fetch(_CONVERGENCE, parent=scope.whole, area=scope.area) if scope.is_series else []
        return grouped(rows, "sex")

    def tables_of(self, change: Row) -> Ends | None:
        return self._ends(change["area"], change["sex"], change["year_from"], change["year_to"])

    def _by_sex(self, area: str, year: int | None) -> Ends | None:
        men, women = (self.scope.at(area, year, sex) for sex in SEXES[1:])
        return (men, women) if men and women else None

    @cached_property
    def sex_gaps(self) -> list[Row]:
        """Women's e0 less men's: the area's in every year, and its parts' in the year of `scope.sexes`."""
        scope = self.scope
        if not scope.sexes:
            return []
        places = [(scope.area, t["year"]) for t in self._dated("male")]
        places += [(area, scope.sexes[0]["year"]) for area in scope.parts]
        found = [*(self._by_sex(*place) for place in places), (scope.sexes[0], scope.sexes[1])]
        pairs, gaps = {ends[0]["table_id"]: ends for ends in found if ends}, []
        for row in self._of_pairs(_MARGINS, pairs.values()):
            men, women = pairs[row["table_a"]]
            gap = women["e0"] - men["e0"]
            limits = (
                {}
                if row["below"] is None
                else {"sex_gap_low": gap - row["below"], "sex_gap_high": gap + row["above"]}
            )
            gaps.append(
                {key: men[key] for key in ("table_id", "area", "name", "year")} | {"sex_gap": gap} | limits
            )
        return sorted(gaps, key=lambda row: (row["year"] or 0, row["area"]))

    def parent_of(self, table: Row) -> Row | None:
        return self.scope.at(self.scope.areas[table["area"]]["parent"], table["year"], table["sex"])

    def split_by_age(self, profiled: Iterable[Row]) -> None:
        """Read, in one query, the splits of the area's own differences and of these tables' from their
        parents.
        """
        scope = self.scope
        own = (changes.get((scope.area, sex)) for changes in (self.gains, self.falls) for sex in SEXES)
        pairs = [self.tables_of(change) for change in own if change]
        pairs += [(parent, table) for table in profiled if (parent := self.parent_of(table))]
        pairs += [(scope.sexes[0], scope.sexes[1])] if scope.sexes else []
        self._by_age = grouped(self._of_pairs(_BY_AGE, filter(None, pairs)), "table_a", "table_b")

    def by_age(self, a: Row, b: Row) -> list[Row]:
        return self._by_age[a["table_id"], b["table_id"]]
