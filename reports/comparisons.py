"""The warehouse's comparisons of a report's tables, each read once."""

from itertools import pairwise
from operator import itemgetter

from iranlife.reports.document import Row
from iranlife.reports.scope import Scope
from iranlife.reports.warehouse_rows import grouped

# The recipe's changes, and the uncorrected one of the report's own area. Convergence is worked out from them.
_CHANGES = """WITH c AS MATERIALIZED (
    FROM _changes(usual AND (recipe IS NULL OR recipe = $recipe OR recipe = 'registered' AND area = $area))
) SELECT (SELECT list(c ORDER BY registry, recipe, sex, year_from, year_to, area) FROM c), (
    SELECT list(v ORDER BY registry, recipe, sex, year_from, year_to)
    FROM _convergence((SELECT list(struct_update(c, by_age := NULL)) FROM c)) v
)"""
_SPAN = itemgetter("registry", "recipe", "sex", "year_from", "year_to")
BROAD_AGES = {f"ages_{first}": (first, end - 1) for first, end in pairwise((0, 15, 50, 65, 80, 1000))}


def broad_groups(rows: list[Row]) -> dict[str, float]:
    """Contributions summed into broad ages. There are none if an age group straddles two of them."""
    ends = [(row["age"], row["age"] + row["n"] - 1 if row["n"] else 999, row["contribution"]) for row in rows]
    within = {
        name: [part for start, end, part in ends if first <= start and end <= last]
        for name, (first, last) in BROAD_AGES.items()
    }
    whole = sum(map(len, within.values())) == len(rows)
    return {name: sum(parts) for name, parts in within.items() if whole}


class Comparisons:
    def __init__(self, scope: Scope) -> None:
        held, recipe = scope.by_id, scope.recipe
        ranks, (every, spreads) = [], (None, None)
        if scope.members:
            ranks = scope.fetch("FROM _ranks(recipe IS NULL OR recipe = $recipe)", recipe=recipe)
            every, spreads = scope.db.rows(_CHANGES, recipe=recipe, area=scope.area)[0]
        self.ranks = {row["table_id"]: row for row in ranks}
        self._registered = [row for row in every or () if row["recipe"] == "registered"]
        # Each change has its two tables' editions, and its registry, recipe, sex and years as its `span`.
        self.changes = [row | {"span": _SPAN(row)} for row in every or () if row["table_from"] in held]
        for row in self.changes:
            row["edition"] = held.get(row["table_to"], {}).get("edition")
            row["first_edition"] = held[row["table_from"]]["edition"]
        self.spans = grouped(self.changes, "span")
        self._ends = [grouped(self.changes, "sex", end) for end in ("edition", "first_edition")]
        self.convergence = [row | {"span": _SPAN(row)} for row in spreads or () if _SPAN(row) in self.spans]
        # Only the uncorrected tables have counts of deaths to compare.
        place = itemgetter("dataset", "area", "year", "sex")
        shown = {place(table) for table in scope.tables if table["recipe"]}
        excess = scope.fetch("FROM excess_deaths WHERE recipe = 'registered' ORDER BY year") if shown else []
        self.excess = [row for row in excess if place(row) in shown]

    def uncorrected_change(self, change: Row) -> Row | None:
        key = itemgetter("registry", "area", "sex", "year_from", "year_to")
        same = (row for row in self._registered if key(row) == key(change))
        return None if change["recipe"] == "registered" else next(same, None)

    def span_of(self, table: Row) -> list[Row]:
        """Every area's change over the longest span that ends in the table's year, or else starts in it."""
        for ends in self._ends:
            if rows := ends[table["sex"], table["edition"]]:
                return self.spans[max(rows, key=lambda row: row["year_to"] - row["year_from"])["span"]]
        return []
