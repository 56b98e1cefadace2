"""Rows from the warehouse's views."""

from collections import defaultdict
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

from iranlife.reports.document import Row
from iranlife.sql.connection import Database


def fetch(db: Database, sql: str, /, **parameters: object) -> list[Row]:
    names, rows = db.result(sql, **parameters)
    return [dict(zip(names, row, strict=True)) for row in rows]


def grouped(rows: Iterable[Row], *keys: str) -> defaultdict[Any, list[Row]]:
    groups, key = defaultdict(list), itemgetter(*keys)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def distinct(rows: Iterable[Row], key: str) -> list[Any]:
    return list(dict.fromkeys(row[key] for row in rows if row[key] is not None))
