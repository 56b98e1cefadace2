"""Excess deaths by month, by year and since the baseline, for each area, sex and broad age."""

import numpy as np
import polars as pl

from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.messages import said
from iranlife.schemas.notes import note
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, ratio
from iranlife.transforms.methods.measures import excess_baseline as baseline
from iranlife.transforms.methods.measures.shocks import shock_years
from iranlife.transforms.results.monthly_counts import MonthlyCounts
from iranlife.transforms.results.recipe_tables import note_columns

_BROAD_AGES = (0, 15, 50, 65, 80)
# Ours: a rise of this much in ln mortality is a shock, and the years just after one are not yet ordinary.
_SHOCK, _AFTERMATH = 0.07, 2
_FEWEST_YEARS = 2
# Ours: a last month with less than this share of its expected deaths, and below its limits, is incomplete.
_INCOMPLETE = 0.85


def baseline_years(counts: MonthlyCounts, last: int | None = None) -> Ints:
    """The whole years without a shock, up to the `last` if it is given."""
    year = counts.time.astype(int)
    years, months = np.unique(year[counts.days.any(axis=0)], return_counts=True)
    years = years[months == 12]
    rates = ratio(counts.deaths.sum(axis=3, keepdims=True), counts.lived.sum(axis=3, keepdims=True))
    dead, due = (
        own.sum(axis=(0, 1, 2)) @ (year[:, None] == years) for own in (counts.deaths, rates * counts.lived)
    )
    # In a small population, chance alone must not make a shock.
    threshold = max(_SHOCK, 4 / np.sqrt(dead.min(initial=np.inf) + 1))
    shocks = years[shock_years(years, np.log((dead + 0.5) / (due + 0.5)), threshold)]
    calm = np.setdiff1d(years, shocks)
    if last is None:
        ordinary = np.setdiff1d(calm, shocks[:, None] + 1 + np.arange(_AFTERMATH))
        return ordinary if len(ordinary) >= _FEWEST_YEARS else calm
    if last not in calm[_FEWEST_YEARS - 1 :]:
        able = calm[_FEWEST_YEARS - 1 :]
        needs = (
            said(
                "It needs {fewest} whole years without a shock, so it can end in {able}.",
                fewest=_FEWEST_YEARS,
                able=listing(able, 15),
            )
            if len(able)
            else said(
                "It needs {fewest} whole years without a shock, and these deaths have fewer.",
                fewest=_FEWEST_YEARS,
            )
        )
        raise IranlifeError("The baseline cannot end in {last}. {needs}", last=last, needs=needs)
    return calm[calm <= last]


