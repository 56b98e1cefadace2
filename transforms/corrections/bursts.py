"""[bursts]: months with far more deaths than expected are classed, and backlogs are taken out."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import VERDICTS, Bursts, Overrule
from iranlife.schemas.notes import Note, note
from iranlife.schemas.recipe import Ages, Recipe
from iranlife.transforms.corrections import ages
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.counts import Counts, regrouped, spread_down
from iranlife.transforms.methods.arrays import Flags, Floats, Ints, marked, ratio
from iranlife.transforms.methods.bursts.detection import BANDS, Found, find_bursts
from iranlife.transforms.methods.bursts.gaps import gap_before
from iranlife.transforms.methods.bursts.signature import (
    Circumstances,
    Signature,
    signature,
    stands_apart,
    verdict,
)
from iranlife.transforms.methods.bursts.splitting import odd_months
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.registry import Months, Registry

# These constants are ours. A series shorter than this has no baseline.
_FEWEST_MONTHS = 12
# Backlogs in this many areas in one month are a registration campaign.
_CAMPAIGN_AREAS = 3
# An age band loses deaths only when its excess is this many standard errors.
_TAKEN = 1.0
# A wave is shared when it raises this share of the areas.
_SHARED = 0.25


class Burst(NamedTuple):
    """An area and its months, by position.

    `excess` is sexes by ages by those months; a wave's is not kept.
    """

    area: int
    months: list[int]
    verdict: str
    reason: Note
    excess: Floats


class _Run(NamedTuple):
    """Consecutive months of one area. `ruled` is the verdict that the recipe gives them, if any."""

    area: int
    months: Ints
    signature: Signature
    ruled: str | None


class Classed(NamedTuple):
    """`usual` are the deaths expected by area, sex, age and month. `result` has the backlogs removed."""

    bursts: list[Burst]
    usual: Floats
    result: Mortality


def settings(recipe: Recipe) -> tuple[Bursts, Ages] | None:
    return None if recipe.bursts.method == "none" else (recipe.bursts, ages.settings(recipe))


def _overruled(months: Months, rules: Sequence[Overrule]) -> dict[tuple[int, int], str]:
    """The recipe's own verdicts, by the positions of the area and the month."""
    verdicts: dict[tuple[int, int], str] = {}
    for rule in rules:
        if rule.area not in months.areas:
            continue
        area = months.areas.index(rule.area)
        for at, (year, month) in enumerate(months.dates):
            if year == rule.year and month in rule.months:
                verdicts[area, at] = rule.verdict
    return verdicts


def _excess(deaths: Floats, expected: Floats, variance: Floats, band: Floats, years: Ints) -> Floats:
    """A burst's deaths above those expected, laid on the ages and months that have them.

    `band` is 1 where an age lies in a band. A band's total in each year is unbiased, though single cells
    cannot be negative.
    """
    above = (deaths - expected).clip(0)
    same_year = (years[:, None] == years).astype(np.float64)
    net = band @ (deaths - expected) @ same_year
    positive = band @ above @ same_year
    beyond_chance = net > _TAKEN * np.sqrt(variance @ same_year)
    return np.asarray(above * (band.T @ (ratio(net, positive) * beyond_chance)))


def _run(found: Found, excess: Floats, bands: Ints, area: int, at: Ints, ruled: str | None = None) -> _Run:
    return _Run(area, at, signature(excess[area][..., at], found.variance[area][..., at], bands), ruled)


def _split_at_a_shock(found: Found, excess: Floats, bands: Ints, area: int, at: Ints) -> list[_Run]:
    """One run of raised months, or two if a real shock stands apart from the rest of it."""
    whole = _run(found, excess, bands, area, at)
    odd = odd_months(excess[area][..., at], found.variance[area][..., at])
    if odd.any():
        shock = _run(found, excess, bands, area, at[odd])
        rest = _run(found, excess, bands, area, at[~odd])
        if stands_apart(shock.signature, rest.signature, whole.signature):
            return [shock, rest]
    return [whole]


