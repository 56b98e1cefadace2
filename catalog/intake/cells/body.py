"""A table's rows below its header, as one long frame of labels and cell texts."""

import re

import polars as pl

from iranlife.catalog.intake.layout.columns import Column
from iranlife.catalog.intake.layout.header_rows import Layout
from iranlife.catalog.intake.layout.headers import gives_units, label_in, measure_in
from iranlife.catalog.intake.layout.source import Source
from iranlife.catalog.intake.layout.title_phrases import remarks_in
from iranlife.catalog.intake.layout.titles import label_of
from iranlife.catalog.intake.problems import refuse_any
from iranlife.catalog.intake.reasons import worded
from iranlife.catalog.intake.sheet import FOOTNOTE, error_in, letter
from iranlife.catalog.intake.vocabulary import AREA_FIELDS
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.messages import said
from iranlife.schemas.numbers import decimal_marks
from iranlife.schemas.text import TOTAL_LABELS, UNKNOWN_LABELS, key

_MAY_BE_MERGED = (*AREA_FIELDS, "year", "month", "week", "sex", "age", "cause", "detail", "measure", "series")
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


def _table_rows(source: Source) -> pl.DataFrame:
    sheet = source.sheet
    layout = source.layout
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


def _without_footnotes(rows: pl.DataFrame, source: Source, areas: AreaIndex) -> pl.DataFrame:
    """What the footnotes say is added to the table's statements. A row of units goes too."""
    noted = _is_footnote(rows, source.layout, areas)
    trailing = pl.col("alone") & (_ROW.gt(_ROW.filter(~pl.col("alone")).max()))
    for cells in rows.filter(noted | trailing).select(r"^c\d+$").head(_MOST_FOOTNOTES).rows():
        source.remarks += remarks_in(" ".join(filter(None, cells)), areas, aside=True)
    rows = rows.filter(~noted)
    if rows.height and gives_units(rows.select(r"^c\d+$").row(0)):
        return rows.slice(1)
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


def _with_headed_totals(
    rows: pl.DataFrame, source: Source, areas: AreaIndex, headings: _Headings
) -> pl.DataFrame:
    """Yearbooks head each block of ages with its sex or area, on the row of its total. Adds to `headings`."""
    age = f"c{source.layout.keys['age'].index}"
    counted = rows.filter(~pl.col("alone"))
    for text in counted[age].drop_nulls().unique():
        name = next(iter(label_in(text, areas) or ()), None)
        keyed = source.area_levels if name == "area" else name in source.layout.keys
        if name in ("sex", "area") and not keyed:
            numbered = counted.filter(pl.col(age) == text)["source_row"]
            headings.setdefault(name, {}).update(dict.fromkeys(numbered, text))
            rows = rows.with_columns(pl.col(age).replace(text, "total"))
    return rows


def data_rows(source: Source, areas: AreaIndex) -> tuple[pl.DataFrame, list[str]]:
    """The rows that hold data. Headings within the table become columns, whose names are returned too."""
    rows = _table_rows(source)
    if source.kind == "areas":
        # In a list of areas, a name that stands alone is an area with no parent, and not a heading.
        first = pl.col("first")
        is_note = first.str.contains(FOOTNOTE) | (pl.col("alone") & first.str.contains(_SENTENCE))
        return rows.filter(~is_note), []
    rows = _without_footnotes(rows, source, areas)
    headings, dropped = _lone_headings(rows, areas)
    if "age" in source.layout.keys:
        rows = _with_headed_totals(rows, source, areas, headings)
    beneath = {
        name: _ROW.replace_strict(text, default=None).forward_fill() for name, text in headings.items()
    }
    return rows.with_columns(**beneath).filter(~_ROW.is_in(dropped)), list(beneath)


