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


def _rounded(say: Wording, row: Row, name: str, value: float | None, signed: bool) -> str:
    """To one decimal, as in the tables. A real difference and its limits never round to zero."""
    places = 1
    if value is not None and side(row, name) and abs(value) < 0.05:
        places = 2 if abs(value) >= 0.005 else 4
    return say.number(value, places, signed)


def signed_size(say: Wording, row: Row, name: str) -> str:
    return _rounded(say, row, name, row[name], signed=True)


def difference(say: Wording, row: Row, name: str) -> dict[str, str]:
    """The blanks {size}, {low} and {high}. A real difference is worded by its direction, with no sign."""
    values = {"size": row.get(name), "low": row.get(f"{name}_low"), "high": row.get(f"{name}_high")}
    if side(row, name) < 0:
        values = {"size": -row[name], "low": -row[f"{name}_high"], "high": -row[f"{name}_low"]}
    signed = not side(row, name)
    return {key: _rounded(say, row, name, value, signed) for key, value in values.items()}


def limits(say: Wording, row: Row, name: str = "e0", signed: bool = False) -> str:
    if verdict(row, name) == "untested":
        return say("word.no_limits")
    ends = {end: _rounded(say, row, name, row[f"{name}_{end}"], signed) for end in ("low", "high")}
    return say("word.limits", **ends)