def _runs(found: Found, excess: Floats, bands: Ints, ruled: dict[tuple[int, int], str]) -> Iterator[_Run]:
    """Each area's runs of raised or overruled months."""
    for area, raised in enumerate(found.local):
        # For each month: the recipe's verdict, or else whether it is raised.
        kinds = [ruled.get((area, at), is_raised) for at, is_raised in enumerate(raised)]
        for kind, months in groupby(range(len(raised)), kinds.__getitem__):
            at = np.fromiter(months, int)
            if isinstance(kind, str):
                yield _run(found, excess, bands, area, at, kind)
            elif kind:
                yield from _split_at_a_shock(found, excess, bands, area, at)


def _circumstances(runs: list[_Run], found: Found, time: Floats) -> Iterator[Circumstances]:
    """For each run. Only the backlogs that their signature alone shows count as evidence about others."""
    backlogs = np.zeros_like(found.local)
    for run in runs:
        alone, _ = verdict(run.signature, Circumstances())
        backlogs[run.area, run.months] = alone == "backlog"
    waves = found.in_wave.mean(axis=0) > _SHARED
    within_a_year = abs(time[:, None] - time) <= 1
    for run in runs:
        yield Circumstances(
            in_campaign=backlogs[:, run.months].sum(axis=0).max() >= _CAMPAIGN_AREAS,
            near_backlog=(within_a_year[run.months] & backlogs[run.area]).any(),
            in_wave=waves[run.months].any(),
        )


def _verdict_on(
    run: _Run, circumstances: Circumstances, gap: Ints, days: Floats, years: Ints
) -> tuple[str, str]:
    """The verdict and the code of its reason. `gap` is the months before the run that lack its deaths."""
    if run.ruled:
        return run.ruled, "burst-overruled"
    by_signature, code = verdict(run.signature, circumstances)
    if by_signature == "backlog" or not len(gap):
        return by_signature, code
    # Late deaths of the burst's own year belong in its table.
    own_year = (days[run.area, gap] > 0) & (years[gap] == years[run.months[0]])
    if own_year.any():
        return "unclear", "burst-after-a-gap"
    return "backlog", "burst-after-a-gap"


def _waves(in_wave: Flags, local: list[Burst], usual: Floats) -> list[Burst]:
    """For each area, a real burst of the months of a wave that lie in none of its local bursts."""
    waves = []
    for area, flags in enumerate(in_wave):
        taken = {at for burst in local if burst.area == area for at in burst.months}
        left = [month for month in marked(flags) if month not in taken]
        if left:
            no_excess = np.zeros_like(usual[area][..., left])
            waves.append(Burst(area, left, "real", note("burst-shared"), no_excess))
    return waves


def _classed(registry: Registry, rules: Sequence[Overrule]) -> tuple[list[Burst], Floats]:
    """The bursts with their verdicts, and the deaths expected by area, sex, age and month."""
    months = registry.months()
    if months is None or len(months.dates) < _FEWEST_MONTHS:
        return [], np.zeros(0)
    first_rows = np.unique(np.searchsorted(months.ages, BANDS).clip(None, len(months.ages) - 1))
    band = np.add.reduceat(np.eye(len(months.ages)), first_rows, axis=0)
    bands = months.ages[first_rows]
    deaths = band @ months.deaths
    time = np.array([year + (month - 0.5) / 12 for year, month in months.dates])
    years = time.astype(int)
    found = find_bursts(deaths, months.days, time, bands)

    # A band's expected deaths are shared among its ages as the deaths of the months without a burst are.
    calm = (months.deaths * ~found.local[:, None, None]).sum(axis=-1, keepdims=True) + 0.5
    calm_in_band = band.T @ band @ calm
    usual = band.T @ found.usual * calm / calm_in_band
    expected = band.T @ found.expected * calm / calm_in_band

    runs = list(_runs(found, deaths - found.expected, bands, _overruled(months, rules)))
    bursts = []
    for run, circumstances in zip(runs, _circumstances(runs, found, time), strict=True):
        area = run.area
        at = run.months
        gap = gap_before(deaths[area].sum(axis=(0, 1)), found.usual[area].sum(axis=(0, 1)), at)
        judged, code = _verdict_on(run, circumstances, gap, months.days, years)
        excess = _excess(
            months.deaths[area][..., at],
            expected[area][..., at],
            found.variance[area][..., at],
            band,
            years[at],
        )
        if excess.any() or run.ruled:
            bursts.append(Burst(area, at.tolist(), judged, note(code), excess))
    bursts += _waves(found.in_wave, bursts, usual)
    return bursts, np.where(found.in_wave.any(axis=0), usual, expected)


