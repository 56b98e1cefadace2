"""A table's key columns, such as its ages and years: one for each field."""

from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.refusals import Refusal
from iranlife.schemas.messages import said
from iranlife.schemas.text import words


def _require_distinct_keys(table: Table) -> None:
    if not table.layout.repeated:
        return
    column = table.layout.repeated[0]
    first = table.layout.keys[column.role or ""]
    raise Refusal(
        "same-columns",
        said(
            "{sheet}: both {first!r} and {column!r} look like the {role}.",
            sheet=table.sheet,
            first=first.name,
            column=column.name,
            role=column.role,
        ),
        table.cells_of(first, column),
        [table.leaving_out(column), table.leaving_out(first)],
    )


def _require_no_unread_ages(table: Table) -> None:
    layout = table.layout
    if not layout.values or layout.has_ages or table.options.kind == "indicator":
        return
    for column in layout.unread:
        names_age = {"age", "سن", "سنی"} & set(words(column.header))
        if column.heading is None and names_age and len(set(column.body)) > 9:
            raise Refusal(
                "unread-column",
                said(
                    "{sheet}: {column!r} seems to hold ages, and is not understood.",
                    sheet=table.sheet,
                    column=column.name,
                ),
                table.cells_of(column),
                [
                    table.reading_as(said("If they are the starts of groups, in years"), column, "age"),
                    table.leaving_out(column),
                ],
            )


def settle_keys(table: Table) -> None:
    """Leave one column for each field, and drop those that mean nothing without another."""
    layout = table.layout
    _require_distinct_keys(table)
    if "age_end" in layout.keys and "age" not in layout.keys:
        layout.keys["age"] = layout.keys.pop("age_end")
    _require_no_unread_ages(table)
    # Provinces have their parent already.
    if "province" in layout.keys:
        layout.drop_key("region")
    if "area_code" in layout.keys and not table.area_levels:
        layout.keys["area"] = layout.keys.pop("area_code")
    layout.drop_key("area_code")
    if "date" in layout.keys and "death_date" not in layout.keys and not layout.values:
        layout.keys["death_date"] = layout.keys.pop("date")
    if "date" not in layout.keys and "date_end" in layout.keys:
        layout.keys["date"] = layout.keys.pop("date_end")
    if "age" not in layout.keys or not layout.values:
        layout.drop_key("n")
    if "year" not in layout.keys:
        layout.drop_key("year_end")
