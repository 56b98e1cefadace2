"""The look of every chart, and the pieces that Vega-Lite specifications share."""

from collections.abc import Iterable
from functools import lru_cache
from typing import Any

from iranlife.reports.document import LegendEntry, Row, Spec
from iranlife.reports.wording import Wording

FONT = "IBM Plex Sans Arabic"
# Okabe and Ito's colours, which stay apart under every common form of colour blindness.
BLUE, VERMILION, GREEN, ORANGE, INK, GREY = "#0072B2", "#D55E00", "#009E73", "#E69F00", "#1c2833", "#7d8790"
SEX_COLOURS = {"male": BLUE, "female": VERMILION, "both": INK}
SHAPES = {
    "circle": '<circle cx="11" cy="6" r="4"',
    "square": '<rect x="7" y="2" width="8" height="8"',
    "diamond": '<path d="M11 1l5 5-5 5-5-5z"',
    "triangle-up": '<path d="M11 1.5l5 9h-10z"',
    "cross": '<path d="M9.8 2h2.4v2.8h2.8v2.4h-2.8v2.8h-2.4v-2.8h-2.8v-2.4h2.8z"',
    "line": '<path d="M1 6h20"',
    "dashes": '<path d="M1 6h20" stroke-dasharray="4 3"',
}
DASHES = [4, 3]
IS_CHOSEN = "datum.area === chosen"


def config(say: Wording) -> Spec:
    number: Spec = {"decimal": ".", "thousands": ",", "grouping": [3], "currency": ["", ""]}
    if say.rtl:
        number |= {"decimal": "/", "thousands": "", "numerals": list("۰۱۲۳۴۵۶۷۸۹"), "percent": "٪"}
    lettering = {"labelFontSize": 11, "titleFontSize": 11, "titleFontWeight": 400, "titlePadding": 8}
    colours = {"gridColor": "#e8ebee", "domainColor": "#aab2b9", "tickColor": "#aab2b9"}
    return {
        "font": FONT,
        "locale": {"number": number},
        "background": None,
        "padding": {"left": 5, "right": 14, "top": 5, "bottom": 5},
        "view": {"stroke": None},
        "axis": lettering | colours | {"labelColor": INK, "titleColor": "#4a5661", "labelSeparation": 6},
        "point": {"opacity": 1, "strokeWidth": 1.2},
        "line": {"strokeWidth": 1.5},
    }


def in_chart(say: Wording, text: str) -> str:
    """SVG text runs left to right unless told otherwise, which an embedding does in every renderer."""
    text = text.translate({0x2066: 0x202A, 0x2068: 0x202B, 0x2069: 0x202C})
    return f"\u202b{text}\u202c" if say.rtl else text


@lru_cache
def entry(label: str, colour: str, shape: str = "circle", filled: bool = True) -> LegendEntry:
    """Legends are set beside the chart as text, so that they wrap and follow the page's direction."""
    paint = f'fill="{colour if filled else "none"}" stroke="{colour}" stroke-width="1.3"'
    svg = '<svg xmlns="http://www.w3.org/2000/svg" width="22" height="12" viewBox="0 0 22 12">'
    return LegendEntry(label, f"{svg}{SHAPES[shape]} {paint}/></svg>")


def legend(say: Wording, **looks: tuple[Any, ...]) -> list[LegendEntry]:
    """Each keyword names a text under [legend], and gives the other arguments of `entry`."""
    return [entry(say(f"legend.{name}"), *look) for name, look in looks.items()]


def data(rows: Iterable[Row], fields: str) -> Spec:
    names = fields.split()
    return {"values": [{name: row.get(name) for name in names} for row in rows]}


def field(name: str) -> Spec:
    return {"field": name, "type": "quantitative"}


def as_given(name: str) -> Spec:
    """A channel whose values, such as colours, are in the data."""
    return {"field": name, "type": "nominal", "scale": None}


def axis(say: Wording, name: str, title: str, form: str = "~f", ticks: int = 6, **scale: Any) -> Spec:
    guide = {"title": in_chart(say, say(title)), "format": form, "tickCount": ticks}
    return field(name) | {"axis": guide, "scale": scale if "type" in scale else {"zero": False} | scale}


def names_axis(say: Wording, **guide: Any) -> Spec:
    """The field `line`, down the side where reading starts."""
    guide |= {"title": None, "orient": "right" if say.rtl else "left", "ticks": False, "domain": False}
    return {"field": "line", "type": "nominal", "axis": guide | {"labelPadding": 6, "grid": True}}


@lru_cache
def tooltip(say: Wording, **forms: str) -> list[Spec]:
    """Each field under its column's heading, in a d3 number format, or as text where the format is empty."""
    return [
        {"field": name, "title": say(f"column.{name}")}
        | ({"type": "quantitative", "format": form} if form else {})
        for name, form in forms.items()
    ]


def layer(
    mark: str, encoding: Spec, source: Spec | None = None, only: str | None = None, **style: Any
) -> Spec:
    made: Spec = {"mark": {"type": mark, **style}, "encoding": encoding}
    return made | ({"data": source} if source else {}) | ({"transform": [{"filter": only}]} if only else {})


def rule_at(channel: str, value: float, **style: Any) -> Spec:
    return layer("rule", {channel: field("at")}, {"values": [{"at": value}]}, **({"color": GREY} | style))


def chart(source: Spec, layers: list[Spec], height: int = 230, chosen: str | None = None) -> Spec:
    """The page, or the PDF, sets the width."""
    fit, params = {"type": "fit-x", "contains": "padding"}, [{"name": "chosen", "value": chosen or ""}]
    return {"data": source, "layer": layers, "height": height, "autosize": fit, "params": params}