def _yearly(registry: Registry, months: Months, bursts: list[Burst]) -> Counts:
    """The bursts' deaths in each annual table that holds them, on the table's own age groups."""
    deaths = registry.deaths
    position = {key.place: table for table, key in enumerate(deaths.keys)}
    amounts = np.zeros((len(months.ages), len(deaths.keys)))
    for burst in bursts:
        lineage = registry.areas.lineage(months.areas[burst.area])
        for column, at in enumerate(burst.months):
            year, _ = months.dates[at]
            for sex, excess in zip(months.sexes, burst.excess[..., column], strict=True):
                places = {(area, year, one) for area in lineage for one in (sex, "both")}
                tables = [position[place] for place in places if place in position]
                amounts[:, tables] += excess[:, None]
    given = Counts.alike(deaths.keys, months.ages, amounts).on_rows(np.union1d(months.ages, deaths.ages))
    annual = deaths.on_rows(given.ages)
    shared = given.starts & annual.starts
    shares = ratio(regrouped(given.values, shared), regrouped(annual.values, shared)).clip(0, 1)
    return replace(annual, values=annual.values * spread_down(shares, shared))


def _as_backlog_if_unclear(burst: Burst) -> Burst:
    """A burst that the recipe itself calls unclear stays so."""
    if burst.verdict == "unclear" and burst.reason.code != "burst-overruled":
        return burst._replace(verdict="backlog")
    return burst


def _without_backlogs(registry: Registry, settings: Bursts) -> tuple[Registry, list[Burst], Floats]:
    """The registry less its backlogs, its bursts, and the deaths expected by area, sex, age and month."""
    intercensal = registry.intercensal
    if intercensal:
        intercensal, _, _ = intercensal.derived(_without_backlogs, settings)
    bursts, usual = registry.derived(_classed, settings.overrule)
    if settings.unclear == "remove":
        bursts = [_as_backlog_if_unclear(burst) for burst in bursts]
    months = registry.months() if bursts else None
    if months is None:
        # An unchanged registry is returned itself, so that it keeps what was derived from it.
        if intercensal is not registry.intercensal:
            registry = replace(registry, intercensal=intercensal)
        return registry, [], usual
    by_verdict = {}
    for kind in VERDICTS:
        by_verdict[kind] = _yearly(registry, months, [burst for burst in bursts if burst.verdict == kind])
    backlogs = by_verdict["backlog"]
    left = replace(backlogs, values=registry.deaths.on_rows(backlogs.ages).values - backlogs.values)
    return replace(registry, deaths=left, bursts=by_verdict, intercensal=intercensal), bursts, usual


def fit(m: Mortality, inputs: Inputs, settings: tuple[Bursts, Ages]) -> Classed:
    registry, bursts, usual = m.registry.derived(_without_backlogs, settings[0])
    return Classed(bursts, usual, ages.in_groups(Mortality.of(registry), settings[1]))


def apply(m: Mortality, classed: Classed) -> Mortality:
    return classed.result
