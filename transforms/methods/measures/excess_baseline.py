"""The deaths expected in each month, against which an excess is counted, and how far off they may be.

    ln E(a, s, x, t) = ln person-years + level(a, s, x) + trend(t) + season(month)

for area a, sex s and age x. The trend is a line that may bend every five years, counted back from the
baseline's end, so the last five years set its course. The trend and the season each have a common part and
smaller parts for ages and areas, which normal priors hold near 0. The parts are fitted in turn, by Poisson
regression.

The relative variance of the deaths of a period, had nothing happened, adds chance, the variation between
months and between years that the baseline shows, the error of the fitted line, and a drift. Limits are on the
scale of the 2/3 power (Farrington, Andrews, Beale and Catchpole, 1996). The rest, and the constants, are
ours.
"""

from typing import NamedTuple

import numpy as np

from iranlife.transforms.methods.arrays import Flags, Floats, Ints, ratio
from iranlife.transforms.methods.life_table.limits import Z_95

SPAN = 5
# A month varies by this much beyond chance, so even a very large count has a limited weight.
_MONTHLY_NOISE = 0.04
_ROUNDS = 5
# The least variation between years.
_LEAST_YEARLY = 0.01
# The standard error that each year beyond the baseline adds.
_DRIFT = 0.01
_AREAS, _SEXES, _AGES = range(3)


def _bends(years: Ints) -> Ints:
    """The years of the baseline at whose start the trend may bend."""
    return years[2:][::-1][SPAN - 1 :: SPAN]


def _parts(time: Floats, years: Ints) -> list[tuple[tuple[int, ...], Floats, Floats]]:
    """For each part: the axes along which it is common, its terms by months, and their priors' deviations."""
    line = np.array(
        [np.ones_like(time), time - years[-1], *(np.minimum(time - year, 0) for year in _bends(years))]
    )
    months = np.eye(12)[:, (time % 1 * 12).astype(int)]
    waves = np.array([wave(cycles * 2 * np.pi * time) for cycles in (1, 2) for wave in (np.cos, np.sin)])

    def part(level: float, trend: float, season: Floats, size: float) -> tuple[Floats, Floats]:
        priors = np.concatenate([[level], np.full(len(line) - 1, trend), np.full(len(season), size)])
        return np.vstack([line, season]), priors

    return [
        ((_AREAS, _SEXES, _AGES), *part(1, 0.03, months, 0.1)),
        ((_AREAS, _SEXES), *part(1, 0.02, months, 0.04)),
        ((_SEXES, _AGES), *part(1, 0.01, waves, 0.03)),
        ((_AREAS,), *part(1, 0.005, waves, 0.01)),
        ((), line[:1], np.array([0.5])),
    ]


def expected_deaths(deaths: Floats, lived: Floats, usable: Flags, time: Floats, years: Ints) -> Floats:
    """E. `deaths` and `lived` are areas by sexes by ages by months, and `usable` is areas by months.

    `time` is each month's middle, in years. `years` are those of the baseline.
    """
    usable = usable[:, None, None]
    dead = deaths * usable
    used = lived * usable
    rates = (dead.sum(axis=(0, 3), keepdims=True) + 0.5) / used.sum(axis=(0, 3), keepdims=True)
    parts = _parts(time, years)
    values: list[Floats] = [np.zeros(len(prior)) for *_, prior in parts]
    observed = [dead.sum(axis=common, keepdims=True) for common, *_ in parts]
    for _ in range(_ROUNDS):
        for number, (common, terms, prior) in enumerate(parts):
            due = (used * rates).sum(axis=common, keepdims=True)
            # The last part is fitted unweighted, so that each cell's deaths add up over the baseline.
            weight = 1 / (1 + _MONTHLY_NOISE**2 * due) if common else 1.0
            curvature = (terms * (weight * due)[..., None, :]) @ terms.T + np.diag(prior**-2.0)
            slope = (weight * (observed[number] - due)) @ terms.T - values[number] / prior**2
            step = np.linalg.solve(curvature, slope[..., None])[..., 0].clip(-1, 1)
            values[number] = values[number] + step
            rates = rates * np.exp(step @ terms)
    return np.asarray(lived * rates)


class Variation(NamedTuple):
    """Relative variances: of a month and a year beyond chance, and of a baseline year's count in all."""

    monthly: Floats
    yearly: Floats
    of_a_year: Floats


def variation(deaths: Floats, expected: Floats, in_year: Floats, years: Ints) -> Variation:
    """From the baseline's usable deaths, with areas first and months last. `in_year` is months by years.

    A few years say little, so each area's estimate is averaged with the median of all.
    """

    def beyond_chance(dead: Floats, due: Floats, inflation: float) -> Floats:
        own = ratio((inflation * (dead - due) ** 2 - due).sum(axis=-1), (due**2).sum(axis=-1)).clip(0)
        return np.asarray((own + np.median(own, axis=0))[..., None] / 2)

    freedom = max(len(years) - 2 - len(_bends(years)), 1)
    monthly = beyond_chance(deaths, expected, 1)
    yearly = beyond_chance(deaths @ in_year, expected @ in_year, len(years) / freedom)
    yearly = np.maximum(yearly - monthly / 12, _LEAST_YEARLY**2)
    chance = len(years) / (expected.sum(axis=-1, keepdims=True) + 0.5)
    return Variation(monthly, yearly, yearly + monthly / 12 + chance)


def baseline_variance(noise: Variation, middle: Floats, months: Floats, years: Ints) -> Floats:
    """The relative variance, chance aside, of periods with these middles and numbers of months."""
    last = years[-SPAN:] + 0.5
    leverage = 1 / len(last) + (middle - last.mean()).clip(0) ** 2 / ((last - last.mean()) ** 2).sum()
    own = noise.monthly / months + noise.yearly / np.maximum(months / 12, 1)
    return np.asarray(own + leverage * noise.of_a_year + (_DRIFT * (middle - last[-1]).clip(0)) ** 2)


def expected_range(variance: Floats) -> tuple[Floats, Floats]:
    """The 95% limits of a count over its expected value, from its relative variance."""
    reach = 2 / 3 * Z_95 * np.sqrt(variance)
    return (1 - reach).clip(0) ** 1.5, (1 + reach) ** 1.5
