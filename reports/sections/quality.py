"""What the warehouse's checks found wrong with the data."""

from collections.abc import Sequence

from iranlife.reports.document import Block, Points, Row, Text
from iranlife.reports.library import WarehouseWording
from iranlife.reports.row_notes import notes_of
from iranlife.reports.warehouse_rows import distinct, grouped

_FINDINGS = """FROM findings
WHERE dataset IN (SELECT unnest($datasets::VARCHAR[]))
    AND (recipe IS NULL OR concat(dataset, '/', recipe) IN (SELECT unnest($runs::VARCHAR[])))
    AND (area IS NULL OR area IN (SELECT unnest($areas::VARCHAR[])))
ORDER BY list_position(['error', 'warning', 'info'], severity), rule, dataset, area, year, sex, age"""
_NAMED = 6


def quality_findings(wording: WarehouseWording, tables: Sequence[Row]) -> list[Row]:
    inputs = wording.lineage(tables)
    runs = sorted({f"{table['dataset']}/{table['recipe']}" for table in tables})
    return wording.fetch(
        _FINDINGS, datasets=distinct(inputs, "input_dataset"), runs=runs, areas=distinct(tables, "area")
    )


def _ratio(row: Row) -> float | None:
    return row["value"] / row["reference"] if row["value"] and row["reference"] else None


def _departure(row: Row) -> float:
    ratio = _ratio(row) or 1
    return max(ratio, 1 / ratio)


def worded(wording: WarehouseWording, row: Row) -> str:
    numbers = {"value": row["value"], "reference": row["reference"], "ratio": _ratio(row)}
    printed = {name: wording.say.number(value, 2) for name, value in numbers.items() if value is not None}
    return " ".join(wording.worded(one, **printed) for one in notes_of(row))


def _where(wording: WarehouseWording, row: Row) -> str:
    say = wording.say
    parts = (
        row["area"] and wording.names.get(row["area"]),
        row["year"] and say.digits(row["year"]),
        row["sex"] and say.term("sex", row["sex"]),
        row["age"] is not None and say("word.from_age", age=row["age"]),
    )
    return say("word.comma").join(part for part in parts if part) or wording.titles[row["dataset"]]


def _summary(wording: WarehouseWording, rows: list[Row]) -> tuple[str, str]:
    say = wording.say
    worst = max(rows, key=_departure)
    areas = [wording.names[area] for area in distinct(rows, "area")]
    text = say("quality.case", where=_where(wording, worst), finding=worded(wording, worst))
    if len(rows) > 1:
        named = say.listed(areas) if len(areas) <= _NAMED else say("quality.areas", count=len(areas))
        years = say.listed(map(say.digits, sorted(distinct(rows, "year"))))
        spread = say("word.semicolon").join(filter(None, (named, years)))
        text = say("quality.cases", count=len(rows), spread=spread, case=text)
    return say.term("rule_name", worst["rule"]), text


def quality(wording: WarehouseWording, found: list[Row], lead: Row | None = None) -> list[Block]:
    """Every rule that spoke, with its worst case, and then each serious finding about the area and year of
    `lead`.
    """
    say = wording.say
    if not found:
        return [Text(say("quality.none"), "note")]
    blocks: list[Block] = [Text(say("quality.intro"))]
    for severity, rows in grouped(found, "severity").items():
        blocks.append(Text(say.term("severity", severity), "heading"))
        blocks.append(Points([_summary(wording, same) for same in grouped(rows, "rule").values()]))
    own = (
        row for row in found if lead and row["area"] == lead["area"] and row["year"] in (None, lead["year"])
    )
    if lead and (serious := [row for row in own if row["severity"] != "info"]):
        rows = [
            {"where": _where(wording, row | {"area": None}), "finding": worded(wording, row)}
            for row in serious
        ]
        title = say("quality.table", area=lead["name"])
        note = say("quality.table_note", datasets=wording.quoted_titles(serious))
        blocks.append(wording.table("findings", title, "where finding", rows, note))
    return blocks
