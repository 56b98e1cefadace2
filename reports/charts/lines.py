"""A measure over the years, with its limits and events. plot.js draws the same chart in a page."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from iranlife.reports.charts import scales
from iranlife.reports.charts.canvas import TEXT, entry, legend
from iranlife.reports.charts.colours import INK, ORANGE
from iranlife.reports.charts.lettering import width_of
from iranlife.reports.charts.plot import SMALL, Plot, extent
from iranlife.reports.document import Drawing, LegendEntry, Row
from iranlife.reports.warehouse_rows import grouped
from iranlife.reports.wording import Wording

_EVENTS = ("shock", "backlog", "break")
_MOST_END_LABELS = 10


class Line(NamedTuple):
    """A main line has its limits, its points and its events. The others are there to compare it with.

    A provisional one is dashed, and its points are hollow.
    """

    label: str
    colour: str
    rows: Sequence[Row]
    main: bool = False
    dashed: bool = False
    shape: str = "circle"
    provisional: bool = False


def _unbroken(rows: Sequence[Row]) -> list[list[Row]]:
    """The runs of years that follow one another."""
    runs: list[list[Row]] = []
    for row in rows:
        if runs and row["year"] == runs[-1][-1]["year"] + 1:
            runs[-1].append(row)
        else:
            runs.append([row])
    return runs


def draw_line(plot: Plot, line: Line, field: str) -> None:
    """Only a faint line crosses the years that have no figure."""
    runs = _unbroken(line.rows)
    width = 1.9 if line.main else 1.2
    plot.lines(
        [plot.points(run, "year", field) for run in runs], line.colour, width, line.dashed or line.provisional
    )
    gaps = (plot.points([before[-1], after[0]], "year", field) for before, after in pairwise(runs))
    plot.lines(gaps, line.colour, 0.5, dashed=True)
    if line.main:
        for run in runs:
            plot.band(run, "year", field, line.colour)
    marked = line.rows if line.main else [run[0] for run in runs if len(run) == 1]
    plot.marks(plot.points(marked, "year", field), line.colour, line.shape, not line.provisional)


def draw_events(plot: Plot, line: Line, field: str, step: float = 12, labelled: bool = False) -> None:
    """A year's marks hang under its point, `step` apart, or stand over it where there is no room."""
    for row in line.rows:
        events = row.get("events", ())
        x = plot.x(row["year"])
        y = plot.y(row[field])
        way = 1 if y + step * len(events) + 4 < plot.bottom else -1
        for event in events:
            y += way * step
            plot.marks([(x, y)], line.colour, event.kind, filled=event.kind == "shock")
            if labelled and event.label and x > (plot.left + plot.right) / 2:
                plot.texts([(x - 8, y, event.label)], "end", INK, SMALL)
            elif labelled and event.label:
                plot.texts([(x + 8, y, event.label)], "start", INK, SMALL)


def _crisis_rows(lines: Sequence[Line]) -> list[Row]:
    """One row for each year that is a crisis in all the main lines."""
    by_year = grouped((row for line in lines if line.main for row in line.rows), "year")
    return [rows[0] for rows in by_year.values() if all(row.get("in_crisis") for row in rows)]


def _shade_crises(plot: Plot, lines: Sequence[Line]) -> None:
    for run in _unbroken(sorted(_crisis_rows(lines), key=lambda row: row["year"])):
        left = max(plot.left, plot.x(run[0]["year"] - 0.5))
        right = min(plot.right, plot.x(run[-1]["year"] + 0.5))
        corners = [(left, plot.top), (right, plot.top), (right, plot.bottom), (left, plot.bottom)]
        plot.polygon(corners, ORANGE, 0.12)


def events_legend(say: Wording, lines: Sequence[Line]) -> list[LegendEntry]:
    kinds = set()
    for line in lines:
        if line.main:
            kinds |= {event.kind for row in line.rows for event in row.get("events", ())}
    return [
        entry(say, say(f"legend.{kind}"), INK, kind, kind == "shock") for kind in _EVENTS if kind in kinds
    ]


def line_legend(say: Wording, lines: Sequence[Line], field: str) -> list[LegendEntry]:
    """The lines, and whichever of the other marks the chart has."""
    main = [line for line in lines if line.main]
    told_by_shape = len({line.shape for line in main}) > 1
    keys = []
    for line in lines:
        if told_by_shape and not line.provisional:
            keys.append(entry(say, line.label, line.colour, line.shape))
        elif not line.provisional:
            keys.append(entry(say, line.label, line.colour, "dashes" if line.dashed else "line"))
    if any(line.provisional for line in lines):
        keys += legend(say, provisional=(INK, "circle", False))
    if any(row.get(f"{field}_low") is not None for line in main for row in line.rows):
        keys += legend(say, limits=(INK if told_by_shape else main[0].colour, "band"))
    if crises := _crisis_rows(lines):
        name = "pandemic" if all(row["in_pandemic"] for row in crises) else "crisis"
        keys.append(entry(say, say(f"legend.{name}"), ORANGE, "band"))
    return keys + events_legend(say, lines)


def _values_shown(lines: Sequence[Line], field: str) -> list[float]:
    """The values of every line, and the limits of the main ones."""
    values: list[float] = []
    for line in lines:
        values += extent(line.rows, field) if line.main else [row[field] for row in line.rows]
    return values


def over_years(
    say: Wording,
    lines: Sequence[Line],
    field: str,
    height: float,
    width: float,
    *,
    places: int = 1,
    zero: bool = False,
) -> Drawing:
    """Each line that reaches the last year ends in its value."""
    x = scales.years(say, (row["year"] for line in lines for row in line.rows), int(width / 50))
    values = _values_shown(lines, field)
    if zero:
        values.append(0)
    ending = [line for line in lines if line.rows[-1]["year"] > x.high - 1]
    if len(ending) > _MOST_END_LABELS:
        ending = []
    ends = [(line.rows[-1][field], line.colour) for line in ending]
    room = max((width_of(say.number(value, places), TEXT) for value, _ in ends), default=10)
    plot = Plot(say, width, height, x, scales.linear(say, values, int(height / 28)), top=9, right=room + 5)
    _shade_crises(plot, lines)
    if zero:
        plot.level(0)
    for line in sorted(lines, key=lambda line: line.main):
        draw_line(plot, line, field)
    main = [line for line in lines if line.main and not line.provisional]
    for line in main:
        draw_events(plot, line, field, labelled=len(main) == 1)
    for line in lines:
        plot.spots(line.rows, "year", field)
    plot.end_labels((plot.y(value), say.number(value, places), colour) for value, colour in ends)
    return plot.drawing()
