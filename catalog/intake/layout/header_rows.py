"""Where a sheet's header is, and what each column holds."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice, pairwise

from iranlife.catalog.intake.layout.by_values.header_block import block_above_data
from iranlife.catalog.intake.layout.by_values.recognise import recognised_by_values
from iranlife.catalog.intake.layout.by_values.record_columns import record_roles
from iranlife.catalog.intake.layout.by_values.sample import Sample
from iranlife.catalog.intake.layout.column_contents import recognised_by_contents
from iranlife.catalog.intake.layout.columns import RECORD_FIELDS, Column, Layout
from iranlife.catalog.intake.layout.header_words import (
    Heading,
    chosen_heading,
    gives_units,
    label_in,
    measure_in,
    read_heading,
)
from iranlife.catalog.intake.layout.publishers import NO_PUBLISHER, Publisher
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.refusals import Refusal
from iranlife.catalog.intake.sheet import Sheet, column_named, letter
from iranlife.catalog.intake.vocabulary import AREA_FIELDS, AREA_LIST_WORDS, FIELD_WORDS, PLAIN_UNITS
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.messages import said
from iranlife.schemas.numbers import decimal_marks
from iranlife.schemas.text import key, plain

_ACROSS = ("sex", "year", "age", "area", "month", "week", "cause", "detail")
_HEADER_SEARCH_ROWS = 40


def _initials(row: list[str], options: Options, areas: AreaIndex) -> dict[str, Heading]:
    """Beside a year and a sex, m is the month and not men. Then n is the count, unless another column is."""
    cells = set(map(key, row))
    roles = {FIELD_WORDS.get(cell) for cell in cells}
    if "m" not in cells or "sex" not in roles or "month" in roles or not ("y" in cells or "year" in roles):
        return {}
    meant = {"m": "month"}
    if "year" not in roles:
        meant["y"] = "year"
    if "n" in cells and not any(map(measure_in, row)):
        meant["n"] = options.kind if options.kind in COUNTED else "deaths"
    return {cell: chosen_heading(role, areas) for cell, role in meant.items()}


def _first_with_figures(rows: list[list[str]]) -> list[str]:
    return next((row for row in rows if any(map(decimal_marks, filter(None, row)))), [])


def _reaching_over(to_the_left: list[str], cells: tuple[str, ...]) -> list[str]:
    """The header cells over a column. A blank in an upper row continues the merged cell to its left."""
    merged = list(to_the_left)
    for level, cell in enumerate(cells):
        if cell or level == len(cells) - 1 or any(cells[:level]):
            merged[level] = cell
    return merged


class _Grid:
    """The head of a sheet, read with the user's options."""

    def __init__(self, sheet: Sheet, options: Options, areas: AreaIndex, publisher: Publisher) -> None:
        self.rows = [[cell.strip() for cell in row] for row in sheet.head]
        self.first_row = sheet.first_row
        self.sheet = sheet
        self.by_values = publisher is NO_PUBLISHER
        self.options = options
        self.areas = areas
        self.chosen = publisher.headings | {
            key(name) or name: chosen_heading(role, areas)
            for name, role in options.columns.items()
            if not re.fullmatch(r"#\d+", name)
        }
        self._read: dict[str, Heading | None] = {}
        for row in self.rows[:_HEADER_SEARCH_ROWS]:
            self.chosen = _initials(row, options, areas) | self.chosen

    def _recognise(self, text: str) -> Heading | None:
        label = key(text)
        if chosen := self.chosen.get(label or text):
            return chosen
        if self.options.kind == "areas":
            return Heading(AREA_LIST_WORDS[label]) if label in AREA_LIST_WORDS else None
        if label in ("e0", "level") and self.options.kind in (None, "standard"):
            return Heading("level")
        return read_heading(text, self.areas)

    def heading(self, text: str) -> Heading | None:
        if text not in self._read:
            self._read[text] = self._recognise(text)
        return self._read[text]

    def role(self, text: str) -> str | None:
        heading = self.heading(text) if text else None
        return heading.role if heading else None

    def _mostly_understood(self, filled: list[tuple[str, str]], spans: bool) -> bool:
        """`filled` pairs each cell of a row with the one above it."""
        if spans and any(self.role(over) in _ACROSS for _, over in filled):
            return True
        return sum(bool(self.heading(cell)) for cell, _ in filled) > len(filled) / 2

    def _are_units(self, filled: list[tuple[str, str]]) -> bool:
        """Whether these cells only give the units of measures that the row above has named."""
        names_measure = any(measure_in(over) for _, over in filled)
        return names_measure and all(key(cell) in PLAIN_UNITS - {"deaths"} for cell, _ in filled)

    def _only_years(self, numbers: list[str]) -> bool:
        return all("year" in (label_in(cell, self.areas) or {}) for cell in numbers)

    def _continues_below(self, above: list[str], row: list[str]) -> bool:
        """Whether `row` is more of the header that is `above` it."""
        if gives_units(row):
            return False
        pairs = list(zip(row, above, strict=True))
        filled = [(cell, over) for cell, over in pairs if cell]
        if all(self.role(over) and not self.role(cell) for cell, over in filled):
            return False
        blank_under_key = any(self.role(over) and not cell for cell, over in pairs)
        has_key = any(map(self.role, row))
        if not blank_under_key and not has_key and any(map(self.role, above)):
            return False
        spans = not all(over for _, over in filled)
        if not spans and self._are_units(filled):
            return False
        if not self._mostly_understood(filled, spans):
            return False
        numbers = list(filter(decimal_marks, filter(None, row)))
        if not numbers:
            return True
        return blank_under_key and (spans or self._only_years(numbers))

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
        last = self.heading(own[-1])
        if last and last.role:
            role = last.role
            if "age" in map(self.role, texts[:-1]):
                role = {"year": "age", "month": "age_months", "day": "age_days"}.get(role, role)
            # A column may be named by what it was taken for, whatever its language.
            return self.chosen.get(key(role)) or replace(last, role=role)
        labels: dict[str, str] = {}
        scale = spanning = None
        for text in texts:
            heading = self.heading(text)
            if spanning and not (heading and "measure" in heading.labels):
                labels[spanning] = text
                spanning = None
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

    def _chosen_heading(self, header: str, index: int, headers: set[str]) -> Heading | None:
        """What the user or the publisher says of a column, by its header or else by its letter."""
        for name, meaning in self.options.columns.items():
            if column_named(name, headers) == index:
                return chosen_heading(meaning, self.areas)
        return self.chosen.get(key(header))

    def _header_text(self, texts: list[str], own: list[str]) -> str:
        if not own:
            return ""
        return own[-1] if self.role(own[-1]) else " / ".join(texts)

    def _columns(self, block: range) -> Iterator[Column]:
        rows = self._from_the_left([self.rows[number] for number in block])
        headers = {key(cell) for row in rows for cell in row}
        below = self.rows[block[-1] + 1 :]
        first = _first_with_figures(below)
        merged = [""] * len(rows)
        for index, cells in enumerate(zip(*rows, strict=True)):
            merged = _reaching_over(merged, cells)
            own = list(filter(None, cells))
            texts = list(filter(None, merged))
            header = self._header_text(texts, own)
            chosen = self._chosen_heading(header, index, headers)
            heading = chosen or self._heading_of(texts, own)
            settled = bool(chosen or (own and key(own[-1]) in self.chosen))
            body = tuple(row[index] for row in below if row[index])
            yield Column(
                index, header, heading, body, settled, starts_blank=not any(first[index : index + 1])
            )
            if heading and heading.role and own:
                # A key's header does not reach over the columns beside it.
                merged = [text if text != own[-1] else "" for text in merged]

    def layout(self, block: range, by_values: bool = True) -> Layout:
        rows = [self.rows[number] for number in block]
        found = Layout(block[-1] + self.first_row, self.rows[: block[0]], rows)
        found.renamed = {key(self.role(cell) or "") for row in rows for cell in row} & set(self.chosen)
        columns = recognised_by_contents(list(self._columns(block)), self.options, self.areas)
        if self.by_values and by_values:
            sample = Sample(self.sheet, found.header_end)
            recognised = recognised_by_values(columns, sample, found.titles, self.options, self.areas)
            columns = recognised.columns
            found.foreign = recognised.foreign
            found.labels = recognised.labels
        for column in columns:
            if column.heading is None and not column.header and not found.values and not column.counts_rows:
                column = replace(column, heading=self._heading_from_cells(column.body, found))
            if column.heading is None or column.role == "ignore":
                found.unread.append(column)
            elif column.role is None:
                found.values.append(column)
            elif column.role in found.keys:
                found.repeated.append(column)
            else:
                found.keys[column.role] = column
        return found

    def _heading_from_cells(self, body: tuple[str, ...], found: Layout) -> Heading | None:
        """The role of a column with no header, such as a pivot table's first."""
        fields = Counter(name for cell in body for name in label_in(cell, self.areas) or ())
        named = {self.role(cell) for row in found.header_rows for cell in row} | set(found.keys)
        if not fields:
            return None
        [(name, count)] = fields.most_common(1)
        return Heading(name) if count > 0.7 * len(body) and name not in named else None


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


