"""[smoothing]: rates from age 5 drawn toward the age pattern of a larger area, by TOPALS."""

from functools import partial
from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import OldAges, Smoothing
from iranlife.schemas.notes import note
from iranlife.schemas.recipe import Recipe
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.corrections.old_ages import curve_of
from iranlife.transforms.corrections.standard import Standard, standard_of
from iranlife.transforms.counts import Scheme, schemes
from iranlife.transforms.keys import Keys
from iranlife.transforms.methods.ages.neighbouring_years import Borrowed, borrowing_years
from iranlife.transforms.methods.ages.topals import Smoothed, topals
from iranlife.transforms.methods.arrays import Floats, Ints, as_precise, midpoints
from iranlife.transforms.mortality import Mortality, Notes


class Lines(NamedTuple):
    """For each set of age groups: the cells that are smoothed, their standard, and the fitted line."""

    fits: list[tuple[Scheme, Floats, Smoothed, Borrowed | None]]
    notes: Notes


def settings(recipe: Recipe) -> tuple[Smoothing, OldAges] | None:
    return (recipe.smoothing, recipe.old_ages) if recipe.smoothing.method == "topals" else None


def _histories(keys: Keys, tables: tuple[int, ...]) -> list[tuple[Ints, Ints]]:
    return keys.take(tables).histories


def _over_years(runs: list[tuple[Ints, Ints]], width: float, counts: Floats) -> Floats:
    """Each table's counts with those of its area and sex in other years, weighted by a normal kernel."""
    pooled = np.empty_like(counts)
    for years, tables in runs:
        kernel = np.exp(-0.5 * ((years[:, None] - years) / width) ** 2)
        pooled[:, tables] = np.tensordot(counts.take(tables, axis=1), kernel, axes=1)
    return pooled


def _fit_cells(
    m: Mortality, cells: Scheme, middles: Floats, standard: Standard, settings: Smoothing
) -> tuple[Scheme, Floats, Smoothed, Borrowed | None]:
    """One entry of `Lines.fits`, for tables that have the same age groups."""
    rows, tables = cells
    at = np.ix_(rows, tables)
    deaths = m.deaths[at]
    expected = standard.rates[at] * m.exposure[at]
    # A table whose only deaths are in the open group has no level to fit.
    deaths = deaths + 0.5 * expected / expected.sum(axis=0) * (deaths.sum(axis=0) == 0)
    fit_line = partial(topals, middles, knots=settings.knots, penalty=settings.penalty)
    line = fit_line(deaths, expected)
    if not settings.years:
        return cells, standard.rates[at], line, None
    histories = m.keys.derived(_histories, tuple(tables.tolist()))
    pooled = partial(_over_years, histories, settings.years)
    totals = m.deaths[m.ages >= 5].sum(axis=0).clip(1)
    share_of_standard = (totals[tables] / totals[standard.table[tables]]).clip(0, 1)
    borrowed = borrowing_years(deaths, expected, pooled, fit_line, share_of_standard)
    return cells, standard.rates[at], line._replace(ratio=borrowed.ratio), borrowed


def fit(m: Mortality, inputs: Inputs, settings: tuple[Smoothing, OldAges]) -> Lines:
    """The ages that a curve will replace are left alone."""
    chosen, old = settings
    standard = standard_of(m, m.has_rate & (m.ages >= 5)[:, None])
    code = "smoothed-over-years" if chosen.years else "smoothed"
    fits = []
    notes = []
    for rows, tables in schemes(m.has_rate & (standard.table >= 0)):
        ages = m.ages[rows]
        curve = curve_of(ages, old)
        replace_from = curve[1] if curve else np.inf
        smoothed = (ages >= 5) & (ages < replace_from)
        if not smoothed.any():
            continue
        fits.append(
            _fit_cells(m, Scheme(rows[smoothed], tables), midpoints(ages)[smoothed], standard, chosen)
        )
        wholes = standard.table[tables].tolist()
        said = {whole: note(code, area=m.keys[whole].area) for whole in set(wholes)}
        notes += [(m.keys[table], said[whole]) for table, whole in zip(tables.tolist(), wholes, strict=True)]
    return Lines(fits, notes)


def _effects(line: Smoothed, borrowed: Borrowed | None, tables: Ints, dead: Floats) -> Floats:
    """Tables by ages by ages: the change in ln m at one age for one more death at another."""
    effects = line.response(tables)
    if borrowed:
        # Neighbouring years take away part of a year's chance, and so they do in its draws.
        pattern = borrowed.pattern[tables]
        level = borrowed.level[tables]
        effects = effects * pattern[:, None, None] + ((level - pattern) / dead.clip(1))[:, None, None]
    return effects


def apply(m: Mortality, lines: Lines) -> Mortality:
    """Each draw takes one Newton step from the fit, for its own change in the deaths."""
    rates = m.rates.copy()
    for (rows, tables), standard, line, borrowed in lines.fits:
        found = np.searchsorted(tables, m.tables).clip(None, len(tables) - 1)
        ours = np.flatnonzero(tables[found] == m.tables)
        if len(ours):
            at = Scheme(rows, ours).cells
            theirs = found[ours]
            completeness = m.completeness[ours]
            smooth = as_precise((line.ratio[:, theirs] * standard[:, theirs])[..., None], rates)
            if m.draws:
                change = rates[at] * completeness
                change *= as_precise(m.exposure[at][..., None], rates)
                change -= as_precise(m.deaths[at][..., None], rates)
                effects = as_precise(_effects(line, borrowed, theirs, m.deaths[at].sum(axis=0)), rates)
                response = (effects @ change.swapaxes(0, 1)).swapaxes(0, 1)
                smooth = np.multiply(smooth, np.exp(response, out=response), out=response)
            rates[at] = smooth / completeness
    return m.with_rates(rates).noting(lines.notes)
