"""Every estimate of completeness that the data allow. completeness.py settles which one a table takes."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import product
from math import isfinite, log
from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import Completeness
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
from iranlife.transforms.methods.completeness.combined import combined
from iranlife.transforms.methods.completeness.extinct_generations import extinct_generations
from iranlife.transforms.methods.completeness.growth_balance import generalized_growth_balance
from iranlife.transforms.methods.completeness.hybrid import hybrid
from iranlife.transforms.methods.completeness.intercensal import Estimate, Intercensal
from iranlife.transforms.methods.life_table.limits import Z_95
from iranlife.transforms.mortality import Mortality, finding
from iranlife.transforms.registry import Registry

LEAST_BELIEVABLE = 0.3
_CARRIED_YEARS = 10
# An estimate from censuses serves for as long as their cohorts can be carried.
_FROM_CENSUSES_YEARS = 20
# Ours: the standard error of the yearly fall in mortality, which no fit reveals.
_DECLINE_ERROR = 0.0075
# Ours: the standard error of ln completeness from the methods' assumptions.
_METHOD_ERROR = 0.02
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
    dates: Dates | None = None


# By area, year and sex, and then by method.
Shares = dict[tuple[str, int, str], dict[str, Share]]


def numbers_of(shares: Sequence[Share]) -> Floats:
    """Three rows by estimates: the completeness, its own error and its shared error."""
    return np.array([(share.completeness, share.error, share.shared) for share in shares]).reshape(-1, 3).T


def _shares(
    method: str, completeness: Floats, error: Floats, shared: Floats, points: Points | None = None
) -> list[Share]:
    numbers = zip(completeness.tolist(), error.tolist(), shared.tolist(), strict=True)
    return [Share(method, *three, (), points, column) for column, three in enumerate(numbers)]


def _brass(ages: Ints, deaths: Floats, exposure: Floats, settings: Completeness) -> list[Share]:
    """The error is how far the estimate moves when each end of the two age ranges moves a group."""
    fit = brass_growth_balance(ages, deaths, exposure, settings.younger, settings.older)
    slope = np.where(fit.slope > 0, fit.slope, np.nan)
    first, last = settings.younger
    start, end = settings.older
    moves = []
    for later, older in product((0, 5), (-5, 0, 5)):
        with suppress(IranlifeError):
            moved = brass_growth_balance(ages, deaths, exposure, (first + later, last), (start, end + older))
            moves.append(np.log(np.maximum(moved.slope / slope, 1 / np.e)))
    error = np.sqrt(np.mean(np.square(moves), axis=0) + 1 / deaths.sum(axis=0) + _METHOD_ERROR**2)
    x = fit.partial_death_rate
    used = np.broadcast_to(((fit.ages <= last) | (fit.ages >= start))[:, None], x.shape)
    line = Estimate(
        completeness=1 / slope,
        error=error,
        x=x,
        y=fit.partial_birth_rate,
        fitted=fit.intercept + slope * x,
        used=used,
        coverage=np.full(len(slope), np.nan),
    )
    return _shares("brass", 1 / slope, error, np.zeros(len(slope)), Points(fit.ages, line))


def by_growth_balance(m: Mortality, settings: Completeness) -> tuple[Shares, list[Finding]]:
    found = Shares()
    refused = []
    for scheme in schemes(m.starts & (m.first_age <= settings.younger[0])):
        keys = [m.keys[table] for table in scheme.tables]
        try:
            shares = _brass(m.ages[scheme.rows], m.deaths[scheme.cells], m.exposure[scheme.cells], settings)
            found |= {key.place: {"brass": share} for key, share in zip(keys, shares, strict=True)}
        except IranlifeError as error:
            refused += [finding(key, "completeness-not-fitted", reason=error.note) for key in keys]
    return found, refused


def _pool_downward(
    interval: Interval, found: list[dict[str, Share]], tops: list[Share], areas: Areas, settings: Completeness
) -> None:
    """Add to `found` each part's fit relative to its whole, and its pooled estimate.

    Levels are pooled from the top down. `tops` has an estimate for each population, of which only those of
    the areas with no parent in the interval are used.
    """
    position = {place: column for column, place in enumerate(interval.places)}
    above = np.array([position.get((areas.parent.get(area, ""), sex), -1) for area, sex in interval.places])
    waiting = np.flatnonzero(above >= 0)
    completeness, own, shared = numbers_of(tops)
    completeness[waiting] = np.nan
    while True:
        ready = completeness[above[waiting]] >= LEAST_BELIEVABLE
        if not ready.any():
            return
        parts = waiting[ready]
        wholes = above[parts]
        waiting = waiting[~ready]
        factors = 1 / np.minimum(completeness[wholes], 1)
        fit, completeness[parts], own[parts] = pool(interval, parts, wholes, factors, settings)
        shared[parts] = np.hypot(own[wholes], shared[wholes])
        points = Points(interval.data.ages, fit, interval.dates)
        relative = _shares("cohort-survival", fit.completeness, fit.error, shared[parts], points)
        pooled = _shares("pooled", completeness[parts], own[parts], shared[parts])
        for column, relative_share, pooled_share in zip(parts, relative, pooled, strict=True):
            found[column]["cohort-survival"] = relative_share
            found[column]["pooled"] = pooled_share


def _add_pooled(
    interval: Interval, found: list[dict[str, Share]], settings: Completeness, areas: Areas
) -> None:
    present = {area for area, _ in interval.places}
    tops = [by_method[settings.method] for by_method in found]
    for column, (area, _) in enumerate(interval.places):
        parent = areas.parent.get(area)
        # A province without its country has only itself to go on, and the method that allows for migration.
        if parent and parent not in present:
            tops[column] = found[column].get("cohort-survival", tops[column])
            found[column]["pooled"] = tops[column]._replace(method="pooled", points=None)
    _pool_downward(interval, found, tops, areas, settings)


def _fits(data: Intercensal, settings: Completeness) -> dict[str, Estimate]:
    """By every method that the data allow. The recipe's own must be among them."""
    fits = {}
    for method, estimate in _METHODS.items():
        try:
            fits[method] = estimate(data, settings)
        except IranlifeError:
            if method == settings.method or (method, settings.method) == ("hybrid", "combined"):
                raise
    if settings.method == "combined":
        fits["combined"] = combined(fits["hybrid"], fits["cohort-survival"])
    return fits


