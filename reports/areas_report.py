"""The report on two or more areas over the years."""

from collections.abc import Sequence

from iranlife.reports.choosing import Runs
from iranlife.reports.document import Block, Report, Row, Section, Text
from iranlife.reports.downloads import Download, life_tables_file
from iranlife.reports.events import mark_events
from iranlife.reports.library import WarehouseWording, with_limits
from iranlife.reports.measures import OF_RECIPE, summaries
from iranlife.reports.sections.compared_lines import lines_chart
from iranlife.reports.sections.sources import methods, sources
from iranlife.reports.warehouse_rows import distinct
from iranlife.reports.wording import Wording
from iranlife.schemas.errors import IranlifeError, listing
from iranlife.schemas.messages import said
from iranlife.sql.connection import Database


def _followed(wording: WarehouseWording, area: str, recipe: str | None, dataset: str | None) -> list[Row]:
    """The tables that a report on this one area would follow."""
    runs = Runs(wording, area, dataset)
    chosen = runs.recipe(recipe)
    held = summaries(wording, [area], OF_RECIPE, recipe=chosen, dataset=dataset)
    sound = [table for table in held if wording.is_sound(table) and table["year"]]
    if not sound:
        raise IranlifeError(runs.why_no_table())
    tables, _ = runs.panel(sound, chosen)
    mark_events(wording, tables)
    return tables


def lines_of_areas(
    wording: WarehouseWording, areas: Sequence[str], recipe: str | None, dataset: str | None, sex: str | None
) -> dict[str, list[Row]]:
    """Each area's tables of one sex, by the area's label. Unasked, it is the first sex that all have."""
    codes = [] if isinstance(areas, str) else list(dict.fromkeys(map(wording.code_of, areas)))
    if len(codes) < 2:
        raise IranlifeError("Name two or more different areas to compare.")
    tables = {code: _followed(wording, code, recipe, dataset) for code in codes}
    held = [distinct(own, "sex") for own in tables.values()]
    shared = [one for one in ("both", "male", "female") if all(one in own for own in held)]
    if not shared or sex not in (None, *shared):
        raise IranlifeError(
            "Not all of these areas have tables for that sex. The sexes that all have are: {sexes}.",
            sexes=listing(shared) if shared else said("none"),
        )
    names = [wording.names[code] for code in codes]
    lines = {}
    for code, name in zip(codes, names, strict=True):
        label = name if names.count(name) == 1 else f"{name} ({wording.say.foreign(code)})"
        lines[label] = [table for table in tables[code] if table["sex"] == (sex or shared[0])]
    return lines


def areas_report(
    db: Database, say: Wording, areas: Sequence[str], brief: bool, **choices: str | None
) -> tuple[Report, list[Download]]:
    """`choices` are recipe, dataset and sex."""
    wording = WarehouseWording(db, say)
    lines = lines_of_areas(wording, areas, **choices)
    tables = [table for line in lines.values() for table in line]
    layout = (
        f"name year gregorian {with_limits('e0', '1')} e60:1 e65:1 q0_5_per_1000:1 q15_45_per_1000:0 grade"
    )
    note = say.sentences(say("provinces.figures_note"), wording.source(*tables))
    title = say("compare.table", sex=say(f"sex.{tables[0]['sex']}"))
    gregorian = [wording.gregorian(table) for table in tables]
    blocks: dict[str, list[Block]] = {
        "findings": [lines_chart(wording, lines), Text(say("compare.how_to_read"), "note")],
        "years": [wording.table("years", title, layout, tables, note, gregorian=gregorian)],
        "methods": methods(wording, tables, brief),
        "sources": sources(wording, tables, brief),
    }
    sections = [Section(name, say(f"section.{name}"), own) for name, own in blocks.items()]
    report = Report(say("title.areas"), say.listed(lines), sections, wording.names)
    return report, [life_tables_file(wording, tables)]
