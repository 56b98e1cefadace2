"""Codes for the notes of a warehouse of format 4 or earlier, which holds them only in English.

This is the one place that reads a note's words.
"""

import re
from contextlib import suppress
from datetime import date
from functools import cache

from iranlife.schemas.notes import Note, catalogue, encoded, note
from iranlife.sql.connection import Database

# Each table's English, and the rule that narrows which codes it may have.
_WORDED = dict.fromkeys(
    ("raw_figures", "result_tables", "result_table_rows", "result_completeness", "result_forecast_refusals"),
    ("note", "''"),
) | {"result_findings": ("message", "rule")}
_RATE_ORIGINS = """UPDATE result_table_rows a SET rate_origin = CASE
    WHEN contains(t.notes, '"brass-line"') THEN 'modelled'
    WHEN a.age < 5 AND contains(t.notes, '"children-from"') THEN 'outside'
    WHEN a.age >= try_cast(regexp_extract(t.notes, '"old-ages-modelled","age":(\\d+)', 1) AS INTEGER)
        THEN 'modelled'
    ELSE 'registered' END
FROM result_tables t JOIN result_runs r USING (run_id)
WHERE a.table_id = t.table_id AND r.recipe IS NOT NULL"""


@cache
def _patterns(rule: str) -> list[tuple[str, re.Pattern[str]]]:
    """The wordiest sentence comes first, and only a `reason` may hold a whole sentence."""
    found = []
    for code, entry in sorted(catalogue().items(), key=lambda pair: -len(re.sub(r"{\w+}", "", pair[1].text))):
        if rule and entry.rule != rule:
            continue
        if not rule and entry.text.startswith(("{reason}", "{text}")):
            continue
        pattern = re.escape(entry.text).replace(r"\{reason\}", "(?P<reason>.+)")
        pattern = re.sub(r"\\{(\w+)\\}", r"(?P<\1>(?:(?!\\. ).)+?)", pattern)
        found.append((code, re.compile(f"{pattern}(?: |$)")))
    return found


def _value(name: str, text: str) -> object:
    if name == "reason":
        first, *others = notes_in(text)
        return note("text", text=text) if others else first
    for read in (int, float, date.fromisoformat):
        with suppress(ValueError):
            if str(value := read(text)) == text:
                return value
    return text


def notes_in(text: str, rule: str = "") -> list[Note]:
    """The notes whose English is `text`. What no code says is kept as it is."""
    for code, pattern in _patterns(rule):
        if found := pattern.match(text):
            values = {name: _value(name, part) for name, part in found.groupdict().items()}
            return [note(code, **values), *notes_in(text[found.end() :])]
    if not text:
        return []
    return [note("text", text=text)]


def add_codes(db: Database) -> None:
    for table, (words, rule) in _WORDED.items():
        if rows := db.rows(f"SELECT DISTINCT {words}, {rule} FROM {table} WHERE {words} IS NOT NULL"):
            db.execute(
                f"""UPDATE {table} SET notes = new.codes
                FROM (SELECT unnest($texts) AS said, unnest($rules) AS raised_by, unnest($codes) AS codes) new
                WHERE {words} = new.said AND {rule} = new.raised_by""",
                texts=[text for text, _ in rows],
                rules=[name for _, name in rows],
                codes=[encoded(notes_in(*row)) for row in rows],
            )
    db.execute(_RATE_ORIGINS)
