"""[graduation]: life tables on the rates' own age groups, or by single years."""

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.notes import note
from iranlife.schemas.recipe import Recipe
from iranlife.schemas.rules import Splitter
from iranlife.transforms.methods.ages.king import king_table
from iranlife.transforms.methods.ages.monotone import single_years
from iranlife.transforms.methods.ages.splitting import in_fives, split_counts
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.methods.life_table import engine


def _split_rates(ages: Ints, rates: Floats, exposure: Floats, method: Splitter) -> Floats:
    """Deaths and exposure split alike, from age 5: no polynomial follows the fall from infancy."""
    if not in_fives(ages) or ages[-1] < 35:
        raise IranlifeError(note("graduation-needs-groups", method=method))
    older = ages >= 5
    deaths = split_counts(ages[older] - 5, (rates * exposure)[older], method)
    people = split_counts(ages[older] - 5, exposure[older], method)
    return np.concatenate([rates[np.searchsorted(ages, np.arange(5), side="right") - 1], deaths / people])


def graduated(
    recipe: Recipe, ages: Ints, rates: Floats, exposure: Floats, male_share: Floats
) -> tuple[Ints, engine.Columns]:
    method = recipe.graduation.method
    rules = recipe.table.rules
    male_share = male_share[:, None]
    table = engine.from_rates(ages, rates, male_share, rules)
    if method == "none":
        return ages, table
    singles = np.arange(ages[0], ages[-1] + 1)
    if method == "monotone":
        return singles, single_years(ages, table)
    # Outside rates need no exposure of their own, and may have none.
    exposure = np.broadcast_to(np.maximum(exposure, 1e-9)[..., None], rates.shape)
    if method == "king":
        return singles, king_table(ages, table.nmx * exposure, exposure)
    return singles, engine.from_rates(singles, _split_rates(ages, rates, exposure, method), male_share, rules)
