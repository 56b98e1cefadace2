"""[completeness]: m(x) = registered m(x) / c from age 5. This file settles which c each table takes."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from math import hypot, isfinite
from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import TWO_CENSUS_METHODS, Completeness, Consistency
from iranlife.schemas.notes import Finding, Note, note
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.sexes import SEXES
from iranlife.transforms.corrections import completeness_estimates as estimates
from iranlife.transforms.corrections.completeness_estimates import LEAST_BELIEVABLE, Share, Shares
from iranlife.transforms.corrections.completeness_pooling import COVERED
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.counts import over_members
from iranlife.transforms.keys import Areas
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.mortality import Mortality, RateError, finding

# Ours: how far ln completeness is taken to vary between the parts of a country, where nothing tells.
_BETWEEN_AREAS = 0.1
_DOUBTFUL = 0.6
_Applied = dict[tuple[str, int, str], Share]
# Deaths and exposure from age 5, by area and sex.
_Sizes = dict[tuple[str, str], tuple[float, float]]


class Chosen(NamedTuple):
    """`applied` has a share for each table, at most 1. `numbers` are their completeness and two errors."""

    applied: list[Share]
    numbers: Floats
    in_limits: bool
    estimates: Shares
    findings: list[Finding]
    rate_errors: list[RateError]


def settings(recipe: Recipe) -> tuple[Completeness, Consistency] | None:
    return None if recipe.completeness.method == "none" else (recipe.completeness, recipe.consistency)


def _best(lineage: list[str], year: int, sex: str, found: Shares, settings: Completeness) -> Share | None:
    """An area's own estimate, else that of an area which holds it, else a given one."""
    pooled = settings.pooled and settings.method in TWO_CENSUS_METHODS
    for given in (False, True):
        for area in reversed(lineage) if settings.parts == "whole" else lineage:
            method = "given" if given else "pooled" if pooled and area != lineage[-1] else settings.method
            for whose in (sex, "both"):
                share = found.get((area, year, whose), {}).get(method)
                if share and share.completeness >= LEAST_BELIEVABLE:
                    if area == lineage[0]:
                        return share
                    notes = (note("from-whole", area=area, method=method), *share.notes)
                    shared = hypot(share.error, share.shared)
                    return Share("whole", share.completeness, _BETWEEN_AREAS, shared, notes)
    return None


def _capped(share: Share) -> Share:
    if share.completeness <= 1 + 1e-9:
        return share if share.completeness <= 1 else share._replace(completeness=1.0)
    said = note("completeness-above-one", method=share.method, estimate=round(share.completeness, 3))
    return Share("as-registered", 1.0, share.error, share.shared, (said,))


def _combined(method: str, members: Iterable[tuple[Share, float]], *notes: Note) -> Share | None:
    """The completeness of several populations together, each with its registered deaths."""
    deaths = corrected = error = shared = 0.0
    for share, registered in members:
        weight = registered / share.completeness
        deaths, corrected = deaths + registered, corrected + weight
        error, shared = error + weight * share.error, shared + weight * share.shared
    if not corrected or not isfinite(corrected):
        return None
    return Share(method, min(deaths / corrected, 1.0), error / corrected, shared / corrected, notes)


def _wholes_from_parts(applied: _Applied, sizes: _Sizes, areas: Areas) -> None:
    """Raking would undo estimates that were made part by part, unless the whole is their sum."""
    for level in reversed(areas.depths()):
        wholes = defaultdict(list)
        for (area, year, sex), share in applied.items():
            if area in level and (area, sex) in sizes and (areas.parent[area], sex) in sizes:
                wholes[areas.parent[area], year, sex].append((share, *sizes[area, sex]))
        for (area, year, sex), parts in wholes.items():
            alone = any(share.method not in ("pooled", "whole", "as-registered") for share, *_ in parts)
            if alone and sum(people for *_, people in parts) >= COVERED * sizes[area, sex][1]:
                whole = _combined("parts", ((share, dead) for share, dead, _ in parts), note("from-parts"))
                applied |= {(area, year, sex): whole} if whole else {}


def _sizes(m: Mortality) -> _Sizes:
    counted = m.has_rate & (m.ages >= 5)[:, None]
    totals = np.array([(m.deaths * counted).sum(axis=0), (m.exposure * counted).sum(axis=0)])
    tables = m.keys.by_area_and_sex
    sums = over_members(np.add, totals, list(tables.values()))
    return dict(zip(tables, map(tuple, sums.T.tolist()), strict=True))


