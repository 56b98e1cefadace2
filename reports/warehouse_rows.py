"""Rows from the warehouse's views, and areas by name."""

from collections import defaultdict
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

from iranlife.reports.document import Row
from iranlife.schemas.areas import Area, AreaIndex
from iranlife.schemas.errors import IranlifeError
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


def find_area(db: Database, name: str) -> str:
    known = db.rows("SELECT area, name_en, name_fa, area_type, parent FROM areas ORDER BY area")
    index = AreaIndex(Area(*row) for row in known)
    try:
        code = index.find(name)
    except ValueError as error:
        raise IranlifeError(f"{name!r} {error}.") from None
    if code is None:
        near = " or ".join(index.near(name))
        raise IranlifeError(f"There is no area {name!r}." + (f" Did you mean {near}?" if near else ""))
    return code
