"""Finding bursts against a baseline that they do not pull up.

The baseline is first fitted to deaths that are cut down to what chance allows, and then again without the
months found raised or far too low. A wave is a month in which older men die more in most areas. It is
real, and it is added to the baseline, in each area's own measure, so that a backlog can still be seen during
an epidemic. The method and its constants are ours.
"""

from itertools import product
from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats, Ints, ratio
from iranlife.transforms.methods.bursts.baseline import expected_deaths
from iranlife.transforms.methods.bursts.gaps import far_too_few
from iranlife.transforms.methods.bursts.runs import raised_months, without_faint_ends

BANDS = np.array([0, 1, 15, 50, 70])
ADULT = 15
OLD = 50
# A month's relative error beyond chance: among adults, among children, and in one sex given the other.
_ADULT_NOISE = 0.07
_CHILD_NOISE = 0.15
_SEX_NOISE = 0.035
# The rises that are looked for. Children's registration drifts more, so the least is not tried for them.
_RISES = np.array([1.5, 2.5, 6.0])
_LEAST_CHILD_RISE = 2.2
_RISE_OF_ONE_SEX = 1.25
# A wave needs this many areas, in which the median rise of older men's deaths is this large.
_FEWEST_AREAS = 5
_WAVE = 1.12
# The relative error of the deaths that a wave adds in one area.
_WAVE_ERROR = 0.3
# The baseline is fitted again this many times, without the months found raised.
_REFITS = 2


class Found(NamedTuple):
    """`usual` deaths have no burst, and `expected` ones include the waves. Flags are areas by months."""

    usual: Floats
    expected: Floats
    variance: Floats
    in_wave: Flags
    local: Flags


def _noise(bands: Ints) -> Floats:
    return np.where(bands < ADULT, _CHILD_NOISE, _ADULT_NOISE)[:, None]


def _sums(sexes: int, bands: Ints) -> Floats:
    """The sums that are searched, as weights on sexes by bands: each sex and both, by band and over many."""
    by_sex = np.unique(np.vstack([np.eye(sexes), np.ones(sexes)]), axis=0)
    wide = [bands < ADULT, bands < OLD, bands >= OLD, bands >= 0]
    by_age = np.unique(np.vstack([np.eye(len(bands)), *(one for one in wide if one.any())]), axis=0)
    return np.array([np.outer(sex, age) for sex, age in product(by_sex, by_age)])


def _raised(deaths: Floats, expected: Floats, spread: Floats, bands: Ints) -> Flags:
    """The cells that are part of a raised sum. `spread` is each cell's standard deviation beyond chance."""
    weights = _sums(deaths.shape[1], bands)
    dead = np.einsum("ksb,asbt->akt", weights, deaths, optimize=True)
    due = np.einsum("ksb,asbt->akt", weights, expected, optimize=True)
    off = np.einsum("ksb,asbt->akt", weights, spread, optimize=True)
    of_children = ~weights[..., bands >= ADULT].any(axis=(1, 2))
    rises = np.maximum(_RISES[:, None, None, None], np.where(of_children, _LEAST_CHILD_RISE, 0)[:, None])
    runs = raised_months(dead, due, off**2, rises).any(axis=0)
    return np.asarray(np.einsum("ksb,akt->asbt", weights, runs * 1.0, optimize=True) > 0)


def _women_alone(deaths: Floats, expected: Floats, wave: Floats, bands: Ints) -> Flags:
    """Months in which women's deaths are raised against men's, which share most of their ups and downs."""
    men, women = deaths[:, :, bands >= ADULT].sum(axis=2).swapaxes(0, 1)
    men_due, women_due = expected[:, :, bands >= ADULT].sum(axis=2).swapaxes(0, 1)
    due = women_due * (men + 200) / (men_due + 200)
    extra = due**2 * (_SEX_NOISE**2 + 1 / (men_due + 200)) + (0.5 * _WAVE_ERROR * wave[:, 1].sum(axis=1)) ** 2
    return raised_months(women, due, extra, np.array(_RISE_OF_ONE_SEX))


