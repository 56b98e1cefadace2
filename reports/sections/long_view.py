"""The three groups of provinces of the 1363 study, then and now."""

from iranlife.reports.charts import style
from iranlife.reports.charts.style import SEX_COLOURS, as_given, axis, data, layer
from iranlife.reports.document import Block, Chart, Points, Row, Spec, Text
from iranlife.reports.library import STUDY_1363
from iranlife.reports.scope import TOWNS_OF_1363, Scope
from iranlife.reports.warehouse_rows import distinct, grouped
from iranlife.reports.wording import Wording

_ROWS = "FROM long_view WHERE sex <> 'both' AND (recipe = $recipe OR dataset = $study)"


def _spec(say: Wording, points: list[Row]) -> Spec:
    y = style.names_axis(say, labelLimit=220) | {"sort": None}
    at = {"y": y, "x": axis(say, "e0", "axis.e0", padding=12), "color": as_given("colour")}
    tip = {"tooltip": style.tooltip(say, name="", year="d", e0=".2f", e0_low=".2f", e0_high=".2f")}
    layers = [
        layer("line", at | {"detail": {"field": "line"}}, opacity=0.3, strokeWidth=3),
        layer("point", at | tip | {"shape": as_given("shape")}, filled=True, size=70),
    ]
    source = data(points, "line name year e0 e0_low e0_high colour shape")
    return style.chart(source, layers, 20 * len(distinct(points, "line")))


def _members(scope: Scope, group: str) -> tuple[str, str]:
    members = sorted(member for member, groups in scope.groups.items() if group in distinct(groups, "area"))
    return scope.say.term("group", group), scope.say.listed(scope.names[member] for member in members)


def long_view(scope: Scope) -> list[Block]:
    say = scope.say
    rows = scope.fetch(_ROWS, recipe=scope.recipe, study=STUDY_1363)
    then = [row for row in rows if row["dataset"] == STUDY_1363]
    if not then:
        return [Text(say("long_view.none"), "note")]
    edition = [(table["dataset"], table["year"]) for table in scope.sexes if table["recipe"]]
    now = [row for row in rows if (row["dataset"], row["year"]) in edition]
    later, points, lines = grouped(now, "area", "sex"), [], []
    for row in sorted(then, key=lambda row: (row["area"], row["sex"] != "male")):
        name = say.term("group", row["area"]) + say("word.comma") + say(f"sex.{row['sex']}")
        look = {"name": name, "line": style.in_chart(say, name), "colour": SEX_COLOURS[row["sex"]]}
        points.append(row | look | {"shape": "triangle-up"})
        points += [table | look | {"shape": "circle"} for table in later[row["area"], row["sex"]]]
        latest = next(iter(later[row["area"], row["sex"]]), {})
        lines.append(latest | {"area": None, "name": name, "e0_1363": row["e0"]})
    legend = [style.entry(say("long_view.then"), style.GREY, "triangle-up")]
    legend += [style.entry(say("long_view.now", year=scope.year(row)), style.GREY) for row in now[:1]]
    source = scope.source(*then, *now)
    title = say("long_view.table_now", year=scope.year(now[0])) if now else say("long_view.table")
    note = f"{say('long_view.table_note')} {source}" if now else source
    groups = [_members(scope, group) for group in distinct(then, "area") if group != TOWNS_OF_1363]
    return [
        Text(say("long_view.intro") + (f" {say('long_view.intro_now')}" if now else "")),
        Points(groups, "facts"),
        Chart(say("long_view.chart"), _spec(say, points), legend, source),
        scope.table("long-view", title, "name e0_1363:2 e0:2 e0_low:2 e0_high:2 change:2+", lines, note),
    ]