def _refuse_overflow(rows: pl.DataFrame, source: Source) -> None:
    """In text, a cell beyond the last header means that a separator has split a value."""
    last = max(index for row in source.layout.header_rows for index, cell in enumerate(row) if cell)
    read = source.layout.read | {column.index for column in source.layout.unread if column.heading}
    beyond = [f"c{index}" for index in range(last + 1, len(source.sheet.head[0])) if index not in read]
    if source.sheet.separator and beyond:
        extra = pl.coalesce(beyond)
        reason = worded(
            "'{text}' has no header above it. Does a number hold an unquoted separator", text=extra
        )
        refuse_any(source.sheet.file, rows.filter(extra.is_not_null()), reason)


def _is_merged(cells: pl.Series) -> bool:
    """Whether each label is written once above blanks, as merged cells are saved."""
    lone = cells.filter(cells.is_not_null() & cells.shift(-1).is_not_null())
    is_total = all(key(label) in TOTAL_LABELS | UNKNOWN_LABELS for label in lone.unique())
    return cells.null_count() >= max(2, len(cells) / 3) and cells[0] is not None and is_total


def _total_column(rows: pl.DataFrame, source: Source) -> pl.Series:
    """For each row, the first column that holds a word for total, if any does."""
    values = {column.index for column in source.layout.values}
    found = [pl.lit(None, pl.Int32)]
    for index in set(range(len(source.sheet.head[0]))) - values:
        cells = rows[f"c{index}"].unique()
        worded = cells.filter(cells.str.contains(r"[^0-9.-]"))
        if totals := [cell for cell in worded if len(cell) < 20 and key(cell) in TOTAL_LABELS]:
            found.append(pl.when(pl.col(f"c{index}").is_in(totals)).then(index))
    return rows.with_columns(total_at=pl.min_horizontal(found))["total_at"]


def _publishers_rows(
    rows: pl.DataFrame, source: Source, header: str, column: str, pattern: str
) -> pl.DataFrame:
    """The rows whose cell under `header` fits the publisher's pattern, if any do."""
    cells = rows[column].fill_null("")
    others = [cell for cell in cells.unique().sort() if not re.fullmatch(pattern, cell)]
    if not others:
        return rows
    kept = rows.filter(~cells.is_in(others))
    if kept.is_empty():
        if header not in source.publisher.only:
            return rows
        raise IranlifeError(
            "{sheet} has no rows for a whole population and all causes: its {header} is {labels}. "
            "To read such rows all the same, give --where '{header}=LABEL'.",
            sheet=source.sheet,
            header=header,
            labels=listing(map(repr, others)),
        )
    if others == [""]:
        note = said("{sheet}: the rows with no {header} are not read.", sheet=source.sheet, header=header)
    else:
        note = said(
            "{sheet}: the rows whose {header} is {labels} are not read. "
            "To read some of them instead, give --where '{header}=LABEL'.",
            sheet=source.sheet,
            header=header,
            labels=listing(map(repr, others)),
        )
    source.notes.append(note)
    return kept


def wanted_rows(rows: pl.DataFrame, source: Source) -> pl.DataFrame:
    """The rows that --where asks for, and of a publisher's file those that its description keeps."""
    layout = source.layout
    options = source.options
    publisher = source.publisher
    columns = (*layout.unread, *layout.keys.values())
    cell_of = {name: f"c{c.index}" for c in columns for name in (key(letter(c.index)), key(c.header))}
    named = set(map(key, (*options.where, *options.columns)))
    for name, label in options.where.items():
        if column := cell_of.get(key(name)):
            source.filtered.add(name)
            rows = rows.filter(
                pl.col(column).is_in([c for c in rows[column].unique().drop_nulls() if key(c) == key(label)])
            )
    for header, pattern in (publisher.only | publisher.prefer).items():
        if key(header) not in named and key(header) in cell_of:
            rows = _publishers_rows(rows, source, header, cell_of[key(header)], pattern)
    return rows