class _Excess:
    """Results are areas by sexes by broad ages, the first of which is all ages, by periods."""

    def __init__(self, counts: MonthlyCounts, years: Ints, standard: Floats) -> None:
        self.counts = counts
        self.years = years
        self.year = counts.time.astype(int)
        ages = counts.ages
        usable = np.isin(self.year, years) & ~counts.in_burst & (counts.days > 0)
        # An area without a year of baseline would be held against the level of the others.
        lacking = (counts.days == 0) | (usable.sum(axis=1, keepdims=True) < 12)
        self.present = counts.members @ lacking == 0
        expected = baseline.expected_deaths(counts.deaths, counts.lived, usable, counts.time, years)
        self.monthly = [self._summed(own) for own in (counts.deaths, expected, counts.lived)]
        self.broad = np.unique(ages[np.searchsorted(ages, _BROAD_AGES).clip(None, len(ages) - 1)])
        band = np.searchsorted(self.broad, ages, side="right")
        self.bands = np.vstack([np.ones(len(ages)), band == np.arange(1, len(self.broad) + 1)[:, None]])
        # The standard's groups are of five years, which a file may split or join.
        singles = np.repeat(standard, 5)
        self.weights = self.bands * np.add.reduceat(singles, ages)
        self.weights *= 1e5 / self.weights.sum(axis=1, keepdims=True)
        calm = (self.bands @ self._summed(own * usable[:, None, None]) for own in (counts.deaths, expected))
        self.noise = baseline.variation(next(calm), next(calm), (self.year[:, None] == years) * 1.0, years)

    def _summed(self, values: Floats) -> Floats:
        """With the larger areas and both sexes. An area has a month only if all of its parts do."""
        values = np.tensordot(self.counts.members, values, 1) * self.present[:, None, None]
        if len(self.counts.sexes) == 1:
            return np.asarray(values)
        return np.concatenate([values, values.sum(axis=1, keepdims=True)], axis=1)

    def measures(self, periods: Flags | None = None) -> dict[str, Floats]:
        """For periods given as months by periods, or else for each month."""
        counted = np.stack([self.present, self.present * self.counts.time])[:, :, None, None]
        dead, due, lived, months, time = (
            own if periods is None else own @ (periods * 1.0) for own in (*self.monthly, *counted)
        )
        doubt = baseline.baseline_variance(self.noise, ratio(time, months), months.clip(1), self.years)
        deaths = self.bands @ dead
        expected = self.bands @ due
        per_death = ratio(np.ones(1), lived)
        least, most = baseline.expected_range(doubt + ratio(np.ones(1), expected))
        excess = {"": deaths - expected, "_low": deaths - expected * most, "_high": deaths - expected * least}
        rate = self.weights @ (dead * per_death)
        usual = self.weights @ (due * per_death)
        least, most = baseline.expected_range(doubt + ratio(self.weights**2 @ (due * per_death**2), usual**2))
        return {
            "deaths": deaths,
            "expected_deaths": expected,
            **{f"excess{end}": own for end, own in excess.items()},
            **{f"excess_percent{end}": 100 * ratio(own, expected) for end, own in excess.items()},
            "standardised_rate": rate,
            "expected_rate": usual,
            "excess_rate_low": rate - usual * most,
            "excess_rate_high": rate - usual * least,
        }

    def frame(
        self, unit: str, periods: Flags, measures: dict[str, Floats], incomplete: Flags
    ) -> pl.DataFrame:
        counts = self.counts
        held = self.present[:, :, None] & periods
        first = held.argmax(axis=1)
        last = len(self.year) - 1 - held[:, ::-1].argmax(axis=1)
        month = (counts.time % 1 * 12).astype(int) + 1
        days = (counts.members @ counts.days / counts.members.sum(axis=1, keepdims=True))[:, :, None] * held
        spans = {"year_from": self.year[first], "month_from": month[first], "year_to": self.year[last]}
        spans |= {"month_to": month[last], "months": held.sum(axis=1), "days": days.sum(axis=1).round()}
        kept = measures["expected_deaths"] > 0
        area, sex, band, period = np.nonzero(kept)
        carried = np.array([year not in counts.years_with_tables for year in self.year]) @ periods
        remarks = []
        for short, far in zip(incomplete @ periods, carried, strict=True):
            flags = {"month-incomplete": short, "population-carried": far}
            remarks.append(tuple(note(code) for code, holds in flags.items() if holds))
        lacking = (counts.days.any(axis=0) @ (periods * 1) - held.sum(axis=1))[area, period]
        said = [
            (*remarks[at], note("months-missing", count=count)) if count else remarks[at]
            for at, count in zip(period.tolist(), lacking.tolist(), strict=True)
        ]
        ages = pl.Series("age", [None, *self.broad.tolist()], pl.Int32)
        return pl.DataFrame(
            [
                pl.Series("area", counts.areas)[area],
                pl.Series("sex", [*counts.sexes, "both"])[sex],
                ages[band],
                (-ages.diff(-1)).alias("n")[band],
                *(pl.Series(name, own.astype(np.int32)[area, period]) for name, own in spans.items()),
                *(pl.Series(name, own[kept]) for name, own in measures.items()),
                *note_columns(said),
            ]
        ).with_columns(unit=pl.lit(unit), baseline_from=self.years[0], baseline_to=self.years[-1])


def excess_deaths(counts: MonthlyCounts, standard: Floats, last: int | None = None) -> pl.DataFrame:
    """`standard` gives the standard population by five-year group, and `last` the baseline's last year.

    There are no rows unless the deaths reach beyond the shortest baseline.
    """
    years = baseline_years(counts, last)
    if len(years) < _FEWEST_YEARS or counts.days.any(axis=0).sum() <= 12 * _FEWEST_YEARS:
        return pl.DataFrame()
    found = _Excess(counts, years, standard)
    at = np.arange(len(counts.time))
    monthly = found.measures()
    largest = counts.members.sum(axis=1).argmax()
    share, high = (monthly[f"excess_percent{end}"][largest, -1, 0] / 100 for end in ("", "_high"))
    incomplete = (at == at[-1]) & (1 + share < _INCOMPLETE) & (high < 0)
    totals = {"year": found.year[:, None] == np.unique(found.year), "all": found.year[:, None] > years[-1]}
    frames = [found.frame("month", at[:, None] == at, monthly, incomplete)]
    for unit, periods in totals.items():
        periods &= ~incomplete[:, None]
        frames.append(found.frame(unit, periods, found.measures(periods), incomplete))
    return pl.concat(frames)
