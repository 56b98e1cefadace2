"""The monotone cubic (PCHIP), as SciPy's PchipInterpolator defines it. SciPy is slow to import.

Between two points the curve is the cubic with their values and slopes. A point's slope is a weighted harmonic
mean of the chords on either side, or 0 where they differ in sign, so the curve never overshoots.
"""

import numpy as np

from iranlife.transforms.methods.arrays import Floats, Ints, along_ages, ratio


def _end_slope(widths: Floats, chords: Floats) -> Floats:
    slope = ((2 * widths[0] + widths[1]) * chords[0] - widths[0] * chords[1]) / (widths[0] + widths[1])
    return np.asarray(np.clip(slope, np.minimum(3 * chords[0], 0), np.maximum(3 * chords[0], 0)))


def monotone_cubic(x: Ints | Floats, y: Floats, at: Ints | Floats) -> Floats:
    """The curve through (x, y) down the first axis, at `at`. Beyond the ends, the end pieces carry on."""
    widths = along_ages(np.diff(x), y)
    chords = np.diff(y, axis=0) / widths
    slopes = np.concatenate([chords, chords[-1:]])
    if len(x) > 2:
        before = 2 * widths[1:] + widths[:-1]
        after = widths[1:] + 2 * widths[:-1]
        alike = np.maximum(chords[:-1] * chords[1:], 0)
        slopes[1:-1] = ratio((before + after) * alike, before * chords[1:] + after * chords[:-1])
        slopes[0] = _end_slope(widths, chords)
        slopes[-1] = _end_slope(widths[::-1], chords[::-1])
    piece = np.clip(np.searchsorted(x, at, side="right") - 1, 0, len(x) - 2)
    first = slopes[piece]
    last = slopes[piece + 1]
    chord = chords[piece]
    passed = along_ages(at - x[piece], y)
    part = passed / widths[piece]
    bend = first + last - 2 * chord
    return np.asarray(y[piece] + passed * (first + part * (chord - first - bend + part * bend)))
