"""The checks' findings, gathered by rule, with the gravest first."""

from dataclasses import dataclass
from itertools import groupby

from iranlife.app import language, tables
from iranlife.app.holdings import Row, records
from iranlife.sql.connection import Database

_MOST_OF_A_RULE = 30
_FINDINGS = """SELECT severity, rule, area, year, sex, age, message, notes, value, reference FROM findings
WHERE dataset = $dataset AND (recipe IS NULL OR recipe = $recipe::VARCHAR)
    AND ($area::VARCHAR IS NULL OR coalesce(area, $area) = $area)
    AND ($year::INTEGER IS NULL OR coalesce(year, $year) = $year)
ORDER BY list_position(['error', 'warning', 'info'], severity::VARCHAR), rule, area, year DESC, sex, age"""


@dataclass(frozen=True)
class Finding:
    """One rule, with the first of its `count` cases."""

    severity: str
    rule: str
    count: int
    cases: tables.Shown

    @property
    def is_cut(self) -> bool:
        return self.count > _MOST_OF_A_RULE


def _cases(rows: list[Row]) -> tables.Shown:
    names = list(rows[0])
    worded = language.speaker().table(names, [list(row.values()) for row in rows])
    cases = [dict(zip(names, row, strict=True)) for row in worded]
    return tables.of_records(cases, "area year sex age message")


def findings(
    db: Database, dataset: str, recipe: str | None, area: str | None = None, year: int | None = None
) -> list[Finding]:
    rows = records(db, _FINDINGS, dataset=dataset, recipe=recipe, area=area, year=year)
    found = []
    for (severity, rule), group in groupby(rows, lambda row: (row["severity"], row["rule"])):
        own = list(group)
        found.append(Finding(severity, rule, len(own), _cases(own[:_MOST_OF_A_RULE])))
    return found
