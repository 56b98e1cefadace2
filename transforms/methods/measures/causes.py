"""What each cause of death costs, with 95% limits.

Arrays are ages by tables by causes. R is a cause's share of an age group's deaths, and n is the number of
deaths of known cause that R rests on. Most measures are sums Σ w·R, whose variance from chance is Σ w²·R/n.
Their limits are those of a gamma distribution (Fay and Feuer 1997, modified by Tiwari and others 2006).
The uncertainty of the corrections is added as a relative error that all ages and causes share.
"""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats, Ints, along_ages, ratio
from iranlife.transforms.methods.life_table.engine import Columns
from iranlife.transforms.methods.life_table.limits import Z_95

PREMATURE = (30, 70)


class Estimate(NamedTuple):
    """Each is tables by causes."""

    value: Floats
    low: Floats
    high: Floats


class Evidence(NamedTuple):
    """`shares` are R and `counted` is n. `error` is each table's standard error of ln m from corrections."""

    shares: Floats
    counted: Floats
    error: Floats

    @property
    def known(self) -> Flags:
        """The tables that have any death to go by."""
        return np.asarray(self.shares.any(axis=(0, 2)))


def _gamma_quantile(mean: Floats, variance: Floats, z: float) -> Floats:
    """By Wilson and Hilferty's cube."""
    spread = ratio(variance, 9 * mean**2)
    return np.asarray(mean * np.maximum(1 - spread + z * np.sqrt(spread), 0) ** 3)


def _one_death(weights: Floats, counted: Floats) -> Floats:
    """What one more death adds to the sum, by age. A group with no death of known cause counts as one."""
    return weights / np.maximum(counted, 1)


def weighted_sum(weights: Floats, evidence: Evidence) -> Estimate:
    """Σ w·R. The weights have one column for all causes."""
    shares, counted, error = evidence
    each = _one_death(weights, counted)
    value = (weights * shares).sum(axis=0)
    variance = (weights * each * shares).sum(axis=0) + (error[:, None] * value) ** 2
    # The upper limit allows for one more death, so that a count of nought has one.
    usual = ratio((weights * each).sum(axis=0), weights.sum(axis=0))
    low = _gamma_quantile(value, variance, -Z_95)
    high = _gamma_quantile(value + usual, variance + usual**2, Z_95)
    return Estimate(value, low, np.maximum(high, value))


def share_of_deaths(deaths: Floats, evidence: Evidence) -> Estimate:
    """Each cause's share of all ages' deaths, with Wilson's limits on the effective number of deaths."""
    shares, counted, _ = evidence
    weights = ratio(deaths, deaths.sum(axis=0), np.nan)
    squares = weights * _one_death(weights, counted)
    share = (weights * shares).sum(axis=0).clip(0, 1)
    variance = (squares * (shares * (1 - share) ** 2 + (1 - shares) * share**2)).sum(axis=0)
    # One over the effective number.
    inverse = np.where(share * (1 - share) > 1e-12, ratio(variance, share * (1 - share)), squares.sum(axis=0))
    widening = Z_95**2 * inverse
    middle = (share + widening / 2) / (1 + widening)
    half = np.sqrt(widening * share * (1 - share) + widening**2 / 4) / (1 + widening)
    return Estimate(share, np.clip(middle - half, 0, share), np.clip(middle + half, share, 1))


def years_lost_by_age(table: Columns) -> Floats:
    """The fall in e0 for a unit rise in each age group's ln m."""
    later = np.concatenate([table.ex[1:], table.ex[-1:]])
    return np.asarray(table.ndx / table.lx[0] * (table.ex + later) / 2)


def gain_with_limits(gain: Floats, table: Columns, evidence: Evidence) -> Estimate:
    """The gain in e0 without each cause, with the relative limits of its linear approximation.

    A correction that moves all causes together hardly changes the gain, so its error is left out.
    """
    linear = weighted_sum(years_lost_by_age(table), evidence._replace(error=np.zeros_like(evidence.error)))
    scale = ratio(gain, linear.value, 1.0)
    return Estimate(gain, linear.low * scale, linear.high * scale)


def error_of_corrections(table: Columns, registered: Floats, width: Floats) -> Floats:
    """By table: the error of ln m that gives e0 the `width` of its limits, beyond what chance gives."""
    lost = years_lost_by_age(table)[..., 0]
    chance = (lost**2 / np.maximum(np.nan_to_num(registered, nan=np.inf), 1)).sum(axis=0)
    beyond = np.maximum(np.nan_to_num(width / 2 / Z_95) ** 2 - chance, 0)
    return np.asarray(np.sqrt(beyond) / lost.sum(axis=0))


def premature_probability(ages: Ints, nmx: Floats, people: Floats, evidence: Evidence) -> Estimate:
    """The chance of dying of each cause from 30 to 70 if no other acted, as WHO finds it for SDG 3.4.1:

    1 - Π (1 - q),  with q = n·m / (1 + n·m/2)  in groups of five years

    Narrower groups are merged by their `people`. Groups must start at both 30 and 70.
    """
    starts = ages[ages % 5 == 0]
    group = np.searchsorted(starts, ages, side="right") - 1
    member = (group == np.arange(len(starts))[:, None]).astype(float)
    part = ratio(people, np.tensordot(member, people, axes=1)[group], 1.0)
    inside = (ages >= PREMATURE[0]) & (ages < PREMATURE[1])
    widths = np.append(np.diff(starts), 0)[group] * inside
    weights = along_ages(widths, nmx) * part * nmx
    risks = np.tensordot(member, weights * evidence.shares, axes=1)
    value = 1 - (1 - np.minimum(risks / (1 + risks / 2), 1)).prod(axis=0)
    hazard = weighted_sum(weights, evidence)
    low = np.minimum(-np.expm1(-hazard.low), value)
    return Estimate(value, low, np.maximum(-np.expm1(-hazard.high), value))
