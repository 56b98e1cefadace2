"""[children]: rates under five from an outside estimate, scaled by each area's registrations."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import Children
from iranlife.schemas.notes import Finding, note
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.rules import Rules
from iranlife.transforms.corrections.children_floor import floors
from iranlife.transforms.corrections.children_levels import against_source, tables_of
from iranlife.transforms.corrections.inputs import ChildEstimate, Inputs, Lesson
from iranlife.transforms.counts import regrouped
from iranlife.transforms.keys import Key, grouped
from iranlife.transforms.methods.arrays import Flags, Floats, marked, ratio
from iranlife.transforms.methods.completeness.shrinkage import common_signal
from iranlife.transforms.methods.life_table import engine
from iranlife.transforms.methods.life_table.limits import Z_95
from iranlife.transforms.mortality import NO_GROUP, OUTSIDE, Mortality, Notes, RateError, finding

_HALF_A_DEATH = 0.5
_NEARBY_YEARS = 2


class Outside(NamedTuple):
    """m0 and 4m1 with their exposure, as two rows, for the tables that have a `source` area.

    ln m has three standard errors. `source_error` is shared by all tables with the same source, `lasting` by
    all years of an area, and `chance` is drawn anew for each area and year.
    """

    source: list[str]
    rates: Floats
    exposure: Floats
    source_error: Floats
    lasting: Floats
    chance: Floats
    notes: Notes
    findings: list[Finding]
    rate_errors: list[RateError]


class _Young(NamedTuple):
    """`counts` has four rows: deaths at 0 and at 1-4, then exposure at 0 and at 1-4.

    Where 0-4 is one group, a fifth of its exposure is taken to be infants. `known` marks the tables in which
    a group starts at 5, `reported` those with deaths from birth, and `apart` those with a group for age 0.
    """

    counts: Floats
    known: Flags
    reported: Flags
    apart: Flags


class _Levels(NamedTuple):
    """What a method makes of the outside rates. The errors are those of `Outside`."""

    rates: Floats
    lasting: Floats
    chance: Floats
    notes: Notes


def settings(recipe: Recipe) -> tuple[Children, Rules, bool] | None:
    if recipe.children.method == "registered":
        return None
    return recipe.children, replace(recipe.table.rules, closure="1/m"), recipe.borrows


def _young(m: Mortality) -> _Young:
    young = m.ages < 5
    first = np.arange(len(m.ages)) == 0
    width = m.ages[(m.starts & ~first[:, None]).argmax(axis=0)].clip(1)
    infants = m.exposure[0] / width
    counts = [m.deaths[0], m.deaths[young][1:].sum(axis=0), infants, m.exposure[young].sum(axis=0) - infants]
    known = m.starts[m.ages == 5].any(axis=0) & (m.first_age <= 5)
    return _Young(np.array(counts), known, m.first_age == 0, m.starts[m.ages == 1].any(axis=0))


def _with_nearby_years(m: Mortality, young: _Young) -> _Young:
    """Each table's counts summed with those of nearby years that have the same young age groups.

    One year's deaths are too few to give an area's level.
    """
    counts = np.zeros_like(young.counts)
    # One number for each combination of the three flags.
    kind = young.known + 2 * young.reported + 4 * young.apart
    for years, tables in m.keys.histories:
        near = (abs(years[:, None] - years) <= _NEARBY_YEARS) & (kind[tables, None] == kind[tables][:, None])
        counts[:, tables] = np.einsum("cpy,pyz->cpz", young.counts[:, tables], near)
    return young._replace(counts=counts)


def _borrowed(m: Mortality, intercensal: Mortality) -> _Young:
    """For each table, the intercensal dataset's counts around its nearest year."""
    young = _young(intercensal)
    years = intercensal.keys.by_area_and_sex
    young = _with_nearby_years(intercensal, young._replace(reported=young.known))

    def nearest(key: Key) -> int:
        theirs = [table for table in years.get(key[:2], ()) if young.known[table]]
        return min(theirs, key=lambda t: abs(intercensal.keys[t].period.year - key.period.year), default=-1)

    tables = np.array([nearest(key) for key in m.keys], dtype=int)
    return _Young(
        young.counts[:, tables], young.known[tables] & (tables >= 0), tables >= 0, young.apart[tables]
    )


def _sexes_together(m: Mortality, young: _Young, tables: list[int]) -> list[int]:
    """Of one area's and period's tables, those whose child deaths add up to those of both sexes."""
    known = [table for table in tables if young.known[table]]
    both = [table for table in known if m.keys[table].sex == "both"]
    return [table for table in both or known if young.reported[table]]


