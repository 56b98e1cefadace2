"""The life table, for any number of tables and draws at once."""

from typing import NamedTuple

import numpy as np

from iranlife.schemas.rules import Rules
from iranlife.transforms.methods.arrays import RADIX, Floats, Ints, along_ages, as_precise, ratio, sum_above
from iranlife.transforms.methods.life_table.closure import open_expectancy
from iranlife.transforms.methods.life_table.years_lived import years_lived

# Rounding must not empty the cohort before the open group.
_ALMOST_ALL = 1 - 1e-12
# Single precision cannot hold a smaller share of survivors.
_FEWEST_IN_SINGLE = 1e-25


class Columns(NamedTuple):
    nmx: Floats
    nqx: Floats
    nax: Floats
    lx: Floats
    ndx: Floats
    nlx: Floats
    tx: Floats
    ex: Floats


def survivors(nqx: Floats) -> Floats:
    """lx from the probabilities of dying, the open group's included."""
    lx = np.empty_like(nqx)
    lx[0] = RADIX
    lx[1:] = 1 - nqx[:-1]
    for age in range(1, len(lx)):
        lx[age] *= lx[age - 1]
    return lx


def probabilities(lx: Floats) -> Floats:
    """nqx from survivors of any radix."""
    return np.concatenate([1 - ratio(lx[1:], lx[:-1]), np.ones_like(lx[-1:])])


def _completed(widths: Floats, nmx: Floats, nqx: Floats, nax: Floats) -> Columns:
    lx = survivors(nqx)
    ndx = lx * nqx
    nlx = nax * ndx
    nlx[:-1] += widths * lx[1:]
    tx = sum_above(nlx)
    return Columns(nmx, nqx, nax, lx, ndx, nlx, tx, tx / lx)


def from_rates(ages: Ints, rates: Floats, male_share: Floats | float, rules: Rules) -> Columns:
    """Whole tables from central death rates, in their precision if that will do. The last group is open."""
    nmx = as_precise(rates, rates).copy()
    if rules.closure != "1/m":
        modelled = 1 / open_expectancy(ages, nmx, rules.closure)
        nmx[-1] = np.where(np.isnan(modelled), nmx[-1], modelled)
    widths = along_ages(np.diff(ages), nmx)
    nax = np.empty_like(nmx)
    nqx = np.empty_like(nmx)
    nax[:-1] = years_lived(ages, nmx, male_share, rules)
    nax[-1] = 1 / nmx[-1]
    nqx[:-1] = widths * nmx[:-1] / (1 + (widths - nax[:-1]) * nmx[:-1])
    nqx[-1] = 1.0
    if nqx.dtype != np.float32:
        np.minimum(nqx[:-1], _ALMOST_ALL, out=nqx[:-1])
    elif nqx.max() > 1 or ((1 - nqx[:-1]).prod(axis=0) < _FEWEST_IN_SINGLE).any():
        return from_rates(ages, rates.astype(np.float64), male_share, rules)
    return _completed(widths, nmx, nqx, nax)


def from_probabilities(
    ages: Ints, nqx: Floats, male_share: Floats | float, rules: Rules, open_rate: Floats | None = None
) -> Columns:
    """Whole tables from nqx. Where the open group's rate is absent or NaN, a curve supplies it."""
    widths = along_ages(np.diff(ages), nqx)
    nqx = np.array(nqx, dtype=np.float64, order="C")
    nqx[:-1] = np.minimum(nqx[:-1], _ALMOST_ALL)
    nqx[-1] = 1.0
    nmx = np.empty_like(nqx)
    nax = np.empty_like(nqx)
    # A high q has two rates under the midpoint rules: theirs, and the constant hazard's. Start from theirs.
    if rules.ax == "un":
        nmx[:-1] = -np.log1p(-nqx[:-1]) / widths
    else:
        nmx[:-1] = nqx[:-1] / (1 - nqx[:-1] / 2) / widths
    known = np.full(nqx.shape[1:], np.nan) if open_rate is None or rules.closure != "1/m" else open_rate
    # nax depends on the rates and the rates on nax; a few rounds settle both.
    for _ in range(40):
        nmx[-1] = known
        if np.isnan(known).any():
            curve = open_expectancy(ages, nmx, "kannisto" if rules.closure == "1/m" else rules.closure)
            nmx[-1] = np.where(np.isnan(known), 1 / curve, known)
        nax[:-1] = years_lived(ages, nmx, male_share, rules)
        nax[-1] = 1 / nmx[-1]
        settled = nqx[:-1] / (widths - (widths - nax[:-1]) * nqx[:-1])
        change = np.nanmax(np.abs(settled - nmx[:-1]), initial=0.0)
        nmx[:-1] = settled
        if change < 1e-12:
            break
    return _completed(widths, nmx, nqx, nax)


def from_years_lived(ages: Ints, nqx: Floats, nax: Floats) -> Columns:
    """Whole tables where nax is given too. Its last row is the open group's life expectancy."""
    widths = along_ages(np.diff(ages), nqx)
    nqx = np.concatenate([np.minimum(nqx[:-1], _ALMOST_ALL), np.ones_like(nqx[-1:])])
    nmx = np.concatenate([nqx[:-1] / (widths - (widths - nax[:-1]) * nqx[:-1]), 1 / nax[-1:]])
    return _completed(widths, nmx, nqx, nax)
