"""The range of an axis, and its labelled ticks."""

from collections.abc import Callable, Iterable
from math import ceil, floor, log10
from typing import NamedTuple

from iranlife.reports.wording import GREGORIAN_LEAD, Wording


class Axis(NamedTuple):
    low: float
    high: float
    ticks: dict[float, str]
    title: str = ""
    log: bool = False
    # A second row of labels, under the ticks' own.
    under: tuple[str, ...] = ()

    def onto(self, start: float, end: float) -> Callable[[float], float]:
        if self.log:
            factor = (end - start) / log10(self.high / self.low)
            return lambda value: start + factor * log10(value / self.low)
        factor = (end - start) / (self.high - self.low)
        return lambda value: start + factor * (value - self.low)


def round_step(least: float) -> float:
    """The first of 1, 2 and 5 times a power of ten that is as large."""
    power = 10.0 ** floor(log10(least or 1))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)


def _multiples(step: float, low: float, high: float) -> list[float]:
    return [step * place for place in range(ceil(low / step - 1e-9), floor(high / step + 1e-9) + 1)]


def linear(
    say: Wording, values: Iterable[float | None], ticks: int = 6, title: str = "", signed: bool = False
) -> Axis:
    """With a little room at each end, and at most about `ticks` ticks."""
    given = [value for value in values if value is not None] or [0]
    room = 0.05 * (max(given) - min(given)) or 0.5
    low = min(given) - room
    high = max(given) + room
    step = round_step((high - low) / ticks)
    if len(_multiples(step, low, high)) < 2:
        low = step * floor(low / step)
        high = step * ceil(high / step)
    places = _multiples(step, low, high)
    labels = say.numbers(places, max(0, -floor(log10(step))), signed)
    return Axis(low, high, dict(zip(places, labels, strict=True)), title)


def logarithmic(say: Wording, values: Iterable[float], title: str) -> Axis:
    given = list(values) or [1]
    low = min(given) / 1.3
    high = max(*given, 10 * min(given)) * 1.3
    powers = range(ceil(log10(low)), floor(log10(high)) + 1)
    return Axis(low, high, {10.0**p: say.number(10.0**p, max(0, -p)) for p in powers}, title, log=True)


def years(say: Wording, values: Iterable[float], ticks: int = 7, room: float = 0.3) -> Axis:
    """Solar Hijri years, each over the Gregorian year that holds most of it."""
    given = list(values)
    low = min(given)
    high = max(given)
    places = _multiples(max(1, round_step((high - low) / ticks)), low, high)
    if len(places) < 2:
        places = sorted({low, high})
    labels = {year: say.digits(int(year)) for year in places}
    gregorian = tuple(say.digits(int(year) + GREGORIAN_LEAD) for year in places)
    return Axis(low - room, high + room, labels, under=gregorian)
