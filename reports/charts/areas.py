"""Charts that set areas beside one another."""

from collections.abc import Sequence
from itertools import pairwise
from textwrap import wrap

from iranlife.reports.charts import style
from iranlife.reports.charts.style import INK, IS_CHOSEN, as_given, axis, chart, data, field, layer, tooltip
from iranlife.reports.document import LegendEntry, Row, Spec
from iranlife.reports.wording import Wording

# The provinces' codes, each near its place on the map.
_GRID = """
04 03 24 .. .. .. ..
12 19 01 02 27 28 ..
05 13 26 30 23 20 09
16 15 00 25 10 21 29
.. 06 14 17 07 08 11
.. .. .. 18 .. 22 ..
"""
TILES = {
    f"IR-{code}": (column, row)
    for row, line in enumerate(_GRID.strip().splitlines())
    for column, code in enumerate(line.split())
    if code != ".."
}
# One hue, light to dark, so that the order survives colour blindness and grey printing.
_SHADES = ("#eaf3f9", "#bfdcee", "#86bbdd", "#2b77ad", "#0a4670")
_STEPS = (0.5, 1, 2, 3, 5, 10, 20, 50)


def _classes(values: Sequence[float]) -> list[float]:
    """Round bounds between the shades, centred on the middle value so that one outlier does not set them."""
    ordered, tenth = sorted(values), len(values) // 10
    middle, spread = ordered[len(ordered) // 2], ordered[-1 - tenth] - ordered[tenth]
    step = next((step for step in _STEPS if 4 * step >= spread), _STEPS[-1])
    return [step * (middle // step + place) for place in range(-1, 3)]


def tile_map(
    say: Wording, rows: Sequence[Row], names: dict[str, str], chosen: str
) -> tuple[Spec, list[LegendEntry]]:
    held, bounds, tiles = {row["area"]: row for row in rows}, _classes([row["e0"] for row in rows]), []
    for area, (x, y) in TILES.items():
        row = held.get(area, {"area": area, "name": names[area], "e0": None})
        # Shaded by the figure as printed, so that the tile and the legend agree.
        shade = None if row["e0"] is None else sum(round(row["e0"], 1) >= bound for bound in bounds)
        lines = wrap(names[area], 12, break_long_words=False)
        tile = row | {"x": x, "x2": x + 1, "middle": x + 0.5}
        tile |= {"y": y, "y2": y + 1, "figure_y": y + 0.82, "name_y": y + 0.36}
        tile |= {"lines": "\n".join(style.in_chart(say, line) for line in lines), "count": len(lines)}
        tile |= {"figure": say.number(row["e0"]), "ink": "white" if (shade or 0) > 2 else INK}
        tiles.append(tile | {"fill": "#f4f4f4" if shade is None else _SHADES[shade]})
    across = field("x") | {"axis": None, "scale": {"domain": [0, 7], "nice": False}}
    down = field("y") | {"axis": None, "scale": {"domain": [6, 0], "nice": False}}
    box = {"x": across, "y": down, "x2": {"field": "x2"}, "y2": {"field": "y2"}}
    tip = {"tooltip": tooltip(say, name="", e0=".2f", e0_low=".2f", e0_high=".2f")}
    text = {"x": across | {"field": "middle"}, "color": as_given("ink")} | tip
    name = text | {"y": down | {"field": "name_y"}, "text": {"field": "lines"}}
    figure = text | {"y": down | {"field": "figure_y"}, "text": {"field": "figure"}}
    size, rise = {"expr": "min(11, width / 47)"}, {"expr": "-5.5 * (datum.count - 1)"}
    layers = [
        layer("rect", box | tip | {"color": as_given("fill")}, stroke="white", strokeWidth=3, cornerRadius=5),
        layer("rect", box, only=IS_CHOSEN, fill=None, stroke=style.ORANGE, strokeWidth=3, cornerRadius=5),
        layer("text", name, fontSize=size, lineBreak="\n", lineHeight=11, dy=rise),
        layer("text", figure, fontSize=13, fontWeight=600),
    ]
    fields = "area name e0 e0_low e0_high x x2 y y2 middle figure_y name_y lines count figure ink fill"
    labels = [say("legend.between", low=say.number(a), high=say.number(b - 0.1)) for a, b in pairwise(bounds)]
    labels.insert(0, say("legend.under", value=say.number(bounds[0])))
    labels.append(say("legend.over", value=say.number(bounds[-1])))
    legend = [style.entry(label, shade, "square") for label, shade in zip(labels, _SHADES, strict=True)]
    return chart(data(tiles, fields), layers, 384, chosen), legend


def intervals(
    say: Wording, rows: Sequence[Row], name: str, title: str, at: float | None, chosen: str
) -> Spec:
    """One line an area, in the order given. A row's `side` says whether it differs from the rule `at`."""
    colours, low, high = {1: style.BLUE, 0: style.GREY, -1: style.VERMILION}, f"{name}_low", f"{name}_high"
    points = [
        row
        | {"colour": colours[row["side"]], "inside": colours[row["side"]] if row["side"] else "white"}
        # Two areas may share a name, so each line's own number goes before it.
        | {"line": f"{place:05}{style.in_chart(say, row['name'])}"}
        for place, row in enumerate(rows)
    ]
    y = style.names_axis(say, labelExpr="slice(datum.value, 5)", labelLimit=170)
    x = axis(say, name, title, padding=8)
    tip = {"tooltip": tooltip(say, name="", **dict.fromkeys((name, low, high), ".2f"))}
    colour, bar = {"stroke": as_given("colour")}, {"y": y, "x": x | {"field": low}, "x2": {"field": high}}
    layers = [
        layer("rule", {"y": y}, only=IS_CHOSEN, color=style.ORANGE, opacity=0.25, strokeWidth=14),
        *([] if at is None else [style.rule_at("x", at, color=INK, strokeDash=style.DASHES)]),
        layer("rule", bar | colour | tip, strokeWidth=1.6),
        layer("point", {"y": y, "x": x, "fill": as_given("inside")} | colour | tip, size=42),
    ]
    source = data(points, f"area name line colour inside {name} {low} {high}")
    return chart(source, layers, max(60, 14 * len(rows)), chosen)


def sides_legend(say: Wording, above: str, below: str) -> list[LegendEntry]:
    looks = {above: (style.BLUE,), "unsure": (style.GREY, "circle", False), below: (style.VERMILION,)}
    return style.legend(say, **looks)
