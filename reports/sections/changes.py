"""Change between two years: by province, by age, in the spread of provinces, and as excess deaths."""

from functools import partial

from iranlife.reports.charts import style
from iranlife.reports.charts.ages import contributions
from iranlife.reports.charts.areas import intervals, sides_legend
from iranlife.reports.comparisons import BROAD_AGES, Comparisons, broad_groups
from iranlife.reports.document import Block, Cell, Chart, Row, Text
from iranlife.reports.library import with_limits
from iranlife.reports.row_origins import modelled_ages
from iranlife.reports.scope import EACH_TABLE, Scope
from iranlife.reports.verdicts import side
from iranlife.schemas.areas import NATION


def span_words(scope: Scope, change: Row) -> dict[str, str]:
    first, last = (scope.say.digits(change[end]) for end in ("year_from", "year_to"))
    return {"first": first, "last": last, "sex": scope.say(f"sex.{change['sex']}")}


def tables_behind(scope: Scope, *changes: Row) -> list[Row]:
    names = [change[end] for change in changes for end in ("table_from", "table_to")]
    return [scope.by_id[name] for name in names if name in scope.by_id]


def _cautions(scope: Scope, rows: list[Row], alike: bool) -> str:
    """Where the rows' notes differ, one of them speaks for the rest: the report's own area, if it has one."""
    noted = sorted((row for row in rows if row["notes"]), key=lambda row: row["area"] != scope.area)
    note = scope.note(noted[0]) if noted else ""
    if not alike:
        note = scope.say("changes.starred", area=scope.names[noted[0]["area"]], note=note)
    return scope.say.sentences(note, scope.doubts(tables_behind(scope, *rows)))


def _of_span(scope: Scope, held: Comparisons, chosen: Row) -> list[Block]:
    say, span = scope.say, held.span_of(chosen)
    if not span:
        return [Text(say("changes.other_years"), "note")]
    alike = len({row["notes"] for row in span}) == 1
    rows: list[Row] = []
    for row in sorted(span, key=lambda row: (row["area"] != NATION, -row["change"])):
        name = scope.names[row["area"]] + "*" * bool(row["notes"] and not alike)
        rows.append(row | broad_groups(row["by_age"]) | {"name": name, "side": side(row, "change")})
    words, source = span_words(scope, rows[0]), scope.source(*tables_behind(scope, rows[0]))
    cautions = _cautions(scope, rows, alike)
    legend = sides_legend(say, "rose", "fell")
    spec = intervals(say, rows, "change", "axis.change", 0, scope.area)
    layout = f"name e0_from:2 e0_to:2 {with_limits('change', '2+')} {' '.join(f'{a}:2+' for a in BROAD_AGES)}"
    modelled = modelled_ages(say, tables_behind(scope, *rows))
    note = say.sentences(say("changes.table_note", age=rows[0]["open_age"]), modelled, cautions, source)
    chart_note = say.sentences(say("changes.chart_note"), cautions, source)
    chart = Chart(say("changes.chart", **words), spec, legend, chart_note)
    return [chart, scope.table("changes", say("changes.table", **words), layout, rows, note)]


def _by_age(scope: Scope, held: Comparisons, chosen: Row) -> list[Block]:
    say = scope.say
    change = next((row for row in held.span_of(chosen) if row["area"] == chosen["area"]), None)
    if not change:
        return []
    spec = contributions(say, change["by_age"])
    title = say("changes.by_age", area=scope.names[chosen["area"]], **span_words(scope, change))
    legend = style.legend(say, gain=(style.BLUE, "square"), loss=(style.VERMILION, "square"))
    note = say("changes.by_age_note", total=say.number(change["change"], 2, True))
    tables = tables_behind(scope, change)
    remarks = (modelled_ages(say, tables), scope.note(change), scope.doubts(tables), scope.source(*tables))
    return [Chart(title, spec, legend, say.sentences(note, *remarks))]


def _convergence(scope: Scope, held: Comparisons) -> list[Block]:
    say = scope.say
    rows = [row | {"years": say.span(row["year_from"], row["year_to"])} for row in held.convergence]
    if not rows:
        return []
    layout = "years sex spread_from:2 spread_to:2 " + with_limits("spread_change", "2+") + " verdict"
    tables = tables_behind(scope, *(held.spans[row["span"]][0] for row in rows))
    cautions = dict.fromkeys(scope.note(row) for row in held.convergence)
    note = say.sentences(say("changes.convergence_note"), *cautions, scope.source(*tables))
    return [scope.table("convergence", say("changes.convergence"), layout, rows, note)]


def _excess(scope: Scope, held: Comparisons, chosen: Row) -> list[Block]:
    say, own = scope.say, [row for row in held.excess if row["area"] == chosen["area"]]
    if not own:
        return []
    years = [Cell(say.digits(row["year"]) + "*" * bool(row["note"]), row["year"]) for row in own]
    baselines = [say.span(row["baseline_from"], row["baseline_to"]) for row in own]
    layout = f"year sex baseline deaths:0 expected_deaths:0 {with_limits('excess', '0+')} excess_percent:1+"
    remarks = dict.fromkeys(f"* {scope.note(row)}" for row in own if row["note"])
    note = " ".join([say("changes.excess_note"), *remarks, scope.source(*own)])
    title = say("changes.excess", area=scope.names[chosen["area"]])
    return [scope.table("excess-deaths", title, layout, own, note, year=years, baseline=baselines)]


def changes(scope: Scope, held: Comparisons) -> list[Block]:
    say, excess = scope.say, scope.choice(["area"], partial(_excess, scope, held), [scope.latest])
    if not (held.changes and scope.whole == NATION):
        return [Text(say("changes.none"), "note"), excess]
    printed = [table for table in scope.featured if held.span_of(table)][:1] or [scope.latest]
    return [
        Text(say("changes.intro")),
        scope.choice(["edition", "sex"], partial(_of_span, scope, held), printed),
        scope.choice(EACH_TABLE, partial(_by_age, scope, held), printed),
        *_convergence(scope, held),
        excess,
    ]
