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
from iranlife.transforms.methods.arrays import Floats, Ints, marked, ratio
from iranlife.transforms.methods.bursts.detection import BANDS, Found, find_bursts
from iranlife.transforms.methods.bursts.gaps import gap_before
from iranlife.transforms.methods.bursts.signature import Company, Signature, signature, stands_apart, verdict
from iranlife.transforms.methods.bursts.splitting import odd_months
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.registry import Months, Registry

# Ours: a shorter series has no usual level, a campaign reaches this many areas, and a band loses deaths only
# when its excess is this many standard errors.
_FEWEST_MONTHS, _CAMPAIGN_AREAS, _TAKEN = 12, 3, 1.0
# Ours: a wave is shared when it raises this share of the areas.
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
    area: int
    months: Ints
    signature: Signature
    ruled: str | None


class Classed(NamedTuple):
    """`usual` are the deaths expected by area, sex, age and month. `result` is the value without backlogs."""

    bursts: list[Burst]
    usual: Floats
    result: Mortality


def settings(recipe: Recipe) -> tuple[Bursts, Ages] | None:
    return None if recipe.bursts.method == "none" else (recipe.bursts, ages.settings(recipe))


def _overruled(months: Months, rules: Sequence[Overrule]) -> dict[tuple[int, int], str]:
    found: dict[tuple[int, int], str] = {}
    for rule in rules:
        named = [
            at for at, (year, month) in enumerate(months.dates) if year == rule.year and month in rule.months
        ]
        found |= {
            (months.areas.index(rule.area), at): rule.verdict for at in named if rule.area in months.areas
        }
    return found


def _excess(deaths: Floats, expected: Floats, variance: Floats, band: Floats, years: Ints) -> Floats:
    """A burst's deaths above those expected, laid on the ages and months that have them.

    `band` is 1 where an age lies in a band. A band's total in each year is unbiased, though single cells
    cannot be negative.
    """
    above, same_year = (deaths - expected).clip(0), 1.0 * (years[:, None] == years)
    total, positive = (band @ counts @ same_year for counts in (deaths - expected, above))
    return np.asarray(
        above * (band.T @ (ratio(total, positive) * (total > _TAKEN * np.sqrt(variance @ same_year))))
    )


def _runs(found: Found, excess: Floats, bands: Ints, ruled: dict[tuple[int, int], str]) -> Iterator[_Run]:
    """Each area's runs of raised or overruled months. A shock within a run is a run of its own."""
    for area, raised in enumerate(found.local):

        def run(at: Ints, verdict: str | None = None, area: int = area) -> _Run:
            return _Run(
                area, at, signature(excess[area][..., at], found.variance[area][..., at], bands), verdict
            )

        kinds = [ruled.get((area, at), one) for at, one in enumerate(raised)]
        for kind, months in groupby(range(len(raised)), kinds.__getitem__):
            at = np.fromiter(months, int)
            if isinstance(kind, str):
                yield run(at, kind)
            elif kind:
                odd = odd_months(excess[area][..., at], found.variance[area][..., at])
                whole, parts = run(at), [run(at[odd]), run(at[~odd])] if odd.any() else []
                apart = parts and stands_apart(parts[0].signature, parts[1].signature, whole.signature)
                yield from parts if apart else [whole]


