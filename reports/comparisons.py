"""The warehouse's comparisons of a report's tables, each read once."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

from iranlife.reports.document import Row
from iranlife.reports.library import WarehouseWording
from iranlife.reports.scope import SEXES, Scope
from iranlife.reports.verdicts import side
from iranlife.reports.warehouse_rows import grouped

Ends = tuple[Row, Row]
# By area and sex.
Changes = dict[tuple[str, str], Row]
# Each is a first age and a width. The last is open.
_BROAD_AGES = ((0, 15), (15, 35), (50, 15), (65, 15), (80, None))
_PAIRS = "(SELECT list({a: a, b: b}) FROM (SELECT unnest($a::VARCHAR[]) AS a, unnest($b::VARCHAR[]) AS b))"
_MARGINS = f"SELECT table_a, table_b, below, above FROM _margins({_PAIRS})"
_BY_AGE = f"""SELECT table_a, table_b, list(age ORDER BY age) AS ages,
    list(round(contribution, 6) ORDER BY age) AS contributions
FROM _gaps({_PAIRS}) GROUP BY ALL"""
_RANKS = """SELECT COLUMNS('^(table_id|rank|areas|from_parent)')
FROM _ranks($scope::VARCHAR, parent IN (SELECT unnest($parents::VARCHAR[])))
WHERE areas > 1"""
_CHANGES = """SELECT * EXCLUDE (note) FROM _changes(
    $scope::VARCHAR, (table_from, table_to) IN (SELECT (unnest($a::VARCHAR[]), unnest($b::VARCHAR[]))))"""
_TRENDS = """SELECT * EXCLUDE (note), years > 2 AS fitted, year_to - year_from AS span,
    trend * span AS change, trend_low * span AS change_low, trend_high * span AS change_high
