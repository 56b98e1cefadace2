"""From a family's counts to its risks: which parts take the whole's completeness, and which their own."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from iranlife.schemas.recipe import Recipe
from iranlife.transforms.keys import Key, Place
from iranlife.transforms.methods.arrays import Flags, Floats, midpoints, ratio
from iranlife.transforms.mortality import Mortality
from iranlife.transforms.parts.levels import Levels, levels
from iranlife.transforms.parts.risks import Borrowed, Counted, Family
from iranlife.transforms.parts.splitting import Estimated
from iranlife.transforms.parts.tables import Source

# Ours: the standard errors of ln m for a part's completeness against its whole's, and for each year between
# its table and the nearest count of its people.
_COMPLETENESS_ERROR = 0.04
_YEARLY_ERROR = 0.008
_CLEARLY_LOWER = 0.85
# Towns and villages may differ much more than counties do. Within a county they differ as in its province.
_RESIDENCE_WIDTH = 3.0
_COUNTY_RESIDENCE_WIDTH = 1.0


class Judged(NamedTuple):
    """A family of counties. `completeness` is what each takes, and `own` marks those not of the whole.

    Of those, the `doubted` take their neighbours' level of mortality. All are tables by parts.
    """

    estimated: Estimated
    levels: Levels
    completeness: Floats
    own: Flags
    doubted: Flags


def _borrowed(
    family: Family, counted: Mortality, prior: Floats, registered: Floats, width: float | None
) -> Borrowed:
    middles = np.zeros(family.deaths.shape[:2])
    tables = [counted.keys.position[key] for key in family.keys]
    for column, table in enumerate(tables):
        starts = counted.has_rate[:, table]
        middles[starts, column] = midpoints(counted.ages[starts])
    return Borrowed(family, middles, counted.male_share[tables], prior, registered, width)


def _errors(family: Family, recipe: Recipe) -> Floats:
    """Only the kinds of doubt that the recipe lets into its limits."""
    of_people = _YEARLY_ERROR * family.from_count * (recipe.population.error > 0)
    of_deaths = _COMPLETENESS_ERROR * recipe.completeness.in_limits
    return np.hypot(of_people, of_deaths)[:, None] * np.ones(len(family.parts))


def of_counties(
    family: Family,
    source: Source,
    recipe: Recipe,
    given: Mapping[Place, float],
    fitted: Mapping[Place, float],
) -> Judged:
    """A county takes its whole's completeness, unless one is `given` for it or its deaths are far too few.

    One that is `fitted` to its censuses may only show migration, so it stands only where it is well below the
    whole's and the county's death rates are low too.

    The deaths that such counties lack come out of the whole's correction, as far as that goes.
    """
    ages = source.counted.ages
    borrows = recipe.small_areas.method == "borrowed"
    judged = levels(family, ages)
    places = [[(part, key.period.year, key.sex) for part in family.parts] for key in family.keys]
    wholes = [source.final.keys.position[key] for key in family.keys]
    inherited = source.final.completeness[wholes]
    stated, own = (
        np.array([[one.get(at, np.nan) for at in row] for row in places]) for one in (given, fitted)
    )
    strong = (own < _CLEARLY_LOWER * inherited) & (judged.ratio < _CLEARLY_LOWER)
    stated = np.where(np.isnan(stated) & strong, own, stated)
    has_own = family.shown & np.isfinite(stated)
    doubted = judged.too_low & ~has_own & (borrows and recipe.completeness.method != "none")
    inherits = ~has_own & ~doubted

    deaths = family.deaths[ages >= 5].sum(axis=0)
    expected = family.expected[ages >= 5].sum(axis=0)
    # The deaths that a doubted county would have registered, were it like those that inherit.
    level = ratio((deaths * inherits).sum(axis=1), (expected * inherits).sum(axis=1), 1.0)
    alike = np.where(doubted, expected * level[:, None], deaths * inherits)
    apart = np.where(has_own, ratio(deaths, stated), 0).sum(axis=1)
    corrected = deaths.sum(axis=1) / inherited[:, 0]
    factor = np.maximum(ratio(corrected - apart, alike.sum(axis=1), 1.0), 1)[:, None]
    lifts = np.maximum(ratio(factor[:, 0] * alike.sum(axis=1) + apart, corrected, 1.0), 1)

    relative = np.where(has_own, stated * factor, 1.0)
    registered = np.where((ages >= 5)[:, None, None], relative, 1.0) * ~doubted
    risks = (
        _borrowed(family, source.counted, np.ones_like(registered), registered, None)
        if borrows
        else Counted(family, registered)
    )
    completeness = np.where(doubted, ratio(deaths, alike), relative) / factor
    return Judged(
        Estimated(family, risks, _errors(family, recipe), lifts), judged, completeness, ~inherits, doubted
    )


def of_residences(family: Family, source: Source, recipe: Recipe, above: Estimated | None) -> Estimated:
    """`above` has the towns and villages of the area that holds this one."""
    ones = np.ones_like(family.shares)
    errors = _errors(family, recipe)
    lifts = np.ones(len(family.keys))
    if recipe.small_areas.method != "borrowed":
        return Estimated(family, Counted(family, ones), errors, lifts)
    if above is None:
        return Estimated(
            family, _borrowed(family, source.counted, ones, ones, _RESIDENCE_WIDTH), errors, lifts
        )
    prior = ones.copy()
    for column, key in enumerate(family.keys):
        theirs = Key(above.family.keys[0].area, key.sex, key.period)
        if theirs in above.family.keys:
            prior[:, column] = above.risks.of(above.family.keys.index(theirs), None)[..., 0]
    return Estimated(
        family, _borrowed(family, source.counted, prior, ones, _COUNTY_RESIDENCE_WIDTH), errors, lifts
    )