def _classed(registry: Registry, rules: Sequence[Overrule]) -> tuple[list[Burst], Floats]:
    months = registry.months()
    if months is None or len(months.dates) < _FEWEST_MONTHS:
        return [], np.zeros(0)
    first = np.unique(np.searchsorted(months.ages, BANDS).clip(None, len(months.ages) - 1))
    band = np.add.reduceat(np.eye(len(months.ages)), first, axis=0)
    bands, deaths = months.ages[first], band @ months.deaths
    time = np.array([year + (month - 0.5) / 12 for year, month in months.dates])
    found = find_bursts(deaths, months.days, time, bands)
    calm = (months.deaths * ~found.local[:, None, None]).sum(axis=-1, keepdims=True) + 0.5
    usual, expected = (band.T @ counts * calm / (band.T @ band @ calm) for counts in found[:2])
    runs = list(_runs(found, deaths - found.expected, bands, _overruled(months, rules)))
    plain, waves = np.zeros_like(found.local), found.in_wave.mean(axis=0) > _SHARED
    for run in runs:
        plain[run.area, run.months] = verdict(run.signature, Company())[0] == "backlog"
    bursts, near = [], abs(time[:, None] - time) <= 1
    for area, at, marks, ruled in runs:
        company = Company(
            in_campaign=plain[:, at].sum(axis=0).max() >= _CAMPAIGN_AREAS,
            near_backlog=(near[at] & plain[area]).any(),
            in_wave=waves[at].any(),
        )
        ours, code = (ruled, "burst-overruled") if ruled else verdict(marks, company)
        gap = gap_before(deaths[area].sum(axis=(0, 1)), found.usual[area].sum(axis=(0, 1)), at)
        if ours != "backlog" and not ruled and len(gap):
            # Late deaths of the burst's own year belong in its table.
            own_year = (months.days[area, gap] > 0) & (time[gap].astype(int) == int(time[at[0]]))
            ours, code = "unclear" if own_year.any() else "backlog", "burst-after-a-gap"
        dead, due, variance = (values[area][..., at] for values in (months.deaths, expected, found.variance))
        if (excess := _excess(dead, due, variance, band, time[at].astype(int))).any() or ruled:
            bursts.append(Burst(area, at.tolist(), ours, note(code), excess))
    for area, in_wave in enumerate(found.in_wave):
        taken = {at for burst in bursts if burst.area == area for at in burst.months}
        if left := [month for month in marked(in_wave) if month not in taken]:
            bursts.append(
                Burst(area, left, "real", note("burst-shared"), np.zeros_like(usual[area][..., left]))
            )
    return bursts, np.where(found.in_wave.any(axis=0), usual, expected)


def _yearly(registry: Registry, months: Months, bursts: list[Burst]) -> Counts:
    """The bursts' deaths in each annual table that holds them, on the table's own age groups."""
    deaths = registry.deaths
    position = {key.place: table for table, key in enumerate(deaths.keys)}
    amounts = np.zeros((len(months.ages), len(deaths.keys)))
    for burst in bursts:
        for column, at in enumerate(burst.months):
            for sex, excess in zip(months.sexes, burst.excess[..., column], strict=True):
                places = {
                    (area, months.dates[at][0], one)
                    for area in registry.areas.lineage(months.areas[burst.area])
                    for one in (sex, "both")
                }
                amounts[:, [position[place] for place in places if place in position]] += excess[:, None]
    given = Counts.alike(deaths.keys, months.ages, amounts).on_rows(np.union1d(months.ages, deaths.ages))
    annual = deaths.on_rows(given.ages)
    shared = given.starts & annual.starts
    shares = ratio(regrouped(given.values, shared), regrouped(annual.values, shared)).clip(0, 1)
    return replace(annual, values=annual.values * spread_down(shares, shared))


def _without_backlogs(registry: Registry, settings: Bursts) -> tuple[Registry, list[Burst], Floats]:
    intercensal = registry.intercensal and registry.intercensal.derived(_without_backlogs, settings)[0]
    bursts, usual = registry.derived(_classed, settings.overrule)
    if settings.unclear == "remove":
        ours = [burst.verdict == "unclear" and burst.reason.code != "burst-overruled" for burst in bursts]
        bursts = [
            burst._replace(verdict="backlog") if gone else burst
            for burst, gone in zip(bursts, ours, strict=True)
        ]
    if not bursts or (months := registry.months()) is None:
        return (
            registry if intercensal is registry.intercensal else replace(registry, intercensal=intercensal),
            [],
            usual,
        )
    found = {one: _yearly(registry, months, [b for b in bursts if b.verdict == one]) for one in VERDICTS}
    left = registry.deaths.on_rows(found["backlog"].ages).values - found["backlog"].values
    return (
        replace(
            registry, deaths=replace(found["backlog"], values=left), bursts=found, intercensal=intercensal
        ),
        bursts,
        usual,
    )


def fit(m: Mortality, inputs: Inputs, settings: tuple[Bursts, Ages]) -> Classed:
    registry, bursts, usual = m.registry.derived(_without_backlogs, settings[0])
    return Classed(bursts, usual, ages.in_groups(Mortality.of(registry), settings[1]))


def apply(m: Mortality, classed: Classed) -> Mortality:
    return classed.result
