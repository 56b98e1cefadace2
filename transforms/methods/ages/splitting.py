"""Five-year counts split into single ages: each is a weighted sum of the five nearest closed groups.

The weights are Sprague's and Beers', from the R package DemoTools, after Siegel and Swanson (2004).
`without_negatives` is ours.
"""

import numpy as np

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.notes import note
from iranlife.schemas.rules import Splitter
from iranlife.transforms.methods.arrays import Floats, Ints, sum_groups

# In ten-thousandths: five rows each for the first group and the second, then three for a middle group.
# The other rows mirror these.
_MULTIPLIERS = {
    "sprague": """
        3616 -2768 1488 -336 0    2640 -960 400 -80 0    1840 400 -320 80 0    1200 1360 -720 160 0
        704 1968 -848 176 0    336 2272 -752 144 0    80 2320 -480 80 0    -80 2160 -80 0 0
        -160 1840 400 -80 0    -176 1408 912 -144 0
        -128 848 1504 -240 16    -16 144 2224 -416 64    64 -336 2544 -336 64""",
    "beers": """
        3333 -1636 -210 796 -283    2595 -780 130 100 -45    1924 64 184 -256 84    1329 844 54 -356 129
        819 1508 -158 -284 115    404 2000 -344 -128 68    93 2268 -402 28 13    -108 2272 -248 112 -28
        -198 1992 172 72 -38    -191 1468 822 -84 -15
        -117 804 1570 -284 27    -20 160 2200 -400 60    50 -280 2460 -280 50""",
    "beers-modified": """
        3332 -1938 702 -118 22    2569 -753 205 -27 6    1903 216 -146 32 -5    1334 969 -351 59 -11
        862 1506 -410 54 -12    486 1831 -329 21 -9    203 1955 -123 -31 -4    8 1893 193 -97 3
        -108 1677 577 -153 7    -159 1354 972 -170 3
        -160 973 1321 -121 -13    -129 590 1564 18 -43    -85 260 1650 260 -85""",
}


def _matrix(groups: int, method: Splitter) -> Floats:
    rows = np.array(_MULTIPLIERS[method].split(), dtype=np.float64).reshape(-1, 5) / 10_000
    ends = rows[:10]
    middle = np.vstack([rows[10:], rows[11:9:-1, ::-1]])
    matrix = np.zeros((5 * groups, groups))
    matrix[:10, :5] = ends
    matrix[-10:, -5:] = ends[::-1, ::-1]
    for group in range(2, groups - 2):
        matrix[5 * group : 5 * group + 5, group - 2 : group + 3] = middle
    return matrix


def split(counts: Floats, method: Splitter) -> Floats:
    """Single ages, with the open group as it was. Where counts fall steeply some may be negative."""
    if len(counts) < 6:
        raise IranlifeError(note("multipliers-need-groups", method=method))
    return np.concatenate([np.tensordot(_matrix(len(counts) - 1, method), counts[:-1], axes=1), counts[-1:]])


def without_negatives(singles: Floats, counts: Floats) -> Floats:
    """`singles` with any group that holds a negative count spread evenly instead."""
    groups = singles[:-1].reshape(len(counts) - 1, 5, *counts.shape[1:])
    even = np.where((groups < 0).any(axis=1, keepdims=True), counts[:-1, None] / 5, groups)
    return np.concatenate([even.reshape(-1, *counts.shape[1:]), singles[-1:]])


def in_fives(ages: Ints) -> bool:
    """Whether the groups can be merged into five-year ones from 0 to an open group at 30 or more."""
    return bool(ages[-1] >= 30 and ages[-1] % 5 == 0 and np.isin(np.arange(0, ages[-1], 5), ages).all())


def split_counts(ages: Ints, counts: Floats, method: Splitter) -> Floats:
    """Single ages, none of them negative, from groups that are `in_fives`."""
    fives = sum_groups(counts, ages, np.arange(0, ages[-1] + 1, 5))
    return without_negatives(split(fives, method), fives)
