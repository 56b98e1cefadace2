"""Where a sheet's header is, and what each column holds."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import chain, islice

from iranlife.catalog.intake.headers import (
    Heading,
    chosen_heading,
    gives_units,
    label_in,
    measure_in,
    read_heading,
)
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.sheet import Sheet, letter
from iranlife.catalog.intake.vocabulary import AREA_FIELDS, AREA_LIST_WORDS, FIELD_WORDS
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.numbers import decimal_marks
from iranlife.schemas.text import key, plain

RECORD_FIELDS = {"death_date", "birth_date", "registered_date", "age_unit", "age_days", "identity", "day"}
_ACROSS = ("sex", "year", "age", "area", "month", "week", "cause", "detail")
_HEADER_SEARCH_ROWS = 40


@dataclass(frozen=True)
class Column:
    index: int
    header: str
    heading: Heading | None
    numeric: bool = False

    @property
    def name(self) -> str:
        return self.header or f"column {letter(self.index)}"

    @property
    def labels(self) -> dict[str, str]:
        return self.heading.labels if self.heading else {}

    @property
    def scale(self) -> float | None:
        return self.heading.scale if self.heading else None


@dataclass
class Layout:
    """Data start below `header_end`, a row's number in the sheet."""

    header_end: int
    titles: list[list[str]]
    header_rows: list[list[str]]
    keys: dict[str, Column] = field(default_factory=dict)
    values: list[Column] = field(default_factory=list)
    unread: list[Column] = field(default_factory=list)
    repeated: list[Column] = field(default_factory=list)

    @property
    def read(self) -> set[int]:
        return {column.index for column in (*self.keys.values(), *self.values)}

    @property
    def unknown_headers(self) -> list[str]:
        return [column.header for column in self.unread if column.header and column.heading is None]


def _initials(row: list[str], options: Options, areas: AreaIndex) -> dict[str, Heading]:
    """Beside a year and a sex, m is the month and not men. Then n is the count, unless another column is."""
    cells = set(map(key, row))
    roles = {FIELD_WORDS.get(cell) for cell in cells}
    if "m" not in cells or "sex" not in roles or "month" in roles or not ("y" in cells or "year" in roles):
        return {}
    meant = {"m": "month"} | ({} if "year" in roles else {"y": "year"})
    if "n" in cells and not any(map(measure_in, row)):
        meant["n"] = options.kind if options.kind in COUNTED else "deaths"
    return {cell: chosen_heading(role, areas) for cell, role in meant.items()}


