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
from iranlife.transforms.corrections import completeness_carried as carried
from iranlife.transforms.corrections import completeness_estimates as estimates
from iranlife.transforms.corrections.completeness_by_year import by_year
from iranlife.transforms.corrections.completeness_errors import errors_over_time, other_readings
from iranlife.transforms.corrections.completeness_estimates import LEAST_BELIEVABLE, Share, Shares
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.counts import COVERED, over_members
from iranlife.transforms.keys import Areas
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.mortality import Mortality, RateError, finding

# Ours: how far ln completeness is taken to vary between the parts of a country, where nothing tells.
_BETWEEN_AREAS = 0.1
# An estimate below this gets a finding.
_LOW_COMPLETENESS = 0.6
# Area, year and sex.
_Place = tuple[str, int, str]
_Applied = dict[_Place, Share]
# Deaths and exposure from age 5, by area and sex.
_Sizes = dict[tuple[str, str], tuple[float, float]]


class TableCompleteness(NamedTuple):
    """`applied` is the estimate that each table takes, at most 1, and `estimates` are all that were made.

    `numbers` has three rows by tables: the applied completeness, its own error and its shared error.
    """

    applied: list[Share]
    numbers: Floats
    in_limits: bool
    estimates: Shares
    findings: list[Finding]
    rate_errors: list[RateError]


def settings(recipe: Recipe) -> tuple[Completeness, Consistency] | None:
    return None if recipe.completeness.method == "none" else (recipe.completeness, recipe.consistency)


def _believable(found: Shares, area: str, year: int, sex: str, method: str) -> Share | None:
    """The method's estimate for this sex, else for both sexes."""
    for whose in (sex, "both"):
        share = found.get((area, year, whose), {}).get(method)
        if share and share.completeness >= LEAST_BELIEVABLE:
            return share
    return None


def _by_preference(lineage: list[str], settings: Completeness) -> list[tuple[str, str]]:
    """The areas and methods to try: an area's own estimate, those of the areas that hold it, given ones."""
    pooled = settings.pooled and settings.method in TWO_CENSUS_METHODS
    areas = lineage[::-1] if settings.parts == "whole" else lineage
    choices: list[tuple[str, str]] = []
    for area in areas:
        is_part = area != lineage[-1]
        choices.append((area, "pooled" if pooled and is_part else settings.method))
    return choices + [(area, "given") for area in areas]


def _best(own_area: str, year: int, sex: str, found: Shares, choices: list[tuple[str, str]]) -> Share | None:
    """The first believable estimate. One that is taken from a larger area gains an error."""
    for area, method in choices:
        share = _believable(found, area, year, sex, method)
        if share is None:
            continue
        if area == own_area:
            return share
        notes = (note("from-whole", area=area, method=method), *share.notes)
        return Share(
            "whole",
            share.completeness,
            _BETWEEN_AREAS,
            hypot(share.error, share.shared),
            notes,
            dates=share.dates,
        )
    return None


def _capped(share: Share) -> Share:
    """An estimate above 1 is not applied. A note says so, unless the excess is only rounding."""
    if share.completeness <= 1:
        return share
    if share.completeness <= 1 + 1e-9:
        return share._replace(completeness=1.0)
    said = note("completeness-above-one", method=share.method, estimate=round(share.completeness, 3))
    return Share("as-registered", 1.0, share.error, share.shared, (said,), dates=share.dates)


def _combined(method: str, members: Iterable[tuple[Share, float]], *notes: Note) -> Share | None:
    """The completeness of several populations together, each with its registered deaths."""
    deaths = corrected = error = shared = 0.0
    dates = None
    for share, registered in members:
        weight = registered / share.completeness
        dates = dates or share.dates
        deaths += registered
        corrected += weight
        error += weight * share.error
        shared += weight * share.shared
    if not corrected or not isfinite(corrected):
        return None
    return Share(
        method, min(deaths / corrected, 1.0), error / corrected, shared / corrected, notes, dates=dates
    )


