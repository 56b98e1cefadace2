"""Indices of age misreporting, as in the R package DemoTools. P is the count by single age from 0.

Whipple:  5·(P(25) + P(30) + … + P(60)) / (P(23) + … + P(62))
Myers:    half the sum, over the last digits, of |the digit's percentage of the blended count - 10|
UN:       3·(mean step in the sex ratio) + each sex's mean |100·2G(x) / (G(x-5) + G(x+5)) - 100|,
          where G is a five-year group
"""

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.transforms.methods.arrays import Floats, along_ages, ratio


def _require(counts: Floats, oldest: int, index: str) -> None:
    if len(counts) <= oldest + 1:
        raise IranlifeError(
            "{index} needs single ages up to {oldest}, below the open group.", index=index, oldest=oldest
        )


def whipple(counts: Floats, first: int = 25, last: int = 60) -> Floats:
    """1 where ages ending in 0 and 5, from `first` to `last`, draw nobody; 5 where they draw everybody."""
    _require(counts, last + 2, "Whipple's index")
    return ratio(
        5 * counts[first : last + 1 : 5].sum(axis=0), counts[first - 2 : last + 3].sum(axis=0), np.nan
    )


def myers(counts: Floats, first: int = 10, last: int = 89) -> Floats:
    """The least percentage of people whose last digit is wrong, over whole decades from `first`."""
    _require(counts, last, "Myers' index")
    decades = (last - first + 1) // 10
    digits = counts[first : first + 10 * decades].reshape(decades, 10, *counts.shape[1:])
    # Starting the count at each digit in turn cancels the fall in numbers with age.
    weights = along_ages(np.arange(1, 11), counts)
    blended = weights * digits[:-1].sum(axis=0) + (10 - weights) * digits[1:].sum(axis=0)
    index: Floats = 50 * np.abs(ratio(blended, blended.sum(axis=0), np.nan) - 0.1).sum(axis=0)
    return index


def age_sex_accuracy(male: Floats, female: Floats) -> Floats:
    """The UN's index, from closed five-year groups. Under 20 is accurate and over 40 highly inaccurate."""

    def age_score(counts: Floats) -> Floats:
        score: Floats = np.abs(ratio(200 * counts[1:-1], counts[:-2] + counts[2:], np.nan) - 100).mean(axis=0)
        return score

    sex_score: Floats = np.abs(np.diff(ratio(100 * male, female, np.nan), axis=0)).mean(axis=0)
    return 3 * sex_score + age_score(male) + age_score(female)
