"""The .sql files: migrations, views and saved queries."""

import json
import re
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from iranlife.schemas.fields import FIELDS
from iranlife.schemas.grades import CHANGE_WIDTHS, DOUBTS
from iranlife.schemas.notes import FILLED, catalogue

_FOLDER = Path(__file__).parent
_DEFINITION = re.compile(
    r"^((?:--.*\n)+)CREATE OR REPLACE (VIEW|MACRO) (\w+)(\([^)]*\))?(\s+AS\s+TABLE\b)?", re.MULTILINE
)


class Definition(NamedTuple):
    kind: str
    name: str
    arguments: str
    comment: str
    gives_table: bool


class SavedQuery(NamedTuple):
    name: str
    question: str
    sql: str


def _prose(comment: str) -> str:
    return " ".join(line.removeprefix("--").strip() for line in comment.splitlines())


def migrations() -> dict[int, Path]:
    return {int(path.name[:3]): path for path in sorted((_FOLDER / "migrations").glob("*.sql"))}


@cache
def views_sql() -> str:
    """$sentences stands for the English of each note, so that views make it from the same catalogue."""
    sql = "\n".join(path.read_text(encoding="utf-8") for path in sorted((_FOLDER / "views").glob("*.sql")))
    used = {code: entry.text for code, entry in catalogue().items() if f"code: '{code}'" in sql}
    sql = sql.replace("$doubts", "|".join(DOUBTS))
    sql = sql.replace("$filled_rules", ", ".join(f"'{rule}'" for rule in FILLED))
    for grade, width in CHANGE_WIDTHS.items():
        sql = sql.replace(f"${grade}_width", str(width))
    return sql.replace("$sentences", json.dumps(used).replace("'", "''"))


def views_hash() -> str:
    """Changes when a view, a macro or a column's meaning does."""
    return sha256((views_sql() + repr(FIELDS)).encode()).hexdigest()


def definitions() -> list[Definition]:
    """Each view and macro, with the comment written above it."""
    found = _DEFINITION.findall(views_sql())
    return [
        Definition(kind, name, given, _prose(words), bool(table)) for words, kind, name, given, table in found
    ]


def saved_queries() -> dict[str, SavedQuery]:
    """Each file opens with the question it answers."""
    queries = {}
    for path in sorted((_FOLDER / "queries").glob("*.sql")):
        sql = path.read_text(encoding="utf-8")
        question = re.match(r"(?:--.*\n)*", sql)
        queries[path.stem] = SavedQuery(path.stem, _prose(question[0] if question else ""), sql)
    return queries