def _sum_of_parts(parts: list[tuple[Share, float, float]], whole_exposure: float) -> Share | None:
    """From each part's estimate, deaths and exposure. None unless they were estimated alone and cover it."""
    if all(share.method in ("pooled", "whole", "as-registered") for share, _, _ in parts):
        return None
    if sum(exposure for _, _, exposure in parts) >= COVERED * whole_exposure:
        return _combined("parts", [(share, deaths) for share, deaths, _ in parts], note("from-parts"))
    return None


def _wholes_from_parts(applied: _Applied, sizes: _Sizes, areas: Areas) -> None:
    """Give each whole the joint completeness of its parts, or raking would undo their own estimates."""
    for level in reversed(areas.depths()):
        wholes = defaultdict(list)
        for (area, year, sex), share in applied.items():
            if area in level and (area, sex) in sizes and (areas.parent[area], sex) in sizes:
                wholes[areas.parent[area], year, sex].append((share, *sizes[area, sex]))
        for (area, year, sex), parts in wholes.items():
            _, exposure = sizes[area, sex]
            whole = _sum_of_parts(parts, exposure)
            if whole:
                applied[area, year, sex] = whole


def _from_sexes(
    area: str, year: int, applied: _Applied, lacking: _Applied, sizes: _Sizes, notes: tuple[Note, ...]
) -> Share | None:
    """The joint completeness of men and women, if each has an estimate."""
    members = []
    for sex in ("male", "female"):
        if (area, year, sex) not in applied or (area, year, sex) in lacking or (area, sex) not in sizes:
            return None
        deaths, _ = sizes[area, sex]
        members.append((applied[area, year, sex], deaths))
    return _combined("sexes", members, *notes)


def _sizes(m: Mortality) -> _Sizes:
    counted = m.has_rate & (m.ages >= 5)[:, None]
    totals = np.array([(m.deaths * counted).sum(axis=0), (m.exposure * counted).sum(axis=0)])
    tables = m.keys.by_area_and_sex
    sums = over_members(np.add, totals, list(tables.values()))
    return dict(zip(tables, map(tuple, sums.T.tolist()), strict=True))


def _warnings(m: Mortality, applied: list[Share], settings: Completeness) -> list[Finding]:
    found = []
    low = "unstable-population" if settings.method == "brass" else "low-completeness"
    for key, share in zip(m.keys, applied, strict=True):
        if share.notes and share.notes[0].code == "completeness-above-one":
            found.append(Finding(*key.place, None, None, None, share.notes[0]))
            if settings.parts == "mixture" and key.area in m.registry.areas.parent:
                found.append(finding(key, "register-overfull"))
        elif share.completeness < _LOW_COMPLETENESS and share.method not in ("given", "whole"):
            found.append(finding(key, low, value=share.completeness))
    return found


def _estimates(
    m: Mortality, basis: Mortality, inputs: Inputs, settings: Completeness, borrowed: tuple[Note, ...]
) -> tuple[Shares, list[Finding]]:
    """Those of the recipe's method and the given ones, with findings on the fits that failed."""
    found = Shares()
    findings: list[Finding] = []
    if settings.method in TWO_CENSUS_METHODS:
        found, findings = estimates.by_two_censuses(m, basis.registry, inputs, settings, borrowed)
    elif settings.method == "brass":
        found, findings = estimates.by_growth_balance(m, settings)
    loaded = inputs.completeness.get(settings.datasets, ())
    for place, given in estimates.as_given(m, loaded, settings).items():
        found[place] = found.get(place, {}) | given
    return found, findings


def _best_of_each(
    area_years: list[tuple[str, int]], found: Shares, areas: Areas, settings: Completeness
) -> _Applied:
    applied = _Applied()
    for area, year in area_years:
        choices = _by_preference(areas.lineage(area), settings)
        for sex in SEXES:
            best = _best(area, year, sex, found, choices)
            if best:
                applied[area, year, sex] = _capped(best)
    return applied