def _of_interval(interval: Interval, settings: Completeness, areas: Areas) -> list[dict[str, Share]]:
    """The estimates of each population of the interval, by method."""
    unseen = np.hypot(_METHOD_ERROR, _DECLINE_ERROR * interval.lag)
    is_part = np.array([area in areas.parent for area, _ in interval.places])
    found: list[dict[str, Share]] = [{} for _ in interval.places]
    for method, fit in _fits(interval.data, settings).items():
        own_error = np.where(is_part, fit.error, 0.0)
        shared_error = np.where(is_part, unseen, np.hypot(fit.error, unseen))
        # The points of the two methods that were combined are shown with those methods.
        points = None if method == "combined" else Points(interval.data.ages, fit, interval.dates)
        shares = _shares(method, fit.completeness, own_error, shared_error, points)
        for by_method, share in zip(found, shares, strict=True):
            by_method[method] = share
    if settings.pooled:
        _add_pooled(interval, found, settings, areas)
    return found


def _by_dates(
    basis: Registry, migration: tuple[tuple[tuple[str, str], Sequence[Migrants]], ...], settings: Completeness
) -> tuple[dict[tuple[str, str], dict[Dates, dict[str, Share]]], list[Finding]]:
    """The estimates by area and sex, by pair of censuses and by method, with findings on failed fits."""
    pairs: dict[tuple[str, str], dict[Dates, dict[str, Share]]] = defaultdict(dict)
    refused = []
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
    # These settings are of the years, and so alternatives that differ only in them share the fits.
    pairs, refused = basis.derived(_by_dates, migration, settings.model_copy(update={"by_year": False}))
    by_dates: dict[Dates, dict[tuple[str, str], dict[str, Share]]] = defaultdict(dict)
    for place, own in pairs.items():
        for dates, shares in own.items():
            notes = (note("from-censuses", **dates._asdict()), *borrowed)
            by_dates[dates][place] = {
                name: share._replace(notes=notes, dates=dates) for name, share in shares.items()
            }
    found = Shares()
    periods = {key.period for key in m.keys}
    distances = {(dates.outside(period), dates, period.year) for dates, period in product(by_dates, periods)}
    for outside, dates, year in sorted(distances):
        if outside > _FROM_CENSUSES_YEARS:
            break
        for (area, sex), shares in by_dates[dates].items():
            found.setdefault((area, year, sex), shares)
    return found, refused


def _given_by_recipe(m: Mortality, settings: Completeness) -> Shares:
    found = Shares()
    notes = (note("given-by-recipe"),)
    for key in m.keys:
        for sex, completeness in settings.values.items():
            found[key.area, key.period.year, sex] = {"given": Share("given", completeness, notes=notes)}
    return found


def _years_from(given: GivenCompleteness, year: int) -> int:
    """An estimate with no year serves every year, but counts as the furthest."""
    return _CARRIED_YEARS if given.year is None else abs(year - given.year)


def _best_first(loaded: Sequence[GivenCompleteness], year: int) -> list[GivenCompleteness]:
    """The estimates that reach the year: the preferred dataset's, then the nearest, then the earlier."""
    near = [given for given in loaded if _years_from(given, year) <= _CARRIED_YEARS]
    return sorted(near, key=lambda given: (given.preference, _years_from(given, year), given.year or 0))


def as_given(m: Mortality, loaded: Sequence[GivenCompleteness], settings: Completeness) -> Shares:
    """The recipe's own values, or else for each year the nearest estimate that was loaded."""
    if settings.values:
        return _given_by_recipe(m, settings)
    found = Shares()
    for year in {key.period.year for key in m.keys}:
        for given in _best_first(loaded, year):
            error = 0.0
            if given.low and given.high:
                error = log(given.high / given.low) / (2 * Z_95)
            if isfinite(error):
                notes = (note("given-by-dataset", dataset=given.dataset),)
                share = Share("given", given.completeness, error, notes=notes)
                found.setdefault((given.area, year, given.sex or "both"), {"given": share})
    return found
