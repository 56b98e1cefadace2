"""Life expectancy over the years, beside what others have published."""

from functools import partial

from iranlife.reports.charts import style
from iranlife.reports.charts.style import SEX_COLOURS, as_given, axis, data, layer
from iranlife.reports.document import Block, Cell, Chart, Row, Spec, Text
from iranlife.reports.library import STUDY_1363
from iranlife.reports.row_origins import modelled_ages
from iranlife.reports.scope import TOWNS_OF_1363, Scope
from iranlife.reports.warehouse_rows import distinct, grouped
from iranlife.reports.wording import Wording
from iranlife.schemas.areas import NATION

_SHAPES = {"computed": "circle", "registered": "circle", "published": "square"}
_SHAPES |= {"reconstructed": "diamond", "model": "triangle-up", "estimate": "cross"}


def towns_of_1363(scope: Scope, area: str) -> list[Row]:
    """The 1363 tables of all towns, for the nation, or of the group that a province belonged to."""
    if area == NATION:
        return scope.by_area[TOWNS_OF_1363]
    groups = distinct(scope.groups[area], "area")
    return [t for g in groups if g != TOWNS_OF_1363 and g in scope.groups_of_1363 for t in scope.by_area[g]]


def publisher(scope: Scope, estimate: Row) -> str:
    return scope.titles.get(estimate["source"]) or scope.say.phrase(estimate["source"])


def _spec(say: Wording, points: list[Row], standards: list[Row]) -> Spec:
    x = axis(say, "year", "axis.year", "d", 10, padding=14, nice=False)
    x["axis"]["tickMinStep"] = 1
    y = axis(say, "e0", "axis.e0", padding=10, nice=False)
    colour = {"stroke": as_given("colour")}
    tip = style.tooltip(say, year="d", sex="", e0=".2f", kind="", source="")
    marks = {"x": x, "y": y, "shape": as_given("shape"), "fill": as_given("inside"), "tooltip": tip} | colour
    bars = {"x": x, "y": y | {"field": "e0_low"}, "y2": {"field": "e0_high"}}
    faint: Spec = {"strokeDash": style.DASHES, "opacity": 0.6}
    layers = [style.rule_at("y", s["e0"], color=SEX_COLOURS[s["sex"]], **faint) for s in standards]
    line = {"x": x, "y": y, "detail": {"field": "series"}}
    layers.append(layer("line", line | colour, only="datum.series", strokeWidth=1))
    if any(point["series"] and point["e0_low"] is not None for point in points):
        layers.append(layer("rule", bars | colour, only="datum.series"))
    if any(point["shape"] == "cross" for point in points):
        layers.append(
            layer("point", marks, only="datum.shape == 'cross'", size=40, opacity=0.6, strokeWidth=0)
        )
    layers.append(layer("point", marks, only="datum.shape != 'cross'", size=48))
    fields = "year sex e0 e0_low e0_high kind source series shape colour inside"
    return style.chart(data(points, fields), layers, 280)


def _chart(scope: Scope, area: str, tables: list[Row], estimates: list[Row]) -> list[Block]:
    say = scope.say
    uncorrected = [scope.registered[t["table_id"]] for t in tables if t["table_id"] in scope.registered]
    kinds = [(e, "estimate") for e in estimates] + [(t, "registered") for t in uncorrected]
    kinds = [(row, kind) for row, kind in kinds + [(t, scope.origin(t)) for t in tables] if row["year"]]
    if not kinds:
        return []
    points = []
    for row, kind in kinds:
        colour, series = SEX_COLOURS[row["sex"]], f"{row['dataset']}/{row['area']}/{row['sex']}"
        point = {"kind": say(f"legend.{kind}"), "sex": say(f"sex.{row['sex']}"), "shape": _SHAPES[kind]}
        point |= {"source": publisher(scope, row) if kind == "estimate" else scope.titles[row["dataset"]]}
        point |= {"colour": colour, "inside": "white" if kind == "registered" else colour}
        points.append(row | point | {"series": None if kind in ("estimate", "registered") else series})
    sexes, shown = {row["sex"] for row, _ in kinds}, {kind for _, kind in kinds}
    standards = [table for sex, table in scope.standards.items() if sex in sexes]
    legend = [style.entry(say(f"sex.{sex}"), SEX_COLOURS[sex], "line") for sex in SEX_COLOURS if sex in sexes]
    looks = {kind: (style.GREY, _SHAPES[kind], kind != "registered") for kind in _SHAPES if kind in shown}
    legend += style.legend(say, **looks) + style.legend(say, who=(style.GREY, "dashes")) * bool(standards)
    title = say("trends.chart", area=scope.names[area])
    return [Chart(title, _spec(say, points, standards), legend, say("trends.chart_note"))]


def _summary(scope: Scope, table: Row) -> Row:
    source = scope.titles[table["dataset"]]
    if table["dataset"] == STUDY_1363:
        source = scope.names[table["area"]]
    elif table["recipe"]:
        source = scope.say("word.recipe", recipe=scope.say.foreign(table["recipe"]))
    row = table | {name: table[name] and 1000 * table[name] for name in ("q0_5", "q15_45")}
    row["year"] = Cell(scope.year(table), table["year"])
    row["origin"] = scope.origin_in_words(table) + "†" * (table["table_id"] in scope.restored)
    return row | {"source": scope.say.texts.get(f"short.{table['dataset']}", source)}


def _of_area(scope: Scope, estimates: dict[str, list[Row]], chosen: Row) -> list[Block]:
    say, area = scope.say, chosen["area"]
    tables = [*towns_of_1363(scope, area), *scope.by_area[area]]
    name = scope.names[area]
    blocks = _chart(scope, area, tables, estimates[area])
    if STUDY_1363 in distinct(tables, "dataset"):
        blocks.append(Text(say("trends.caveat_1363"), "warning"))
    rows = [_summary(scope, t) for t in [*tables, *(s for s in scope.standards.values() if s not in tables)]]
    layout = "year sex e0:2 e0_low:2 e0_high:2 e60:2 q0_5:1 q15_45:1 origin source"
    computed = [table for table in tables if table["recipe"]]
    note = say.sentences(say("trends.table_note"), modelled_ages(say, computed), scope.source(*computed))
    blocks.append(scope.table("life-expectancy", say("trends.table", area=name), layout, rows, note))
    if published := grouped(estimates[area], "year", "source"):
        rows = []
        for (year, _), same in published.items():
            when, who = Cell(say.digits(year) + scope.mark(same[0]), year), publisher(scope, same[0])
            rows.append({row["sex"]: row["e0"] for row in same} | {"year": when, "source": who})
        title, layout = say("trends.published", area=name), "year male:given female:given both:given source"
        blocks.append(scope.table("published-estimates", title, layout, rows, say("trends.published_note")))
    return blocks


def trends(scope: Scope) -> list[Block]:
    of_area = partial(_of_area, scope, grouped(scope.estimates, "area"))
    return [Text(scope.say("trends.intro")), scope.choice(["area"], of_area, [scope.latest])]
