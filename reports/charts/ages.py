"""Charts along the age axis, and of lines fitted through points."""

from collections.abc import Sequence
from typing import NamedTuple

from iranlife.reports.charts import scales
from iranlife.reports.charts.canvas import HALF, entry, legend
from iranlife.reports.charts.colours import BLUE, INK, VERMILION
from iranlife.reports.charts.plot import Plot, extent
from iranlife.reports.document import Chart, Drawing, Row
from iranlife.reports.warehouse_rows import KEYS
from iranlife.reports.wording import Wording

HEIGHT = 190


class Curve(NamedTuple):
    """Its `shape` is that of its points, or `line` or `dashes` for none."""

    label: str
    colour: str
    shape: str
    rows: Sequence[Row]


def _age_axis(say: Wording, oldest: float) -> scales.Axis:
    ticks: dict[float, str] = {age: say.digits(age) for age in range(0, int(oldest) + 1, 20)}
    return scales.Axis(-2, oldest + 2, ticks, say("axis.age"))


def _curves(say: Wording, curves: Sequence[Curve], field: str, y: scales.Axis) -> Drawing:
    """The first is drawn on top. Ages whose rates are a model's are hollow."""
    oldest = max((row["at"] for curve in curves for row in curve.rows), default=100)
    plot = Plot(say, HALF, HEIGHT, _age_axis(say, oldest), y)
    for curve in reversed(curves):
        plot.lines([plot.points(curve.rows, "at", field)], curve.colour, 1.2, curve.shape == "dashes")
        if curve.shape in ("line", "dashes"):
            continue
        for modelled in (False, True):
            rows = (row for row in curve.rows if row.get("modelled", False) == modelled)
            plot.marks(plot.points(rows, "at", field), curve.colour, curve.shape, not modelled)
    for curve in curves:
        plot.spots(curve.rows, "at", field)
    return plot.drawing()


def death_rates(say: Wording, title: str, curves: Sequence[Curve], note: str) -> Chart:
    """Each closed group at its middle. A log scale has no place for a rate of zero."""
    closed = []
    for curve in curves:
        rows = [
            {"series": curve.label, "ages": say.ages(r["age"], r["n"]), "at": r["age"] + r["n"] / 2}
            | {"rate": round(1000 * r["nmx"], 4), "modelled": r.get("row_origin") == "model"}
            | {key: r.get(key) for key in KEYS}
            for r in curve.rows
            if r["n"] and r["nmx"] > 1e-7
        ]
        closed.append(curve._replace(rows=rows))
    rows = [row for curve in closed for row in curve.rows]
    y = scales.logarithmic(say, (row["rate"] for row in rows), say("axis.rate"))
    keys = [entry(say, curve.label, curve.colour, curve.shape) for curve in curves]
    if any(row["modelled"] for row in rows):
        keys += legend(say, modelled_rate=(INK, "circle", False))
    return Chart("death-rates", title, [_curves(say, closed, "rate", y)], "series ages rate:2", keys, note)


def survival(say: Wording, title: str, curves: Sequence[Curve], note: str) -> Chart:
    alive = [c._replace(rows=[r | {"series": c.label, "at": r["age"]} for r in c.rows]) for c in curves]
    drawing = _curves(say, alive, "lx", scales.linear(say, (0, 100_000), title=say("axis.lx")))
    keys = [entry(say, curve.label, curve.colour, curve.shape) for curve in curves]
    return Chart("survival", title, [drawing], "series age:0 lx:0", keys, note)


def contributions(say: Wording, rows: Sequence[Row], width: float = HALF) -> Drawing:
    """Each bar is as wide as its age group. That of infants is widened, to be seen."""
    x = _age_axis(say, rows[-1]["age"] + 5)
    y = scales.linear(say, [0, *extent(rows, "contribution")], 5, say("axis.contribution"), signed=True)
    plot = Plot(say, width, HEIGHT, x._replace(low=-4), y)
    bars = []
    for row in rows:
        is_infancy = row["age"] < 1 and row["n"] == 1
        start = plot.x(-2.5 if is_infancy else row["age"])
        end = plot.x(row["age"] + (row["n"] or 5))
        top = plot.y(row["contribution"])
        bars.append((start + 0.4, top, end - start - 0.8, plot.y(0) - top))
        plot.spot((start + end) / 2, top, row | {"ages": say.ages(row["age"], row["n"])})
    plot.boxes((bar for bar in bars if bar[3] > 0), BLUE)
    plot.boxes((bar for bar in bars if bar[3] < 0), VERMILION)
    plot.level(0, INK)
    return plot.drawing()


def fitted(say: Wording, curves: Sequence[Curve], x: str, y: str, line: str, *titles: str) -> Drawing:
    """Points and their lines. Those that were left out of the fit are hollow."""
    rows = [row for curve in curves for row in curve.rows]
    across = scales.linear(say, extent(rows, x), 5, say(titles[0]))
    heights = extent(rows, y, line)
    if y == line:
        heights.append(0)
    up = scales.linear(say, heights, 5, say(titles[1]))
    plot = Plot(say, HALF, HEIGHT, across, up, right=16)
    if y == line:
        plot.level(0)
    for curve in curves:
        plot.lines([plot.points(curve.rows, x, line)], curve.colour, 1.2)
        for used in (False, True):
            points = plot.points((row for row in curve.rows if row.get("in_fit", True) == used), x, y)
            plot.marks(points, curve.colour, curve.shape, used)
        plot.spots(curve.rows, x, y)
    return plot.drawing()
