"""The outlines, the colours and the axes."""

import re
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from iranlife.reports.charts import scales
from iranlife.reports.charts.colours import Shades
from iranlife.reports.charts.maps import OUTLINES
from iranlife.reports.wording import Wording

EN = Wording("en")


def area_of(path):
    rings = (
        np.array(re.findall(r"-?\d+", ring), float).reshape(-1, 2).cumsum(axis=0)
        for ring in path.split("z")[:-1]
    )
    return sum(abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2 for x, y in map(np.transpose, rings))


def test_the_outlines_have_the_provinces_sizes():
    areas = {code: area_of(outline["path"]) for code, outline in OUTLINES.items()}
    assert sorted(areas) == [f"IR-{number:02}" for number in range(31)]
    # In 1,000 km², of Iran's 1,630 on land. South Khorasan is this large only with Tabas, and Yazd this
    # small.
    for code, known in {
        "IR-08": 181,
        "IR-11": 180,
        "IR-29": 151,
        "IR-07": 123,
        "IR-21": 74,
        "IR-23": 13.7,
        "IR-30": 5.1,
    }.items():
        assert 1630 * areas[code] / sum(areas.values()) == pytest.approx(known, rel=0.1), code


def luminance(colour):
    """As the Web Content Accessibility Guidelines define it."""
    parts = np.array(list(bytes.fromhex(colour[1:] * (2 if len(colour) == 4 else 1)))) / 255
    return np.where(parts <= 0.04045, parts / 12.92, ((parts + 0.055) / 1.055) ** 2.4) @ [
        0.2126,
        0.7152,
        0.0722,
    ]


@given(st.floats(0, 300), st.floats(0, 200), st.booleans())
def test_longer_life_is_always_darker_and_its_figure_legible(low, spread, more_is_better):
    shades = Shades([low, low + spread], more_is_better)
    lightness = [luminance(fill) for fill, _ in shades.classes]
    assert all((a > b) == more_is_better for a, b in pairwise(lightness))
    for pair in shades.classes:
        dark, light = sorted(map(luminance, pair))
        assert (light + 0.05) / (dark + 0.05) > 4.3


@given(st.floats(-1e5, 1e5), st.just(0) | st.floats(1e-3, 1e5), st.integers(3, 8))
def test_an_axis_holds_its_values_and_labels_its_ticks_truly(low, spread, ticks):
    axis = scales.linear(EN, [low, low + spread], ticks)
    assert axis.low <= low <= low + spread <= axis.high
    assert 2 <= len(set(axis.ticks.values())) == len(axis.ticks) <= ticks + 1
    for at, label in axis.ticks.items():
        assert float(label.replace(",", "").replace("−", "-")) == pytest.approx(at, abs=1e-8)
