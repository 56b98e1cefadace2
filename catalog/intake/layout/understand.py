"""The steps from a table's header and titles to what it holds, in order."""

from iranlife.catalog.intake.layout.column_labels import settle_labels
from iranlife.catalog.intake.layout.key_columns import settle_keys
from iranlife.catalog.intake.layout.measure_columns import settle_measures
from iranlife.catalog.intake.layout.table import Table
from iranlife.catalog.intake.layout.title_phrases import Statement
from iranlife.catalog.intake.layout.titles import (
    column_statements,
    stated_labels,
    title_statements,
    titles_of,
    with_english_months,
    without_lone_date,
)
from iranlife.catalog.intake.layout.unread_columns import require_harmless_columns
from iranlife.catalog.intake.refusals import Refusal
from iranlife.catalog.intake.vocabulary import LIFE
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.messages import said


def _settle_stated(table: Table, stated: dict[str, str]) -> None:
    """A title or a name speaks only where the table itself does not."""
    present = {*table.layout.keys, *(name for column in table.layout.values for name in column.labels)}
    if "area" in present or table.area_levels not in ([], ["county"]):
        present |= {"area", "country"}
    table.stated = {name: text for name, text in stated.items() if name not in present}


def understand(table: Table, areas: AreaIndex, above: list[Statement], for_table: bool) -> Table:
    """`above` is what was said of the table above this one. `for_table` is true where nothing is stored."""
    sheet = table.sheet
    layout = table.layout
    options = table.options
    if options.kind == "records" and any(column.measure for column in layout.values) and table.several:
        # The population that comes with a list of deaths.
        options = table.options = options.model_copy(update={"kind": None})
    if options.kind == "areas":
        table.kind = "areas"
        return table
    settle_keys(table)
    stated = stated_labels(sheet, layout, options, areas, table.several)
    _settle_stated(table, stated | table.publisher.labels(sheet))
    headings = [*table.publisher.titles(sheet), *titles_of(layout)]
    if layout.foreign:
        headings = list(map(with_english_months, headings))
        if layout.values and all(column.measure in LIFE for column in layout.values):
            headings = list(map(without_lone_date, headings))
    # The name of a workbook's sheet is a title too. That of a file, in a zip or not, is too often a mere
    # name.
    all_titles = list(headings)
    if sheet.name and not sheet.separator and sheet.first_row:
        all_titles.append(sheet.name.rpartition("/")[2])
    table.statements = title_statements(all_titles, areas, above)
    settle_measures(table, headings, areas, for_table)
    table.statements = column_statements(layout, areas) + table.statements
    settle_labels(table)
    if table.kind != "records":
        require_harmless_columns(table)
    part = {"age_months", "age_days", "day"} & set(layout.keys)
    if part and table.kind != "records":
        raise Refusal(
            "ages-not-in-years",
            said(
                "{sheet}: {column!r} suits individual deaths. A table needs ages in years.",
                sheet=sheet,
                column=layout.keys[min(part)].name,
            ),
            table.cells_of(layout.keys[min(part)]),
            [table.leaving_out(layout.keys[min(part)])],
        )
    return table