def _log_ratios(counts: Floats, of_source: Floats) -> Floats:
    """The rows of `_against_source`, from the four rows of counts of some areas and of their source."""
    deaths = counts[:2]
    source_rates = ratio(of_source[:2], of_source[2:], np.nan)
    expected = counts[2:] * source_rates[:, None] + _HALF_A_DEATH
    differences = np.log((deaths + _HALF_A_DEATH) / expected)
    mean, spread, chance = common_signal(differences, np.sqrt(2 / (expected + deaths)))
    # Chance is drawn anew each year, which also allows for the real changes that nearby years blur.
    lasting = np.sqrt(np.maximum(spread**2 - chance**2, 0))
    return np.array([mean, lasting, chance])


def _against_source(m: Mortality, young: _Young, source: list[str]) -> Floats:
    """Three rows by tables: ln(the area's child mortality / its source's), its lasting error and its chance.

    The ratio is for both sexes together, and is the signal that ages 0 and 1-4 have in common.
    """
    exposure = young.counts[2:] * m.completeness[:, 0]
    as_one_group = [exposure.sum(axis=0), 0 * exposure[0]]
    counts = np.vstack([young.counts[:2], np.where(young.apart, exposure, as_one_group)])
    places = grouped(m.keys, lambda key: (key.area, key.period))
    # By area and period: whether age 0 is a group of its own, and the counts of both sexes.
    together = {}
    by_source = defaultdict(list)
    for (area, period), tables in places.items():
        chosen = _sexes_together(m, young, tables)
        if chosen:
            together[area, period] = young.apart[chosen[0]], counts[:, chosen].sum(axis=1)
        for source_area in {source[table] for table in tables} - {"", area}:
            by_source[source_area, period].append((area, period))

    found = np.zeros((3, len(m.keys)))
    no_counts = np.full(4, np.nan)
    for (source_area, period), members in by_source.items():
        source_apart, of_source = together.get((source_area, period), (None, no_counts))
        comparable = []
        for place in members:
            apart, own = together.get(place, (None, no_counts))
            comparable.append(own if apart == source_apart else no_counts)
        values = _log_ratios(np.array(comparable).T, of_source)
        for place, value in zip(members, values.T, strict=True):
            tables = [table for table in places[place] if source[table] == source_area]
            found[:, tables] = value[:, None]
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


def _outside_rates(m: Mortality, used: dict[int, ChildEstimate], chosen: Children, rules: Rules) -> Floats:
    """m0 and 4m1 by tables, as the estimates give them. They are 0 for a table with no estimate."""
    rates = np.zeros((2, len(m.keys)))
    if not used:
        return rates
    counted = Mortality.of(m.registry) if chosen.method == "births" else m
    _, deaths, _, exposure = _young(counted).counts
    registered = ratio(deaths, exposure)[[counted.keys.position[key] for key in m.keys]]
    tables = list(used)
    rates[:, tables] = _rates(list(used.values()), m.male_share[tables], registered[tables], rules)
    return rates


def _combined(
    m: Mortality,
    young: _Young,
    outside: Floats,
    source: list[str],
    inputs: Inputs,
    chosen: Children,
    borrowing: bool,
) -> _Levels:
    """The outside rates times each area's ratio to its source, from the regression on all the evidence."""
    counts = young.counts * (young.reported & young.apart)

    def learn() -> Lesson:
        found = against_source(
            m, counts, outside, source, inputs.child_levels.get(chosen.areas, {}), borrowing
        )
        return {area: [values[tables[0]] for values in found] for area, tables in m.keys.by_area.items()}

    by_area = inputs.lesson("child levels", learn)
    logs, lasting = np.array([by_area.get(key.area, (0.0, 0.0)) for key in m.keys]).T
    rates = outside * np.exp(logs)
    # Registered infant deaths are a floor, less a standard error. Those at 1-4 may be of earlier years.
    deaths, _, infants, _ = _with_nearby_years(m, young._replace(counts=counts)).counts
    floor = ratio(deaths - np.sqrt(deaths), infants)
    raised = floor > rates[0]
    rates[0] = np.maximum(rates[0], floor)
    notes = []
    for said, at in ((note("children-combined"), logs != 0), (note("infants-raised"), raised)):
        notes += [(m.keys[table], said) for table in marked(at) if source[table]]
    return _Levels(rates, lasting, np.zeros(len(m.keys)), notes)


