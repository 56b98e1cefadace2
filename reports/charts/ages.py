"""Charts along the age axis, and of lines fitted through points."""

from collections.abc import Collection, Sequence
from math import ceil, floor, log10
from typing import NamedTuple

from iranlife.reports.charts import style
from iranlife.reports.charts.style import as_given, axis, chart, data, layer, tooltip
from iranlife.reports.document import Chart, Pair, Row, Spec
from iranlife.reports.row_origins import row_origin
from iranlife.reports.wording import Wording


class Curve(NamedTuple):
    label: str
    colour: str
    shape: str
    rows: Sequence[Row]
    # The ages whose rates are a model's, which are drawn hollow.
    modelled: Collection[int] = ()


def of_table(label: str, colour: str, shape: str, table: Row, rows: Sequence[Row]) -> Curve:
    modelled = {row["age"] for row in rows if row["n"] and row_origin(table, row) == "model"}
    return Curve(label, colour, shape, rows, modelled)


def rates_and_survival(say: Wording, curves: Sequence[Curve], source: str, remark: str) -> Pair:
    legend = [style.entry(curve.label, curve.colour, curve.shape) for curve in curves]
    hollow = style.legend(say, modelled_rate=(style.INK, "circle", False)) * any(c.modelled for c in curves)
    rates = Chart(say("models.rates"), _death_rates(say, curves), legend + hollow, source)
    return Pair([rates, Chart(say("models.survival"), _survival(say, curves), legend, say(remark))])


def _curves(curves: Sequence[Curve], points: list[list[Row]], encoding: Spec) -> Spec:
    """The first curve is drawn on top. Every one has points, seen or not, to carry its tooltips."""
    layers = []
    for curve, values in reversed(list(zip(curves, points, strict=True))):
        dots, dashes = curve.shape in ("circle", "square"), style.DASHES * (curve.shape == "dashes")
        line = layer("line", {}, color=curve.colour, strokeDash=dashes, strokeWidth=1 if dots else 1.5)
        look: Spec = {"size": 26, "shape": curve.shape} if dots else {"opacity": 0, "size": 60}
        shown = layer("point", {}, color=curve.colour, filled=True, **look)
        if curve.modelled:
            inside = {"condition": {"test": "datum.modelled", "value": "white"}, "value": curve.colour}
            shown["encoding"] = {"fill": inside, "stroke": {"value": curve.colour}}
            shown["mark"]["strokeWidth"] = 0.8
        named = [{"calculate": f"labels[{curves.index(curve)}]", "as": "series"}]
        layers.append({"data": {"values": values}, "transform": named, "layer": [line, shown]})
    spec: Spec = chart({"values": []}, layers, 210) | {"encoding": encoding}
    spec["params"].append({"name": "labels", "value": [curve.label for curve in curves]})
    return spec


def _death_rates(say: Wording, curves: Sequence[Curve]) -> Spec:
    """Each closed group at its middle. A log scale has no place for a rate of zero."""
    points = [
        [
            {"age": r["age"] + r["n"] / 2, "rate": round(1000 * r["nmx"], 4)}
            | ({"modelled": True} if r["age"] in curve.modelled else {})
            for r in curve.rows
            if r["n"] and r["nmx"] > 1e-7
        ]
        for curve in curves
    ]
    rates = [point["rate"] for values in points for point in values] or [1]
    y = axis(say, "rate", "axis.rate", ",~f", type="log", nice=False, padding=8)
    powers = range(floor(log10(min(rates))), ceil(log10(max(rates))) + 1)
    y["axis"]["values"] = [10.0**power for power in powers]
    tip = tooltip(say, series="", age="~f", rate=",.2f")
    return _curves(curves, points, {"x": axis(say, "age", "axis.age", zero=True), "y": y, "tooltip": tip})


def _survival(say: Wording, curves: Sequence[Curve]) -> Spec:
    points = [[{"age": row["age"], "lx": round(row["lx"])} for row in curve.rows] for curve in curves]
    x, y = axis(say, "age", "axis.age"), axis(say, "lx", "axis.lx", ",d", zero=True)
    return _curves(curves, points, {"x": x, "y": y, "tooltip": tooltip(say, series="", age="d", lx=",d")})


def logit_fit(say: Wording, points: Sequence[Row]) -> Spec:
    x = axis(say, "standard_logit", "axis.model_logit", padding=6)
    y = axis(say, "observed", "axis.logit", padding=6)
    colour, tip = {"color": as_given("colour")}, tooltip(say, age="d", observed=".3f", fitted=".3f")
    layers = [
        layer("line", {"x": x, "y": y | {"field": "fitted"}, "detail": {"field": "colour"}} | colour),
        layer("point", {"x": x, "y": y, "tooltip": tip, "shape": as_given("shape")} | colour, size=34),
    ]
    return chart(data(points, "age standard_logit observed fitted colour shape"), layers, 170)


def residuals(say: Wording, points: Sequence[Row]) -> Spec:
    x, y = (axis(say, name, f"axis.{name}", padding=6) for name in ("age", "residual"))
    at = {"x": x, "y": y, "color": as_given("colour")}
    tip = {"tooltip": tooltip(say, age="d", residual=".4f"), "shape": as_given("shape")}
    line = layer("line", at | {"detail": {"field": "colour"}}, strokeWidth=1)
    layers = [style.rule_at("y", 0), line, layer("point", at | tip, size=34)]
    return chart(data(points, "age residual colour shape"), layers, 170)


def fitted_line(say: Wording, points: Sequence[Row], x_title: str, y_title: str) -> Spec:
    """The points behind an estimate of completeness. Those left out of the fit are hollow."""
    x, y = axis(say, "point_x", x_title, ticks=5, padding=6), axis(say, "point_y", y_title, padding=6)
    inside = {"condition": {"test": "datum.in_fit", "value": style.BLUE}, "value": "white"}
    tip = tooltip(say, age="d", point_x=".4~f", point_y=".4f", line_y=".4f")
    layers = [
        layer("line", {"x": x, "y": y | {"field": "line_y"}}, color=style.VERMILION),
        layer("point", {"x": x, "y": y, "fill": inside, "tooltip": tip}, stroke=style.BLUE, size=34),
    ]
    return chart(data(points, "age point_x point_y line_y in_fit"), layers, 180)


def contributions(say: Wording, rows: Sequence[Row]) -> Spec:
    bars = []
    for row in rows:
        ages = say.ages(row["age"], row["n"])
        colour = style.BLUE if row["contribution"] > 0 else style.VERMILION
        # The age goes before the label, to keep the bars in order.
        group = f"{row['age']:03}{style.in_chart(say, ages)}"
        bars.append(row | {"group": group, "ages": ages, "colour": colour})
    guide = {"title": style.in_chart(say, say("axis.age_group")), "labelAngle": -45, "labelOverlap": True}
    encoding = {
        "x": {"field": "group", "type": "ordinal", "axis": guide | {"labelExpr": "slice(datum.value, 3)"}},
        "y": axis(say, "contribution", "axis.contribution", zero=True),
        "color": as_given("colour"),
        "tooltip": tooltip(say, ages="", contribution="+.3f"),
    }
    layers = [layer("bar", encoding), style.rule_at("y", 0)]
    return chart(data(bars, "group ages contribution colour"), layers, 170)
