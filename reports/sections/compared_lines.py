"""Any areas over the years, on one chart with their limits."""

from collections.abc import Sequence
from functools import partial

from iranlife.reports.charts.canvas import HALF, WIDE
from iranlife.reports.charts.colours import OF_LINES
from iranlife.reports.charts.lines import Line, line_legend, over_years
from iranlife.reports.document import Block, Chart, Pair, Row
from iranlife.reports.events import events_note
from iranlife.reports.library import WarehouseWording, with_limits
from iranlife.reports.measures import MEASURES, Measure
from iranlife.reports.scope import Scope
from iranlife.reports.warehouse_rows import distinct

# Their number shares no factor with that of the colours, so 35 lines all look different.
LINE_SHAPES = ("circle", "square", "diamond", "triangle", "cross")


def low_trust_note(wording: WarehouseWording, tables: Sequence[Row]) -> str:
    names = distinct((table for table in tables if table["grade"] == "low"), "name")
    return wording.say("compare.low_trust", areas=wording.say.listed(names)) if names else ""


def lines_chart(
    wording: WarehouseWording,
    runs: dict[str, list[Row]],
    field: str = "e0",
    measure: Measure = MEASURES["e0"],
) -> Chart:
    """`runs` holds the tables of each line, by its label."""
    say = wording.say
    lines = []
    lacking = []
    for place, (label, tables) in enumerate(runs.items()):
        rows = [table | {"series": label} for table in tables if table[field] is not None]
        if not rows:
            lacking.append(label)
            continue
        shape = LINE_SHAPES[place % len(LINE_SHAPES)]
        lines.append(Line(label, OF_LINES[place % len(OF_LINES)], rows, main=True, shape=shape))
    tables = [row for line in lines for row in line.rows]
    sexes = say.listed(say(f"sex.{sex}") for sex in distinct(tables, "sex"))
    title = say("compare.title", measure=say(f"measure.{field}"), sex=sexes)
    events = dict.fromkeys(events_note(wording, line.rows) for line in lines)
    note = say.sentences(
        say("compare.lacking", areas=say.listed(lacking)) if lacking else "",
        low_trust_note(wording, tables),
        *events,
        measure.note,
        wording.source(*tables),
    )
    draw = partial(over_years, say, lines, field, places=measure.places)
    fields = f"series year {with_limits(field, str(measure.places))} grade event"
    keys = line_legend(say, lines, field)
    return Chart("compare", title, [draw(280, WIDE)], fields, keys, note, [draw(280, HALF)])


def first_compared(scope: Scope) -> list[str]:
    """The areas on the chart until the reader chooses: the report's own, or else the two ends."""
    if not any(len(scope.line(area, scope.shown)) > 1 for area in scope.members) or len(scope.members) < 2:
        return []
    if scope.parts:
        ordered = [table["area"] for table in scope.across(scope.shown.year, scope.shown.sex)]
        areas = ordered[:1] + ordered[-1:]
    else:
        areas = [scope.area, scope.whole]
    return [area for area in dict.fromkeys(areas) if scope.line(area, scope.shown)]


def compared_lines(scope: Scope) -> list[Block]:
    areas = first_compared(scope)
    if not areas:
        return []
    runs = {scope.names[area]: scope.line(area, scope.shown) for area in areas}
    measure = scope.shown.measure
    return [Pair([lines_chart(scope, runs, measure, scope.measures[measure])], "stack", "compare")]