def _is_doubtful(found: Layout) -> bool:
    """Whether two columns seem to be the same, or a table in another language has no ages."""
    labels = [tuple(sorted(column.labels.items())) for column in found.values]
    twins = len(set(labels)) < len(labels) and not found.repeated
    return twins or (bool(found.values) and not found.has_ages and bool(found.unknown or found.foreign))


def _may_head_figures(row: list[str], lettered: bool, areas: AreaIndex) -> bool:
    """Whether a row that names no key could be a header. `lettered` is true if --column gives letters."""
    cells = list(filter(None, row))
    if len(cells) < 2:
        return False
    names_measures = any(map(measure_in, row)) and not any(map(decimal_marks, row))
    if row[0] and not lettered and not names_measures:
        return False
    return any(not decimal_marks(cell) or "year" in (label_in(cell, areas) or {}) for cell in cells)


def _likely_headers(grid: _Grid, publisher: Publisher) -> Iterator[int]:
    """Row numbers: a publisher's header, then rows that name a key, then the first few rows of words."""
    searched = enumerate(grid.rows[:_HEADER_SEARCH_ROWS])
    candidates = [(number, row) for number, row in searched if not stated_label(row, grid.areas)]
    lettered = any(column_named(name, ()) is not None for name in grid.options.columns)
    declared = (number for number, row in enumerate(grid.rows) if publisher.heads(set(map(key, row))))
    named = (number for number, row in candidates if any(map(grid.role, row)))
    worded = (number for number, row in candidates if _may_head_figures(row, lettered, grid.areas))
    return chain(declared, named, islice(worded, 3))