class _Grid:
    """The head of a sheet, read with the user's options."""

    def __init__(self, sheet: Sheet, options: Options, areas: AreaIndex) -> None:
        self.rows = [[cell.strip() for cell in row] for row in sheet.head]
        self.first_row, self.options, self.areas = sheet.first_row, options, areas
        self.chosen = {
            key(name) or name: chosen_heading(role, areas) for name, role in options.columns.items()
        }
        self._read: dict[str, Heading | None] = {}
        for row in self.rows[:_HEADER_SEARCH_ROWS]:
            self.chosen = _initials(row, options, areas) | self.chosen

    def heading(self, text: str) -> Heading | None:
        if text not in self._read:
            kind, label = self.options.kind, key(text)
            found = self.chosen.get(label or text)
            if found is None and kind == "areas":
                found = Heading(AREA_LIST_WORDS[label]) if label in AREA_LIST_WORDS else None
            elif found is None and label in ("e0", "level") and kind in (None, "standard"):
                found = Heading("level")
            elif found is None:
                found = read_heading(text, self.areas)
            self._read[text] = found
        return self._read[text]

    def role(self, text: str) -> str | None:
        heading = self.heading(text) if text else None
        return heading.role if heading else None

    def _continues_below(self, above: list[str], row: list[str]) -> bool:
        if gives_units(row):
            return False
        filled = [(cell, over) for cell, over in zip(row, above, strict=True) if cell]
        beside_key = any(self.role(over) and not cell for cell, over in zip(row, above, strict=True))
        over_values = any(self.role(cell) or not self.role(over) for cell, over in filled)
        spans = any(not over for _, over in filled)
        numbers = [cell for cell, _ in filled if decimal_marks(cell)]
        years = all("year" in (label_in(cell, self.areas) or {}) for cell in numbers)
        named = any(self.role(over) in _ACROSS for _, over in filled) and spans
        understood = sum(bool(self.heading(cell)) for cell, _ in filled) > len(filled) / 2 or named
        opens = beside_key or any(self.role(cell) for cell, _ in filled) or not any(map(self.role, above))
        return over_values and opens and understood and (not numbers or (beside_key and (spans or years)))

    def _continues_above(self, row: list[str], below: list[str]) -> bool:
        over_values = [cell for cell, under in zip(row, below, strict=True) if cell and not self.role(under)]
        return bool(over_values) and all(map(self.heading, over_values))

    def block(self, anchor: int) -> range:
        first = last = anchor
        end = min(anchor + 2, len(self.rows) - 1)
        while last < end and self._continues_below(self.rows[last], self.rows[last + 1]):
            last += 1
        while first and last - first < 2 and self._continues_above(self.rows[first - 1], self.rows[anchor]):
            if stated_label(self.rows[first - 1], self.areas):
                break
            first -= 1
        return range(first, last + 1)

    def _column(self, index: int, texts: list[str], own: list[str], body: list[str]) -> Column:
        """`texts` are the cells above the column, merged ones included; `own` are those really in it."""
        header = " / ".join(texts if own and not self.role(own[-1]) else own[-1:])
        numeric = bool(body) and sum(bool(decimal_marks(cell)) for cell in body) > len(body) / 2
        for name in (key(header), letter(index).casefold()):
            if name in self.chosen and (name == key(header) or name not in self._headers):
                return Column(index, header, self.chosen[name], numeric)
        if not own:
            return Column(index, "", None, numeric)
        if role := self.role(own[-1]):
            if "age" in map(self.role, texts[:-1]):
                role = {"year": "age", "month": "age_months", "day": "age_days"}.get(role, role)
            # A column may be named by what it was taken for, whatever its language.
            return Column(index, header, self.chosen.get(key(role)) or Heading(role), numeric)
        labels: dict[str, str] = {}
        scale = spanning = None
        for text in texts:
            heading = self.heading(text)
            if spanning and not (heading and "measure" in heading.labels):
                labels[spanning], spanning = text, None
            elif heading is None:
                return Column(index, header, None, numeric)
            elif heading.role:
                spanning = "area" if heading.role in AREA_FIELDS else heading.role
            else:
                # `Number` beneath `Deaths` is still deaths.
                generic = heading.labels == {"measure": "value"}
                labels = heading.labels | labels if generic else labels | heading.labels
                scale = heading.scale or scale
        return Column(index, header, Heading(None, labels, scale), numeric)

    def layout(self, block: range) -> Layout:
        rows = [self.rows[number] for number in block]
        self._headers = {key(cell) for row in rows for cell in row}
        found = Layout(block[-1] + self.first_row, self.rows[: block[0]], rows)
        merged = [""] * len(rows)
        for index, cells in enumerate(zip(*rows, strict=True)):
            for level, cell in enumerate(cells):
                if cell or level == len(rows) - 1 or any(cells[:level]):
                    merged[level] = cell
            own = [cell for cell in cells if cell]
            body = [row[index] for row in self.rows[block[-1] + 1 :] if row[index]]
            column = self._column(index, [text for text in merged if text], own, body)
            if column.heading is None and not own and not found.values and not _counts_rows(body):
                column = replace(column, heading=self._shown_by(body, found))
            role = column.heading.role if column.heading else None
            if role:
                # A key's header does not reach over the columns beside it.
                merged = [text if text != own[-1] else "" for text in merged] if own else merged
            if column.heading is None or role == "ignore":
                found.unread.append(column)
            elif role is None:
                found.values.append(column)
            elif role in found.keys:
                found.repeated.append(column)
            else:
                found.keys[role] = column
        return found

    def _shown_by(self, body: list[str], found: Layout) -> Heading | None:
        """The role of a column with no header, such as a pivot table's first."""
        fields = Counter(name for cell in body for name in label_in(cell, self.areas) or ())
        named = {self.role(cell) for row in found.header_rows for cell in row} | set(found.keys)
        for name, count in fields.most_common(1):
            if count > 0.7 * len(body) and name not in named:
                return Heading(name)
        return None


def _counts_rows(cells: list[str]) -> bool:
    """Whether the cells only number the rows, as pandas and R write them."""
    return any(cells == [str(number) for number in range(start, start + len(cells))] for start in (0, 1))


def stated_label(row: list[str], areas: AreaIndex) -> dict[str, str]:
    """What a title row such as `Year: 1395` states for the whole sheet."""
    parts = [part.strip() for cell in row for part in plain(cell).split(":") if part.strip()]
    heading = read_heading(parts[0], areas) if len(parts) == 2 else None
    name = heading and ("area" if heading.role in AREA_FIELDS else heading.role)
    labels = label_in(parts[1], areas) if name in ("area", "year", "sex") else None
    return labels if labels and name in labels else {}


def _workable(found: Layout, options: Options) -> bool:
    if not found.keys:
        return False
    if options.kind in ("records", "areas", "indicator") or RECORD_FIELDS & set(found.keys):
        headed = len(found.keys) + len(found.values) + sum(bool(column.header) for column in found.unread)
        return headed > 1 or options.kind == "records"
    keyed = {"area" if role in AREA_FIELDS else role for role in found.keys}
    return any(not keyed & (set(column.labels) - {"measure"}) for column in found.values)


def find_layout(sheet: Sheet, options: Options, areas: AreaIndex) -> Layout | None:
    """None where no row looks like the header of a table."""
    grid = _Grid(sheet, options, areas)
    if options.header_row is not None:
        if not 0 <= (anchor := options.header_row - sheet.first_row) < len(grid.rows):
            raise IranlifeError(f"{sheet}: the header must be one of its first {len(grid.rows)} rows.")
        return grid.layout(grid.block(anchor))
    searched = enumerate(grid.rows[:_HEADER_SEARCH_ROWS])
    candidates = [(number, row) for number, row in searched if not stated_label(row, areas)]
    named = (number for number, row in candidates if any(map(grid.role, row)))
    lettered = any(re.fullmatch("[A-Z]{1,3}", name) for name in options.columns)
    worded = (
        number
        for number, row in candidates
        if sum(map(bool, row)) > 1
        and (lettered or not row[0])
        and any(cell and (not decimal_marks(cell) or "year" in (label_in(cell, areas) or {})) for cell in row)
    )
    layouts = (grid.layout(grid.block(anchor)) for anchor in chain(named, islice(worded, 3)))
    return next((found for found in layouts if _workable(found, options)), None)
