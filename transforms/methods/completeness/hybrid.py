"""The hybrid of the two-census methods, after the R package DDM.

Growth balance gives the first census's coverage over the second's. The first census is divided by it, and
extinct generations then gives the completeness. Ours: the error is the larger of the two methods'.
"""

from dataclasses import replace

import numpy as np

from iranlife.schemas.rules import AgeRange, Line
from iranlife.transforms.methods.arrays import Floats
from iranlife.transforms.methods.completeness.extinct_generations import extinct_generations
from iranlife.transforms.methods.completeness.growth_balance import generalized_growth_balance
from iranlife.transforms.methods.completeness.intercensal import USUAL_AGES, Estimate, Intercensal


def hybrid(
    data: Intercensal,
    ages: AgeRange = USUAL_AGES,
    line: Line = "spread",
    open_expectancy: Floats | float | None = None,
) -> Estimate:
    balance = generalized_growth_balance(data, ages, line)
    fit = extinct_generations(replace(data, first=data.first / balance.coverage), ages, open_expectancy)
    # The first stage flattens the second's points, so their agreement alone would flatter the estimate.
    return fit._replace(error=np.maximum(fit.error, balance.error), coverage=balance.coverage)
