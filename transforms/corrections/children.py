"""[children]: rates under five from an outside estimate, scaled by each area's registrations."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import Children
from iranlife.schemas.notes import Finding, note
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.rules import Rules
from iranlife.transforms.corrections.children_levels import against_source, tables_of
from iranlife.transforms.corrections.inputs import ChildEstimate, Inputs
from iranlife.transforms.counts import regrouped
from iranlife.transforms.keys import Key, grouped
from iranlife.transforms.methods.arrays import Flags, Floats, marked, ratio
from iranlife.transforms.methods.completeness.shrinkage import common_signal
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.mortality import NO_GROUP, OUTSIDE, Mortality, Notes, finding

_HALF_A_DEATH = 0.5
_NEARBY_YEARS = 2


class Outside(NamedTuple):
    """For the tables that have a `source`: m0 and 4m1 with their exposure, and three errors of ln m.

    The source's error is shared by all that use it, the `lasting` one by an area's years, and `chance` by
    none.
    """

    source: list[str]
    rates: Floats
    exposure: Floats
    source_error: Floats
    lasting: Floats
    chance: Floats
    notes: Notes
    findings: list[Finding]


class _Young(NamedTuple):
    """Deaths and exposure at 0 and at 1-4, as four rows. Where 0-4 is one group, a fifth of it is infants.

    `known` tables have a group from 5, `reported` ones have deaths from birth, and `apart` ones split off age
    0.
    """

    counts: Floats
    known: Flags
    reported: Flags
    apart: Flags


def settings(recipe: Recipe) -> tuple[Children, Rules, bool] | None:
    rules = replace(recipe.table.rules, closure="1/m")
    return None if recipe.children.method == "registered" else (recipe.children, rules, recipe.borrows)


def _young(m: Mortality) -> _Young:
    young, first = m.ages < 5, np.arange(len(m.ages)) == 0
    width = m.ages[(m.starts & ~first[:, None]).argmax(axis=0)].clip(1)
    infants = m.exposure[0] / width
    counts = [m.deaths[0], m.deaths[young][1:].sum(axis=0), infants, m.exposure[young].sum(axis=0) - infants]
    known = m.starts[m.ages == 5].any(axis=0) & (m.first_age <= 5)
    return _Young(np.array(counts), known, m.first_age == 0, m.starts[m.ages == 1].any(axis=0))


def _with_nearby_years(m: Mortality, young: _Young) -> _Young:
    """One year's counts are too few to place an area."""
    counts, kind = np.zeros_like(young.counts), young.known + 2 * young.reported + 4 * young.apart
    for years, tables in m.keys.histories:
        near = (abs(years[:, None] - years) <= _NEARBY_YEARS) & (kind[tables, None] == kind[tables][:, None])
        counts[:, tables] = np.einsum("cpy,pyz->cpz", young.counts[:, tables], near)
    return young._replace(counts=counts)


def _borrowed(m: Mortality, intercensal: Mortality) -> _Young:
    """The intercensal's counts around the year nearest each table's."""
    young, years = _young(intercensal), intercensal.keys.by_area_and_sex
    young = _with_nearby_years(intercensal, young._replace(reported=young.known))

    def nearest(key: Key) -> int:
        theirs = [table for table in years.get(key[:2], ()) if young.known[table]]
        return min(theirs, key=lambda t: abs(intercensal.keys[t].period.year - key.period.year), default=-1)

    tables = np.array([nearest(key) for key in m.keys], dtype=int)
    return _Young(
        young.counts[:, tables], young.known[tables] & (tables >= 0), tables >= 0, young.apart[tables]
    )


def _against_source(m: Mortality, young: _Young, source: list[str]) -> Floats:
    """Rows of ln(an area's child mortality / its source's), sexes together, and its lasting and chance
    errors.

    It is what ages 0 and 1-4 agree on.
    """
    dead, lived = young.counts[:2], young.counts[2:] * m.completeness[:, 0]
    counts = np.vstack([dead, np.where(young.apart, lived, [lived.sum(axis=0), 0 * lived[0]])])
    places, parts = grouped(m.keys, lambda key: (key.area, key.period)), defaultdict(list)
    together = {}
    for place, tables in places.items():
        known = [table for table in tables if young.known[table]]
        chosen = [table for table in known if m.keys[table].sex == "both"] or known
        if chosen := [table for table in chosen if young.reported[table]]:
            together[place] = young.apart[chosen[0]], counts[:, chosen].sum(axis=1)
        for area in {source[table] for table in tables} - {"", place[0]}:
            parts[area, place[1]].append(place)
    found, unknown = np.zeros((3, len(m.keys))), (None, np.full(4, np.nan))
    for whole, members in parts.items():
        apart, theirs = together.get(whole, unknown)
        ours = (together.get(place, unknown) for place in members)
        dead, lived = np.array([own if alike == apart else unknown[1] for alike, own in ours]).T.reshape(
            2, 2, -1
        )
        expected = lived * ratio(theirs[:2], theirs[2:], np.nan)[:, None] + _HALF_A_DEATH
        mean, spread, luck = common_signal(
            np.log((dead + _HALF_A_DEATH) / expected), np.sqrt(2 / (expected + dead))
        )
        # Luck is drawn anew each year, which also allows for the real changes that nearby years blur.
        values = np.array([mean, np.sqrt(np.maximum(spread**2 - luck**2, 0)), luck])
        for place, value in zip(members, values.T, strict=True):
            found[:, [table for table in places[place] if source[table] == whole[0]]] = value[:, None]
    return found


