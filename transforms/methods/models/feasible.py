"""Why a match failed, and which values would have worked."""

import math
from collections.abc import Callable

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats
from iranlife.transforms.methods.models.indices import CHILDHOOD, INDICES
from iranlife.transforms.methods.models.matching import Matcher

_PROBES = 200


def _edges(works: Callable[[Floats], Flags], inside: Floats, outside: Floats) -> Floats:
    """The last value that works on the way from each inside to its outside."""
    edges = np.arange(len(inside))
    for _ in range(2):
        tried = np.linspace(inside, outside, _PROBES // 2)
        worked = works(tried[1:].ravel()).reshape(-1, len(edges))
        worked[-1] = False
        last = worked.argmin(axis=0)
        inside, outside = tried[last, edges], tried[last + 1, edges]
    return inside


def feasible_ranges(matcher: Matcher, first: float | None = None) -> list[tuple[float, float]]:
    """The values of the last index that have a table, given the first. Found by matching, so they hold."""

    def works(values: Floats) -> Flags:
        match = matcher(np.array([values] if first is None else [np.full_like(values, first), values]))
        return match.found | match.several

    tried = np.quantile(matcher.attained()[-1], np.linspace(0, 1, _PROBES))
    tried = np.concatenate([[tried[0] * 0.5], tried, [tried[-1] * 1.5]])
    changes = np.flatnonzero(np.diff(np.concatenate([[False], works(tried[1:-1]), [False]])))
    ends = np.arange(len(changes)) % 2
    edges = _edges(works, tried[changes + 1 - ends], tried[changes + ends]) if len(changes) else np.empty(0)
    return [(float(least), float(most)) for least, most in edges.reshape(-1, 2)]


def _inward(least: float, most: float) -> str:
    """Rounded toward the middle, so that the printed ends are themselves possible."""
    digits = [
        max(0, 3 - math.floor(math.log10(min(value, 10 * (most - least)) or value)))
        for value in (least, most)
    ]
    low = math.ceil(least * 10 ** digits[0]) / 10 ** digits[0]
    high = math.floor(most * 10 ** digits[1]) / 10 ** digits[1]
    return f"between {low:.{digits[0]}f} and {high:.{digits[1]}f}"


def explain(matcher: Matcher, target: Floats) -> str:
    """A refusal of one case."""
    system, names = matcher.system, [index.name for index in matcher.indices]
    asked = [f"{name} = {value:.10g}" for name, value in zip(names, target, strict=True)]
    match = matcher(target[:, None])
    if match.several[0]:
        tables = system.table(match.rivals[:, :, 0].T)
        apart = INDICES["45q15" if CHILDHOOD & set(names) else "5q0"]
        low, high = np.sort(apart.of(system.ages, tables))
        spare = names[0] if names[-1] in CHILDHOOD else names[-1]
        return (
            f"More than one {system.sex} {system.name} table has {' and '.join(asked)}: {apart.name} may be "
            f"{low:.4g} or {high:.4g}. Match on {apart.name} in place of {spare}."
        )
    refusal = f"No {system.sex} {system.name} table has {' and '.join(asked)}"
    refusal += ": the formula gives an lx that rises with age." if match.rises[0] else "."
    if len(names) == 1:
        return f"{refusal} {names[0]} must lie {' or '.join(_inward(*r) for r in feasible_ranges(matcher))}."
    for held, free, search in ((0, 1, matcher), (1, 0, Matcher(system, matcher.indices[::-1]))):
        if ranges := feasible_ranges(search, float(target[held])):
            spans = " or ".join(_inward(*one) for one in ranges)
            return f"{refusal} With {asked[held]}, {names[free]} must lie {spans}."
    spans = " and ".join(
        f"{name} {_inward(values.min(), values.max())}"
        for name, values in zip(names, matcher.attained(), strict=True)
    )
    return f"{refusal} Its tables have {spans}."