def _with_subtotals_named(
    rows: pl.DataFrame, source: Source, labels: dict[str, pl.Series]
) -> tuple[pl.Series, pl.Series]:
    """A pivot table writes `Male Total` below the rows of `Male`. In `labels` that becomes `Male`.

    Returns the column where each row's totals start, and whether the row is such a subtotal.
    """
    total_at = _total_column(rows, source)
    subtotal = pl.repeat(False, rows.height, eager=True)
    for role in labels.keys() & set(_MAY_BE_MERGED):
        cells = labels[role].unique()
        named = cells.str.strip_suffix(" Total").is_in(cells.implode())
        ending = cells.filter(cells.str.ends_with(" Total") & named)
        if len(ending):
            own = labels[role].is_in(ending.implode()).fill_null(False)
            total_at = total_at.scatter(own.arg_true(), source.layout.keys[role].index + 1)
            subtotal = subtotal | own
            labels[role] = labels[role].replace(ending, ending.str.strip_suffix(" Total"))
    return total_at, subtotal


def _key_labels(rows: pl.DataFrame, source: Source) -> dict[str, pl.Series]:
    """Each key column's cells, with the blanks of merged cells and of total rows filled in."""
    keys = source.layout.keys
    labels = {role: rows[f"c{column.index}"] for role, column in keys.items()}
    total_at, subtotal = _with_subtotals_named(rows, source, labels)
    for role in _MAY_BE_MERGED:
        if role not in labels:
            continue
        cells = labels[role]
        # In a total's row, the labels from the word onward are totals too.
        after = total_at.is_not_null() & (total_at <= keys[role].index)
        own = cells.filter(~after & ~subtotal)
        if len(own) and not source.publisher.name and _is_merged(own):
            cells = cells.zip_with(after | cells.is_not_null(), cells.forward_fill())
            source.notes.append(
                said("{sheet}: blank {role} cells take the label above them.", sheet=source.sheet, role=role)
            )
        if role not in ("measure", "series"):
            unlabelled = total_at.is_not_null() & cells.is_null()
            cells = cells.scatter(unlabelled.arg_true(), "total")
        labels[role] = cells
    # A column that is blank throughout says nothing.
    return {role: cells for role, cells in labels.items() if cells.count() or not rows.height}


def _label_above_headings(source: Source, name: str) -> str:
    """The label of the rows that come before the first heading of this field."""
    first = label_of(source.remarks, name, None)
    if name == "measure" and source.layout.values:
        first = source.layout.values[0].measure
    return source.stated.pop(name, first or "(no heading)")


def _cells_of(column: Column, keyed: pl.DataFrame, fields: list[str]) -> pl.DataFrame:
    return keyed.select("sheet", "source_row", "problem", *fields, text=f"c{column.index}").with_columns(
        **{name: pl.lit(text) for name, text in column.labels.items() if name not in fields},
        scale=pl.lit(column.scale, pl.Float64),
        problem=pl.coalesce("problem", error_in([column.index], "text")),
    )


def long_cells(source: Source, areas: AreaIndex) -> pl.DataFrame:
    """A row for each value cell: sheet, source_row, its labels by field, its `text` and its `scale`."""
    layout = source.layout
    rows, headed = data_rows(source, areas)
    _refuse_overflow(rows, source)
    if source.publisher.name:
        rows = wanted_rows(rows, source)
    labels = _key_labels(rows, source)
    for name in headed:
        role = source.area_levels[0] if name == "area" and source.area_levels else name
        own = labels.get(role, rows[name])
        labels[role] = own.fill_null(rows[name]).fill_null(_label_above_headings(source, name))
        layout.headed.add(name)
    keyed = rows.with_columns(**labels, problem=error_in(column.index for column in layout.keys.values()))
    if source.options.where and not source.publisher.name:
        filled = {f"c{column.index}": labels[role] for role, column in layout.keys.items() if role in labels}
        keyed = wanted_rows(keyed.with_columns(**filled), source)
    if not layout.values:
        refuse_any(source.sheet.file, keyed.drop_nulls("problem"), pl.col("problem"))
        return keyed.select("sheet", "source_row", "problem", *labels)
    return pl.concat([_cells_of(column, keyed, list(labels)) for column in layout.values], how="diagonal")
