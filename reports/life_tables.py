"""Whole life tables, with their modelled and restored rows marked."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from iranlife.reports.document import Row, Table
from iranlife.reports.library import WarehouseWording
from iranlife.reports.row_notes import notes_of
from iranlife.reports.warehouse_rows import grouped
from iranlife.reports.wording import MARKS

_PLACES = {
    "nmx": 6,
    "nqx": 6,
    "nax": 2,
    "lx": 0,
    "ndx": 0,
    "nlx": 0,
    "tx": 0,
    "ex": 2,
    "ex_low": 2,
    "ex_high": 2,
}
_LAYOUT = " ".join(["ages", *(f"{name}:{places}" for name, places in _PLACES.items())])
# A row may be less than its table's origin suggests.
_ROWS = f"""(SELECT table_id, area, year, sex, age, n, {", ".join(_PLACES)}, note, notes, CASE
    WHEN list_has_any(json_extract_string(notes, '$[*].code'), ['lx-restored', 'ex-restored'])
        THEN 'reconstructed'
    WHEN rate_origin IN ('outside', 'modelled') OR n IS NULL AND closure NOT IN ('1/m', 'as published')
        THEN 'model'
    END AS row_origin
FROM {{}})"""
_PRINTED = ", ".join(f"coalesce(printf('%.{places}f', {name}), '')" for name, places in _PLACES.items())
_LINES = f"""(SELECT table_id,
    string_agg(concat_ws(',', age, concat(n), concat(row_origin), {_PRINTED}), ' ' ORDER BY age) AS lines
FROM {_ROWS} GROUP BY table_id)"""
WITH_GROUPS = "(FROM life_tables UNION ALL BY NAME FROM group_life_tables)"


def age_rows(
    wording: WarehouseWording, tables: Iterable[Row], source: str = "life_tables"
) -> dict[str, list[Row]]:
    return grouped(wording.of_tables(_ROWS.format(source), tables, "age"), "table_id")


def _title(wording: WarehouseWording, table: Row) -> str:
    return wording.say("life_tables.table", table=wording.label(table))


def _note(wording: WarehouseWording, table: Row, ages: Sequence[Row] = ()) -> str:
    say = wording.say
    notes = [say("life_tables.intro"), wording.source(table), wording.note(table)]
    notes += dict.fromkeys(wording.worded(one) for row in ages if row["note"] for one in notes_of(row))
    if table["published_columns"]:
        columns = say.listed(say.ltr(name) for name in table["published_columns"].split())
        notes.append(say("life_tables.given", columns=columns))
    return say.sentences(*notes, say("life_tables.marks"))


def life_table(wording: WarehouseWording, table: Row, ages: list[Row]) -> Table:
    groups = [wording.say.ages(row["age"], row["n"]) + MARKS.get(row["row_origin"], "") for row in ages]
    note = _note(wording, table, ages)
    # A table's identifier is English. In Persian it is given only in the saved file.
    if not wording.say.rtl:
        note += " " + wording.say("life_tables.id", id=wording.say.foreign(table["table_id"]))
    whole = wording.table("life-table", _title(wording, table), _LAYOUT, ages, note, ages=groups)
    return replace(whole, about=whole.about | {"table_id": table["table_id"]})


def carried_tables(wording: WarehouseWording, tables: Sequence[Row], source: str = "life_tables") -> Row:
    """Every table as printed, for a page to show and save. Setting them all in HTML would take seconds."""
    lines = {row["table_id"]: row["lines"] for row in wording.of_tables(_LINES.format(source), tables, "1")}
    notes: dict[str, int] = {}
    carried = [
        {key: table[key] for key in ("table_id", "dataset", "recipe", "area", "year", "sex")}
        | {key: wording.areas.get(table["area"], {}).get(key) for key in ("name_en", "name_fa")}
        | {"origin": wording.origin(table), "title": _title(wording, table)}
        | {"note": notes.setdefault(_note(wording, table), len(notes)), "lines": lines[table["table_id"]]}
        for table in tables
    ]
    shared = {"fields": ["age", "n", "origin", *_PLACES], "places": _PLACES, "marks": MARKS}
    return shared | {"notes": list(notes), "tables": carried}