def _rates(estimates: list[ChildEstimate], male_share: Floats, own: Floats, rules: Rules) -> Floats:
    """m0 and 4m1 that give each estimate's probabilities under the table's own rules.

    Where an estimate covers infancy alone, ages 1-4 keep their `own` rate.
    """
    q0, q5, m0, m1 = np.array([estimate[2:] for estimate in estimates], dtype=float).T
    q5 = np.where(np.isnan(q5) & np.isnan(m0 + m1), 1 - (1 - q0) * np.exp(-4 * own), q5)
    nqx = np.nan_to_num(np.stack([q0, 1 - (1 - q5) / (1 - q0), q0]))
    table = engine.from_probabilities(np.array([0, 1, 5]), nqx, male_share, rules, np.ones(len(q0)))
    return np.where(np.isnan(q0 + q5), [m0, m1], table.nmx[:2])


def fit(m: Mortality, inputs: Inputs, settings: tuple[Children, Rules, bool]) -> Outside:
    chosen, rules, borrowing = settings
    young, estimates = _young(m), inputs.children.get(chosen, {})
    able = young.known & (young.apart | (chosen.method != "births"))
    fits = marked(able & np.array([key in estimates for key in m.keys], dtype=bool))
    used = {table: estimates[m.keys[table]] for table in fits}
    source = [used[table].area if table in used else "" for table in range(len(m.keys))]
    rates, (lasting, chance) = np.zeros((2, len(m.keys))), np.zeros((2, len(m.keys)))
    notes = [
        (m.keys[t], note("children-from", dataset=one.dataset, area=one.area)) for t, one in used.items()
    ]
    deaths = young.counts[:2].sum(axis=0)
    if used:
        counted = Mortality.of(m.registry) if chosen.method == "births" else m
        own = ratio(*_young(counted).counts[1::2])[[counted.keys.position[key] for key in m.keys]]
        rates[:, fits] = _rates(list(used.values()), m.male_share[fits], own[fits], rules)
    if chosen.method == "births":
        chance = 1 / np.sqrt(deaths + 1)
    elif chosen.method == "combined" and used:
        counts = young.counts * (young.reported & young.apart)
        logs, lasting = against_source(
            m, counts, rates, source, inputs.child_levels.get(chosen.areas, {}), borrowing
        )
        rates *= np.exp(logs)
        # Registered infant deaths are a floor, less a standard error. Those at 1-4 may be of earlier years.
        dead, _, infants, _ = _with_nearby_years(m, young._replace(counts=counts)).counts
        raised = (least := ratio(dead - np.sqrt(dead), infants)) > rates[0]
        rates[0] = np.maximum(rates[0], least)
        for said, at in ((note("children-combined"), logs != 0), (note("infants-raised"), raised)):
            notes += [(m.keys[table], said) for table in marked(at) if table in used]
    elif chosen.method == "anchored" and used:
        basis = m.registry.basis(borrowing)
        around = _with_nearby_years(m, young) if basis is m.registry else _borrowed(m, Mortality.of(basis))
        logs, lasting, chance = _against_source(m, around, source)
        # An estimate below the registered deaths would be a completeness above 1, so they are its floor. They
        # count less a standard error, lest chance alone raise a small area.
        least = ratio(deaths - np.sqrt(deaths), (rates * young.counts[2:]).sum(axis=0))
        theirs = m.keys.derived(tables_of, tuple(source))
        scale = np.exp(logs) * np.append(least, 1)[theirs].clip(1)
        rates *= np.maximum(scale, least)
        up, scaled = note("children-raised"), note("children-scaled")
        notes += [
            (m.keys[t], up if least[t] > scale[t] else scaled) for t in used if least[t] > scale[t] or logs[t]
        ]
    code = "no-child-births" if chosen.method == "births" else "no-child-estimate"
    lacking = [finding(key, code) for key, area in zip(m.keys, source, strict=True) if not area]
    return Outside(
        source, rates, young.counts[2:], np.full(len(source), chosen.error), lasting, chance, notes, lacking
    )


def apply(m: Mortality, outside: Outside) -> Mortality:
    """Ages 0 and 1-4 take the place of whatever was under five."""
    source = [outside.source[table] for table in m.tables]
    if not any(source):
        return m.noting(findings=outside.findings)
    error = (
        m.error(outside.source_error[m.tables], (f"source/{area}/children" for area in source))
        + m.error(outside.lasting[m.tables], (f"own/{key.area}/children" for key in m.keys))
        + m.error(outside.chance[m.tables], (f"chance/{key.area}/{key.period.year}" for key in m.keys))
    )
    tables = np.flatnonzero(source)
    origin, deaths, exposure, rates = m.origin.copy(), m.deaths.copy(), m.exposure.copy(), m.rates.copy()
    young = np.ix_(np.flatnonzero(m.ages < 5), tables)
    origin[young], deaths[young], exposure[young], rates[young] = NO_GROUP, 0, 0, 0
    origin[:2, tables], exposure[:2, tables] = OUTSIDE, outside.exposure[:, m.tables][:, tables]
    rates[:2, tables] = (m.own(outside.rates) * np.exp(error))[:, tables]
    changed = replace(m, origin=origin, deaths=deaths, exposure=exposure, rates=rates)
    if m.shocks is not None and not m.draws:
        changed = replace(changed, shocks=ratio(regrouped(m.shocks * m.exposure, changed.has_rate), exposure))
    return changed.noting(outside.notes, outside.findings)
