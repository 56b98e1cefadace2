"""From 1363 to today: the area's tables from every source, beside what others have published."""

from functools import partial

from iranlife.reports.charts import years
from iranlife.reports.charts.areas import intervals
from iranlife.reports.charts.canvas import HALF, WIDE, entry, legend
from iranlife.reports.charts.colours import BLUE, GREY, OF_SEX
from iranlife.reports.charts.lines import Line
from iranlife.reports.document import Block, Chart, LegendEntry, Pair, Points, Row, Text
from iranlife.reports.library import STUDY_1363, with_limits
from iranlife.reports.row_notes import modelled_ages
from iranlife.reports.scope import SEXES, TOWNS_OF_1363, Scope
from iranlife.reports.warehouse_rows import distinct, grouped
from iranlife.schemas.areas import NATION

_SHAPES = {"computed": "circle", "published": "square", "reconstructed": "diamond", "model": "triangle"}
_SHAPES |= {"estimate": "cross"}
_ESTIMATES = """SELECT *, NULL AS recipe, ex AS e0, ex_low AS e0_low, ex_high AS e0_high
FROM published_life_expectancy WHERE area = $area AND age = 0 AND ex IS NOT NULL
ORDER BY year, source, sex DESC"""
# Its figures are one series, so they are joined.
UN_SERIES = "United Nations, World Population Prospects 2019"
_RESTORED = """SELECT table_id FROM life_tables
WHERE age = 0 AND list_contains(json_extract_string(notes, '$[*].code'), 'ex-restored')"""
_GROUPS = """SELECT area, sex, year, dataset, recipe, origin, e0, e0_low, e0_high FROM group_life_expectancy
WHERE dataset = $dataset AND recipe = $recipe AND year = $year"""


def _publisher(scope: Scope, estimate: Row) -> str:
    return scope.titles.get(estimate["source"]) or scope.say.phrase(estimate["source"])


def _source(scope: Scope, table: Row) -> str:
    title = table["name"] if table["dataset"] == STUDY_1363 else scope.titles[table["dataset"]]
    return scope.say.texts.get(f"short.{table['dataset']}") or str(title)


def _legend(scope: Scope, sexes: set[str], kinds: list[str], with_standards: bool) -> list[LegendEntry]:
    say = scope.say
    keys = [entry(say, say(f"sex.{sex}"), OF_SEX[sex], "line") for sex in reversed(SEXES) if sex in sexes]
    keys += legend(say, **{kind: (GREY, shape) for kind, shape in _SHAPES.items() if kind in kinds})
    if with_standards:
        keys += legend(say, who=(GREY, "dashes"))
    return keys


def _runs_by_sex(scope: Scope) -> dict[str, list[Row]]:
    """The area's tables over the years, for each sex that has more than one."""
    runs = {sex: scope.line(scope.area, scope.shown._replace(sex=sex, measure="e0")) for sex in SEXES}
    return {sex: rows for sex, rows in runs.items() if len(rows) > 1}


def long_view_chart(scope: Scope) -> list[Block]:
    say = scope.say
    runs = _runs_by_sex(scope)
    single = [table for table in scope.run if table["sex"] not in runs]

    def point(row: Row, kind: str, source: str) -> Row:
        return row | {"shape": _SHAPES[kind], "origin": kind, "kind": say(f"legend.{kind}"), "source": source}

    def of_table(table: Row) -> Row:
        return point(table, scope.origin(table), _source(scope, table))

    estimates = scope.fetch(_ESTIMATES, area=scope.area)
    others = [
        point(row, "estimate", _publisher(scope, row)) for row in estimates if row["source"] != UN_SERIES
    ]
    of_un = [
        point(row, "estimate", _publisher(scope, row)) for row in estimates if row["source"] == UN_SERIES
    ]
    dated = [table for table in scope.history if table["year"]]
    others += [of_table(table) for table in [*dated, *single] if table["year"]]
    if not others:
        return []
    for sex in runs:
        provisional = scope.provisional(scope.area, scope.shown._replace(sex=sex, measure="e0"))
        others += [point(row, "model", say("legend.provisional")) for row in provisional]
    lines = [Line("", OF_SEX[sex], rows) for sex, rows in grouped(of_un, "sex").items()]
    for sex, rows in runs.items():
        lines.append(Line("", OF_SEX[sex], list(map(of_table, rows)), main=True, shape="dot"))
    sexes = {*runs, *distinct(others, "sex")}
    kinds = distinct(others, "origin")
    standards = [table for sex, table in scope.standards.items() if sex in sexes]
    keys = _legend(scope, sexes, kinds, with_standards=bool(standards))
    if of_un:
        keys += legend(say, un=(GREY, "thin"))
    draw = partial(years.long_view, say, lines, others, standards)
    title = say("trends.chart", area=scope.names[scope.area])
    caveat = say("trends.caveat_1363") if STUDY_1363 in distinct(dated, "dataset") else ""
    credit = say("trends.published_where") if "estimate" in kinds else ""
    note = say.sentences(
        say("trends.sources_differ"),
        say("trends.un") if of_un else "",
        caveat,
        scope.source(*scope.run, *dated, *standards),
        credit,
    )
    fields = f"year sex kind source {with_limits('e0', '1')}"
    return [
        Chart("long-view", title, [draw(WIDE)], fields, keys, note, [draw(HALF)], about={"area": scope.area})
    ]


