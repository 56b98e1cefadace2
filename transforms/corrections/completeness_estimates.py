"""Every estimate of completeness that the data allow. completeness.py settles which one a table takes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import product
from math import isfinite, log
from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import TWO_CENSUS_METHODS, Completeness
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.notes import Finding, Note, note
from iranlife.transforms.corrections.completeness_intervals import Dates, Interval, intervals
from iranlife.transforms.corrections.completeness_pooling import pool
from iranlife.transforms.corrections.inputs import GivenCompleteness, Inputs, Migrants
from iranlife.transforms.counts import schemes
from iranlife.transforms.keys import Areas
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.methods.completeness.brass import brass_growth_balance
from iranlife.transforms.methods.completeness.cohort_survival import cohort_survival
from iranlife.transforms.methods.completeness.extinct_generations import extinct_generations
from iranlife.transforms.methods.completeness.growth_balance import generalized_growth_balance
from iranlife.transforms.methods.completeness.hybrid import hybrid
from iranlife.transforms.methods.completeness.intercensal import Estimate, Intercensal
from iranlife.transforms.methods.life_table.limits import Z_95
from iranlife.transforms.mortality import Mortality, finding
from iranlife.transforms.registry import Registry

LEAST_BELIEVABLE = 0.3
_CARRIED_YEARS = 10
# Our standard errors for what no fit reveals: the yearly fall in mortality, and the methods' assumptions.
_DECLINE_ERROR, _METHOD_ERROR = 0.0075, 0.02
_METHODS: dict[str, Callable[[Intercensal, Completeness], Estimate]] = {
    "ggb": lambda data, s: generalized_growth_balance(data, s.ages, s.line),
    "seg": lambda data, s: extinct_generations(data, s.ages, s.open_expectancy),
    "hybrid": lambda data, s: hybrid(data, s.ages, s.line, s.open_expectancy),
    "cohort-survival": lambda data, _: cohort_survival(data),
}


class Points(NamedTuple):
    """The fit of many populations, for the plot behind each estimate."""

    ages: Ints
    estimate: Estimate
    dates: Dates | None = None


class Share(NamedTuple):
    """One estimate of the share of deaths that are registered, and the `column` of its `points`.

    Its logarithm has two standard errors: `error` is the area's own, and `shared` is common to its country.
    """

    method: str
    completeness: float
    error: float = 0.0
    shared: float = 0.0
    notes: tuple[Note, ...] = ()
    points: Points | None = None
    column: int = 0


# By area, year and sex, and then by method.
Shares = dict[tuple[str, int, str], dict[str, Share]]


def _shares(
    method: str, completeness: Floats, error: Floats, shared: Floats, points: Points | None = None
) -> list[Share]:
    numbers = zip(completeness.tolist(), error.tolist(), shared.tolist(), strict=True)
    return [Share(method, *three, (), points, column) for column, three in enumerate(numbers)]


def _brass(ages: Ints, deaths: Floats, exposure: Floats, settings: Completeness) -> list[Share]:
    """The error is how far the estimate moves when each end of the two age ranges moves a group."""
    fit = brass_growth_balance(ages, deaths, exposure, settings.younger, settings.older)
    slope, (first, last), (start, end) = (
        np.where(fit.slope > 0, fit.slope, np.nan),
        settings.younger,
        settings.older,
    )
    moves = []
    for later, older in product((0, 5), (-5, 0, 5)):
        with suppress(IranlifeError):
            moved = brass_growth_balance(ages, deaths, exposure, (first + later, last), (start, end + older))
            moves.append(np.log(np.maximum(moved.slope / slope, 1 / np.e)))
    error = np.sqrt(np.mean(np.square(moves), axis=0) + 1 / deaths.sum(axis=0) + _METHOD_ERROR**2)
    x, nothing = fit.partial_death_rate, np.zeros(len(slope))
    used = np.broadcast_to(((fit.ages <= last) | (fit.ages >= start))[:, None], x.shape)
    line = Estimate(
        1 / slope, error, x, fit.partial_birth_rate, fit.intercept + slope * x, used, nothing * np.nan
    )
    return _shares("brass", 1 / slope, error, nothing, Points(fit.ages, line))


def by_growth_balance(m: Mortality, settings: Completeness) -> tuple[Shares, list[Finding]]:
    found, refused = Shares(), []
    for scheme in schemes(m.starts & (m.first_age <= settings.younger[0])):
        keys = [m.keys[table] for table in scheme.tables]
        try:
            shares = _brass(m.ages[scheme.rows], m.deaths[scheme.cells], m.exposure[scheme.cells], settings)
            found |= {key.place: {"brass": share} for key, share in zip(keys, shares, strict=True)}
        except IranlifeError as error:
            refused += [finding(key, "completeness-not-fitted", reason=error.note) for key in keys]
    return found, refused


def _pool_downward(
    interval: Interval, found: list[dict[str, Share]], tops: list[Share], areas: Areas, mixed: bool
) -> None:
    """Add each part's fit relative to its whole, and its pooled estimate. `tops` start the descent."""
    position = {place: column for column, place in enumerate(interval.places)}
    above = np.array([position.get((areas.parent.get(area, ""), sex), -1) for area, sex in interval.places])
    parts, parents = np.flatnonzero(above >= 0), above[above >= 0]
    completeness, own, shared = np.array([share[1:4] for share in tops]).T
    completeness[parts] = np.nan
    while (ready := np.isnan(completeness[parts]) & (completeness[parents] >= LEAST_BELIEVABLE)).any():
        now, whole = parts[ready], parents[ready]
        fit, completeness[now], own[now] = pool(
            interval, now, whole, 1 / np.minimum(completeness[whole], 1), mixed
        )
        shared[now] = np.hypot(own[whole], shared[whole])
        parts, parents, points = (
            parts[~ready],
            parents[~ready],
            Points(interval.data.ages, fit, interval.dates),
        )
        relative = _shares("cohort-survival", fit.completeness, fit.error, shared[now], points)
        pooled = _shares("pooled", completeness[now], own[now], shared[now])
        for column, *both in zip(now, relative, pooled, strict=True):
            found[column] |= {share.method: share for share in both}


