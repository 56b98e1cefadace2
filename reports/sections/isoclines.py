"""The modified logit's lines of equal life expectancy, with the provinces placed among them."""

from itertools import pairwise
from math import dist

from iranlife.reports.charts import scales
from iranlife.reports.charts.canvas import HALF, Point, entry, legend
from iranlife.reports.charts.colours import BLUE, GREEN, GREY, INK
from iranlife.reports.charts.plot import SMALL, Plot
from iranlife.reports.document import Block, Chart, LegendEntry, Pair, Row, Text
from iranlife.reports.scope import Scope
from iranlife.reports.subject import Subject
from iranlife.reports.warehouse_rows import grouped
from iranlife.reports.wording import Wording

_LINES = "FROM isoclines WHERE sex = $sex AND indicator IN ('e0', '45q15') ORDER BY ALL"
_SURVIVORS = """(SELECT table_id, max(lx) FILTER (age = 5) AS l5, max(lx) FILTER (age = 60) AS l60
FROM life_tables GROUP BY table_id HAVING l5 IS NOT NULL AND l60 IS NOT NULL)"""
# The room that a label needs around it.
_CLEAR = 24


def _inside(plot: Plot, line: list[Point]) -> list[Point]:
    """Points along the line, close together, as far as it lies within the axes."""
    along = []
    for a, b in pairwise(complex(*point) for point in line):
        steps = int(abs(b - a) / 3) + 1
        along += [a + (b - a) * step / steps for step in range(steps)]
    return [
        (z.real, z.imag)
        for z in along
        if plot.left <= z.real <= plot.right and plot.top <= z.imag <= plot.bottom
    ]


def _label_place(plot: Plot, line: list[Point], taken: list[Point]) -> Point | None:
    """The leftmost place on the line that is clear of the edges, and of the points and labels `taken`."""
    within = (at for at in line if plot.left + 14 < at[0] < plot.right - 14 and at[1] > plot.top + 14)
    return next((at for at in within if all(dist(at, other) > _CLEAR for other in taken)), None)


def _axis(say: Wording, points: list[Row], name: str, room: float) -> scales.Axis:
    """An axis of survivors, with `room` on both sides of the points, up to the radix."""
    ends = [min(point[name] + margin, 1e5) for point in points for margin in (-room, room)]
    return scales.linear(say, ends, 4, say(f"axis.{name}"))


def _draw_lines(plot: Plot, lines: list[Row], points: list[Row]) -> None:
    """Each line, with its value where that is clear of the points."""
    taken = plot.points(points, "l5", "l60")
    for (indicator, value, _), rows in grouped(lines, "indicator", "value", "line").items():
        line = _inside(plot, plot.points(rows, "l5", "l60"))
        colour = GREEN if indicator == "e0" else GREY
        plot.lines([line], colour, 1, dashed=indicator != "e0")
        if place := _label_place(plot, line, taken):
            taken.append(place)
            label = plot.say.number(value, 0 if indicator == "e0" else 2)
            plot.texts([(place[0], place[1] - 7, label)], colour=colour, size=SMALL)


def _draw_points(plot: Plot, scope: Scope, points: list[Row], with_members: bool) -> list[LegendEntry]:
    """Returns the legend of the shapes that were drawn."""
    say = scope.say
    looks = {
        "circle": (say(f"word.{scope.members_are}"), BLUE),
        "diamond": (scope.names[scope.area], INK),
        "triangle": (say("legend.model"), INK),
    }
    for point in points:
        if with_members and point["area"] != scope.area:
            point["shape"] = "circle"
        elif scope.origin(point) == "model":
            point["shape"] = "triangle"
        else:
            point["shape"] = "diamond"
    keys = []
    for shape, same in sorted(grouped(points, "shape").items()):
        label, colour = looks[shape]
        plot.marks(plot.points(same, "l5", "l60"), colour, shape)
        keys.append(entry(say, label, colour, shape))
    plot.spots(points, "l5", "l60")
    return keys


def _chart(subject: Subject, table: Row) -> list[Chart]:
    scope = subject.scope
    say = scope.say
    sex = table["sex"]
    members = []
    if table in scope.run:
        members = scope.across(table["year"], sex)
    # Without provinces, the area's own history shows its path across the lines.
    shown = [*members, table] if members else subject.detailed
    tables = {one["table_id"]: one for one in shown if one["sex"] == sex}
    lines = scope.fetch(_LINES, sex=sex)
    survivors = scope.of_tables(_SURVIVORS, tables.values(), "table_id")
    points = [tables[row["table_id"]] | row for row in survivors]
    if not lines or not points:
        return []
    plot = Plot(say, HALF, 250, _axis(say, points, "l5", 900), _axis(say, points, "l60", 4000), right=20)
    _draw_lines(plot, lines, points)
    keys = legend(say, iso_e0=(GREEN, "line"), iso_adult=(GREY, "dashes"))
    keys += _draw_points(plot, scope, points, with_members=bool(members))
    title = say("models.isoclines", sex=say(f"sex.{sex}"))
    if members:
        title += say("word.comma") + scope.year(table)
    fields = "area year sex l5:0 l60:0 e0:1"
    return [Chart("isoclines", title, [plot.drawing()], fields, keys, scope.source(*points))]


def isoclines(subject: Subject) -> list[Block]:
    say = subject.scope.say
    charts = [chart for table in subject.scope.sexes for chart in _chart(subject, table)]
    if not charts:
        return []
    return [
        Text(say("models.isoclines_heading"), "heading"),
        Text(say("models.isoclines_intro")),
        Pair(charts),
    ]
