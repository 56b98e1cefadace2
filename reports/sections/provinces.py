"""The provinces in one year: a map, and ranks with their ranges."""

from functools import partial

from iranlife.reports.charts import style
from iranlife.reports.charts.areas import TILES, intervals, sides_legend, tile_map
from iranlife.reports.document import Block, Chart, Row, Text
from iranlife.reports.library import with_limits
from iranlife.reports.scope import Scope
from iranlife.reports.verdicts import side
from iranlife.reports.warehouse_rows import distinct

_LAYOUT = f"name {with_limits('e0', '2')} {with_limits('rank', '0')} {with_limits('from_nation', '2+')}"


def standing(scope: Scope, ranked: dict[str, Row], chosen: Row) -> list[Row]:
    """The areas of the chosen table's edition and sex, longest-lived first."""
    tables = sorted(scope.editions[chosen["edition"], chosen["sex"]], key=lambda table: -table["e0"])
    rows = (table | ranked.get(table["table_id"], {}) for table in tables)
    return [row | {"name": scope.names[row["area"]], "side": side(row, "from_nation")} for row in rows]


def _of_edition(scope: Scope, ranked: dict[str, Row], chosen: Row) -> list[Block]:
    say, rows = scope.say, standing(scope, ranked, chosen)
    if not rows:
        years = sorted(distinct((tables[0] for tables in scope.editions.values() if tables), "year"))
        return [Text(say("provinces.other_years", years=say.listed(map(say.digits, years))), "note")]
    place = scope.place(chosen) | {"members": scope.members_word()}
    del place["area"]
    source, whole = say.sentences(scope.doubts(rows), scope.source(chosen)), scope.twin(chosen, scope.whole)
    blocks: list[Block] = []
    if mapped := [row for row in rows if row["area"] in TILES]:
        spec, legend = tile_map(say, mapped, scope.names, scope.area)
        note = f"{say('provinces.map_note')} {source}"
        blocks.append(Chart(say("provinces.map", **place), spec, legend, note))
    tested = any(row.get("from_nation_low") is not None for row in rows)
    legend = sides_legend(say, "above", "below") if tested else []
    if whole:
        legend.append(style.entry(scope.names[scope.whole], style.INK, "dashes"))
    spec = intervals(say, rows, "e0", "axis.e0", whole["e0"] if whole else None, scope.area)
    note = say("provinces.ranks_note") if tested else say("provinces.untested")
    blocks.append(Chart(say("provinces.ranks", **place), spec, legend, f"{note} {source}"))
    total = [whole | {"name": scope.names[scope.whole]}] if whole else []
    note = say("provinces.table_note") if tested else say("provinces.untested")
    title = say("provinces.table", **place)
    return [*blocks, scope.table("provinces", title, _LAYOUT, total + rows, f"{note} {source}")]


def provinces(scope: Scope, ranked: dict[str, Row]) -> list[Block]:
    if not scope.members:
        return [Text(scope.say("provinces.none", area=scope.names[scope.area]), "note")]
    printed = [t for t in scope.featured if scope.editions[t["edition"], t["sex"]]] or [scope.latest]
    each = scope.choice(["edition", "sex"], partial(_of_edition, scope, ranked), printed)
    return [Text(scope.say("provinces.intro")), each]
