"""Sullivan's healthy life expectancy: Σ(1 - π)·L / l(x), from age x up. π is the share in ill health."""

from iranlife.transforms.methods.arrays import Floats, sum_above


def healthy_expectancy(prevalence: Floats, nlx: Floats, lx: Floats) -> Floats:
    return sum_above((1 - prevalence) * nlx) / lx
