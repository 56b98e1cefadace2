"""Grouping the rows of the warehouse's views."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

from iranlife.reports.document import Row

KEYS = ("area", "year", "sex")


def grouped(rows: Iterable[Row], *keys: str) -> defaultdict[Any, list[Row]]:
    groups = defaultdict(list)
    key = itemgetter(*keys)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def distinct(rows: Iterable[Row], key: str) -> list[Any]:
    return list(dict.fromkeys(row[key] for row in rows if row[key] is not None))


def shared_keys(rows: Sequence[Row]) -> Row:
    """The area, the year and the sex, as far as all the rows have the same."""
    shared = {}
    for key in KEYS:
        values = {row.get(key) for row in rows}
        if len(values) == 1 and None not in values:
            shared[key] = values.pop()
    return shared


def keys_of_gap(first: Row, second: Row) -> Row:
    """The second table's area, year and sex, and the first's as `area_from` and so on where they differ."""
    keys = {key: second[key] for key in KEYS}
    return keys | {f"{key}_from": first[key] for key in KEYS if first[key] != second[key]}
