"""Why a match failed, and which values would have worked."""

import math
from collections.abc import Callable

import numpy as np

from iranlife.schemas.messages import join, said, sentences
from iranlife.transforms.methods.arrays import Flags, Floats
from iranlife.transforms.methods.models.indices import CHILDHOOD, INDICES
from iranlife.transforms.methods.models.matching import Match, Matcher

_PROBES = 200


def _edges(works: Callable[[Floats], Flags], inside: Floats, outside: Floats) -> Floats:
    """The last value that works on the way from each inside to its outside."""
    edges = np.arange(len(inside))
    for _ in range(2):
        tried = np.linspace(inside, outside, _PROBES // 2)
        worked = works(tried[1:].ravel()).reshape(-1, len(edges))
        worked[-1] = False
        last = worked.argmin(axis=0)
        inside = tried[last, edges]
        outside = tried[last + 1, edges]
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
    return said(
        "between {low} and {high}", low=format(low, f".{digits[0]}f"), high=format(high, f".{digits[1]}f")
    )


def _ambiguous(matcher: Matcher, match: Match, asked: list[str]) -> str:
    """The refusal of a case that several tables fit, with an index that would tell them apart."""
    system = matcher.system
    names = [index.name for index in matcher.indices]
    tables = system.table(match.rivals[:, :, 0].T)
    apart = INDICES["45q15" if CHILDHOOD & set(names) else "5q0"]
    low, high = np.sort(apart.of(system.ages, tables))
    spare = names[0] if names[-1] in CHILDHOOD else names[-1]
    return said(
        "More than one {sex} {system} table has {asked}: {apart} may be {low:.4g} or {high:.4g}. "
        "Match on {apart} in place of {spare}.",
        sex=system.sex,
        system=system.name,
        asked=join(" and ", asked),
        apart=apart.name,
        low=low,
        high=high,
        spare=spare,
    )


def _either(ranges: list[tuple[float, float]]) -> str:
    return join(" or ", (_inward(*one) for one in ranges))


def _with_feasible_values(refusal: str, matcher: Matcher, target: Floats, asked: list[str]) -> str:
    """The refusal, followed by the values of the indices that do have a table."""
    names = [index.name for index in matcher.indices]
    if len(names) == 1:
        spans = _either(feasible_ranges(matcher))
        return said("{refusal} {name} must lie {spans}.", refusal=refusal, name=names[0], spans=spans)
    for held, free, search in ((0, 1, matcher), (1, 0, Matcher(matcher.system, matcher.indices[::-1]))):
        ranges = feasible_ranges(search, float(target[held]))
        if ranges:
            return said(
                "{refusal} With {asked}, {name} must lie {spans}.",
                refusal=refusal,
                asked=asked[held],
                name=names[free],
                spans=_either(ranges),
            )
    attained = [
        sentences(name, _inward(values.min(), values.max()))
        for name, values in zip(names, matcher.attained(), strict=True)
    ]
    return said("{refusal} Its tables have {spans}.", refusal=refusal, spans=join(" and ", attained))


def explain(matcher: Matcher, target: Floats) -> str:
    """Why no single table has the `target` values of the matcher's indices."""
    system = matcher.system
    asked = [f"{index.name} = {value:.10g}" for index, value in zip(matcher.indices, target, strict=True)]
    match = matcher(target[:, None])
    if match.several[0]:
        return _ambiguous(matcher, match, asked)
    lack = said(
        "No {sex} {system} table has {asked}", sex=system.sex, system=system.name, asked=join(" and ", asked)
    )
    if match.rises[0]:
        refusal = said("{lack}: the formula gives an lx that rises with age.", lack=lack)
    else:
        refusal = said("{lack}.", lack=lack)
    return _with_feasible_values(refusal, matcher, target, asked)
