"""A column of numbers with sensible digits, and with their limits beside them."""

import math
from collections.abc import Sequence
from decimal import Decimal
from statistics import median
from typing import Any

from iranlife.output import shown
from iranlife.schemas.fields import display

Values = Sequence[Any]
_MOST_DECIMALS = 6
_GROUPED_FROM = 10_000


def are_numbers(values: Values) -> bool:
    return all(type(value) in (int, float, Decimal) for value in values if value is not None)


def _is_known(value: Any) -> bool:
    return value is not None and math.isfinite(value)


def _decimals_for(size: float, digits: int) -> int:
    return min(max(digits - 1 - math.floor(math.log10(size)), 0), _MOST_DECIMALS)


def _wanted_decimals(name: str, numbers: list[float]) -> int:
    sizes = [abs(number) for number in numbers if number] or [1]
    usual = display.decimals(name)
    if usual is not None:
        # A column of small differences must not be all noughts.
        return max(usual, _decimals_for(max(sizes), 1))
    if min(numbers, default=0) < 0:
        return _decimals_for(max(sizes), 3)
    # Three digits of a usual value. A column of rates also keeps two digits of its smallest.
    places = _decimals_for(median(sizes), 3)
    return places and max(places, _decimals_for(min(sizes), 2))


def _decimals(name: str, numbers: list[float], limits: list[float]) -> int:
    """Numbers that were rounded before are not padded with noughts, which would claim more precision."""
    wanted = _wanted_decimals(name, numbers)
    everything = [*numbers, *limits]
    enough = (places for places in range(wanted) if all(round(one, places) == one for one in everything))
    return next(enough, wanted)


def _aligned(texts: list[str]) -> list[str]:
    width = max(map(len, texts))
    return [text.rjust(width) for text in texts]


def with_limits(name: str, values: Values, limits: Sequence[Values], between: str, exact: bool) -> list[str]:
    """`limits` are the lower and the upper, or none. With `exact`, each number keeps six digits."""
    numbers = [float(value) for value in values if _is_known(value)]
    places = _decimals(name, numbers, [float(one) for end in limits for one in end if _is_known(one)])
    grouping = "," if max(map(abs, numbers), default=0) >= _GROUPED_FROM else ""

    def text(value: Any) -> str:
        if not _is_known(value):
            return ""
        if exact:
            return shown(value)
        return f"{value:{grouping}d}" if type(value) is int else f"{value:z{grouping}.{places}f}"

    estimates = _aligned([text(value) for value in values])
    if not limits:
        return estimates
    brackets = [
        f"({text(low)}{between}{text(high)})" if text(low) and text(high) else ""
        for low, high in zip(*limits, strict=True)
    ]
    width = max(map(len, brackets))
    return [f"{one} {bracket.ljust(width)}" for one, bracket in zip(estimates, brackets, strict=True)]
