"""Which rows below a header hold data, and which are footnotes, headings or a repeated header."""

import re
from collections import Counter

import polars as pl

from iranlife.catalog.intake.layout.columns import Layout
from iranlife.catalog.intake.layout.header_words import gives_units, label_in, measure_in
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.title_phrases import scale_in, statements_in
from iranlife.catalog.intake.sheet import FOOTNOTE
from iranlife.catalog.intake.vocabulary import is_total
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.languages import mentions_thousand
from iranlife.schemas.numbers import decimal_marks
from iranlife.schemas.text import UNKNOWN_LABELS, key, plain

_ROW = pl.col("source_row")
# For each field, the headings within a table by their row numbers.
_Headings = dict[str, dict[int, str]]
_MOST_FOOTNOTES = 200
_SENTENCE = r"\s\S+\s.*\.$"
_MARKS = '"\ufeff\u200e\u200f'
# What a spreadsheet would run as a formula is written with an apostrophe before it.
_GUARDED = r"^'([=+\-@])"


def _cleaned(cells: pl.Series) -> pl.Series:
    """Without spaces and marks at the ends, and null where blank. Few cells need any change."""
    odd = cells.unique()
    odd = odd.filter(
        (odd == "") | odd.str.starts_with("'") | (odd.str.strip_chars().str.strip_chars(_MARKS) != odd)
    )
    if odd.is_empty():
        return cells
    text = odd.str.strip_chars().str.strip_chars(_MARKS).str.replace(_GUARDED, "$1")
    return cells.replace(odd, text.replace("", None))


def _table_rows(table: Table) -> pl.DataFrame:
    sheet = table.sheet
    layout = table.layout
    names = [f"c{i}" for i in range(len(sheet.head[0]))]
    rows = sheet.cells.filter(pl.col("source_row") > layout.header_end).collect()
    rows = rows.with_columns(_cleaned(rows[name]) for name in names)
    # Long tables repeat their header on each page.
    repeats = [
        pl.all_horizontal(pl.col(name).fill_null("") == cell for name, cell in zip(names, row, strict=True))
        for row in layout.header_rows
    ]
    filled = pl.sum_horizontal(pl.col(names).is_not_null())
    rows = rows.filter(filled > 0, ~pl.any_horizontal(repeats))
    return rows.with_columns(first=pl.coalesce(names), alone=filled == 1, sheet=pl.lit(sheet.name, pl.String))


def _is_footnote(rows: pl.DataFrame, layout: Layout, areas: AreaIndex) -> pl.Expr:
    numbers = [pl.col(f"c{column.index}").str.contains(r"^[\d\W]+$") for column in layout.values]
    noted = pl.col("first").str.contains(FOOTNOTE) & ~pl.any_horizontal(*numbers, False).fill_null(False)
    if "age" not in layout.keys or not numbers:
        return noted
    # Below the last figure, whatever has no age is a note, in however many cells.
    below = rows.filter(_ROW.gt(_ROW.filter(pl.any_horizontal(numbers)).max()))
    texts = below[f"c{layout.keys['age'].index}"].fill_null("").unique()
    ages = [text for text in texts if "age" in (label_in(text, areas) or ())]
    ageless = below.filter(~pl.col(texts.name).is_in(ages).fill_null(False))["source_row"]
    return noted | _ROW.is_in(ageless.implode())


def _is_under_header(row: tuple[str | None, ...], layout: Layout, areas: AreaIndex) -> bool:
    """Whether a first row only gives the columns' units or numbers.

    A unit that has a scale is not dropped.
    """
    cells = [plain(cell).strip("()") for cell in row if cell]
    numbers = [cell for cell in cells if cell.isdecimal()]
    unlabelled = all(cell.isdecimal() or len(cell) == 1 for cell in cells)
    if len(numbers) > 2 and unlabelled and numbers == [str(at) for at in range(1, len(numbers) + 1)]:
        return True
    figures = [row[column.index] for column in layout.values]
    has_words = any(figure and re.search(r"[^\W\d]", figure) for figure in figures)
    labels = (row[column.index] for column in layout.keys.values())
    is_data = any(re.search(r"\d", cell) for cell in cells) or any(
        label and (is_total(label) or label_in(label, areas)) for label in labels
    )
    scaled = (
        has_words
        and not is_data
        and any(scale_in(cell)[0] or (layout.foreign and mentions_thousand(cell)) for cell in cells)
    )
    return gives_units(row) or (has_words and not is_data and not scaled and len(cells) > 1)


