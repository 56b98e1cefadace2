"""Columns that lay a field across the sheet, such as a column for each sex or year."""

import re
from dataclasses import replace

from iranlife.catalog.intake.layout.columns import Column, Layout
from iranlife.catalog.intake.layout.header_words import Heading
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.refusals import Refusal, Remedy
from iranlife.catalog.intake.vocabulary import AREA_FIELDS
from iranlife.schemas.errors import listing
from iranlife.schemas.kinds import COUNTED
from iranlife.schemas.messages import said
from iranlife.schemas.sexes import SEX_WORDS
from iranlife.schemas.text import key

_OTHER_DEATHS = re.compile(
    r"(?i)(?!.*(\brat(e|io)|%|percent|factor|نرخ|میزان|درصد))(?=.*(deaths|regist|فوت|مرگ|ثبت))"
    r".*(correct|adjust|\blate\b|delay|تصحیح|تعدیل|معوق|ت[اأ]خیر)"
)


def _settle_months(layout: Layout) -> None:
    """A month over the population alone is that of a census, and leaves the deaths those of a year."""
    dated = [column for column in layout.values if "month" in column.labels]
    one_month = len({column.labels["month"] for column in dated}) == 1
    if one_month and len(dated) < len(layout.values) and all(c.measure == "population" for c in dated):
        for column in dated:
            labels = {name: text for name, text in column.labels.items() if name != "month"}
            undated = replace(column, heading=Heading(None, labels, column.scale))
            layout.values[layout.values.index(column)] = undated


def _note_rivals(table: Table) -> None:
    """An unread column of counts may be the one that the user means, or a part that must be added."""
    if table.kind != "counts":
        return
    for column in table.layout.unread:
        if column.heading is None and column.numeric and _OTHER_DEATHS.search(column.header):
            table.notes.append(
                said(
                    "{sheet}: {column!r} seems to hold other deaths, and is left out. If you want it, give "
                    "--column '{column}=deaths'. The first column of deaths must then be ignored, or be "
                    "given the same meaning if the two add up.",
                    sheet=table.sheet,
                    column=column.name,
                )
            )


def _mark_added_columns(table: Table) -> None:
    """Columns that the user gives one meaning add up, as current and late registrations do."""
    values = table.layout.values
    named = {column.index for name in table.options.columns for column in table.layout.named(name)}
    chosen = [column for column in values if column.index in named]
    added = [c for c in chosen if sum(other.labels == c.labels for other in chosen) > 1]
    table.layout.values = [c.relabelled(detail=c.name) if c in added else c for c in values]


def _with_total_labels(column: Column, values: list[Column]) -> Column:
    """Where other columns of its measure have a label, such as a sex, one without it is their total."""
    fields = {name for other in values if other.measure == column.measure for name in other.labels}
    lacking = fields - {*column.labels, "unknown", "measure"}
    labels = column.labels | dict.fromkeys(lacking, "unknown" if "unknown" in column.labels else "total")
    labels.pop("unknown", None)
    return replace(column, heading=Heading(None, labels, column.scale))


def _keep_distinct_columns(table: Table) -> None:
    kept: list[Column] = []
    for column in table.layout.values:
        twin = next((other for other in kept if other.labels == column.labels), None)
        if twin is None:
            kept.append(column)
        elif table.kind == "counts" and column.measure not in COUNTED:
            table.layout.unread.append(column.as_key("ignore"))
        else:
            raise Refusal(
                "same-columns",
                said(
                    "{sheet}: {first!r} and {column!r} seem to hold the same thing.",
                    sheet=table.sheet,
                    first=twin.name,
                    column=column.name,
                ),
                table.cells_of(twin, column),
                [table.leaving_out(column), table.leaving_out(twin)],
            )
    table.layout.values = kept


def _require_no_key_across(table: Table, across: set[str]) -> None:
    keyed = {"area" if role in AREA_FIELDS else role for role in table.layout.keys}
    for column in table.layout.values:
        if set(column.labels) & across & keyed:
            raise Refusal(
                "same-columns",
                said(
                    "{sheet}: {column!r} conflicts with a key column.", sheet=table.sheet, column=column.name
                ),
                table.cells_of(column),
                [table.leaving_out(column)],
            )


def _as_a_lacking_column(table: Table, column: Column) -> list[Remedy]:
    """It may be the figures of the sex that its neighbours lack."""
    sexes = {SEX_WORDS.get(key(other.labels.get("sex", ""))) for other in table.layout.values}
    nearest = min(table.layout.values, key=lambda other: abs(other.index - column.index))
    lacking = {"male", "female"} - sexes
    meanings = [nearest.relabelled(sex=sex).meaning_as() for sex in lacking if len(lacking) == 1]
    return [table.reading_as(said("If it holds {meaning}", meaning=one), column, one) for one in meanings]


def _require_no_stray_column(table: Table, across: set[str]) -> None:
    first = min(column.index for column in table.layout.values)
    for column in table.layout.unread:
        # Beside a life table's own columns, or counts that their values have shown, others are to be
        # expected.
        expected = table.layout.foreign and any(
            one.shown or one.measure == "lx" for one in table.layout.values
        )
        if (
            column.header
            and not column.heading
            and column.numeric
            and column.index >= first - 1
            and not expected
        ):
            raise Refusal(
                "unread-column",
                said(
                    "{sheet}: {column!r} stands among columns by {fields} but is not understood.",
                    sheet=table.sheet,
                    column=column.name,
                    fields=listing(sorted(across)),
                ),
                table.cells_of(column),
                [*_as_a_lacking_column(table, column), table.leaving_out(column)],
            )


def settle_labels(table: Table) -> None:
    """Give each column of figures a full set of labels, unlike that of any other."""
    layout = table.layout
    _settle_months(layout)
    _mark_added_columns(table)
    layout.values = [_with_total_labels(column, layout.values) for column in layout.values]
    _keep_distinct_columns(table)
    across = {name for column in layout.values for name in column.labels} - {"measure", "series"}
    if across:
        _require_no_key_across(table, across)
        _require_no_stray_column(table, across)
    _note_rivals(table)
