"""A user's query, as the worker runs it. This imports nothing heavier than DuckDB, so it starts quickly."""

from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from iranlife.app.worker import Limits
from iranlife.output import write_rows
from iranlife.progress import Progress
from iranlife.schemas.errors import IranlifeError
from iranlife.sql.empty_answers import why_empty
from iranlife.sql.format import reading

LIMITS = Limits(seconds=30, megabytes=1000)
MOST_SHOWN = 10_000
MOST_SAVED = 200_000
_LONGEST_CELL = 2000
_MOST_CHARACTERS = 20_000_000


class Answer(NamedTuple):
    columns: list[str]
    rows: list[tuple[Any, ...]]
    is_cut: bool
    why_empty: str | None


def _shortened(cell: Any) -> Any:
    if isinstance(cell, int | float | None) or len(text := str(cell)) <= _LONGEST_CELL:
        return cell
    return f"{text[:_LONGEST_CELL]}…"


def answer(warehouse: Path, sql: str, _: Progress) -> Answer:
    with reading(warehouse) as db, db.user_query(sql):
        columns, found = db.any_result(sql)
        rows: list[tuple[Any, ...]] = []
        characters = 0
        for row in found:
            if len(rows) == MOST_SHOWN or characters > _MOST_CHARACTERS:
                return Answer(columns, rows, True, None)
            rows.append(tuple(map(_shortened, row)))
            characters += len(str(rows[-1]))
        return Answer(columns, rows, False, None if rows else why_empty(db, sql))


def save(warehouse: Path, sql: str, out: Path, _: Progress) -> None:
    with reading(warehouse) as db, db.user_query(sql):
        columns, found = db.any_result(sql)
        rows = list(islice(found, MOST_SAVED + 1))
    if len(rows) > MOST_SAVED:
        raise IranlifeError(
            "A download has at most {most:,} rows, and this answer has more. Ask for less.", most=MOST_SAVED
        )
    write_rows(columns, rows, out.suffix.removeprefix("."), out)
