"""Grouping the rows of the warehouse's views."""

from collections import defaultdict
from collections.abc import Iterable
from operator import itemgetter
from typing import Any

from iranlife.reports.document import Row


def grouped(rows: Iterable[Row], *keys: str) -> defaultdict[Any, list[Row]]:
    groups = defaultdict(list)
    key = itemgetter(*keys)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def distinct(rows: Iterable[Row], key: str) -> list[Any]:
    return list(dict.fromkeys(row[key] for row in rows if row[key] is not None))
