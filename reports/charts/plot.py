"""A drawing with two axes, on which rows are plotted by their fields."""

from collections.abc import Iterable, Sequence

from iranlife.reports.charts.canvas import TEXT, Canvas, Point
from iranlife.reports.charts.colours import GREY, RULE, SOFT
from iranlife.reports.charts.lettering import width_of
from iranlife.reports.charts.scales import Axis
from iranlife.reports.document import Row
from iranlife.reports.wording import Wording

SMALL = 9.5


def extent(rows: Iterable[Row], *fields: str) -> list[float]:
    """The fields' values, and those of their limits."""
    names = [f"{field}{end}" for field in fields for end in ("", "_low", "_high")]
    return [value for row in rows for name in names if (value := row.get(name)) is not None]


class Plot(Canvas):
    weight = 3

    def __init__(
        self, say: Wording, width: float, height: float, x: Axis, y: Axis, top: float = 6, right: float = 13
    ) -> None:
        """`top` and `right` are margins. The title of y stands above it, so that no text is on its side."""
        super().__init__(say, width, height)
        self.left = 7 + max(width_of(label, SMALL) for label in y.ticks.values())
        self.right = width - right
        self.top = top + 17 if y.title else top
        self.bottom = height - 35 if x.title or x.under else height - 20
        self.x = x.onto(self.left, self.right)
        self.y = y.onto(self.bottom, self.top)
        across = {self.x(at): text for at, text in x.ticks.items()}
        up = list(map(self.y, y.ticks))
        self.lines(([(self.left, at), (self.right, at)] for at in up), RULE, 0.8)
        ticks = ([(at, self.bottom), (at, self.bottom + 3)] for at in across)
        self.lines([[(self.left, self.bottom), (self.right, self.bottom)], *ticks], GREY, 0.6)
        labels = zip(up, y.ticks.values(), strict=True)
        self.texts(((self.left - 5, at, text) for at, text in labels), "end", SOFT, SMALL)
        self.texts(((at, self.bottom + 11, text) for at, text in across.items()), "middle", SOFT, SMALL)
        if x.under:
            second_row = zip(across, x.under, strict=True)
            self.texts(((at, self.bottom + 23, text) for at, text in second_row), "middle", SOFT, SMALL - 1)
        if y.title:
            self.texts([(1, top + 3, y.title)], "start", SOFT, SMALL)
        if x.title:
            self.texts([((self.left + self.right) / 2, height - 8, x.title)], "middle", SOFT, SMALL)

    def points(self, rows: Iterable[Row], x: str, y: str) -> list[Point]:
        return [(self.x(row[x]), self.y(row[y])) for row in rows if row.get(y) is not None]

    def spots(self, rows: Iterable[Row], x: str, y: str) -> None:
        for row in rows:
            if row.get(y) is not None:
                self.spot(self.x(row[x]), self.y(row[y]), row)

    def band(self, rows: Sequence[Row], x: str, y: str, colour: str, level: str = "") -> None:
        """The limits of `y`, where the rows have them."""
        low = self.points(rows, x, f"{y}_low{level}")
        high = self.points(rows, x, f"{y}_high{level}")
        if len(low) > 1:
            self.polygon([*low, *reversed(high)], colour, 0.17)
        else:
            self.lines([[*low, *high]], colour, 1)

    def level(self, value: float, colour: str = GREY, dashed: bool = False) -> None:
        self.lines([[(self.left, self.y(value)), (self.right, self.y(value))]], colour, 0.8, dashed)

    def end_labels(self, labels: Iterable[tuple[float, str, str]]) -> None:
        """Each is a height, a text and a colour.

        They stand in the right margin, moved apart where they meet.
        """
        floor = self.bottom + TEXT
        for at, text, colour in sorted(labels, reverse=True):
            floor = min(at, floor - TEXT - 2)
            self.texts([(self.right + 2, floor, text)], "start", colour, bold=True)
