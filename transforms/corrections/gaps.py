"""registration.gaps: stand-ins for missing deaths get their neighbours' rates, and their totals say so.

    m(x, t) = the neighbours' m(x, t) · the area's ratio to them at that age, in the nearest years

prepare/gaps.py finds what is missing and makes a rough stand-in. This step follows the removal of backlogs,
which a stand-in must not copy. A stand-in is never shown, and nor is a total that rests much on one.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from iranlife.schemas.notes import Finding
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.sexes import SEXES
from iranlife.transforms import panels
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.keys import Key, Place
from iranlife.transforms.methods.arrays import Floats, marked, ratio
from iranlife.transforms.mortality import Mortality, RateError, finding
from iranlife.transforms.registry import Gaps

# These constants are ours. The weight of another year falls by a factor of e in this many years.
_REACH = 1.5
# An age group's ratio is drawn toward the area's general one, as if that had this many deaths.
_PRIOR_DEATHS = 20
# A total is withheld when stand-ins make over this share of its deaths.
_MOST_FILLED = 0.26
# A total's findings name at most this many of its parts.
_MOST_NAMED = 3
# The standard error of ln deaths that are filled in, and of ln population that is.
_ERROR = 0.08
_CENSUS_ERROR = 0.03
# The same of ln deaths in an open group that was split.
_SPLIT_ERROR = 0.02


def settings(recipe: Recipe) -> bool | None:
    return True if recipe.registration.gaps == "fill" else None


def _rates(panel: panels.Panel) -> Floats:
    """For every table of the panel, from the other areas and the other years."""
    neighbours = ratio(panel.deaths.sum(axis=0), panel.exposure.sum(axis=0))
    # Without this, a healthy area's absence would raise the neighbours' rates in that year.
    usual = ratio(
        panel.deaths.sum(axis=2, keepdims=True), (panel.exposure * neighbours).sum(axis=2, keepdims=True)
    )
    neighbours = ratio(panel.deaths.sum(axis=0), (panel.exposure * usual).sum(axis=0))
    weights = np.exp(-abs(panel.years[:, None] - panel.years) / _REACH)
    deaths = weights @ panel.deaths
    expected = weights @ (panel.exposure * neighbours)
    general = ratio(deaths.sum(axis=-1, keepdims=True), expected.sum(axis=-1, keepdims=True), 1.0)
    return np.asarray(neighbours * (deaths + _PRIOR_DEATHS * general) / (expected + _PRIOR_DEATHS))


def _marks(m: Mortality, places: frozenset[Place]) -> Floats:
    return np.array([place in places for place in m.keys.places], dtype=float)


def _refilled(m: Mortality) -> Floats:
    """The deaths of all tables but the totals, with the stand-ins estimated again."""
    gaps = m.registry.gaps
    deaths = m.deaths.copy()
    for panel in panels.panels(m):
        present = (panel.tables >= 0)[..., None]
        rows = np.searchsorted(m.ages, panel.ages)
        rough = np.add.reduceat(m.deaths, rows).T[panel.tables] * present
        better = _rates(panel) * np.add.reduceat(m.exposure, rows).T[panel.tables] * present
        # Where only the sexes are missing, the deaths of both together are known.
        split = better * ratio(rough.sum(axis=1, keepdims=True), better.sum(axis=1, keepdims=True))
        for places, wanted in ((gaps.deaths, better), (gaps.sexes, split)):
            change = ratio(wanted, rough, 1.0) - 1
            deaths += m.deaths * panel.by_cell(m, change, panel.ages) * _marks(m, places)
    return deaths


def _filled_shares(m: Mortality) -> Floats:
    """The share of each table's deaths that is not counted."""
    gaps = m.registry.gaps
    months = np.array([gaps.months.get(place, (0, 0.0))[1] for place in m.keys.places])
    ages = np.array([gaps.ages[place].share if place in gaps.ages else 0.0 for place in m.keys.places])
    # A table of both sexes gets its share from theirs.
    is_sum = np.array([key.sex == "both" and key._replace(sex="male") in m.keys.position for key in m.keys])
    filled = panels.with_totals(
        m.keys, m.registry.areas, m.has_rate, m.deaths * (_marks(m, gaps.deaths) + months + ages) * ~is_sum
    )
    return ratio(filled.sum(axis=0), m.deaths.sum(axis=0))


