"""Noisy estimates of the parts of a whole, pulled toward the whole by empirical Bayes. The method is ours.

An estimate d has the standard error s, and the true values have the mean μ and the spread τ. Then the part's
true value is μ + (d - μ)·τ² / (τ² + s²). This is averaged over a grid of τ, by the likelihood of all parts.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Floats

# Candidates for the standard deviation between the parts, on a log scale, and for the weight of a hint.
# Averaging over them, where the likeliest could be nought, keeps a few parts from being declared all alike.
_SPREADS, _WEIGHTS = (
    grid.reshape(-1, 1) for grid in np.meshgrid(np.linspace(0.02, 0.5, 49), np.linspace(0, 1, 11))
)
_SIGNALS = np.linspace(0.05, 0.5, 10)
_FAULTS = np.linspace(0.05, 0.5, 10)


def shrink(differences: Floats, errors: Floats, hints: Floats | float = 0.0) -> tuple[Floats, Floats]:
    """The mean and standard deviation of each part's true difference from the whole. NaN is no estimate.

    `hints` are another guess at the differences. They count as far as the estimates bear them out.
    """
    known = np.isfinite(differences + errors)
    expected = _WEIGHTS * np.nan_to_num(hints)
    surprises = np.where(known, differences - expected, 0.0)
    noise = np.where(known, errors**2, 1.0)
    total = _SPREADS**2 + noise
    likelihood = -((np.log(total) + surprises**2 / total) * known).sum(axis=1, keepdims=True) / 2
    share = np.exp(likelihood - likelihood.max())
    share /= share.sum()
    trust = known * _SPREADS**2 / total
    means = expected + trust * surprises
    mean = (share * means).sum(axis=0)
    return mean, np.sqrt((share * ((1 - trust) * _SPREADS**2 + (means - mean) ** 2)).sum(axis=0))


def common_signal(differences: Floats, chance: Floats) -> tuple[Floats, Floats, Floats]:
    """The signal that two measures of each part share: its mean, standard deviation, and error from chance.

        measure = signal + fault + chance

    Arrays are the two measures by parts, and `chance` is a standard error. The three terms are normal. The
    spreads of the signal and of each measure's faults are averaged over a grid, by their likelihood.
    """
    known = np.isfinite(differences + chance)
    differences = np.where(known, differences, 0.0)
    chance = np.where(known, chance, 0.0)
    # The candidates lie along three axes: the signal's spread, and the faults of each measure.
    spread, *faults = (grid[..., None] ** 2 for grid in np.meshgrid(_SIGNALS, _FAULTS, _FAULTS, sparse=True))
    weights = [known[row] / (faults[row] + chance[row] ** 2) for row in (0, 1)]

    def summed(values: Floats) -> Floats:
        return np.asarray(weights[0] * values[0] + weights[1] * values[1])

    variance = 1 / (1 / spread + (weights[0] + weights[1]))
    pull = summed(differences)
    means = variance * pull
    measured = summed(differences**2) - sum(np.log(np.where(known[row], weights[row], 1.0)) for row in (0, 1))
    deviance = measured.sum(axis=-1) - (means * pull + np.log(variance / spread)).sum(axis=-1)
    share = np.exp((deviance.min() - deviance) / 2)
    from_chance = variance**2 * ((weights[0] * chance[0]) ** 2 + (weights[1] * chance[1]) ** 2)
    share /= share.sum()
    mean = np.tensordot(share, means, 3)
    square = np.tensordot(share, variance + means**2, 3)
    return mean, np.sqrt(square - mean**2), np.sqrt(np.tensordot(share, from_chance, 3))
