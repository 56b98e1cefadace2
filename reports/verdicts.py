"""A difference is called real only when its limits exclude zero."""

from iranlife.reports.document import Row
from iranlife.reports.wording import Wording

# Limits this close to zero are rounding, as when a table is set against itself.
_NOISE = 1e-4


def side(row: Row, name: str) -> int:
    """1 or -1 where the limits of `name` exclude zero. Otherwise, and without limits, 0."""
    low = row.get(f"{name}_low")
    high = row.get(f"{name}_high")
    return 0 if low is None or high is None else (low > _NOISE) - (high < -_NOISE)


def verdict(row: Row, name: str) -> str:
    """up, down, unsure or untested."""
    if row.get(f"{name}_low") is None or row.get(f"{name}_high") is None:
        return "untested"
    return {1: "up", 0: "unsure", -1: "down"}[side(row, name)]


def _places(row: Row, name: str) -> int:
    """A limit must not round to the zero that it excludes."""
    values = (row.get(f"{name}{end}") for end in ("", "_low", "_high"))
    smallest = min(abs(value) for value in values if value is not None)
    return 1 if smallest >= 0.1 else 2 if smallest >= 0.005 or not side(row, name) else 4


def difference(say: Wording, row: Row, name: str) -> dict[str, str]:
    """The blanks {size}, {low} and {high}. A real difference is worded by its direction, with no sign."""
    size, low, high = (row.get(f"{name}{end}") for end in ("", "_low", "_high"))
    if side(row, name) < 0:
        size = -row[name]
        low = -row[f"{name}_high"]
        high = -row[f"{name}_low"]
    places = _places(row, name)
    signed = not side(row, name)
    return {
        key: say.number(value, places, signed)
        for key, value in (("size", size), ("low", low), ("high", high))
    }


def limits(say: Wording, row: Row, name: str = "e0", signed: bool = False) -> str:
    low = row.get(f"{name}_low")
    high = row.get(f"{name}_high")
    if low is None or high is None:
        return say("word.no_limits")
    places = _places(row, name)
    return say("word.limits", low=say.number(low, places, signed), high=say.number(high, places, signed))
