"""Where the names of the provinces go on a map."""

import re
from collections.abc import Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from iranlife.reports.charts.lettering import width_of


class Box(NamedTuple):
    """Around a point."""

    x: float
    y: float
    width: float
    height: float

    def meets(self, other: "Box") -> bool:
        across = abs(self.x - other.x) < (self.width + other.width) / 2
        return across and abs(self.y - other.y) < (self.height + other.height) / 2


class Shape(NamedTuple):
    """An outline's path, and the point for its figure, both in the outlines' units."""

    name: str
    path: str
    x: float
    y: float


def _holds(path: str, x: float, y: float) -> bool:
    """A ray from a point inside crosses the outline an odd number of times."""
    crossings = 0
    for ring in path.split("z")[:-1]:
        steps = [float(number) for number in re.findall(r"-?[\d.]+", ring)]
        corners = list(zip(accumulate(steps[::2]), accumulate(steps[1::2]), strict=True))
        for (x1, y1), (x2, y2) in pairwise([*corners, corners[0]]):
            if (y1 > y) != (y2 > y) and x < x1 + (y - y1) * (x2 - x1) / (y2 - y1):
                crossings += 1
    return crossings % 2 == 1


def _wrappings(name: str, size: float) -> list[list[str]]:
    """In one line and in two, the narrowest first."""
    words = name.split(" ")
    ways = [[" ".join(words[:cut]), " ".join(words[cut:])] for cut in range(1, len(words))]
    return sorted([[name], *ways], key=lambda lines: max(width_of(line, size) for line in lines))


def _trials(name: str, figure: Box, size: float) -> Iterator[tuple[list[str], Box]]:
    """Over the figure and under it, and then a little to either side."""
    for shift in (0, -0.6 * size, 0.6 * size, -1.2 * size, 1.2 * size):
        for lines in _wrappings(name, size):
            width = max(width_of(line, size) for line in lines)
            height = size * len(lines)
            for way in (-1, 1):
                y = figure.y + way * ((figure.height + height) / 2 + 0.15 * size)
                yield lines, Box(figure.x + shift, y, width, height)


def placed_names(
    shapes: tuple[Shape, ...], scale: float, size: float, figure_size: float
) -> list[tuple[float, float, str]]:
    """The shapes' names as lines of text, in the drawing's units.

    A name is left out unless its middle lies in its own shape and it is clear of all other text.
    """
    figures = [Box(scale * shape.x, scale * shape.y, 2.3 * figure_size, figure_size) for shape in shapes]
    taken = list(figures)
    placed = []
    # The shortest outlines have the least room, so they choose first.
    for place in sorted(range(len(shapes)), key=lambda place: len(shapes[place].path)):
        shape = shapes[place]
        for lines, box in _trials(shape.name, figures[place], size):
            is_clear = box.x > box.width / 2 and not any(map(box.meets, taken))
            if is_clear and _holds(shape.path, box.x / scale, box.y / scale):
                taken.append(box)
                top = box.y - box.height / 2
                placed += [(box.x, top + size * (row + 0.5), line) for row, line in enumerate(lines)]
                break
    return placed
