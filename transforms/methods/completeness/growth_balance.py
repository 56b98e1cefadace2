"""Hill's (1987) generalized growth balance: completeness c from two censuses N₁ and N₂, t years apart.

    (B(x) - (N₂(x+) - N₁(x+))/t + M(x+)) / P  =  a + b·D(x+) / P
    B(x) = √(N₁(x-5)·N₂(x)) / 5      P = √(N₁(x+)·N₂(x+))      c = exp(-|a|·t/2) / b

B is birthdays, D registered deaths and M net migration, all yearly, and x+ means from age x up. The first
census's coverage over the second's is exp(a·t), and c is relative to the better one.
Source: IUSSP, Tools for Demographic Estimation, and the R package DDM.
"""

import numpy as np

from iranlife.schemas.rules import AgeRange, Line
from iranlife.transforms.methods.arrays import ratio, sum_above
from iranlife.transforms.methods.completeness import intercensal
from iranlife.transforms.methods.completeness.intercensal import USUAL_AGES, WIDTH, Estimate, Intercensal
from iranlife.transforms.methods.completeness.lines import line_through, r_squared


def generalized_growth_balance(
    data: Intercensal, ages: AgeRange = USUAL_AGES, line: Line = "spread"
) -> Estimate:
    first = sum_above(data.first)
    second = sum_above(data.second)
    above = np.sqrt(first * second)
    birthdays = np.full_like(above, np.nan)
    birthdays[1:-1] = np.sqrt(data.first[:-2] * data.second[1:-1]) / WIDTH
    growth = (second - first) / data.years - sum_above(data.migration)
    x = ratio(sum_above(data.deaths), above, np.nan)
    y = ratio(birthdays - growth, above, np.nan)
    runs = intercensal.age_ranges(data.ages, ages)
    a, b = np.array([line_through(x[run], y[run], line) for run in runs]).swapaxes(0, 1)
    c = intercensal.positive(ratio(np.exp(-np.abs(a) * data.years / 2), b, np.nan))
    scores = np.array([r_squared(x[run], y[run]) for run in runs])
    best, error, used = intercensal.best_range(data, ages, runs, c, scores)
    return Estimate(c[best], error, x, y, a[best] + b[best] * x, used, np.exp(a[best] * data.years))
