"""The warehouse's comparisons of a report's tables, each read once."""

from functools import cached_property

from iranlife.reports.document import Row
from iranlife.reports.scope import Scope
from iranlife.reports.warehouse_rows import grouped

COMPARED = "FROM compare_tables($a::VARCHAR, $b::VARCHAR)"
BROAD_AGES = {
    "ages_0": (0, 14),
    "ages_15": (15, 49),
    "ages_50": (50, 64),
    "ages_65": (65, 79),
    "ages_80": (80, 999),
}


def broad_groups(rows: list[Row]) -> dict[str, float]:
    """Contributions summed into broad ages. There are none if an age group straddles two of them."""
    ends = [(row["age"], row["age"] + row["n"] - 1 if row["n"] else 999, row["contribution"]) for row in rows]
    within = {
        name: [part for start, end, part in ends if first <= start and end <= last]
        for name, (first, last) in BROAD_AGES.items()
    }
    return (
        {name: sum(parts) for name, parts in within.items()}
        if sum(map(len, within.values())) == len(rows)
        else {}
    )


class Comparisons:
    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def _of_recipe(self, view: str) -> list[Row]:
        scope = self._scope
        if not scope.members:
            return []
        return scope.fetch(f"FROM {view} WHERE recipe IS NULL OR recipe = $recipe", recipe=scope.recipe)

    @cached_property
    def ranks(self) -> dict[str, Row]:
        return {row["table_id"]: row for row in self._of_recipe("province_ranks")}

    @cached_property
    def _every_change(self) -> list[Row]:
        return self._scope.fetch("FROM province_changes") if self._scope.members else []

    @cached_property
    def changes(self) -> list[Row]:
        """Each with its two tables' editions, and its registry, sex and years as its `span`."""
        held = self._scope.by_id
        rows = [row for row in self._every_change if row["table_from"] in held]
        for row in rows:
            row["span"] = row["registry"], row["recipe"], row["sex"], row["year_from"], row["year_to"]
            row["edition"] = held.get(row["table_to"], {}).get("edition")
            row["first_edition"] = held[row["table_from"]]["edition"]
        return rows

    @cached_property
    def spans(self) -> dict[tuple[object, ...], list[Row]]:
        return grouped(self.changes, "span")

    @cached_property
    def by_age(self) -> dict[tuple[str, str], list[Row]]:
        view = "(SELECT recipe, table_from, table_to, age, n, contribution FROM province_changes_by_age)"
        return grouped(sorted(self._of_recipe(view), key=lambda row: row["age"]), "table_from", "table_to")

    @cached_property
    def convergence(self) -> list[Row]:
        keys = ("registry", "recipe", "sex", "year_from", "year_to")
        rows = [row | {"span": tuple(row[key] for key in keys)} for row in self._of_recipe("convergence")]
        return [row for row in rows if row["span"] in self.spans]

    @cached_property
    def excess(self) -> list[Row]:
        """From the uncorrected tables, which alone have counts of deaths to compare."""
        scope = self._scope
        shown = {(t["dataset"], t["area"], t["year"], t["sex"]) for t in scope.tables if t["recipe"]}
        rows = scope.fetch("FROM excess_deaths WHERE recipe = 'registered' ORDER BY year")
        return [row for row in rows if (row["dataset"], row["area"], row["year"], row["sex"]) in shown]

    def uncorrected_change(self, change: Row) -> Row | None:
        keys = ("registry", "area", "sex", "year_from", "year_to")
        plain = (row for row in self._every_change if row["recipe"] == "registered" != change["recipe"])
        return next((row for row in plain if all(row[key] == change[key] for key in keys)), None)

    def span_of(self, table: Row) -> list[Row]:
        """Every area's change over the longest span that ends in the table's year, or else starts in it."""
        same_sex = [row for row in self.changes if row["sex"] == table["sex"]]
        for end in ("edition", "first_edition"):
            if rows := [row for row in same_sex if row[end] == table["edition"]]:
                return self.spans[max(rows, key=lambda row: row["year_to"] - row["year_from"])["span"]]
        return []