def _without_footnotes(rows: pl.DataFrame, table: Table, areas: AreaIndex) -> pl.DataFrame:
    """What the footnotes say is added to the table's statements. A row of units goes too."""
    noted = _is_footnote(rows, table.layout, areas)
    trailing = pl.col("alone") & (_ROW.gt(_ROW.filter(~pl.col("alone")).max()))
    for cells in rows.filter(noted | trailing).select(r"^c\d+$").head(_MOST_FOOTNOTES).rows():
        table.statements += statements_in(" ".join(filter(None, cells)), areas, in_footnote=True)
    rows = rows.filter(~noted)
    while rows.height and _is_under_header(rows.select(r"^c\d+$").row(0), table.layout, areas):
        rows = rows.slice(1)
    return rows


def _lone_headings(rows: pl.DataFrame, areas: AreaIndex) -> tuple[_Headings, list[int]]:
    """Among the rows of one cell: the headings, and the numbers of all that hold no data."""
    last = rows.select(_ROW.filter(~pl.col("alone")).max()).item() or 0
    headings: _Headings = {}
    dropped = []
    for number, text in rows.filter("alone").select("source_row", "first").rows():
        labels = label_in(text, areas) or ({"measure": text} if measure_in(text) else {})
        if number < last:
            if set(labels) & {"sex", "year", "area", "detail", "measure"}:
                headings.setdefault(next(iter(labels)), {})[number] = text
                dropped.append(number)
        elif not ("age" in labels or decimal_marks(text) or key(text) in UNKNOWN_LABELS):
            dropped.append(number)
    return headings, dropped


def _foreign_headings(rows: pl.DataFrame, table: Table, headings: _Headings, known: list[int]) -> list[int]:
    """The numbers of the other lone rows of words. Two or three that head blocks may be the sexes."""
    lone = rows.filter("alone", ~_ROW.is_in(known), ~pl.col("first").str.contains(r"\d"))
    texts = dict(lone.select("source_row", "first").rows())
    by_sex = "sex" in table.layout.keys or any("sex" in column.labels for column in table.layout.values)
    # Words such as `of which` come again in every block.
    times = Counter(texts.values())
    blocks = {number: text for number, text in texts.items() if times[text] == min(times.values())}
    if 2 <= len(set(blocks.values())) <= 3 and not by_sex:
        headings.setdefault("sex", {}).update(blocks)
    return list(texts)


def _with_headed_totals(
    rows: pl.DataFrame, table: Table, areas: AreaIndex, headings: _Headings
) -> pl.DataFrame:
    """Yearbooks head each block of ages with its sex or area, on the row of its total. Adds to `headings`."""
    age = f"c{table.layout.keys['age'].index}"
    counted = rows.filter(~pl.col("alone"))
    for text in counted[age].drop_nulls().unique():
        name = next(iter(label_in(text, areas) or ()), None)
        keyed = table.area_levels if name == "area" else name in table.layout.keys
        if name in ("sex", "area") and not keyed:
            numbered = counted.filter(pl.col(age) == text)["source_row"]
            headings.setdefault(name, {}).update(dict.fromkeys(numbered, text))
            rows = rows.with_columns(pl.col(age).replace(text, "total"))
    return rows


def data_rows(table: Table, areas: AreaIndex) -> tuple[pl.DataFrame, list[str]]:
    """The rows that hold data. Headings within the table become columns, whose names are returned too."""
    rows = _table_rows(table)
    if table.kind == "areas":
        # In a list of areas, a name that stands alone is an area with no parent, and not a heading.
        first = pl.col("first")
        is_note = first.str.contains(FOOTNOTE) | (pl.col("alone") & first.str.contains(_SENTENCE))
        return rows.filter(~is_note), []
    rows = _without_footnotes(rows, table, areas)
    headings, dropped = _lone_headings(rows, areas)
    if table.layout.foreign:
        dropped += _foreign_headings(rows, table, headings, dropped)
    if "age" in table.layout.keys:
        rows = _with_headed_totals(rows, table, areas, headings)
    beneath = {
        name: _ROW.replace_strict(text, default=None).forward_fill() for name, text in headings.items()
    }
    return rows.with_columns(**beneath).filter(~_ROW.is_in(dropped)), list(beneath)
