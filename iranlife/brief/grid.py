"""Columns of text as lines of a given width."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import zip_longest
from unicodedata import category, east_asian_width

from iranlife.brief.columns import Column

_GAP = "  "
# Text is wrapped to this width before a column is left out for it.
_WRAPPED_WIDTH = 27
# Without it, a terminal that knows Persian would reverse the order of the cells.
_LEFT_TO_RIGHT = "\u200e"


@lru_cache(maxsize=10_000)
def width_of(text: str) -> int:
    if text.isascii():
        return len(text)
    visible = [letter for letter in text if category(letter) not in ("Mn", "Cf")]
    return len(visible) + sum(east_asian_width(letter) in "WF" for letter in visible)


def _pieces(word: str, width: int) -> Iterator[str]:
    start = 0
    used = 0
    for place, letter in enumerate(word):
        if used and used + width_of(letter) > width:
            yield word[start:place]
            start = place
            used = 0
        used += width_of(letter)
    yield word[start:]


def wrapped(text: str, width: int) -> list[str]:
    if width_of(text) <= width:
        return [text]
    lines: list[str] = []
    for piece in (piece for word in text.split() for piece in _pieces(word, width)):
        if lines and width_of(lines[-1]) + 1 + width_of(piece) <= width:
            lines[-1] += f" {piece}"
        else:
            lines.append(piece)
    return lines or [""]


def _needed(column: Column) -> int:
    """A header may take several lines, but its words stay whole."""
    return max(1, *map(width_of, [*column.header.split(), *set(column.cells)]))


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + len(_GAP) * (len(widths) - 1)


def widths_within(columns: Sequence[Column], room: int) -> list[int] | None:
    """The widest text is narrowed first, but only so far. None if the columns cannot fit."""
    needed = list(map(_needed, columns))
    for most in range(room, _WRAPPED_WIDTH - 1, -1):
        widths = [
            own if column.is_number else min(own, most) for column, own in zip(columns, needed, strict=True)
        ]
        if _total(widths) <= room:
            break
    else:
        return None
    for place, column in enumerate(columns):
        lacking = width_of(column.header) - widths[place]
        if 0 < lacking <= room - _total(widths):
            widths[place] += lacking
    return widths


def line(texts: Iterable[str], widths: Sequence[int], to_the_right: Sequence[bool]) -> str:
    cells = []
    for text, width, right in zip(texts, widths, to_the_right, strict=True):
        padding = " " * (width - width_of(text))
        guarded = text if text.isascii() else _LEFT_TO_RIGHT + text + _LEFT_TO_RIGHT
        cells.append(padding + guarded if right else guarded + padding)
    return _GAP.join(cells).rstrip()


def row(texts: Sequence[str], widths: Sequence[int], to_the_right: Sequence[bool]) -> Iterator[str]:
    """A row takes as many lines as its longest cell."""
    for parts in zip_longest(*map(wrapped, texts, widths), fillvalue=""):
        yield line(parts, widths, to_the_right)


def table(columns: Sequence[Column], widths: Sequence[int], rows: Iterable[int]) -> Iterator[str]:
    to_the_right = [column.is_number and not column.has_limits for column in columns]
    yield from row([column.header for column in columns], widths, to_the_right)
    yield line(("-" * width for width in widths), widths, to_the_right)
    for number in rows:
        yield from row([column.cells[number] for column in columns], widths, to_the_right)
