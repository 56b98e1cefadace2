"""registration.slow_backlogs: old deaths that were entered over several years are taken out."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from iranlife.schemas.recipe import Recipe
from iranlife.transforms import panels
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.methods.arrays import Floats, ratio
from iranlife.transforms.methods.registers.levels import FEWEST_NEIGHBOURS
from iranlife.transforms.methods.registers.slow_backlogs import BANDS, FEWEST_YEARS, slow_backlogs
from iranlife.transforms.mortality import Mortality, RateError


class Cleared(NamedTuple):
    """`removed` are the deaths taken out of the smallest tables, as ages by tables."""

    removed: Floats
    result: Mortality


def settings(recipe: Recipe) -> bool | None:
    return True if recipe.registration.slow_backlogs == "remove" else None


def _can_be_judged(panel: panels.Panel) -> bool:
    enough = len(panel.areas) >= FEWEST_NEIGHBOURS and len(panel.years) >= FEWEST_YEARS
    return enough and len(panel.sexes) == 2 and set(BANDS) <= set(panel.ages.tolist())


def _within_bands(panel: panels.Panel, deaths: Floats, amounts: Floats) -> Floats:
    """Each band's amount as shares of its age groups' deaths. It goes to those that rose in its years."""
    rows = np.searchsorted(panel.ages, BANDS)
    band = np.searchsorted(BANDS, panel.ages, side="right") - 1
    expected = panel.expected
    left = ratio(deaths - amounts, np.add.reduceat(expected, rows, axis=-1))[..., band] * expected
    struck = (amounts > 0)[..., band]
    above = ((panel.deaths - left) * struck).sum(axis=2, keepdims=True).clip(0)
    weights = panel.deaths * ratio(above, (panel.deaths * struck).sum(axis=2, keepdims=True))
    return (
        ratio(weights, panel.deaths) * ratio(amounts, np.add.reduceat(weights, rows, axis=-1))[..., band]
    ).clip(0, 0.95)


def fit(m: Mortality, inputs: Inputs, _: bool) -> Cleared:
    shares = np.zeros_like(m.deaths)
    errors = np.zeros_like(m.deaths)
    # A real shock is no backlog, whichever sex it struck.
    calm = panels.without_shocks(m)
    for panel in panels.panels(calm):
        if _can_be_judged(panel):
            rows = np.searchsorted(panel.ages, BANDS)
            deaths = np.add.reduceat(panel.deaths, rows, axis=-1)
            found = slow_backlogs(panel.years, deaths, np.add.reduceat(panel.expected, rows, axis=-1))
            shares += panel.by_cell(m, _within_bands(panel, deaths, found.removed), panel.ages)
            errors += panel.by_cell(m, ratio(found.error, deaths).clip(0, 0.3), np.array(BANDS))
    removed = shares * calm.deaths
    if not removed.any():
        return Cleared(removed, m)
    registry, counts, change = panels.with_change(m, -removed)
    backlogs = panels.added(registry.bursts.get("backlog"), replace(counts, values=-counts.values))
    registry = replace(registry, bursts={**registry.bursts, "backlog": backlogs})
    # One error for all areas, since the same judgement is made of each.
    error = RateError(panels.carried_up(m, errors) * (m.ages >= 5)[:, None], ["slow backlogs"] * len(m.keys))
    cleared = replace(m.with_counts(m.deaths + change, m.exposure), registry=registry)
    return Cleared(removed, cleared.noting(rate_errors=[error]))


def apply(m: Mortality, cleared: Cleared) -> Mortality:
    return cleared.result
