"""Five-year rates, moved from the ages that a group's people have to those a life table gives them."""

import numpy as np
import polars as pl

from iranlife.transforms.methods.ages.indices import whipple
from iranlife.transforms.methods.arrays import Floats, Ints
from iranlife.transforms.prepare.counts import total
from iranlife.transforms.prepare.stacks import stacks

# From this age mortality rises steadily, by about this much a year of age.
_FROM_AGE, _SLOPE = 40, 0.09
_MOST_YEARS = 0.75


def heaping_shift(censuses: pl.DataFrame) -> pl.DataFrame:
    """By area and sex: the years by which rounding to 0 and 5 makes a group's people younger than they say.

    If a share h rounds to the nearest five, Whipple's index is 1 + 4h and the shift 2h.
    """
    found = [censuses.select("area", "sex", shift=0.0).clear()]
    for stack in stacks(censuses, ["area", "sex", "counted_on"], ["population"]):
        if len(stack.ages) > 63 and stack.ages[63] == 63:
            shift = np.nan_to_num((whipple(stack["population"]) - 1) / 2).clip(0)
            found.append(stack.keys.select("area", "sex", shift=shift))
    return pl.concat(found).group_by("area", "sex").agg(total("shift") / pl.len())


def centring(ages: Ints, rates: Floats, exposure: Floats, heaping: Floats) -> Floats:
    """The factor for each rate. Where numbers fall with age faster than deaths explain, a group is young."""
    factors = np.ones_like(rates)
    groups = np.flatnonzero((ages[:-1] >= _FROM_AGE - 5) & (np.diff(ages) == 5))
    if len(groups) > 2 and (np.diff(groups) == 1).all():
        thinning = -np.gradient(np.log(exposure[groups]), 5, axis=0)
        younger = 5**2 / 12 * (thinning - rates[groups]) + heaping
        factors[groups[1:]] = np.exp(_SLOPE * younger[1:].clip(-_MOST_YEARS, _MOST_YEARS))
    return factors
