"""All that the sections of a report on an area draw on."""

from functools import cached_property
from operator import itemgetter
from typing import TypeVar

from iranlife.reports.comparisons import Comparisons
from iranlife.reports.document import Row
from iranlife.reports.life_tables import age_rows
from iranlife.reports.scope import Scope
from iranlife.reports.warehouse_rows import distinct, grouped
from iranlife.schemas.areas import NATION

_Item = TypeVar("_Item")
# More parts than this have no profiles, and no table in a brief.
MOST_PARTS = 48
_BRIEF_LINES = 32
RUN_KEY = ("dataset", "recipe", "area", "year", "sex")
run_key = itemgetter(*RUN_KEY)
_EXCESS = """FROM {} WHERE area IN (SELECT unnest($areas::VARCHAR[]))
AND dataset = $dataset AND recipe = $recipe AND excess_percent IS NOT NULL {}"""
_MONTHS = """AND year >= 1397 AND NOT coalesce(list_contains(json_extract_string(notes, '$[*].code'),
    'month-incomplete'), false) ORDER BY year, month"""


class Subject:
    def __init__(self, scope: Scope, is_page: bool = False) -> None:
        self.scope = scope
        self.is_page = is_page
        self.compared = Comparisons(scope)
        self.crowded = len(scope.parts) > MOST_PARTS
        self.profiled_parts = (
            [] if self.crowded or scope.brief or scope.alone or scope.hide_below else scope.parts
        )
        areas = [scope.area, *self.profiled_parts]
        # The tables with which the profiles are first shown, and all that a reader can turn them to.
        self.profiled = [table for area in areas if (table := scope.nearest(area, scope.shown))]
        self.in_profiles = self.profiled
        if is_page:
            self.in_profiles = [table for table in scope.panel if table["area"] in areas]
        self.compared.split_by_age(self.in_profiles)

    @cached_property
    def historical(self) -> list[Row]:
        scope = self.scope
        tables = list(scope.history)
        if scope.area == NATION:
            for group in scope.groups_of_1363:
                tables += scope.by_area[group]
        return tables

    @cached_property
    def detailed(self) -> list[Row]:
        """The tables whose evidence a reader can see."""
        scope = self.scope
        if scope.brief:
            return []
        # An atlas has the evidence for one year, and a report on one area has it for all.
        own = [table for table in scope.run if table["year"] == scope.lead["year"] or not scope.parts]
        tables = [*own, *scope.sexes, *self.historical]
        return sorted({t["table_id"]: t for t in tables}.values(), key=lambda table: -(table["year"] or 0))

    @cached_property
    def ages(self) -> dict[str, list[Row]]:
        parents = filter(None, map(self.compared.parent_of, self.profiled))
        return age_rows(
            self.scope, [*self.profiled, *parents, *self.detailed, *self.scope.standards.values()]
        )

    def _excess(self, view: str, areas: list[str], rest: str = "") -> dict[tuple[str, str], list[Row]]:
        scope = self.scope
        rows = []
        if scope.lead["recipe"] and self.compared.falls:
            run = {key: scope.lead[key] for key in ("dataset", "recipe")}
            rows = scope.fetch(_EXCESS.format(view, rest), areas=areas, **run)
        return grouped(rows, "area", "sex")

    @cached_property
    def excess_months(self) -> dict[tuple[str, str], list[Row]]:
        return self._excess("excess_by_month", [self.scope.area], _MONTHS)

    @cached_property
    def excess(self) -> dict[tuple[str, str], list[Row]]:
        return self._excess("excess_since_baseline", [self.scope.area, *self.scope.parts])

    def of_runs(self, source: str, tables: list[Row], order: str) -> dict[tuple[object, ...], list[Row]]:
        """The rows of a view that has no table_id, by `RUN_KEY`."""
        wanted = {key: distinct(tables, key) for key in RUN_KEY[:4]}
        tests = " AND ".join(f"{key} IN (SELECT unnest(${key}))" for key in wanted)
        rows = []
        if all(wanted.values()):
            rows = self.scope.fetch(f"FROM {source} WHERE {tests} ORDER BY {order}", **wanted)
        return grouped(rows, *RUN_KEY)

    @cached_property
    def steps(self) -> dict[tuple[object, ...], list[Row]]:
        return self.of_runs("correction_steps", [*self.profiled, *self.detailed], "step_order")

    def ends(self, rows: list[_Item], most: int | None = None) -> list[_Item]:
        """The two ends of a list that is longer than `most`, or too long for a brief."""
        most = most or (_BRIEF_LINES if self.scope.brief else len(rows))
        return rows[: most // 2] + rows[-(most // 2) :] if len(rows) > most else rows
