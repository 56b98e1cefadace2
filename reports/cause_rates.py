"""The standardised death rates of the leading causes, as further measures of a report's tables."""

from collections.abc import Sequence

from iranlife.reports.document import Row
from iranlife.reports.library import WarehouseWording
from iranlife.reports.measures import Measure, cause_field
from iranlife.reports.warehouse_rows import grouped

# A page carries every chart for each measure, so it offers only this many causes.
MOST_CAUSES = 10
# Shares that are borrowed from another area, year or sex say nothing about a table's own causes.
_RATES = """(SELECT table_id, cause, cause_fa, cause_dataset, deaths,
    round(COLUMNS('^standardised_rate'), 6)
FROM cause_measures WHERE standardised_rate IS NOT NULL AND NOT list_has_any(
    coalesce(json_extract_string(notes, '$[*].code'), []), ['causes-from', 'causes-from-both-sexes']))"""


def _define_words(wording: WarehouseWording, field: str, row: Row) -> None:
    say = wording.say
    cause = say.foreign(row["cause_fa"]) if say.rtl and row["cause_fa"] else say.phrase(row["cause"])
    for group in ("measure", "measure_name", "column"):
        say.define(f"{group}.{field}", say(f"of_cause.{group}", cause=cause))


def add_cause_rates(wording: WarehouseWording, tables: Sequence[Row], asked: str = "") -> dict[str, Measure]:
    """Give the summaries a field for each leading cause, and for the cause that is `asked` for."""
    by_cause = grouped(wording.of_tables(_RATES, tables, "cause, table_id"), "cause")
    ordered = sorted(by_cause, key=lambda cause: -sum(row["deaths"] or 0 for row in by_cause[cause]))
    measures = {}
    for place, cause in enumerate(ordered):
        if place >= MOST_CAUSES and cause != asked:
            continue
        field = cause_field(cause)
        rows = {row["table_id"]: row for row in by_cause[cause]}
        for table in tables:
            row = rows.get(table["table_id"], {})
            for end in ("", "_low", "_high"):
                table[f"{field}{end}"] = row.get(f"standardised_rate{end}")
        _define_words(wording, field, by_cause[cause][0])
        places = 0 if max(row["standardised_rate"] for row in rows.values()) >= 99.95 else 1
        datasets = wording.quoted_titles({"dataset": row["cause_dataset"]} for row in rows.values())
        measures[field] = Measure(places, False, cause, wording.say("of_cause.note", datasets=datasets))
    return measures
