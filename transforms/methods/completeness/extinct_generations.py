"""Bennett and Horiuchi's synthetic extinct generations: completeness c from two censuses, t years apart.

    B(x) = B(x+5)·exp(5r) + D(x)·exp(2.5r)      c = the mean over ages of 2.5·(B(x) + B(x+5)) / P(x)

B is the birthdays that the yearly registered deaths D imply, P = √(N₁·N₂) a group's people, and
r = ln(N₂/N₁)/t - M/P its growth net of migration. In the open group B = D·(exp(r·e) - (r·e)²/6), where e is
`open_expectancy`. Source: the R package DDM. Ours: without e, the open group has B = D + c·r·P.
"""

import numpy as np

from iranlife.schemas.rules import AgeRange
from iranlife.transforms.methods.arrays import Floats, ratio
from iranlife.transforms.methods.completeness import intercensal
from iranlife.transforms.methods.completeness.intercensal import USUAL_AGES, WIDTH, Estimate, Intercensal


def _rebuilt_shares(data: Intercensal, open_expectancy: Floats | float | None, usual: slice) -> Floats:
    """The people implied by the deaths still to come at each age, over the people counted."""
    people = data.people
    with np.errstate(divide="ignore", invalid="ignore"):
        growth = np.log(data.second / data.first) / data.years - data.migration / people
    growth = np.where(np.isfinite(growth), growth, np.nan)
    half = np.exp(WIDTH / 2 * growth)

    def shares(entering_open_group: Floats) -> Floats:
        birthdays = np.empty_like(people)
        birthdays[-1] = entering_open_group
        for age in range(len(people) - 2, -1, -1):
            birthdays[age] = (birthdays[age + 1] * half[age] + data.deaths[age]) * half[age]
        rebuilt = np.full_like(people, np.nan)
        rebuilt[:-1] = WIDTH / 2 * (birthdays[:-1] + birthdays[1:])
        return ratio(rebuilt, people, np.nan)

    if open_expectancy is not None:
        grown = growth[-1] * open_expectancy
        return shares(data.deaths[-1] * (np.exp(grown) - grown**2 / 6))
    # Those who enter the open group replace its deaths and make its growth. The growth must be put on the
    # scale of the registered deaths by the very completeness being sought, in which the shares are linear.
    dying = data.deaths[-1]
    gained = growth[-1] * people[-1]
    without = shares(dying)[usual].mean(axis=0)
    whole = shares(dying + gained)[usual].mean(axis=0)
    return shares(dying + gained * ratio(without, 1 - whole + without, np.nan))


def extinct_generations(
    data: Intercensal, ages: AgeRange = USUAL_AGES, open_expectancy: Floats | float | None = None
) -> Estimate:
    runs = intercensal.age_ranges(data.ages, ages)
    shares = _rebuilt_shares(data, open_expectancy, runs[0])
    c = intercensal.positive(np.array([shares[run].mean(axis=0) for run in runs]))
    scatter = np.array([shares[run].std(axis=0) for run in runs])
    best, error, used = intercensal.best_range(data, ages, runs, c, -scatter)
    x, level = np.broadcast_arrays(data.ages[:, None] + WIDTH / 2, c[best])
    return Estimate(c[best], error, x, shares, level, used, np.full_like(error, np.nan))
