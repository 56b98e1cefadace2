"""The map of a province's counties, and its towns against its villages."""

from functools import partial
from typing import TYPE_CHECKING

from iranlife.reports.charts.areas import intervals
from iranlife.reports.charts.canvas import WIDE, legend
from iranlife.reports.charts.colours import GREY
from iranlife.reports.document import Block, Chart, Pair, Row, Text, View
from iranlife.reports.library import with_limits
from iranlife.reports.scope import SEXES, Scope
from iranlife.reports.warehouse_rows import distinct

if TYPE_CHECKING:
    from iranlife.reports.charts.county_map import Outlines

_OUTLINES = "FROM outlines WHERE parent = $whole ORDER BY area"
_GAPS = """FROM residence_gaps WHERE dataset = $dataset AND recipe = $recipe
    AND area IN (SELECT unnest($areas::VARCHAR[])) ORDER BY area, year"""
_SIDES = """FROM residence_life_expectancy WHERE dataset = $dataset AND recipe = $recipe AND area = $area
ORDER BY year, residence DESC"""


def _map(scope: Scope, outlines: "Outlines", credit: str, view: View) -> list[Block]:
    from iranlife.reports.charts.county_map import county_map

    say = scope.say
    every = scope.across(view.year, view.sex)
    rows = [row for row in every if row["area"] in outlines.shapes]
    if not rows:
        return [Text(say("provinces.none_then"), "note")]
    drawing = county_map(say, outlines, rows, "e0", scope.shades["e0"], scope.area)
    undrawn = say.listed(row["name"] for row in every if row not in rows)
    note = say.sentences(
        say("counties.grey") if len(rows) < len(outlines.shapes) else "",
        undrawn and say("counties.undrawn", areas=undrawn),
        scope.source(*rows),
        say("counties.outlines", credit=say.foreign(credit)),
    )
    keys = legend(say, low_trust=(GREY, "low")) if "low" in distinct(rows, "grade") else []
    title = say("counties.map", area=scope.names[scope.whole], **scope.when(rows[0]))
    fields = f"area year sex {with_limits('e0', '1')} grade"
    return [Chart("county-map", title, [drawing], fields, keys, note)]


def counties(scope: Scope) -> list[Block]:
    held = scope.fetch(_OUTLINES, whole=scope.whole)
    if sum(row["area"] in scope.members for row in held) < 2:
        return []
    # Only a warehouse with outlines needs the library behind this.
    from iranlife.reports.charts.county_map import on_page

    geometries = {row["area"]: row["geometry"] for row in held}
    names = {area: scope.names.get(area) or area.rpartition("/")[2] for area in geometries}
    outlines = on_page(geometries, names, WIDE)
    return [scope.choice("year sex", partial(_map, scope, outlines, held[0]["credit"]))]


def _side(row: Row) -> int:
    """Whether the limits of a gap lie above nought, or below."""
    if row["difference_low"] is None:
        return 0
    return int(row["difference_low"] > 0) - int(row["difference_high"] < 0)


def _residence(scope: Scope, sides: list[Row], gaps: list[Row], view: View) -> list[Block]:
    say = scope.say
    gaps = [
        row | {"name": scope.names[row["area"]], "side": _side(row)}
        for row in gaps
        if row["year"] == view.year
    ]
    own = sorted((row for row in gaps if row["area"] == scope.area), key=lambda row: SEXES.index(row["sex"]))
    if not own:
        return [Text(say("counties.no_residence"), "note")]
    shown = next((row for row in own if row["sex"] == view.sex), own[0])
    table = scope.at(scope.area, view.year, shown["sex"]) or scope.lead
    sides = sorted(
        (row for row in sides if row["year"] == view.year), key=lambda row: SEXES.index(row["sex"])
    )
    for row in sides:
        row |= {
            "name": say(f"counties.{row['residence']}", sex=say.term("sex", row["sex"])),
            "side": 1 if row["residence"] == "urban" else -1,
        }
    title = say("counties.residence", area=scope.names[scope.area], year=scope.year(table))
    fields = f"name year {with_limits('e0', '1')}"
    charts: list[Block] = [
        Chart("residence", title, intervals(say, sides, "e0"), fields, [], scope.source(table))
    ]
    parts = [row for row in gaps if row["area"] != scope.area and row["sex"] == shown["sex"]]
    if parts:
        parts.sort(key=lambda row: -row["difference"])
        drawings = intervals(say, parts, "difference", rule=0, signed=True)
        fields = f"area year sex {with_limits('difference', '1+')}"
        title = say("counties.gaps", **scope.when(table))
        charts.append(Chart("residence-gaps", title, drawings, fields, [], say("counties.gaps_note")))
    layout = f"sex e0_urban:1 e0_rural:1 {with_limits('difference', '1+')}"
    gap_table = scope.table("residence-gap", say("counties.gap", year=scope.year(table)), layout, own, "")
    return [Pair([Pair([charts[0], gap_table], "stack"), *charts[1:]]), Text(scope.note(shown), "note")]


def residence(scope: Scope) -> list[Block]:
    run = {"dataset": scope.lead["dataset"], "recipe": scope.lead["recipe"]}
    gaps = scope.fetch(_GAPS, areas=[scope.area, *scope.parts], **run)
    if scope.area not in distinct(gaps, "area"):
        return []
    sides = scope.fetch(_SIDES, area=scope.area, **run)
    return [scope.choice("year sex", partial(_residence, scope, sides, gaps))]