def _warnings(m: Mortality, applied: list[Share], settings: Completeness) -> list[Finding]:
    found, low = [], "unstable-population" if settings.method == "brass" else "low-completeness"
    for key, share in zip(m.keys, applied, strict=True):
        if share.notes and share.notes[0].code == "completeness-above-one":
            found.append(Finding(*key.place, None, None, None, share.notes[0]))
            if settings.parts == "mixture" and key.area in m.registry.areas.parent:
                found.append(finding(key, "register-overfull"))
        elif share.completeness < _DOUBTFUL and share.method not in ("given", "whole"):
            found.append(finding(key, low, value=share.completeness))
    return found


def _over_time(m: Mortality, basis: Mortality, settings: Completeness) -> list[RateError]:
    """One completeness serves all years, but the true one drifts from that of the censuses, and varies
    yearly.
    """
    years = [key.period.year for key in basis.registry.censuses.keys or m.keys]
    since = m.keys.years - (min(years, default=0) + max(years, default=0)) / 2
    adults = np.outer(m.ages >= 5, np.full(len(m.keys), float(settings.in_limits)))
    drift = m.rate_errors_by_area(adults * settings.drift * since, "drift")
    return drift + m.rate_errors_by_area(adults * settings.yearly_error, "registration", yearly=True)


def fit(m: Mortality, inputs: Inputs, settings: tuple[Completeness, Consistency]) -> Chosen:
    (chosen, consistency), areas = settings, m.registry.areas
    basis, found, findings, borrowed = m, Shares(), list[Finding](), tuple[Note, ...]()
    if two_censuses := chosen.method in TWO_CENSUS_METHODS:
        basis = Mortality.of(m.registry.basis(borrowing=True))
        borrowed = () if basis.registry is m.registry else (note("borrowed", dataset=basis.registry.name),)
        found, findings = estimates.by_two_censuses(m, basis.registry, inputs, chosen, borrowed)
    elif chosen.method == "brass":
        found, findings = estimates.by_growth_balance(m, chosen)
    for place, given in estimates.as_given(m, inputs.completeness.get(chosen.datasets, ()), chosen).items():
        found[place] = found.get(place, {}) | given

    applied, places = _Applied(), dict.fromkeys(place[:2] for place in m.keys.places)
    for area, year in places:
        lineage = areas.lineage(area)
        for sex in SEXES:
            if best := _best(lineage, year, sex, found, chosen):
                applied[area, year, sex] = _capped(best)
    reason = {"given": "none-given", "brass": "none-from-brass"}.get(chosen.method, "none-from-censuses")
    none = Share("as-registered", 1.0, notes=(note("no-completeness", reason=note(reason)),))
    lacking = {place: none for place in m.keys.places if place not in applied}
    applied, sizes = applied | lacking, _sizes(basis)
    if consistency.areas:
        _wholes_from_parts(applied, sizes, areas)
    from_sexes = (note("from-sexes"), *borrowed)
    for area, year in places:
        sexes = [
            (applied[area, year, sex], sizes[area, sex][0])
            for sex in ("male", "female")
            if (area, year, sex) in applied and (area, year, sex) not in lacking and (area, sex) in sizes
        ]
        wanted = len(sexes) == 2 and (two_censuses or consistency.sexes or (area, year, "both") in lacking)
        if wanted and (both := _combined("sexes", sexes, *from_sexes)):
            applied[area, year, "both"] = both
            lacking.pop((area, year, "both"), None)
    shares = [applied[place] for place in m.keys.places]
    findings += [Finding(*place, None, None, None, none.notes[0]) for place in lacking]
    numbers = np.nan_to_num(np.array([share[1:4] for share in shares]).reshape(-1, 3).T)
    return Chosen(
        shares,
        numbers,
        chosen.in_limits,
        found,
        findings + _warnings(m, shares, chosen),
        _over_time(m, basis, chosen),
    )


def apply(m: Mortality, chosen: Chosen) -> Mortality:
    """Completeness is drawn by area and sex and not by year, so it cancels in a change over time."""
    completeness, (error, shared) = m.own(chosen.numbers[0]), chosen.numbers[1:, m.tables]
    if m.draws and chosen.in_limits:
        own = m.error(error, (f"own/{key.area}/{key.sex}" for key in m.keys))
        tops = (f"shared/{m.registry.areas.lineage(key.area)[-1]}/{key.sex}" for key in m.keys)
        completeness = np.minimum(completeness * np.exp(-own - m.error(shared, tops)), 1)
    rates, young = m.rates / completeness, m.ages < 5
    rates[young] = m.rates[young]
    return replace(m, rates=rates, completeness=completeness).noting(
        findings=chosen.findings, rate_errors=chosen.rate_errors
    )