def _lacking_parts(m: Mortality) -> dict[Place, set[str]]:
    """For each larger area's table, the areas within it whose deaths were filled in."""
    gaps = m.registry.gaps
    lacking = defaultdict(set)
    for area, year, sex in (*gaps.deaths, *gaps.months, *gaps.ages, *gaps.sexes):
        sexes = {sex} if (area, year, sex) in gaps.sexes else {sex, "both"}
        for holder in m.registry.areas.lineage(area)[1:]:
            for whose in sexes:
                lacking[holder, year, whose].add(area)
    return lacking


def _of_ages(gaps: Gaps, keys: list[Key]) -> Iterator[Finding]:
    for key in keys:
        area, year, sex = key.place
        sexes = SEXES if sex == "both" else [sex]
        empty = [gaps.ages[area, year, one].age for one in sexes if (area, year, one) in gaps.ages]
        if empty:
            yield finding(key, "ages-filled", at=min(empty), age=min(empty))
        if age := gaps.open_ages.get(key.place):
            yield finding(key, "open-group-split", at=age, age=age)


def _findings(m: Mortality, shares: Floats, withheld: frozenset[Place]) -> list[Finding]:
    gaps = m.registry.gaps
    lacking = _lacking_parts(m)
    found = []
    for key, share in zip(m.keys, shares.tolist(), strict=True):
        area, year, _ = key.place
        months = max(gaps.months.get((area, year, sex), (0, 0.0))[0] for sex in ("male", "female", "both"))
        if key.place in gaps.deaths or key.place in gaps.sexes:
            found.append(finding(key, "deaths-missing"))
        elif key.place in withheld and area not in gaps.partial_wholes:
            found.append(finding(key, "too-much-missing", value=share, percent=round(100 * share)))
        elif months and share:
            found.append(finding(key, "months-filled", value=share, months=months))
        elif key.place not in withheld and len(lacking[key.place]) > _MOST_NAMED:
            found.append(finding(key, "parts-filled", value=share, count=len(lacking[key.place])))
        elif key.place not in withheld:
            found += [
                finding(key, "part-filled", value=share, area=part) for part in sorted(lacking[key.place])
            ]
    shown = [key for key in m.keys if key.place not in withheld]
    found += _of_ages(gaps, shown)
    for area, day in gaps.censuses.items():
        holders = m.registry.areas.lineage(area)
        for key in shown:
            if key.area == area:
                found.append(finding(key, "census-filled", counted_on=day))
            elif key.area in holders:
                found.append(finding(key, "census-of-part-filled", area=area, counted_on=day))
    return found


def fit(m: Mortality, inputs: Inputs, _: bool) -> Mortality:
    gaps = m.registry.gaps
    if gaps == Gaps():
        return m
    registry, _counts, change = panels.with_change(m, _refilled(m) - m.deaths)
    m = replace(m.with_counts(m.deaths + change, m.exposure), registry=registry)
    shares = _filled_shares(m)
    # An area's own months are a better guide than a neighbour, so a year that lacks some keeps its table.
    with_months = {place[:2] for place in gaps.months}
    too_much = [m.keys.places[table] for table in marked(shares > _MOST_FILLED)]
    partial = [place for place in m.keys.places if place[0] in gaps.partial_wholes]
    withheld = gaps.deaths | gaps.sexes | {*partial, *(one for one in too_much if one[:2] not in with_months)}
    findings = _findings(m, shares, withheld)
    keys: dict[tuple[object, ...], Key] = {key.place: key for key in m.keys if key.place not in withheld}
    notes = [(keys[one[:3]], one.note) for one in findings if one[:3] in keys]
    everywhere = np.ones((len(m.ages), 1))
    uncounted = np.array([key.area in gaps.censuses for key in m.keys])
    is_split = m.ages[:, None] >= [gaps.open_ages.get(place, np.inf) for place in m.keys.places]
    errors = [
        RateError(np.where(is_split, _SPLIT_ERROR, 0.0), [f"split/{key.period.year}" for key in m.keys]),
        RateError(everywhere * _ERROR * shares, [f"filled/{key.period.year}" for key in m.keys]),
        RateError(everywhere * _CENSUS_ERROR * uncounted, [f"census/{key.area}" for key in m.keys]),
    ]
    return replace(m, withheld=m.withheld | withheld).noting(notes, findings, errors)


def apply(m: Mortality, filled: Mortality) -> Mortality:
    return filled
