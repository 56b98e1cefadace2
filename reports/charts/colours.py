"""Colours that stay apart under every common form of colour blindness, and in grey print."""

from collections.abc import Sequence
from math import ceil, floor

from iranlife.reports.charts.scales import round_step

# Okabe and Ito's.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
ORANGE = "#E69F00"
INK = "#1c2833"
SOFT = "#4a5661"
GREY = "#7d8790"
RULE = "#e3e7eb"
WASH = "#f1f3f5"
WHITE = "#fff"
# For lines that are compared. All are dark enough for text.
OF_LINES = (BLUE, VERMILION, GREEN, "#AA4499", "#8a6d00", "#332288", SOFT)
OF_SEX = {"male": BLUE, "female": VERMILION, "both": INK}
# By the side of zero on which a difference's limits lie.
OF_SIDE = {1: BLUE, 0: GREY, -1: VERMILION}
# Each is darker than the last.
_RAMP = ((255, 240, 178), (226, 236, 168), (168, 215, 174), (88, 180, 190), (33, 112, 172), (22, 40, 104))
_MOST_SHADES = 18


def _blend(share: float) -> str:
    place = min(int(share * (len(_RAMP) - 1)), len(_RAMP) - 2)
    part = share * (len(_RAMP) - 1) - place
    channels = zip(_RAMP[place], _RAMP[place + 1], strict=True)
    return "#" + "".join(f"{round(a + (b - a) * part):02x}" for a, b in channels)


class Shades:
    """Equal classes over all the values that a measure takes. Darker always means longer life."""

    def __init__(self, values: Sequence[float], more_is_better: bool, places: int = 1) -> None:
        self.places = places
        self.step = max(10.0**-places, round_step((max(values) - min(values)) / _MOST_SHADES))
        self.first = floor(min(values) / self.step)
        count = max(2, ceil(max(values) / self.step) - self.first)
        shares = [place / (count - 1) for place in range(count)][:: 1 if more_is_better else -1]
        self.classes = [(_blend(share), WHITE if share > 0.76 else "#000") for share in shares]
        self.low = self.first * self.step
        self.high = (self.first + count) * self.step

    def __call__(self, value: float) -> tuple[str, str]:
        """The fill, and the colour of text on it. By the figure as printed, so that the two agree."""
        place = floor((value + 0.5 * 10.0**-self.places) / self.step) - self.first
        return self.classes[max(0, min(place, len(self.classes) - 1))]
