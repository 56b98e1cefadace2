"""Where a sheet's header is, and what each column holds."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, islice, pairwise

from iranlife.catalog.intake.layout.columns import RECORD_FIELDS, Column, by_values
from iranlife.catalog.intake.layout.headers import (
    Heading,
    chosen_heading,
    gives_units,
    label_in,
    measure_in,
    read_heading,
)
from iranlife.catalog.intake.layout.publishers import Publisher
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.sheet import Sheet, letter
from iranlife.catalog.intake.vocabulary import AREA_FIELDS, AREA_LIST_WORDS, FIELD_WORDS
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.numbers import decimal_marks
from iranlife.schemas.text import key, plain

_ACROSS = ("sex", "year", "age", "area", "month", "week", "cause", "detail")
_HEADER_SEARCH_ROWS = 40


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
    # The fields that headings within the table give.
    headed: set[str] = field(default_factory=set)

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

    def __init__(self, sheet: Sheet, options: Options, areas: AreaIndex, publisher: Publisher) -> None:
        self.rows = [[cell.strip() for cell in row] for row in sheet.head]
        self.first_row, self.options, self.areas = sheet.first_row, options, areas
        self.chosen = publisher.headings | {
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
        # A lone `(thousands)` speaks of the whole table, and not of the column below it.
        headings = list(map(self.heading, over_values))
        return bool(headings) and all(one and (one.labels or not one.scale) for one in headings)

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

    def _heading_of(self, texts: list[str], own: list[str]) -> Heading | None:
        """`texts` are the cells above a column, merged ones included; `own` are those really in it."""
        if not own:
            return None
        if (last := self.heading(own[-1])) and (role := last.role):
            if "age" in map(self.role, texts[:-1]):
                role = {"year": "age", "month": "age_months", "day": "age_days"}.get(role, role)
            # A column may be named by what it was taken for, whatever its language.
            return self.chosen.get(key(role)) or replace(last, role=role)
        labels: dict[str, str] = {}
        scale = spanning = None
        for text in texts:
            heading = self.heading(text)
            if spanning and not (heading and "measure" in heading.labels):
                labels[spanning], spanning = text, None
            elif heading is None:
                return None
            elif heading.role:
                spanning = "area" if heading.role in AREA_FIELDS else heading.role
            else:
                # `Number` beneath `Deaths` is still deaths.
                generic = heading.labels == {"measure": "value"}
                labels = heading.labels | labels if generic else labels | heading.labels
                scale = heading.scale or scale
        return Heading(None, labels, scale)

    def _from_the_left(self, rows: list[list[str]]) -> list[list[str]]:
        """A label that is centred over a recurring set of columns is moved to the first of them."""
        first = next((cell for cell in rows[-1] if cell and not self.role(cell)), None)
        starts = [index for index, cell in enumerate(rows[-1]) if cell == first]
        moved = []
        for row in rows[:-1]:
            sets = [row[start:end] for start, end in pairwise([*starts, len(row)])]
            if len(sets) > 1 and all(sum(map(bool, cells)) == 1 for cells in sets):
                row = row[: starts[0]] + [cell for cells in sets for cell in sorted(cells, reverse=True)]
            moved.append(row)
        return [*moved, rows[-1]]

    def _columns(self, block: range) -> Iterator[Column]:
        rows = self._from_the_left([self.rows[number] for number in block])
        headers, merged = {key(cell) for row in rows for cell in row}, [""] * len(rows)
        below = (row for row in self.rows[block[-1] + 1 :] if any(map(decimal_marks, filter(None, row))))
        first = next(below, [])
        for index, cells in enumerate(zip(*rows, strict=True)):
            for level, cell in enumerate(cells):
                if cell or level == len(rows) - 1 or any(cells[:level]):
                    merged[level] = cell
            own, texts = [cell for cell in cells if cell], [text for text in merged if text]
            header = " / ".join(texts if own and not self.role(own[-1]) else own[-1:])
            body = tuple(row[index] for row in self.rows[block[-1] + 1 :] if row[index])
            lettered = letter(index).casefold()
            names = [key(header), *([lettered] if lettered not in headers else [])]
            chosen = next(filter(None, map(self.chosen.get, names)), None)
            heading = chosen or self._heading_of(texts, own)
            settled = bool(chosen or (own and key(own[-1]) in self.chosen))
            yield Column(
                index, header, heading, body, settled, starts_blank=not any(first[index : index + 1])
            )
            if heading and heading.role and own:
                # A key's header does not reach over the columns beside it.
                merged = [text if text != own[-1] else "" for text in merged]

    def layout(self, block: range) -> Layout:
        rows = [self.rows[number] for number in block]
        found = Layout(block[-1] + self.first_row, self.rows[: block[0]], rows)
        for column in by_values(list(self._columns(block)), self.options, self.areas):
            if column.heading is None and not column.header and not found.values and not column.counts_rows:
                column = replace(column, heading=self._shown_by(column.body, found))
            if column.heading is None or column.role == "ignore":
                found.unread.append(column)
            elif column.role is None:
                found.values.append(column)
            elif column.role in found.keys:
                found.repeated.append(column)
            else:
                found.keys[column.role] = column
        return found

    def _shown_by(self, body: tuple[str, ...], found: Layout) -> Heading | None:
        """The role of a column with no header, such as a pivot table's first."""
        fields = Counter(name for cell in body for name in label_in(cell, self.areas) or ())
        named = {self.role(cell) for row in found.header_rows for cell in row} | set(found.keys)
        for name, count in fields.most_common(1):
            if count > 0.7 * len(body) and name not in named:
                return Heading(name)
        return None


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


def find_layout(sheet: Sheet, options: Options, areas: AreaIndex, publisher: Publisher) -> Layout | None:
    """None where no row looks like the header of a table."""
    grid = _Grid(sheet, options, areas, publisher)
    if options.header_row is not None:
        if not 0 <= (anchor := options.header_row - sheet.first_row) < len(grid.rows):
            raise IranlifeError(
                "{sheet}: the header must be one of its first {count} rows.",
                sheet=sheet,
                count=len(grid.rows),
            )
        return grid.layout(grid.block(anchor))
    searched = enumerate(grid.rows[:_HEADER_SEARCH_ROWS])
    candidates = [(number, row) for number, row in searched if not stated_label(row, areas)]
    declared = (number for number, row in enumerate(grid.rows) if publisher.heads(set(map(key, row))))
    named = (number for number, row in candidates if any(map(grid.role, row)))
    lettered = any(re.fullmatch("[A-Z]{1,3}", name) for name in options.columns)
    worded = (
        number
        for number, row in candidates
        if sum(map(bool, row)) > 1
        and (lettered or not row[0] or (any(map(measure_in, row)) and not any(map(decimal_marks, row))))
        and any(cell and (not decimal_marks(cell) or "year" in (label_in(cell, areas) or {})) for cell in row)
    )
    layouts = (grid.layout(grid.block(anchor)) for anchor in chain(declared, named, islice(worded, 3)))
    return next((found for found in layouts if _workable(found, options)), None)
