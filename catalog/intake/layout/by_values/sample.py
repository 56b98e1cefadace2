"""The rows of a table that are looked at, and its figures by age."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import polars as pl

from iranlife.catalog.intake import limits
from iranlife.catalog.intake.layout.age_labels import run_of_ages
from iranlife.catalog.intake.layout.by_values.shapes import Profile
from iranlife.catalog.intake.layout.columns import Column
from iranlife.catalog.intake.sheet import Sheet
from iranlife.schemas.numbers import DecimalMark, decimal_marks, parse_number
from iranlife.schemas.text import unmarked

SAMPLE_ROWS = 200_000
_ROWS_AN_AGE = 24
# A column of labels, and the label of the rows to look at.
Among = tuple[Column, str] | None


def figures_in(texts: Sequence[str | None]) -> list[float | None]:
    """Near enough to show a shape. A number such as 1,234 follows the others, or else is a whole number."""
    cells = [re.sub(r" [a-z]$", "", unmarked(text or "")) for text in texts]
    marks = [decimal_marks(cell) for cell in cells]
    shown = Counter(min(both) for both in marks if len(both) == 1)
    figures: list[float | None] = []
    for cell, possible in zip(cells, marks, strict=True):
        grouping: DecimalMark = "point" if "," in cell else "comma"
        preferred = shown.most_common(1)[0][0] if shown else grouping
        figures.append(
            parse_number(cell, preferred if preferred in possible else min(possible)) if possible else None
        )
    return figures


def _starts(labels: list[str]) -> dict[str, int]:
    """Words that come just before age 1 are age 0."""
    starts = run_of_ages(labels)
    first = labels.index(min(starts, key=starts.__getitem__)) if starts else 0
    return {labels[first - 1]: 0} | starts if first and starts[labels[first]] == 1 else starts


class Sample:
    """The rows below a header. They are read only if a question is asked of them."""

    def __init__(self, sheet: Sheet, header_end: int) -> None:
        self._sheet = sheet
        self._header_end = header_end

    @cached_property
    def rows(self) -> pl.DataFrame:
        """Without titles and footnotes, which have only one cell."""
        rows = self._sheet.sample(
            self._header_end, min(SAMPLE_ROWS, limits.CELLS // 10 // len(self._sheet.head[0]))
        )
        return rows.filter(pl.sum_horizontal(pl.exclude("source_row").is_not_null()) > 1)

    def cells(self, column: Column) -> pl.Series:
        return self.rows[f"c{column.index}"]

    def labels(self, column: Column) -> list[str]:
        """Its distinct cells, in the order in which they come."""
        return self.cells(column).drop_nulls().unique(maintain_order=True).to_list()

    def distinct(self, columns: Sequence[Column]) -> int:
        """How many different rows these columns make. A merged cell holds for the blanks below it."""
        if not columns:
            return 1
        return self.rows.select(self.cells(column).forward_fill() for column in columns).n_unique()

    def _among(self, among: Among) -> pl.Series:
        if among is None:
            return pl.repeat(True, self.rows.height, eager=True)
        column, label = among
        return self.cells(column).forward_fill().eq_missing(label)

    def by_age(self, ages: Column, column: Column, among: Among = None) -> tuple[Profile, bool]:
        """A column's mean at each age, and whether its figures are whole.

        `among` picks the rows of a label.
        """
        starts = _starts(self.labels(ages))
        cells = pl.DataFrame({"age": self.cells(ages), "text": self.cells(column)})
        cells = cells.filter(self._among(among), pl.col("age").is_in(list(starts)))
        cells = cells.group_by("age", maintain_order=True).head(_ROWS_AN_AGE)
        return _profile(
            [starts[label] for label in cells["age"]], cells["age"].to_list(), cells["text"].to_list()
        )

    def across(self, columns: Sequence[Column], among: Among = None) -> tuple[Profile, bool]:
        """As `by_age`, where each column is an age."""
        starts = _starts([column.labels["age"] for column in columns])
        cells = [
            (starts[column.labels["age"]], column.labels["age"], text)
            for column in columns
            if column.labels["age"] in starts
            for text in self.cells(column).filter(self._among(among)).head(_ROWS_AN_AGE)
        ]
        return _profile(*zip(*cells, strict=True)) if cells else ({}, True)


def _profile(ages: Sequence[int], labels: Sequence[str], texts: Sequence[str | None]) -> tuple[Profile, bool]:
    found: dict[int, dict[str, list[float]]] = {}
    figures = figures_in(texts)
    for age, label, figure in zip(ages, labels, figures, strict=True):
        if figure is not None:
            found.setdefault(age, {}).setdefault(label, []).append(figure)
    # Of labels that start together, the larger figure is a subtotal.
    profile = {age: min(math.fsum(own) / len(own) for own in found[age].values()) for age in sorted(found)}
    return profile, all(figure.is_integer() for figure in figures if figure is not None)
