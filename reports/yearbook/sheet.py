"""A worksheet that is written from the top down, in one style, and set up for printing on A4."""

import math
import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from iranlife.reports.wording import NO_VALUE
from iranlife.workbook import write_text_cell

_A4 = 9
_LINE_POINTS = 13.5
_TALLEST_POINTS = 409
_LONGEST_TEXT = 2_000
_LONGEST_NAME = 28
# Excel has no rule for these marks of direction, and draws them as boxes.
_ISOLATES = dict.fromkeys(range(0x2066, 0x206A))
# Shows the digits in their Persian forms. The cell still holds a number.
_PERSIAN_DIGITS = "[$-3000429]"
_INK = "#1F3A5F"
_STYLES: dict[str, dict[str, Any]] = {
    "title": {"bold": True, "font_size": 14, "font_color": _INK},
    "heading": {"bold": True, "font_color": _INK, "bg_color": "#E4ECF5"},
    "header": {"bold": True, "font_color": "white", "bg_color": _INK, "align": "center", "valign": "vcenter"},
    "cell": {"bottom": 1, "bottom_color": "#D9DEE4", "valign": "vcenter"},
    "note": {"font_size": 9, "font_color": "#444444"},
    "caution": {"font_color": "#8A3B00"},
    "text": {},
}


class Cell(NamedTuple):
    """A number is stored whole and shown to `places` decimals. `link` is the name of a sheet."""

    value: str | float | None
    places: int = 0
    link: str | None = None
    centred: bool = False
    mark: str = ""


def sheet_name(wanted: str, taken: set[str]) -> str:
    """A name that Excel allows and that no formula or page header can misread. It is added to `taken`."""
    letters = " ".join(re.sub(r"[^\w\u200c-]|[_\U00010000-\U0010ffff]", " ", wanted).split())
    stem = letters[:_LONGEST_NAME].strip() or "-"
    name = stem
    number = 1
    # Excel keeps the name History for itself.
    while name.casefold() in {*taken, "history"}:
        number += 1
        name = f"{stem[: _LONGEST_NAME - len(str(number))]} {number}"
    taken.add(name.casefold())
    return name


class Styles:
    """A workbook's formats, each made once."""

    def __init__(self, workbook: Any, rtl: bool) -> None:
        self.workbook = workbook
        self.rtl = rtl
        self._made: dict[str, Any] = {}

    def of(self, style: str, **more: Any) -> Any:
        font = {"font_name": "Tahoma" if self.rtl else "Arial", "font_size": 10}
        direction = (
            {"reading_order": 2, "align": "right"} if self.rtl else {"reading_order": 1, "align": "left"}
        )
        properties = font | direction | {"valign": "top", "text_wrap": True} | _STYLES[style] | more
        name = repr(properties)
        if name not in self._made:
            self._made[name] = self.workbook.add_format(properties)
        return self._made[name]

    def number(self, places: int, mark: str) -> str:
        decimals = "." + "0" * places if places else ""
        shown = f"{_PERSIAN_DIGITS}0{decimals}" if self.rtl else f"#,##0{decimals}"
        return f'{shown}"{mark}"' if mark else shown


class Sheet:
    """`widths` are those of the columns, in characters. `spacing` is added to a row of cells, in lines."""

    def __init__(self, styles: Styles, name: str, widths: Sequence[float], spacing: float = 0.25) -> None:
        self._spacing = spacing
        self._styles = styles
        self._widths = widths
        self._row = 0
        self._breaks: list[int] = []
        self._sheet = styles.workbook.add_worksheet(name)
        for column, width in enumerate(widths):
            self._sheet.set_column(column, column, width)
        if styles.rtl:
            self._sheet.right_to_left()
        self._sheet.hide_gridlines(2)
        self._sheet.set_paper(_A4)
        self._sheet.set_margins(left=0.55, right=0.55, top=0.55, bottom=0.7)
        self._sheet.center_horizontally()
        self._sheet.fit_to_pages(1, 0)
        self._sheet.set_footer("&C&8&P")

    def _text(self, column: int, text: str, style: Any) -> None:
        shown = text.translate(_ISOLATES)
        if len(shown) > _LONGEST_TEXT:
            shown = shown[:_LONGEST_TEXT] + "…"
        write_text_cell(self._sheet, self._row, column, shown, style)

    def _directed(self, text: str) -> str:
        """LibreOffice ignores the reading order of a centred cell, and would put its numbers in disorder."""
        return f"\u200f{text}\u200f" if self._styles.rtl else text

    def _end_row(self, lines: float) -> None:
        # No program fits a row to the text of merged cells.
        self._sheet.set_row(self._row, min(lines * _LINE_POINTS + 1, _TALLEST_POINTS))
        self._row += 1

    def paragraph(self, text: str, style: str = "text") -> None:
        """Across all the columns."""
        if not text:
            return
        scale = _STYLES[style].get("font_size", 10) / 10
        self._spanning(0, len(self._widths), text, self._styles.of(style))
        self._end_row(_lines(text, sum(self._widths) / scale) * scale)

    def _spanning(self, first: int, count: int, text: str, style: Any) -> None:
        if count > 1:
            self._sheet.merge_range(self._row, first, self._row, first + count - 1, "", style)
        self._text(first, text, style)

    def gap(self) -> None:
        self._end_row(0.6)

    def header(self, labels: Sequence[str], spans: Sequence[int] = ()) -> None:
        """`spans` gives the number of columns under each label."""
        style = self._styles.of("header", left=1, right=1, border_color="white")
        first = 0
        lines = 1
        for label, count in zip(labels, spans or [1] * len(labels), strict=True):
            self._spanning(first, count, self._directed(label), style)
            lines = max(lines, _lines(label, 0.9 * sum(self._widths[first : first + count])))
            first += count
        self._end_row(lines + 0.2)

    def freeze(self) -> None:
        """What is written so far, and the first column, stay in view. Those rows head every printed page."""
        self._sheet.freeze_panes(self._row, 1)
        self._sheet.repeat_rows(0, self._row - 1)

    def cells(self, cells: Sequence[Cell], bold: bool = False) -> None:
        lines = 1
        for column, cell in enumerate(cells):
            self._cell(column, cell, bold)
            if isinstance(cell.value, str):
                lines = max(lines, _lines(cell.value, self._widths[column]))
        self._end_row(lines + self._spacing)

    def _cell(self, column: int, cell: Cell, bold: bool) -> None:
        of = self._styles.of
        if cell.value is None:
            self._text(column, NO_VALUE, of("cell", align="right", font_color="#888888"))
        elif not isinstance(cell.value, str):
            shown = self._styles.number(cell.places, cell.mark)
            style = of("cell", bold=bold, num_format=shown, align="right", text_wrap=False)
            self._sheet.write_number(self._row, column, cell.value, style)
        elif cell.link:
            style = of("cell", bold=bold, font_color="#0B57A4", underline=1)
            self._sheet.write_url(self._row, column, f"internal:'{cell.link}'!A1", style)
            self._text(column, cell.value, style)
        elif cell.centred:
            self._text(column, self._directed(cell.value), of("cell", bold=bold, align="center"))
        else:
            self._text(column, cell.value, of("cell", bold=bold, indent=int(column > 0)))

    def new_page(self) -> None:
        self._breaks.append(self._row)
        self._sheet.set_h_pagebreaks(self._breaks)

    def on_one_page(self) -> None:
        self._sheet.fit_to_pages(1, 1)


def _lines(text: str, width: float) -> int:
    """How many lines the text is likely to need."""
    return sum(max(1, math.ceil(len(line.translate(_ISOLATES)) / width)) for line in text.split("\n"))
