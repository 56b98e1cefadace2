"""[bursts]: months with far more deaths than expected are classed, and backlogs are taken out."""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

import numpy as np

from iranlife.schemas.correction_settings import VERDICTS, Bursts
from iranlife.schemas.notes import Note, note
from iranlife.schemas.recipe import Ages, Recipe
from iranlife.transforms.corrections import ages
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.counts import Counts, regrouped, spread_down
from iranlife.transforms.methods.arrays import Floats, marked, ratio
from iranlife.transforms.methods.bursts.detection import BANDS, Found, find_bursts
from iranlife.transforms.methods.bursts.signature import signature, verdict
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.registry import Months, Registry

# Ours: a shorter series has no usual level, a campaign reaches this many areas, and a band loses deaths only
# when its excess is this many standard errors.
_FEWEST_MONTHS, _CAMPAIGN_AREAS, _TAKEN = 12, 3, 1.0


class Burst(NamedTuple):
    """An area and its months, by position.

    `excess` is sexes by ages by those months; a wave's is not kept.
    """

    area: int
    months: list[int]
    verdict: str
    reason: Note
    excess: Floats


class Classed(NamedTuple):
    """`usual` are the deaths expected by area, sex, age and month. `result` is the value without backlogs."""

    bursts: list[Burst]
    usual: Floats
    result: Mortality


def settings(recipe: Recipe) -> tuple[Bursts, Ages] | None:
    return None if recipe.bursts.method == "none" else (recipe.bursts, ages.settings(recipe))


def _overruled(months: Months, settings: Bursts) -> dict[tuple[int, int], str]:
    found: dict[tuple[int, int], str] = {}
    for rule in settings.overrule:
        named = [
            at for at, (year, month) in enumerate(months.dates) if year == rule.year and month in rule.months
        ]
        found |= {
            (months.areas.index(rule.area), at): rule.verdict for at in named if rule.area in months.areas
        }
    return found


def _excess(deaths: Floats, expected: Floats, variance: Floats, band: Floats) -> Floats:
    """A burst's deaths above those expected, laid on the ages and months that have them.

    `band` is 1 where an age lies in a band. A band's total is unbiased, though single cells cannot be
    negative.
    """
    above = (deaths - expected).clip(0)
    total, positive = ((band @ counts).sum(axis=-1) for counts in (deaths - expected, above))
    share = ratio(total, positive) * (total > _TAKEN * np.sqrt(variance.sum(axis=-1)))
    return np.asarray(above * (share @ band)[..., None])


def _classed(months: Months, settings: Bursts) -> tuple[list[Burst], Floats]:
    first = np.unique(np.searchsorted(months.ages, BANDS).clip(None, len(months.ages) - 1))
    band = np.add.reduceat(np.eye(len(months.ages)), first, axis=0)
    bands, deaths = months.ages[first], band @ months.deaths
    time = np.array([year + (month - 0.5) / 12 for year, month in months.dates])
    found: Found = find_bursts(deaths, months.days, time, bands)
    calm = (months.deaths * ~found.local[:, None, None]).sum(axis=-1, keepdims=True) + 0.5
    usual, expected = (band.T @ counts * calm / (band.T @ band @ calm) for counts in found[:2])
    ruled, runs = _overruled(months, settings), []
    for area in range(len(months.areas)):
        kinds = (
            ruled.get((area, at), "found" if local else "") for at, local in enumerate(found.local[area])
        )
        for kind, run in groupby(enumerate(kinds), key=lambda pair: pair[1]):
            if kind:
                at = [month for month, _ in run]
                beyond, variance = (deaths - found.expected)[area][..., at], found.variance[area][..., at]
                excess = _excess(months.deaths[area][..., at], expected[area][..., at], variance, band)
                runs.append((area, at, kind, signature(beyond, variance, bands), excess))
    plain, waves = np.zeros(len(time)), found.in_wave.mean(axis=0) > 0.25
    for _, at, _, marks, _ in runs:
        plain[at] += verdict(marks, in_campaign=False, shared=False)[0] == "backlog"
    bursts = []
    for area, at, kind, marks, excess in runs:
        ours, code = verdict(marks, plain[at].max() >= _CAMPAIGN_AREAS, bool(waves[at].any()))
        if kind != "found":
            ours, code = kind, "burst-overruled"
        elif ours == "unclear" and settings.unclear == "remove":
            ours = "backlog"
        bursts += [Burst(area, at, ours, note(code), excess)] if excess.any() or kind != "found" else []
    for area in range(len(months.areas)):
        taken = {at for burst in bursts if burst.area == area for at in burst.months}
        if at := [month for month in marked(found.in_wave[area]) if month not in taken]:
            bursts.append(Burst(area, at, "real", note("burst-shared"), np.zeros_like(usual[area][..., at])))
    return bursts, usual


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
    lender = registry.lender and _without_backlogs(registry.lender, settings)[0]
    months = registry.months()
    if months is None or len(months.dates) < _FEWEST_MONTHS:
        return replace(registry, lender=lender), [], np.zeros(0)
    bursts, usual = _classed(months, settings)
    found = {one: _yearly(registry, months, [b for b in bursts if b.verdict == one]) for one in VERDICTS}
    left = registry.deaths.on_rows(found["backlog"].ages).values - found["backlog"].values
    return (
        replace(registry, deaths=replace(found["backlog"], values=left), bursts=found, lender=lender),
        bursts,
        usual,
    )


def fit(m: Mortality, inputs: Inputs, settings: tuple[Bursts, Ages]) -> Classed:
    registry, bursts, usual = _without_backlogs(m.registry, settings[0])
    return Classed(bursts, usual, ages.in_groups(Mortality.of(registry), settings[1]))


def apply(m: Mortality, classed: Classed) -> Mortality:
    return classed.result