FROM series_trends WHERE trend IS NOT NULL"""
_CONVERGENCE = """FROM _convergence('series',
    on_latest_boundaries AND parent = $parent AND (sex, year_from, year_to) IN (
        SELECT (sex, year_from, year_to) FROM series_trends WHERE area = $area))"""


def main_ages(wording: WarehouseWording, ages: list[int], contributions: list[float], total: float) -> str:
    """The broad ages that made most of a difference, unless an age group straddles two of them."""
    if abs(total) < 0.05 or any(first not in ages for first, _ in _BROAD_AGES):
        return ""
    parts = {}
    for first, width in _BROAD_AGES:
        end = None if width is None else ages.index(first + width)
        parts[first, width] = sum(contributions[ages.index(first) : end])
    largest = max(parts, key=lambda broad: parts[broad] * total)
    size = abs(parts[largest])
    say = wording.say
    sentence = say("findings.main_ages", ages=say.ages(*largest), size=say.number(size))
    if round(size, 1) > round(abs(total), 1):
        return say.sentences(sentence, say("findings.offset"))
    return sentence


def _sex_gap(men: Row, women: Row, margins: Row) -> Row:
    gap = women["e0"] - men["e0"]
    row = {key: men[key] for key in ("table_id", "area", "name", "year")}
    row["sex_gap"] = gap
    if margins["below"] is not None:
        row["sex_gap_low"] = gap - margins["below"]
        row["sex_gap_high"] = gap + margins["above"]
    return row


class Comparisons:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        self._areas = list(dict.fromkeys([scope.area, scope.whole, *scope.members]))
        # The scope of the warehouse's macros in which the report's tables are compared.
        self._among = "series" if all(table["in_series"] for table in scope.panel) else "dataset"
        self._splits: dict[tuple[str, str], Row] = {}

    def _of_pairs(self, sql: str, pairs: Iterable[Ends], **parameters: object) -> list[Row]:
        listed = list(pairs)
        if not listed:
            return []
        firsts = [first["table_id"] for first, _ in listed]
        seconds = [second["table_id"] for _, second in listed]
        return self.scope.fetch(sql, a=firsts, b=seconds, **parameters)

    def _ends(self, area: str, sex: str, first: int, last: int) -> Ends | None:
        earlier = self.scope.at(area, first, sex)
        later = self.scope.at(area, last, sex)
        return (earlier, later) if earlier and later else None

    def _changes(self, spans: dict[str, tuple[int, int]]) -> Changes:
        """Every area's change over each sex's span of years."""
        pairs = []
        for sex, span in spans.items():
            for area in self._areas:
                if ends := self._ends(area, sex, *span):
                    pairs.append(ends)
        rows = self._of_pairs(_CHANGES, pairs, scope=self._among)
        return {(row["area"], row["sex"]): row for row in rows}

    def _dated(self, sex: str) -> list[Row]:
        return [table for table in self.scope.lines[self.scope.area, sex] if table["year"]]

    @cached_property
    def ranks(self) -> dict[str, Row]:
        parents = list(filter(None, (self.scope.whole, self.scope.parent)))
        rows = self.scope.fetch(_RANKS, scope=self._among, parents=parents)
        return {row["table_id"]: row for row in rows}

    def _pandemic_span(self, sex: str) -> tuple[int, int] | None:
        tables = self._dated(sex)
        during = [table for table in tables if table["in_pandemic"]]
        if not during:
            return None
        before = [table for table in tables if table["year"] < during[0]["year"]]
        if not before:
            return None
        worst = min(during, key=lambda table: table["e0"])
        return before[-1]["year"], worst["year"]

    @cached_property
    def falls(self) -> Changes:
        """From the last year before the pandemic to the year of it in which the area's life was shortest."""
        return self._changes({sex: span for sex in SEXES if (span := self._pandemic_span(sex))})

    @cached_property
    def gains(self) -> Changes:
        """Over the ordinary years: along the trend line where one is stored, and else between the ends."""
        if self.scope.is_series:
            return {(row["area"], row["sex"]): row for row in self.scope.fetch(_TRENDS)}
        spans = {}
        for sex in SEXES:
            ordinary = [table["year"] for table in self._dated(sex) if not table["in_crisis"]]
            if len(ordinary) > 1:
                spans[sex] = ordinary[0], ordinary[-1]
        return self._changes(spans)

    def of_members(self, changes: Changes, sex: str) -> list[Row]:
        """Those over the same years as the whole's, from the largest rise to the largest fall."""
        scope = self.scope
        rows = [changes[area, sex] for area in scope.members if (area, sex) in changes]
        by_span = grouped(rows, "year_from", "year_to")
        whole = changes.get((scope.whole, sex), {})
        alike = by_span.get((whole.get("year_from"), whole.get("year_to")))
        if alike is None:
            alike = max(by_span.values(), key=len, default=[])
        named = [row | {"name": scope.names[row["area"]], "side": side(row, "change")} for row in alike]
        return sorted(named, key=lambda row: -row["change"])

    @cached_property
    def convergence(self) -> dict[Any, list[Row]]:
        """By sex, over the years of the area's trend."""
        scope = self.scope
        rows = scope.fetch(_CONVERGENCE, parent=scope.whole, area=scope.area) if scope.is_series else []
        return grouped(rows, "sex")

    def tables_of(self, change: Row) -> Ends | None:
        return self._ends(change["area"], change["sex"], change["year_from"], change["year_to"])

    @cached_property
    def sex_pairs(self) -> dict[str, Ends]:
        """The tables of men and of women, by the men's table_id. A brief has its parts in no year."""
        scope = self.scope
        if not scope.sexes:
            return {}
        pairs = [(scope.sexes[0], scope.sexes[1])]
        for area, year in grouped(scope.run if scope.brief else scope.followed, "area", "year"):
            if pair := scope.by_sex(area, year):
                pairs.append(pair)
        return {men["table_id"]: (men, women) for men, women in pairs}

    @cached_property
    def sex_gaps(self) -> dict[str, Row]:
        """Women's e0 less men's, for each of `sex_pairs`."""
        rows = self._of_pairs(_MARGINS, self.sex_pairs.values())
        return {row["table_a"]: _sex_gap(*self.sex_pairs[row["table_a"]], row) for row in rows}

    def parent_of(self, table: Row) -> Row | None:
        return self.scope.at(self.scope.areas[table["area"]]["parent"], table["year"], table["sex"])

    def split_by_age(self, profiled: Iterable[Row]) -> None:
        """Read in one query the area's own differences, and those of these tables from their parents."""
        area = self.scope.area
        pairs = [pair for pair in self.sex_pairs.values() if pair[0]["area"] == area]
        for changes in (self.gains, self.falls):
            for sex in SEXES:
                if (area, sex) in changes and (ends := self.tables_of(changes[area, sex])):
                    pairs.append(ends)
        for table in profiled:
            if parent := self.parent_of(table):
                pairs.append((parent, table))
        self._splits = {(row["table_a"], row["table_b"]): row for row in self._of_pairs(_BY_AGE, pairs)}

    def split(self, first: Row, second: Row) -> Row | None:
        """The groups' first `ages`, and their `contributions` to the second's e0 less the first's."""
        return self._splits.get((first["table_id"], second["table_id"]))
