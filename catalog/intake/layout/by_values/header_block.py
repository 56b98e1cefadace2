"""The header is what stands just above the data, and the data start with a run of ages or with dates."""

from iranlife.catalog.intake.layout.age_labels import run_of_ages
from iranlife.catalog.intake.layout.by_values.sample import Sample
from iranlife.catalog.intake.layout.by_values.time_columns import date_in
from iranlife.catalog.intake.layout.title_phrases import year_in
from iranlife.catalog.intake.sheet import Sheet
from iranlife.schemas.calendar import split_period
from iranlife.schemas.numbers import decimal_marks

_DEEPEST = 4


def _is_data(row: list[str]) -> bool:
    """Whether it holds figures, and not only the years or ages that head columns."""
    cells = list(filter(None, row))
    numbers = [cell for cell in cells if decimal_marks(cell)]
    if run_of_ages(set(cells)) and len(set(cells)) > 0.3 * len(cells) and "0" in "".join(cells[:6]):
        return False
    return len(cells) > 1 and not all(year_in(cell) == cell for cell in numbers)


def _first_data_row(sheet: Sheet, rows: list[list[str]]) -> int | None:
    cells = Sample(sheet, sheet.first_row - 1).rows.drop("source_row")
    runs = [run_of_ages(column.drop_nulls().unique().head(400).to_list()) for column in cells]
    for number, row in enumerate(rows):
        has_age = any(cell in run for cell, run in zip(row, runs, strict=True))
        if _is_data(row) and has_age:
            return number
    for number, row in enumerate(rows[:-1]):
        if run_of_ages(set(filter(None, row))) and not _is_data(row):
            return number + 1
    dated = [
        number
        for number, row in enumerate(rows)
        if any(date_in(cell) or split_period(cell) for cell in row) and sum(map(bool, row)) > 1
    ]
    return next((number for number in dated if {number + 1, number + 2} <= set(dated)), None)


def block_above_data(sheet: Sheet, rows: list[list[str]]) -> range | None:
    """The header's rows among the sheet's first `rows`. It is empty where the data start at the top."""
    end = _first_data_row(sheet, rows)
    if end is None:
        return None
    left = min(index for row in rows[end : end + 3] for index, cell in enumerate(row) if cell)
    right = max(index for row in rows[end : end + 3] for index, cell in enumerate(row) if cell)

    def heads_columns(row: list[str]) -> bool:
        """A title or a heading is one cell at the left, and a mark such as (continued) one at the right."""
        return any(row[left + 1 : right]) or (bool(row[right]) and any(row[:right]))

    def is_centred_title(row: list[str]) -> bool:
        over_figures = [index for index, cell in enumerate(row) if cell and index > left]
        return len(over_figures) == 1 and over_figures[0] > left + 1

    first_data = end
    # Totals and headings may come before the first age, and so may a label that is centred over the table.
    while end and (_is_data(rows[end - 1]) or sum(map(bool, rows[end - 1])) < 2):
        end -= 1
    start = end
    while (
        start and end - start < _DEEPEST and heads_columns(rows[start - 1]) and not _is_data(rows[start - 1])
    ):
        if start < end and is_centred_title(rows[start - 1]):
            break
        start -= 1
    if start == end and first_data and rows[first_data - 1][right] and not _is_data(rows[first_data - 1]):
        # Only the one column of figures has a header.
        return range(first_data - 1, first_data)
    return range(start, end)