def _anchored(m: Mortality, young: _Young, outside: Floats, source: list[str], borrowing: bool) -> _Levels:
    """The outside rates times each area's ratio to its source in registered child mortality."""
    basis = m.registry.basis(borrowing)
    around = _with_nearby_years(m, young) if basis is m.registry else _borrowed(m, Mortality.of(basis))
    logs, lasting, chance = _against_source(m, around, source)
    # An estimate below the registered deaths would be a completeness above 1, so they are its floor. They
    # count less a standard error, lest chance alone raise a small area.
    deaths = young.counts[:2].sum(axis=0)
    floor = ratio(deaths - np.sqrt(deaths), (outside * young.counts[2:]).sum(axis=0))
    # A source that is raised to its floor raises its parts. A missing source is -1, and takes the added 1.
    source_tables = m.keys.derived(tables_of, tuple(source))
    scale = np.exp(logs) * np.append(floor, 1)[source_tables].clip(1)
    raised = note("children-raised")
    scaled = note("children-scaled")
    notes = []
    for table, key in enumerate(m.keys):
        if not source[table]:
            continue
        if floor[table] > scale[table]:
            notes.append((key, raised))
        elif logs[table]:
            notes.append((key, scaled))
    return _Levels(outside * np.maximum(scale, floor), lasting, chance, notes)


def _with_floor(
    m: Mortality, young: _Young, outside: Floats, source: list[str], inputs: Inputs, levels: _Levels
) -> tuple[_Levels, RateError]:
    """The rates at 1-4 raised to their floor, and an error that reaches down to the outside estimate."""
    _, deaths, _, exposure = young.counts * (young.reported & young.apart)
    by_source = inputs.lesson("floor at 1-4", lambda: floors(m, deaths, exposure * outside[1], source))
    factors = np.array([by_source.get(area, (1.0,))[0] for area in source])
    said = note("children-1-4-raised")
    notes = [*levels.notes, *((m.keys[table], said) for table in marked(factors > 1))]
    size = np.outer((m.ages >= 1) & (m.ages < 10), np.log(factors) / Z_95)
    raised = levels._replace(rates=levels.rates * [np.ones(len(factors)), factors], notes=notes)
    return raised, RateError(size, [f"floor/{area}" for area in source])


def _usable_estimates(
    m: Mortality, young: _Young, inputs: Inputs, chosen: Children
) -> dict[int, ChildEstimate]:
    """By table, for those whose age groups can take an estimate."""
    estimates = inputs.children.get(chosen, {})
    able = young.known
    if chosen.method == "births":
        able = able & young.apart
    return {table: estimates[m.keys[table]] for table in marked(able) if m.keys[table] in estimates}


def fit(m: Mortality, inputs: Inputs, settings: tuple[Children, Rules, bool]) -> Outside:
    chosen, rules, borrowing = settings
    young = _young(m)
    used = _usable_estimates(m, young, inputs, chosen)
    source = [""] * len(m.keys)
    notes = []
    for table, estimate in used.items():
        source[table] = estimate.area
        notes.append((m.keys[table], note("children-from", dataset=estimate.dataset, area=estimate.area)))

    rates = _outside_rates(m, used, chosen, rules)
    no_error = np.zeros(len(m.keys))
    if chosen.method == "births":
        deaths = young.counts[:2].sum(axis=0)
        levels = _Levels(rates, no_error, 1 / np.sqrt(deaths + 1), ())
    elif chosen.method == "combined" and used:
        levels = _combined(m, young, rates, source, inputs, chosen, borrowing)
    elif chosen.method == "anchored" and used:
        levels = _anchored(m, young, rates, source, borrowing)
    else:
        levels = _Levels(rates, no_error, no_error, ())

    rate_errors = []
    if chosen.floor_at_1_4 and used:
        levels, error = _with_floor(m, young, rates, source, inputs, levels)
        rate_errors.append(error)

    code = "no-child-births" if chosen.method == "births" else "no-child-estimate"
    return Outside(
        source=source,
        rates=levels.rates,
        exposure=young.counts[2:],
        source_error=np.full(len(source), chosen.error),
        lasting=levels.lasting,
        chance=levels.chance,
        notes=[*notes, *levels.notes],
        findings=[finding(key, code) for key, area in zip(m.keys, source, strict=True) if not area],
        rate_errors=rate_errors,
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
    origin = m.origin.copy()
    deaths = m.deaths.copy()
    exposure = m.exposure.copy()
    rates = m.rates.copy()
    young = np.ix_(np.flatnonzero(m.ages < 5), tables)
    origin[young] = NO_GROUP
    deaths[young] = 0
    exposure[young] = 0
    rates[young] = 0
    origin[:2, tables] = OUTSIDE
    exposure[:2, tables] = outside.exposure[:, m.tables][:, tables]
    rates[:2, tables] = (m.own(outside.rates) * np.exp(error))[:, tables]
    changed = replace(m, origin=origin, deaths=deaths, exposure=exposure, rates=rates)
    if m.shocks is not None and not m.draws:
        changed = replace(changed, shocks=ratio(regrouped(m.shocks * m.exposure, changed.has_rate), exposure))
    return changed.noting(outside.notes, outside.findings, outside.rate_errors)
