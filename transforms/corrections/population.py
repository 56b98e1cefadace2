"""[population]: the censuses smoothed, followed along their cohorts, or projected from the one before."""

from dataclasses import replace
from functools import partial

import numpy as np

from iranlife.schemas.correction_settings import Population
from iranlife.schemas.recipe import Ages, Recipe
from iranlife.transforms.corrections import ages
from iranlife.transforms.corrections.inputs import Inputs
from iranlife.transforms.corrections.population_cohorts import along_cohorts
from iranlife.transforms.corrections.population_projected import projected
from iranlife.transforms.counts import Counts, joined, schemes
from iranlife.transforms.methods.ages.moving_average import moving_average
from iranlife.transforms.methods.ages.splitting import in_fives, split_counts
from iranlife.transforms.mortality import Mortality


def settings(recipe: Recipe) -> tuple[Population, Ages, Recipe | None] | None:
    """A projection takes its survival from all the later corrections, so it depends on the whole recipe."""
    chosen = recipe.population
    if chosen.source == "counted" and chosen.smoothing == "none":
        return None
    return chosen, ages.settings(recipe), recipe if chosen.source == "projected" else None


def _smoothed(censuses: Counts, settings: Population) -> Counts:
    """Counts whose ages do not suit the method stay as they are."""
    parts = []
    for scheme in schemes(censuses.starts):
        groups = censuses.ages[scheme.rows]
        counts = censuses.values[scheme.cells]
        if settings.smoothing == "moving-average":
            if (np.diff(groups) == 1).all():
                counts = moving_average(counts, settings.width)
        elif settings.smoothing != "none" and in_fives(groups):
            counts = split_counts(groups, counts, settings.smoothing)
            groups = np.arange(groups[-1] + 1)
        parts.append(Counts.alike(censuses.take(scheme.tables).keys, groups, counts))
    return joined(*parts)


def fit(m: Mortality, inputs: Inputs, settings: tuple[Population, Ages, Recipe | None]) -> Mortality:
    """The same deaths beside their new exposure, which may have other age groups."""
    chosen, groups, recipe = settings
    registry = m.registry
    if chosen.smoothing != "none":
        registry = registry.with_censuses(partial(_smoothed, settings=chosen))
    observed = Mortality.of(registry)
    if chosen.source == "cohorts" and observed.keys:
        observed = along_cohorts(observed, inputs, chosen)
    elif recipe:
        first = inputs.corrected(ages.in_groups(observed, groups))
        found = projected(observed, first, inputs, recipe.table.rules)
        observed = replace(found, registry=registry, findings=(*observed.findings, *found.findings))
    return ages.in_groups(observed, groups)


def apply(m: Mortality, renewed: Mortality) -> Mortality:
    return renewed