def _tables(scope: Scope) -> list[Block]:
    say = scope.say
    name = scope.names[scope.area]
    restored = scope.db.column(_RESTORED)
    tables = sorted([*scope.history, *scope.run[-3:]], key=lambda table: table["year"] or 0)
    standards = [table for table in scope.standards.values() if table not in tables]
    rows = []
    for table in [*tables, *standards]:
        origin = scope.origin_in_words(table)
        if table["table_id"] in restored:
            origin += "†"
        rows.append(table | {"year": scope.year(table), "source": _source(scope, table), "origin": origin})
    layout = f"year sex {with_limits('e0', '1')} e60:1 q0_5_per_1000:1 q15_45_per_1000:0 origin source"
    computed = [table for table in tables if table["recipe"]]
    recovered = map(
        scope.caveats, distinct((t for t in tables if scope.origin(t) == "reconstructed"), "dataset")
    )
    note = say.sentences(
        say("trends.table_note"), *recovered, modelled_ages(say, computed), scope.source(*computed)
    )
    blocks: list[Block] = [scope.table("life-expectancy", say("trends.table", area=name), layout, rows, note)]
    rows = [
        {row["sex"]: row["e0"] for row in same}
        | {
            "area": scope.area,
            "year": say.digits(year) + scope.mark(same[0]),
            "source": _publisher(scope, same[0]),
        }
        for (year, _), same in grouped(scope.fetch(_ESTIMATES, area=scope.area), "year", "source").items()
    ]
    if rows:
        title = say("trends.published", area=name)
        layout = "year male:given female:given both:given source"
        blocks.append(scope.table("published-estimates", title, layout, rows, say("trends.published_note")))
    return blocks


def _groups_chart(scope: Scope, then: list[Row], rows: list[Row]) -> Chart:
    """Today's figures beside those of 1363 or, where there are none, those of 1363 alone."""
    say = scope.say
    later = [row for row in rows if row["recipe"]]
    fields = "name e0_1363:1 "
    if later:
        keys = [
            entry(say, say("long_view.then"), GREY, filled=False),
            entry(say, say("long_view.now", year=scope.year(later[0])), BLUE),
        ]
        drawings = intervals(say, later, "e0", beside="e0_1363")
        note = say.sentences(say("long_view.intro_now"), scope.source(*then, *later))
        fields += with_limits("e0", "1")
    else:
        keys = [entry(say, say("long_view.then"), BLUE)]
        drawings = intervals(say, rows, "e0")
        note = say.sentences(scope.source(*then))
    return Chart("groups-of-1363", say("long_view.chart"), drawings, fields, keys, note)


def _groups(scope: Scope) -> list[Block]:
    """The three groups of provinces of the 1363 study, then and now."""
    say = scope.say
    then = [table for area in scope.groups_of_1363 for table in scope.by_area[area]]
    if scope.area != NATION or not then:
        return []
    now = grouped(
        scope.fetch(_GROUPS, **{key: scope.lead[key] for key in ("dataset", "recipe", "year")}), "area", "sex"
    )
    rows = []
    for table in then:
        today = now[table["area"], table["sex"]]
        row = today[0] if today else table
        name = say.term("group", table["area"]) + say("word.comma") + say(f"sex.{table['sex']}")
        rows.append(row | {"e0_1363": table["e0"], "area": None, "name": name})
    chart = _groups_chart(scope, then, rows)
    members = grouped(scope.fetch("SELECT area, member FROM area_groups ORDER BY member"), "area")
    listed = [
        (say.term("group", group), say.listed(scope.names[row["member"]] for row in members[group]))
        for group in scope.groups_of_1363
        if group != TOWNS_OF_1363
    ]
    return [Pair([chart, Pair([Text(say("long_view.intro")), Points(listed, "facts")], "stack")])]


def long_view(scope: Scope) -> list[Block]:
    if not scope.history:
        return []
    # With a single year, the chart is on the first page.
    chart = []
    if len(scope.line(scope.area, scope.shown)) > 1:
        chart = long_view_chart(scope)
    if chart and scope.brief:
        return chart
    return [*chart, *_groups(scope), *_tables(scope)]
