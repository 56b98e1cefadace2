"""The modified logit's lines of equal life expectancy, with the provinces placed among them."""

from itertools import pairwise

from iranlife.reports.charts import style
from iranlife.reports.charts.style import DASHES, IS_CHOSEN, as_given, axis, data, layer
from iranlife.reports.document import Block, Chart, Pair, Row, Text
from iranlife.reports.scope import Scope
from iranlife.reports.warehouse_rows import grouped

_LINES = "FROM isoclines WHERE sex = $sex AND indicator IN ('e0', '45q15') ORDER BY ALL"
_SURVIVORS = """(SELECT table_id, max(lx) FILTER (age = 5) AS l5, max(lx) FILTER (age = 60) AS l60
FROM life_tables GROUP BY table_id HAVING l5 IS NOT NULL AND l60 IS NOT NULL)"""
# The share of the window that a label needs around it.
_CLEAR = 0.14
_INDICATORS = {"e0": style.GREEN, "45q15": style.GREY}


def _window(points: list[Row], name: str, margin: float) -> list[float]:
    values = [point[name] for point in points]
    return [min(values) - margin, min(max(values) + margin, 100_000)]


def _label_place(line: list[Row], across: list[float], up: list[float], taken: list[Row]) -> Row | None:
    """The leftmost place on the line that is inside the window and clear of the points and labels `taken`."""
    left, bottom, width, height = across[0], up[0], across[1] - across[0], up[1] - up[0]
    ends, others = (
        [complex((p["l5"] - left) / width, (p["l60"] - bottom) / height) for p in ps] for ps in (line, taken)
    )
    along = (a + (b - a) * step / 20 for a, b in pairwise(ends) for step in range(20))
    if not (inside := [at for at in along if 0.1 < at.real < 0.9 and 0.03 < at.imag < 0.93]):
        return None
    best = max(inside, key=lambda at: (min(_CLEAR, *map(abs, map(at.__sub__, others))), -at.real))
    return {"l5": left + best.real * width, "l60": bottom + best.imag * height}


def _chart(scope: Scope, table: Row) -> list[Chart]:
    say, sex = scope.say, table["sex"]
    members = scope.editions[table["edition"], sex]
    # Without provinces, the area's own history shows its path across the lines.
    tables = {t["table_id"]: t for t in ([*members, table] if members else scope.offered) if t["sex"] == sex}
    lines = scope.fetch(_LINES, sex=sex)
    points = [
        row
        | {"area": t["area"], "name": scope.label(t), "e0": t["e0"]}
        | {"shape": "circle" if t in members else "triangle-up" if scope.origin(t) == "model" else "diamond"}
        | {"colour": style.BLUE if t in members else style.INK}
        for row in scope.of_tables(_SURVIVORS, tables.values(), "table_id")
        for t in [tables[row["table_id"]]]
    ]
    if not lines or not points:
        return []
    across, up = _window(points, "l5", 900), _window(points, "l60", 4000)
    labels: list[Row] = []
    for (indicator, value, piece), line in grouped(lines, "indicator", "value", "line").items():
        look = {"colour": _INDICATORS[indicator], "series": f"{indicator}/{value}/{piece}"}
        for point in line:
            point |= look
        if place := _label_place(line, across, up, [*points, *labels]):
            labels.append(place | look | {"text": say.number(value, 0 if indicator == "e0" else 2)})
    x = axis(say, "l5", "axis.l5", ",d", 4, domain=across, nice=False)
    y = axis(say, "l60", "axis.l60", ",d", domain=up, nice=False)
    at = {"x": x, "y": y, "color": as_given("colour")}
    drawn = at | {"detail": {"field": "series"}, "order": {"field": "point"}}
    source, named = data(lines, "l5 l60 point colour series indicator"), data(labels, "l5 l60 text colour")
    tip = {"tooltip": style.tooltip(say, name="", l5=",d", l60=",d", e0=".2f"), "shape": as_given("shape")}
    layers = [
        layer("line", drawn, source, "datum.indicator == 'e0'", clip=True),
        layer("line", drawn, source, "datum.indicator != 'e0'", clip=True, strokeWidth=1, strokeDash=DASHES),
        layer("text", at | {"text": {"field": "text"}}, named, dy=-8, fontSize=11),
        layer("point", at | tip, filled=True, size=36, opacity=0.8),
    ]
    legend = style.legend(say, iso_e0=(style.GREEN, "line"), iso_adult=(style.GREY, "dashes"))
    title, shapes = say("models.isoclines", sex=say(f"sex.{sex}")), {point["shape"] for point in points}
    if members:
        layers.append(layer("point", {"x": x, "y": y}, only=IS_CHOSEN, color=style.ORANGE, size=150))
        legend.append(style.entry(scope.members_word(), style.BLUE))
        title += say("word.comma") + scope.year(table)
    others = {"diamond": scope.names[scope.area], "triangle-up": say("legend.model")}
    legend += [style.entry(label, style.INK, shape) for shape, label in others.items() if shape in shapes]
    spec = style.chart(data(points, "area name l5 l60 e0 shape colour"), layers, 250, scope.area)
    return [Chart(title, spec, legend, scope.source(*tables.values()))]


def isoclines(scope: Scope) -> list[Block]:
    say, charts = scope.say, [chart for table in scope.sexes for chart in _chart(scope, table)]
    heading = Text(say("models.isoclines_heading"), "heading")
    if not charts:
        return [heading, Text(say("models.no_isoclines"), "note")]
    return [heading, Text(say("models.isoclines_intro")), Pair(charts)]