def _waves(deaths: Floats, usual: Floats, bands: Ints) -> tuple[Floats, Flags]:
    """The deaths that each month adds or lacks in common with other areas, and the months that are waves."""
    old = bands >= OLD
    present = usual.sum(axis=(1, 2)) > 0
    enough = present.sum(axis=0) >= _FEWEST_AREAS
    if not old.any() or not enough.any():
        return np.zeros_like(usual), np.zeros_like(enough)

    def typical(dead: Floats, due: Floats) -> Floats:
        """The median over the areas of deaths / expected. It is 1 in a month with too few areas."""
        shares = np.where(due > 0, (dead + 1) / (due + 1), np.where(enough, np.nan, 1))
        shares = np.where(np.isnan(shares).all(axis=0), 1, shares)
        return np.asarray(np.where(enough, np.nanmedian(shares, axis=0), 1))

    dead = deaths[:, 0, old].sum(axis=1)
    due = usual[:, 0, old].sum(axis=1)
    shared = typical(dead, due)
    pattern = usual * (typical(deaths, usual) - 1).clip(0) * (bands >= ADULT)[:, None]
    own = ratio(dead - due, pattern[:, 0, old].sum(axis=1)).clip(0, 6)
    return np.where(shared > _WAVE, pattern * own[:, None, None], usual * (shared - 1)), shared > _WAVE


def _spans(flags: Flags) -> list[tuple[int, int, int]]:
    """The row, start and end of each run of flags."""
    rows, edges = np.nonzero(np.diff(flags, prepend=False, append=False))
    return list(zip(rows[::2].tolist(), edges[::2].tolist(), edges[1::2].tolist(), strict=True))


def _first_baseline(deaths: Floats, days: Floats, time: Floats, bands: Ints, usable: Flags) -> Floats:
    """From the median daily deaths, refitted to deaths that are cut down to what chance allows."""
    lived = days[:, None, None]
    noise = _noise(bands)
    daily = np.where(usable, ratio(deaths, lived), np.where(usable.any(axis=-1, keepdims=True), np.nan, 0))
    usual = lived * np.nanmedian(daily, axis=-1, keepdims=True)
    for _ in range(3):
        allowed = usual + 1 + 1.5 * np.sqrt(usual + (noise * usual) ** 2)
        usual = expected_deaths(np.minimum(deaths, allowed), days, time, usable)
    return usual


def find_bursts(deaths: Floats, days: Floats, time: Floats, bands: Ints) -> Found:
    """The first sex is men, or both together. `bands` are the ages at which the bands start."""
    noise = _noise(bands)
    usable = np.broadcast_to(days[:, None, None] > 0, deaths.shape)
    usual = _first_baseline(deaths, days, time, bands, usable)
    for search in range(_REFITS + 1):
        common, waves = _waves(deaths, usual, bands)
        expected = usual + common
        wave = common * waves
        spread = noise * expected + _WAVE_ERROR * wave
        cells = _raised(deaths, expected, spread, bands)
        if deaths.shape[1] == 2:
            cells[:, 1] |= _women_alone(deaths, expected, wave, bands)[:, None]
        if search < _REFITS:
            gaps = far_too_few(deaths.sum(axis=(1, 2), keepdims=True), usual.sum(axis=(1, 2), keepdims=True))
            left = usable & ~cells & ~gaps & ~(waves & (bands >= ADULT)[:, None])
            # A series that is raised throughout has nothing else to go by.
            usual = expected_deaths(deaths, days, time, left | (usable & ~left.any(axis=-1, keepdims=True)))
    dead = deaths.sum(axis=(1, 2))
    due = usual.sum(axis=(1, 2))
    in_wave = waves & raised_months(dead, due, (_ADULT_NOISE * due) ** 2, _RISES[:1])
    local = np.asarray(cells.any(axis=(1, 2)))
    variance = expected + spread**2
    for area, first, end in _spans(local):
        own = (area, ..., slice(first, end))
        local[area, first:end] = without_faint_ends(deaths[own] - expected[own], variance[own])
    return Found(usual, expected, variance, in_wave, local & (days > 0))
