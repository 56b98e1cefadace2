"""Charts over time."""

from collections.abc import Sequence

from iranlife.reports.charts import scales
from iranlife.reports.charts.colours import BLUE, GREY, INK, OF_SEX, OF_SIDE, SOFT
from iranlife.reports.charts.lettering import shortened, width_of
from iranlife.reports.charts.lines import Line, draw_events, draw_line
from iranlife.reports.charts.plot import SMALL, Plot, extent
from iranlife.reports.document import Drawing, Row
from iranlife.reports.verdicts import side
from iranlife.reports.wording import Wording

PANEL = 136


def multiples(say: Wording, lines: Sequence[Line], whole: Sequence[Row], field: str) -> list[Drawing]:
    """A panel for each line, all on the same axes, with the rows of `whole` behind it."""
    rows = [*whole, *(row for line in lines for row in line.rows)]
    x = scales.years(say, (row["year"] for row in rows), 3)._replace(under=())
    y = scales.linear(say, extent(rows, field), 4)
    panels = []
    for line in lines:
        plot = Plot(say, PANEL, 124, x, y, top=21, right=11)
        size = SMALL if width_of(line.label, SMALL) < PANEL - 4 else SMALL - 0.7
        name = shortened(line.label, size, PANEL - 4)
        plot.texts([(PANEL - 2 if say.rtl else 2, 9, name)], "end" if say.rtl else "start", INK, size, True)
        draw_line(plot, Line("", SOFT, whole, shape="dot"), field)
        draw_line(plot, line, field)
        draw_events(plot, line, field, step=10)
        plot.marks(
            plot.points((r for r in line.rows if r["grade"] == "low"), "year", field), BLUE, filled=False
        )
        plot.spots(line.rows, "year", field)
        panels.append(plot.drawing())
    return panels


def fan(
    say: Wording,
    past: Sequence[Row],
    provisional: Sequence[Row],
    ahead: Sequence[Row],
    height: float,
    width: float,
) -> Drawing:
    """The forecast is not joined to the last year, which may be one of shock."""
    rows = [*past, *provisional, *ahead]
    x = scales.years(say, (row["year"] for row in rows), room=1)
    y = scales.linear(say, extent(rows, "e0"))
    plot = Plot(say, width, height, x, y, top=9, right=28)
    for level in ("", "80"):
        plot.band(ahead, "year", "e0", BLUE, level)
    draw_line(plot, Line("", BLUE, ahead, dashed=True), "e0")
    draw_line(plot, Line("", INK, past, main=True, shape="dot"), "e0")
    draw_line(plot, Line("", INK, provisional, main=True, provisional=True), "e0")
    plot.spots(rows, "year", "e0")
    plot.end_labels([(plot.y(ahead[-1]["e0"]), say.number(ahead[-1]["e0"]), BLUE)])
    return plot.drawing()


def by_month(say: Wording, rows: Sequence[Row], field: str, height: float, width: float) -> Drawing:
    """Bars, with a year's number at its first month."""
    rows = [row | {"at": row["year"] + (row["month"] - 0.5) / 12} for row in rows]
    starts = [row["year"] for row in rows if row["month"] == 1] or [rows[0]["year"]]
    x = scales.years(say, starts, int(width / 50))
    x = x._replace(low=min(starts[0], rows[0]["at"] - 1 / 24), high=rows[-1]["at"] + 1 / 24)
    plot = Plot(say, width, height, x, scales.linear(say, [0, *extent(rows, field)], signed=True))
    wide = 0.8 * (plot.x(1 / 12) - plot.x(0))
    base = plot.y(0)
    for way, colour in OF_SIDE.items():
        tops = plot.points((row for row in rows if -side(row, field) == way), "at", field)
        plot.boxes(((x - wide / 2, y, wide, base - y) for x, y in tops), colour)
    ends = (plot.points(rows, "at", f"{field}_{end}") for end in ("low", "high"))
    plot.lines(zip(*ends, strict=True), INK, 0.6)
    plot.level(0, INK)
    plot.spots(rows, "at", field)
    return plot.drawing()


def long_view(
    say: Wording, lines: Sequence[Line], others: Sequence[Row], standards: Sequence[Row], width: float
) -> Drawing:
    """A line that is not main is another agency's. `others` are single figures, each with its `shape`."""
    rows = [*others, *(row for line in lines for row in line.rows)]
    x = scales.years(say, (row["year"] for row in rows), int(width / 50), room=1)
    plot = Plot(say, width, 260, x, scales.linear(say, extent([*rows, *standards], "e0")))
    for table in standards:
        plot.level(table["e0"], OF_SEX[table["sex"]], dashed=True)
    for line in lines:
        if line.main:
            draw_line(plot, line, "e0")
        else:
            plot.lines([plot.points(line.rows, "year", "e0")], line.colour, 0.9)
    for row in sorted(others, key=lambda row: row["shape"] != "cross"):
        plot.marks(plot.points([row], "year", "e0"), OF_SEX.get(row["sex"], GREY), row["shape"])
    plot.spots(sorted(rows, key=lambda row: row["year"]), "year", "e0")
    return plot.drawing()
