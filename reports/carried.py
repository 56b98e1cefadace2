"""What a page carries so that its script can draw the headlines, profiles and comparisons for any choice.

The script only sets these figures and sentences out. It computes no demography.
"""

from collections import defaultdict
from collections.abc import Sequence

from iranlife.reports.document import Row
from iranlife.reports.events import events_note
from iranlife.reports.sections.compared_lines import first_compared
from iranlife.reports.sections.pandemic import split_note
from iranlife.reports.sections.provinces import measure_note
from iranlife.reports.subject import Subject

_FIELDS = (
    "table_id",
    "year",
    "grade",
    "registered",
    "corrected",
    "filled",
    "in_crisis",
    "in_pandemic",
    "events",
    "event",
)
_STEPS = """SELECT table_id, list(step ORDER BY step_order) AS steps,
    list(round(s.e0, 2) ORDER BY step_order) AS e0, list(round(step_change, 2) ORDER BY step_order) AS changes
FROM correction_steps s JOIN life_expectancy USING (dataset, recipe, area, year, sex)
WHERE table_id IN (SELECT unnest($ids::VARCHAR[])) GROUP BY table_id HAVING count(*) > 1"""


class _Repeated:
    """Values that many tables share, each carried once and named by its place."""

    def __init__(self) -> None:
        self._places: dict[object, int] = {}

    def __call__(self, value: object) -> int:
        return self._places.setdefault(value, len(self._places))

    @property
    def values(self) -> list[object]:
        return list(self._places)


def _present(row: Row, fields: Sequence[str]) -> Row:
    return {field: row[field] for field in fields if row.get(field) not in (None, [])}


def _tables(subject: Subject, once: _Repeated) -> dict[str, Row]:
    """The panel's summaries, by table_id."""
    scope = subject.scope
    fields = [*_FIELDS, *(f"{name}{end}" for name in scope.measures for end in ("", "_low", "_high"))]
    tables = {}
    for table in scope.panel:
        own = _present(table, fields)
        own["source"] = once(scope.origins([table]))
        own["mark"] = scope.mark(table)
        tables[table["table_id"]] = own
    return tables


def _add_profiles(subject: Subject, tables: dict[str, Row], once: _Repeated) -> None:
    """The gap from the parent by age, and the steps of the correction, for each table of a profile."""
    scope = subject.scope
    for table in subject.in_profiles:
        parent = subject.compared.parent_of(table)
        if parent and (split := subject.compared.split(parent, table)):
            tables[table["table_id"]]["gap"] = {
                "ages": once(tuple(split["ages"])),
                "contributions": [round(part, 4) for part in split["contributions"]],
                "note": once(split_note(scope, split, parent, table)),
            }
    for row in scope.fetch(_STEPS, ids=[table["table_id"] for table in subject.in_profiles]):
        names = once(tuple(row["steps"]))
        tables[row["table_id"]]["steps"] = {"names": names, "e0": row["e0"], "changes": row["changes"]}


def carried(subject: Subject) -> Row:
    scope = subject.scope
    once = _Repeated()
    tables = _tables(subject, once)
    _add_profiles(subject, tables, once)
    lines: dict[str, Row] = defaultdict(dict)
    for (area, sex), line in scope.lines.items():
        if line:
            provisional = scope.provisional(area, scope.shown._replace(sex=sex, measure="e0"))
            lines[area][sex] = {
                "tables": [tables[table["table_id"]] for table in line],
                "provisional": [
                    _present(row, ("year", "origin", "e0", "e0_low", "e0_high")) for row in provisional
                ],
                "note": events_note(scope, line),
            }
    standards = {}
    for sex, table in scope.standards.items():
        rows = subject.ages[table["table_id"]]
        standards[sex] = [{key: row[key] for key in ("age", "n", "nmx", "lx")} for row in rows]
    return {
        "lines": lines,
        "repeated": once.values,
        "standards": standards,
        "places": {name: measure.places for name, measure in scope.measures.items()},
        "cautions": {
            name: measure_note(scope, scope.shown._replace(measure=name), [scope.lead])
            for name in scope.measures
        },
        "parents": {area: scope.areas[area]["parent"] for area in lines},
        "area": scope.area,
        "parts": scope.parts,
        "comparable": [area for area in dict.fromkeys([scope.whole, *scope.members]) if area in lines],
        "compared": first_compared(scope),
    }
