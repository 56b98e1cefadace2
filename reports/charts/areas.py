"""Charts with a line for each area, or for each of a few other things that have names."""

from collections.abc import Callable, Iterator, Sequence

from iranlife.reports.charts import scales
from iranlife.reports.charts.canvas import HALF, Canvas
from iranlife.reports.charts.colours import GREY, INK, OF_SIDE, RULE, SOFT, WASH, Shades
from iranlife.reports.charts.lettering import shortened, width_of
from iranlife.reports.charts.plot import SMALL, extent
from iranlife.reports.document import Drawing, Row
from iranlife.reports.warehouse_rows import grouped
from iranlife.reports.wording import Wording

# A longer list goes on in another drawing, so that it can run over pages.
_LINES = 48
_LEADING = 13
_HEAD = 17
# From a value to its place across the drawing.
_Scale = Callable[[float], float]


def _pieces(count: int) -> Iterator[slice]:
    return (slice(start, start + _LINES) for start in range(0, count, _LINES))


class _Listing(Canvas):
    """Names stand on the side where reading starts. What is left runs from `left` to `right`."""

    def __init__(
        self, say: Wording, names: Sequence[str], width: float, foot: float, chosen: Sequence[bool]
    ) -> None:
        super().__init__(say, width, _HEAD + _LEADING * len(names) + foot)
        self.lines_at = [_HEAD + _LEADING * (place + 0.5) for place in range(len(names))]
        names = [shortened(name, SMALL, 0.42 * width) for name in names]
        self.used = 2.0
        self.left = 0.0
        self.right = width
        self.boxes(
            ((0, y - 6.5, width, 13) for y, yes in zip(self.lines_at, chosen, strict=True) if yes), "#fbeccb"
        )
        self.column(names, "", INK, "end" if say.rtl else "start")

    def column(self, texts: Sequence[str], heading: str, colour: str, anchor: str = "middle") -> float:
        """Add a column of texts after those that are there. Returns the x of its middle."""
        wide = max(width_of(text, SMALL) for text in [*texts, heading])
        start = self.width - self.used - wide if self.say.rtl else self.used
        x = start + {"start": 0, "middle": wide / 2, "end": wide}[anchor]
        self.texts(
            ((x, y, text) for y, text in zip(self.lines_at, texts, strict=True)), anchor, colour, SMALL
        )
        if heading:
            self.texts([(x, 8, heading)], anchor, SOFT, SMALL)
        self.used += wide + 7
        self.left, self.right = (0, start - 5) if self.say.rtl else (self.used, self.width)
        return start + wide / 2


def _figure_columns(chart: _Listing, rows: Sequence[Row], field: str, places: int, signed: bool) -> None:
    """Each row's figure, starred if its grade is low, and its range of ranks."""
    figures = chart.say.numbers([row[field] for row in rows], places, signed)
    for place, row in enumerate(rows):
        if row.get("grade") == "low":
            figures[place] += "*"
    chart.column(figures, "", INK, "end" if signed else "start")
    ranges = [row.get("rank_range", "") for row in rows]
    if any(ranges):
        chart.column(ranges, chart.say("column.rank"), SOFT)


def _grid(chart: _Listing, axis: scales.Axis, x: _Scale, rule: float | None) -> None:
    foot = chart.height - 2
    chart.lines(([(chart.left + 2, y), (chart.right - 2, y)] for y in chart.lines_at), WASH, 0.8)
    chart.lines(([(x(at), _HEAD), (x(at), foot)] for at in axis.ticks), RULE, 0.8)
    chart.texts(((x(at), 8, text) for at, text in axis.ticks.items()), "middle", SOFT, SMALL)
    if rule is not None:
        chart.lines([[(x(rule), _HEAD), (x(rule), foot)]], INK, 0.8, dashed=rule != 0)


def _dots(chart: _Listing, rows: Sequence[Row], field: str, beside: str | None, x: _Scale) -> None:
    placed = list(zip(rows, chart.lines_at, strict=True))
    if beside:
        chart.lines(([(x(row[beside]), y), (x(row[field]), y)] for row, y in placed), GREY, 0.6)
        chart.marks(((x(row[beside]), y) for row, y in placed), GREY, filled=False)
    for way, colour in OF_SIDE.items():
        same = [(row, y) for row, y in placed if row.get("side", 1) == way]
        limits = []
        for row, y in same:
            if row.get(f"{field}_low") is not None:
                limits.append([(x(row[f"{field}_low"]), y), (x(row[f"{field}_high"]), y)])
        chart.lines(limits, colour, 1.4)
        chart.marks(((x(row[field]), y) for row, y in same), colour, filled=bool(way))
    for row, y in placed:
        chart.spot(x(row[field]), y, row)