def find_layout(sheet: Sheet, options: Options, areas: AreaIndex, publisher: Publisher) -> Layout | None:
    """None where no row looks like the header of a table."""
    grid = _Grid(sheet, options, areas, publisher)
    if options.header_row == 0:
        return grid.layout(range(1))
    if options.header_row is not None:
        anchor = options.header_row - sheet.first_row
        if not 0 <= anchor < len(grid.rows):
            raise Refusal(
                "option-does-not-fit",
                said(
                    "{sheet}: the header must be one of its first {count} rows.",
                    sheet=sheet,
                    count=len(grid.rows),
                ),
                otherwise=said("To read a table further down, give its range with --cells."),
            )
        return grid.layout(grid.block(anchor))
    blocks = map(grid.block, _likely_headers(grid, publisher))
    worded = next(
        (block for block in blocks if _workable(grid.layout(block, by_values=False), options)), None
    )
    found = None if worded is None else grid.layout(worded)
    if publisher is not NO_PUBLISHER or (found and not _is_doubtful(found)):
        return found
    # Words have found no header, or perhaps only a part of it or a title. The data show where it is.
    block = block_above_data(sheet, grid.rows)
    if block and block != worded:
        shown = grid.layout(block)
        if _workable(shown, options) and (found is None or not _is_doubtful(shown)):
            return shown
    return found


def layout_like(whole: Layout, part: Sheet, options: Options, areas: AreaIndex) -> Layout | None:
    """A part of a sheet under the same header holds the same, though its own rows may be too few to show
    it.
    """
    grid = _Grid(part, options, areas, NO_PUBLISHER)
    depth = len(whole.header_rows)
    start = next(
        (at for at in range(len(grid.rows)) if grid.rows[at : at + depth] == whole.header_rows), None
    )
    if start is None or not any(column.shown for column in whole.columns):
        return None
    below = grid.rows[start + depth :]

    def own(column: Column) -> Column:
        return replace(column, body=tuple(row[column.index] for row in below if row[column.index]))

    return replace(
        whole,
        header_end=start + depth - 1 + part.first_row,
        titles=grid.rows[:start],
        keys={role: own(column) for role, column in whole.keys.items()},
        values=list(map(own, whole.values)),
        unread=list(map(own, whole.unread)),
        headed=set(),
    )


def guessed_as_records(sheet: Sheet, options: Options, areas: AreaIndex) -> dict[str, str]:
    """What the columns would hold if the sheet were a list of deaths."""
    grid = _Grid(sheet, options, areas, NO_PUBLISHER)
    block = block_above_data(sheet, grid.rows)
    if not block:
        return {}
    layout = grid.layout(block, by_values=False)
    roles = record_roles(layout.columns)
    return {layout.name_of(column): roles[column.index] for column in layout.columns if column.index in roles}


def guessed_without_header(sheet: Sheet, options: Options, areas: AreaIndex) -> dict[str, str]:
    """For a sheet whose data start at its top, what each column seems to hold, by its letter."""
    bare = sheet.under_blank_header()
    if block_above_data(sheet, [[cell.strip() for cell in row] for row in sheet.head]) != range(0):
        return {}
    lettered = replace(
        bare,
        head=[
            [
                f"unnamed{letter(index)}" if any(row[index] for row in sheet.head) else ""
                for index in range(len(sheet.head[0]))
            ],
            *sheet.head,
        ],
    )
    layout = _Grid(lettered, options, areas, NO_PUBLISHER).layout(range(1))
    return {
        letter(column.index): column.meaning_as() for column in layout.columns if column.index in layout.read
    }
