"""Publishers' layouts. Each is a description in publishers.toml, and none has a branch in the reader."""

import re
from functools import cache, cached_property
from pathlib import Path

import polars as pl
from pydantic import Field

from iranlife.catalog.intake.layout.header_words import Heading, chosen_heading
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.refusals import Cell, Refusal
from iranlife.catalog.intake.sheet import Sheet
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.messages import said
from iranlife.schemas.settings import Settings
from iranlife.schemas.text import key, keys, plain


class Publisher(Settings):
    name: str = ""
    # It is known by these headers in one row, or by its first line, whose named groups label every row.
    headers: str = ""
    title: str = ""
    # A description may take its settings from the one with this `id`.
    id: str = ""
    like: str = ""
    refusal: str = ""
    split: bool = False
    # For each meaning, its headers. A `numbered` header, such as Deaths7, holds the seventh of the `ages`.
    columns: dict[str, str] = Field(default_factory=dict)
    numbered: dict[str, str] = Field(default_factory=dict)
    ages: str = ""
    # Titles that the sheet is read as having, where a pattern is found in its name or its first rows.
    says: dict[str, str] = Field(default_factory=dict)
    # For a header, the cells of the rows to read: `only` those, or by preference those if there are any.
    only: dict[str, str] = Field(default_factory=dict)
    prefer: dict[str, str] = Field(default_factory=dict)
    # What may follow a number.
    flags: str = ""
    # A blank cell stands for an age group that the table does not use.
    blank_is_absent: bool = False
    # Some rows come twice, once rounded.
    rounded_repeats: bool = False
    options: Options = Options()

    def heads(self, row: set[str]) -> bool:
        return bool(self.headers) and self._keys <= row

    @cached_property
    def _keys(self) -> frozenset[str]:
        return keys(self.headers)

    @cached_property
    def headings(self) -> dict[str, Heading]:
        meant = {meaning: chosen_heading(meaning, AreaIndex()) for meaning in self.columns}
        found = {
            header: meant[meaning] for meaning, headers in self.columns.items() for header in keys(headers)
        }
        for stem, measure in self.numbered.items():
            for number, age in enumerate(self.ages.split(), 1):
                found[key(f"{stem}{number}")] = Heading(labels={"measure": measure, "age": age})
        return found

    def labels(self, sheet: Sheet) -> dict[str, str]:
        found = re.fullmatch(self.title, _first_line(sheet)) if self.title else None
        return {name: text for name, text in found.groupdict().items() if text} if found else {}

    def titles(self, sheet: Sheet) -> list[str]:
        start = " ".join([sheet.file, sheet.name or "", *(cell for row in sheet.head[:3] for cell in row)])
        return [title for pattern, title in self.says.items() if re.search(pattern, start)]

    def with_options(self, given: Options) -> Options:
        """The user's options, with the publisher's where the user says nothing."""
        ours = self.options
        return given.explaining(ours.values).model_copy(
            update={"new_areas": given.new_areas or ours.new_areas}
        )


class _Publishers(Settings):
    publishers: tuple[Publisher, ...]


NO_PUBLISHER = Publisher.model_construct()


@cache
def _publishers() -> list[Publisher]:
    path = Path(__file__).with_suffix(".toml")
    listed = _Publishers.from_toml(path.read_text(encoding="utf-8"), path.name).publishers
    by_id = {one.id: one for one in listed if one.id}
    return [
        by_id[one.like].model_copy(update=one.model_dump(exclude_unset=True)) if one.like else one
        for one in listed
    ]


def _first_line(sheet: Sheet) -> str:
    row = next((row for row in sheet.head if any(row)), [])
    return plain((sheet.separator or " ").join(row).rstrip(sheet.separator))[:500]


def _split(sheet: Sheet) -> Sheet:
    width = len(sheet.head[0])
    parts = sheet.head[0][0].count(",") + 1
    labels = pl.col("c0").str.splitn(",", parts).struct
    columns = [*(labels[part] for part in range(parts)), *(pl.col(f"c{at}") for at in range(1, width))]
    return sheet.holding(
        sheet.cells.select("source_row", *(cell.alias(f"c{at}") for at, cell in enumerate(columns)))
    )


def with_publisher(sheet: Sheet) -> tuple[Sheet, Publisher]:
    """The sheet as a plain table, and its publisher's description."""
    line = _first_line(sheet)
    rows = [set(map(key, row)) for row in sheet.head]
    for publisher in _publishers():
        if (publisher.title and re.fullmatch(publisher.title, line)) or any(
            publisher.heads(row) for row in rows
        ):
            if publisher.refusal:
                raise Refusal(
                    "unsuitable-table",
                    said(
                        "{sheet} is a file of {publisher} that is not read. {refusal}",
                        sheet=sheet,
                        publisher=publisher.name,
                        refusal=publisher.refusal,
                    ),
                    [Cell(sheet.file, sheet.name)],
                    otherwise="",
                )
            return _split(sheet) if publisher.split else sheet, publisher
    return sheet, NO_PUBLISHER
