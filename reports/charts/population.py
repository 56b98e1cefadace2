"""Charts of a projected population."""

from collections.abc import Sequence
from math import floor, log10

from iranlife.reports.charts import scales
from iranlife.reports.charts.colours import BLUE, GREEN, INK, OF_SEX
from iranlife.reports.charts.plot import Plot, extent
from iranlife.reports.document import Drawing, Row
from iranlife.reports.warehouse_rows import grouped
from iranlife.reports.wording import Wording

COLOURS = {"population": BLUE, "aged_65_plus": GREEN}
_HEIGHT = 205
_GROUP_WIDTH = 5
_SIDES = {"male": -1, "female": 1}
_UNITS = {"millions": 1e6, "thousands": 1e3, "people": 1.0}
_FEWEST_IN_A_UNIT = 2


def _people_axis(say: Wording, least: float, most: float, ticks: int) -> tuple[scales.Axis, float]:
    """An axis of people, labelled in the largest unit that suits them, and that unit. Signs are left out."""
    name, unit = next(
        (item for item in _UNITS.items() if most >= _FEWEST_IN_A_UNIT * item[1]), ("people", 1.0)
    )
    axis = scales.linear(say, (least, most), ticks, say(f"axis.{name}"))
    first, second, *_ = axis.ticks
    places = max(0, -floor(log10((second - first) / unit) + 1e-9))
    labels = say.numbers([abs(at) / unit for at in axis.ticks], places)
    return axis._replace(ticks=dict(zip(axis.ticks, labels, strict=True))), unit


def population_fan(say: Wording, rows: Sequence[Row], width: float) -> Drawing:
    """Everyone, and those of 65 and over, each within its limits."""
    y, unit = _people_axis(say, 0, max(extent(rows, *COLOURS)), 6)
    x = scales.years(say, (row["year"] for row in rows), room=1)
    plot = Plot(say, width, _HEIGHT, x, y._replace(low=0), right=30)
    ends = []
    for field, colour in COLOURS.items():
        plot.band(rows, "year", field, colour)
        plot.lines([plot.points(rows, "year", field)], colour, dashed=True)
        last = rows[-1][field] / unit
        ends.append((plot.y(rows[-1][field]), say.number(last, 0 if last >= 100 else 1), colour))
    plot.end_labels(ends)
    plot.spots(rows, "year", "population")
    return plot.drawing()


def pyramid(say: Wording, earlier: Sequence[Row], later: Sequence[Row], width: float) -> Drawing:
    """The later year as bars with their limits, and the earlier as an outline. Men are on the left."""
    widest = max([*extent(later, "population"), *(row["population"] for row in earlier)])
    top = max(row["age"] for row in later) + _GROUP_WIDTH
    ages = scales.Axis(0, top, {age: say.digits(age) for age in range(0, top + 1, 20)}, say("axis.age"))
    plot = Plot(say, width, _HEIGHT, _people_axis(say, -widest, widest, 7)[0], ages)
    middle = plot.x(0)
    tall = plot.y(0) - plot.y(_GROUP_WIDTH)
    for sex, rows in grouped(later, "sex").items():
        bars = []
        limits = []
        for row in rows:
            end, low, high = (
                plot.x(_SIDES[sex] * row[f"population{part}"]) for part in ("", "_low", "_high")
            )
            level = plot.y(row["age"]) - tall / 2
            bars.append((middle, level - tall / 2 + 0.4, end - middle, tall - 0.8))
            limits.append([(low, level), (high, level)])
            plot.spot(end, level, row | {"ages": say.ages(row["age"], row["n"])})
        plot.boxes(bars, OF_SEX[sex])
        plot.lines(limits, INK, 0.5)
    for sex, rows in grouped(earlier, "sex").items():
        outline = [
            (plot.x(_SIDES[sex] * row["population"]), plot.y(row["age"] + step))
            for row in rows
            for step in (0, _GROUP_WIDTH)
        ]
        plot.lines([outline], INK, 1.3)
    return plot.drawing()