def intervals(
    say: Wording,
    rows: Sequence[Row],
    field: str,
    *,
    rule: float | None = None,
    places: int = 1,
    signed: bool = False,
    chosen: str | None = None,
    beside: str | None = None,
    cut: bool = False,
    width: float = HALF,
) -> list[Drawing]:
    """A dot with its limits for each row, coloured by its `side`. The field `beside` is a hollow dot.

    A list that is `cut` has lost its middle.
    """
    values = [*extent(rows, field, *filter(None, [beside])), rule]
    axis = scales.linear(say, values, 4, signed=signed)
    drawings = []
    for piece in _pieces(len(rows)):
        part = rows[piece]
        picked = [chosen is not None and row.get("area") == chosen for row in part]
        chart = _Listing(say, [row["name"] for row in part], width, 2, picked)
        chart.weight = 0
        _figure_columns(chart, part, field, places, signed)
        x = axis.onto(chart.left + 9, chart.right - 9)
        _grid(chart, axis, x, rule)
        if cut:
            middle = _HEAD + _LEADING * len(part) / 2
            chart.lines([[(0, middle), (width, middle)]], GREY, 0.8, dashed=True)
        _dots(chart, part, field, beside, x)
        drawings.append(chart.drawing())
    return drawings


def _paint_cells(chart: Canvas, cells: list[Row], with_figures: bool) -> None:
    """A cell of low grade is hatched, but for a plain ground behind its figure."""
    for fill, same in grouped(cells, "fill").items():
        chart.boxes((cell["box"] for cell in same), fill)
    low = [cell for cell in cells if cell["low"]]
    chart.boxes((cell["box"] for cell in low), "url(#low-trust)")
    if not with_figures:
        return
    for cell in low:
        chart.boxes([(cell["label"][0] - 12, cell["box"][1] + 1, 24, 10.4)], cell["fill"])
    for ink, same in grouped(cells, "ink").items():
        chart.texts((cell["label"] for cell in same), "middle", ink, 9)


def heat_map(
    say: Wording, lines: Sequence[tuple[str, Sequence[Row]]], field: str, shades: Shades, width: float
) -> list[Drawing]:
    """Each line is a name and its rows, one a year. A cell has its figure where there is room."""
    years = sorted({row["year"] for _, rows in lines for row in rows})
    drawings = []
    for piece in _pieces(len(lines)):
        chart = _Listing(say, [name for name, _ in lines[piece]], width, 32, [False] * len(lines[piece]))
        wide = (chart.right - chart.left - 8) / len(years)
        at = {year: chart.left + 4 + wide * (place + 0.5) for place, year in enumerate(years)}
        every = int(28 / wide) + 1
        chart.texts(((at[year], 8, say.digits(year)) for year in years[::-every]), "middle", SOFT, SMALL)
        cells = []
        for (_, rows), y in zip(lines[piece], chart.lines_at, strict=True):
            for row, text in zip(rows, say.numbers([row[field] for row in rows], shades.places), strict=True):
                x = at[row["year"]]
                fill, ink = shades(row[field])
                box = (x - wide / 2, y - 6.2, wide - 0.6, 12.4)
                cells.append(
                    {
                        "box": box,
                        "label": (x, y, text),
                        "fill": fill,
                        "ink": ink,
                        "low": row["grade"] == "low",
                    }
                )
                chart.spot(x, y, row)
        _paint_cells(chart, cells, with_figures=wide > 30)
        colour_bar(chart, shades, chart.left + 14, chart.right - 14, chart.height - 25)
        drawings.append(chart.drawing())
    return drawings


def colour_bar(chart: Canvas, shades: Shades, left: float, right: float, top: float) -> None:
    wide = (right - left) / len(shades.classes)
    for place, (fill, _) in enumerate(shades.classes):
        chart.boxes([(left + wide * place, top, wide - 0.5, 8)], fill)
    axis = scales.linear(
        chart.say, (shades.low, shades.high), min(len(shades.classes), int((right - left) / 36))
    )
    ticks = {at: text for at, text in axis.ticks.items() if shades.low - 1e-9 <= at <= shades.high + 1e-9}
    x = scales.Axis(shades.low, shades.high, {}).onto(left, right)
    chart.texts(((x(at), top + 16, text) for at, text in ticks.items()), "middle", SOFT, SMALL)


def shades_key(say: Wording, shades: Shades) -> Drawing:
    """A colour bar on its own."""
    chart = Canvas(say, HALF, 34)
    colour_bar(chart, shades, 14, HALF - 14, 8)
    return chart.drawing()