def _uncorrected(settings: Completeness) -> Share:
    """What a table with no estimate takes. Its one note says why there is none."""
    reason = {"given": "none-given", "brass": "none-from-brass"}.get(settings.method, "none-from-censuses")
    return Share("as-registered", 1.0, notes=(note("no-completeness", reason=note(reason)),))


def _basis(m: Mortality, settings: Completeness) -> tuple[Mortality, tuple[Note, ...]]:
    """The deaths that the estimates rest on, with a note if they are another dataset's."""
    if settings.method not in TWO_CENSUS_METHODS:
        return m, ()
    basis = Mortality.of(m.registry.basis(borrowing=True))
    if basis.registry is m.registry:
        return basis, ()
    return basis, (note("borrowed", dataset=basis.registry.name),)


def _settled(
    m: Mortality, inputs: Inputs, chosen: Completeness, consistency: Consistency
) -> tuple[list[Share], Shares, list[Finding]]:
    """The estimate that each table takes, all that were made, and findings on those that could not be."""
    areas = m.registry.areas
    basis, borrowed = _basis(m, chosen)
    found, findings = _estimates(m, basis, inputs, chosen, borrowed)

    area_years = list(dict.fromkeys(place[:2] for place in m.keys.places))
    applied = _best_of_each(area_years, found, areas, chosen)
    uncorrected = _uncorrected(chosen)
    lacking = {place: uncorrected for place in m.keys.places if place not in applied}
    applied |= lacking

    sizes = _sizes(basis)
    if consistency.areas:
        _wholes_from_parts(applied, sizes, areas)
    always_from_sexes = chosen.method in TWO_CENSUS_METHODS or consistency.sexes
    from_sexes = (note("from-sexes"), *borrowed)
    for area, year in area_years:
        if always_from_sexes or (area, year, "both") in lacking:
            both = _from_sexes(area, year, applied, lacking, sizes, from_sexes)
            if both:
                applied[area, year, "both"] = both
                lacking.pop((area, year, "both"), None)

    shares = [applied[place] for place in m.keys.places]
    findings += [Finding(*place, None, None, None, uncorrected.notes[0]) for place in lacking]
    return shares, found, findings


def fit(m: Mortality, inputs: Inputs, settings: tuple[Completeness, Consistency]) -> TableCompleteness:
    chosen, consistency = settings
    if "completeness" in inputs.lessons:
        shares = carried.shares_of(m, inputs.lessons["completeness"], _uncorrected(chosen))
        found = Shares()
        findings: list[Finding] = []
    else:
        shares, found, findings = _settled(m, inputs, chosen, consistency)
        inputs.lesson("completeness", lambda: carried.lesson_of(m, shares))
    findings += _warnings(m, shares, chosen)
    basis = m.registry.basis(borrowing=chosen.method in TWO_CENSUS_METHODS)
    rate_errors = errors_over_time(m, basis, chosen)
    if chosen.other_readings and chosen.in_limits:
        rate_errors += other_readings(m, shares)
    if chosen.by_year:
        shares, errors = by_year(m, shares)
        rate_errors += errors if chosen.in_limits else []
    numbers = np.nan_to_num(estimates.numbers_of(shares))
    return TableCompleteness(shares, numbers, chosen.in_limits, found, findings, rate_errors)


def apply(m: Mortality, chosen: TableCompleteness) -> Mortality:
    """The level of completeness is drawn by area and sex, so it cancels in a change over time."""
    completeness = m.own(chosen.numbers[0])
    error, shared = chosen.numbers[1:, m.tables]
    if m.draws and chosen.in_limits:
        own = m.error(error, (f"own/{key.area}/{key.sex}" for key in m.keys))
        tops = (f"shared/{m.registry.areas.lineage(key.area)[-1]}/{key.sex}" for key in m.keys)
        completeness = np.minimum(completeness * np.exp(-own - m.error(shared, tops)), 1)
    rates = m.rates / completeness
    young = m.ages < 5
    rates[young] = m.rates[young]
    return replace(m, rates=rates, completeness=completeness).noting(
        findings=chosen.findings, rate_errors=chosen.rate_errors
    )