def _of_interval(interval: Interval, settings: Completeness, areas: Areas) -> list[dict[str, Share]]:
    """For each population, by method."""
    unseen, present = np.hypot(_METHOD_ERROR, _DECLINE_ERROR * interval.lag), {a for a, _ in interval.places}
    parents = [areas.parent.get(area) for area, _ in interval.places]
    is_part = np.array([parent is not None for parent in parents])
    # A province without its country has only itself to go on, and the method that allows for migration.
    lone = [column for column, parent in enumerate(parents) if parent and parent not in present]
    pooled, found = settings.pooled, [dict[str, Share]() for _ in parents]
    for method in TWO_CENSUS_METHODS:
        try:
            fit = _METHODS[method](interval.data, settings)
        except IranlifeError:
            if method == settings.method:
                raise
            continue
        errors = np.where(is_part, fit.error, 0.0), np.where(is_part, unseen, np.hypot(fit.error, unseen))
        points = Points(interval.data.ages, fit, interval.dates)
        for own, share in zip(found, _shares(method, fit.completeness, *errors, points), strict=True):
            own[method] = share
    if pooled:
        tops = [own[settings.method] for own in found]
        for column in lone:
            tops[column] = found[column].get("cohort-survival", tops[column])
            found[column]["pooled"] = tops[column]._replace(method="pooled", points=None)
        _pool_downward(interval, found, tops, areas, settings.parts == "mixture")
    return found


def _by_dates(
    basis: Registry, migration: tuple[tuple[tuple[str, str], Sequence[Migrants]], ...], settings: Completeness
) -> tuple[dict[tuple[str, str], dict[Dates, dict[str, Share]]], list[Finding]]:
    """By area and sex, by pair of censuses, and then by method."""
    pairs, refused = defaultdict[tuple[str, str], dict[Dates, dict[str, Share]]](dict), []
    for interval in intervals(Mortality.of(basis), dict(migration), settings):
        try:
            fitted = _of_interval(interval, settings, basis.areas)
        except IranlifeError as error:
            said = note("completeness-not-fitted", reason=error.note)
            refused += [Finding(area, None, sex, None, None, None, said) for area, sex in interval.places]
            continue
        for place, own in zip(interval.places, fitted, strict=True):
            pairs[place][interval.dates] = own
    return pairs, refused


def by_two_censuses(
    m: Mortality, basis: Registry, inputs: Inputs, settings: Completeness, borrowed: tuple[Note, ...]
) -> tuple[Shares, list[Finding]]:
    """Each period of `m` takes what its area's nearest pair of censuses gave."""
    migration = tuple((place, tuple(rows)) for place, rows in inputs.migration.items())
    pairs, refused = basis.derived(_by_dates, migration, settings)
    found, every_pair = Shares(), {dates for by_dates in pairs.values() for dates in by_dates}
    said = {dates: (note("from-censuses", **dates._asdict()), *borrowed) for dates in every_pair}
    noted = {
        (place, dates): {name: share._replace(notes=said[dates]) for name, share in shares.items()}
        for place, by_dates in pairs.items()
        for dates, shares in by_dates.items()
    }
    near = {(dates.outside(p), dates, p.year) for dates in every_pair for p in {key.period for key in m.keys}}
    for outside, dates, year in sorted(near):
        for ((area, sex), own), shares in noted.items():
            if outside <= _CARRIED_YEARS and own == dates:
                found.setdefault((area, year, sex), shares)
    return found, refused


def as_given(m: Mortality, loaded: Sequence[GivenCompleteness], settings: Completeness) -> Shares:
    """The recipe's own values, or else for each year the nearest estimate that was loaded."""
    if settings.values:
        stated = {
            sex: Share("given", c, notes=(note("given-by-recipe"),)) for sex, c in settings.values.items()
        }
        return {
            (k.area, k.period.year, sex): {"given": share} for k in m.keys for sex, share in stated.items()
        }
    found = Shares()
    for year in {key.period.year for key in m.keys}:
        gaps = [_CARRIED_YEARS if one.year is None else abs(year - one.year) for one in loaded]
        for gap, one in sorted(
            zip(gaps, loaded, strict=True), key=lambda p: (p[1].preference, p[0], p[1].year or 0)
        ):
            error = log(one.high / one.low) / (2 * Z_95) if one.low and one.high else 0.0
            said = (note("given-by-dataset", dataset=one.dataset),)
            if gap <= _CARRIED_YEARS and isfinite(error):
                share = Share("given", one.completeness, error, notes=said)
                found.setdefault((one.area, year, one.sex or "both"), {"given": share})
    return found
