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
    say = scope.say
    return {
        "first": say.digits(change["year_from"]),
        "last": say.digits(change["year_to"]),
        "sex": say(f"sex.{change['sex']}"),
    }


def tables_behind(scope: Scope, *changes: Row) -> list[Row]:
    names = [change[end] for change in changes for end in ("table_from", "table_to")]
    return [scope.by_id[name] for name in names if name in scope.by_id]


def _source(scope: Scope, *changes: Row) -> str:
    return scope.source(*tables_behind(scope, *changes))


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
    rows: list[Row] = [
        row
        | broad_groups(row["by_age"])
        | {
            "name": scope.names[row["area"]] + "*" * bool(row["notes"] and not alike),
            "side": side(row, "change"),
        }
        for row in sorted(span, key=lambda row: (row["area"] != NATION, -row["change"]))
    ]
    words, source = span_words(scope, rows[0]), _source(scope, rows[0])
    cautions = _cautions(scope, rows, alike)
    legend = sides_legend(say, "legend.rose", "legend.unsure", "legend.fell")
    spec = intervals(say, rows, "change", "axis.change", 0, scope.area)
    layout = "name e0_from:2 e0_to:2 change:2+ change_low:2+ change_high:2+ " + " ".join(
        f"{a}:2+" for a in BROAD_AGES
    )
    modelled = modelled_ages(say, tables_behind(scope, *rows))
    note = say.sentences(say("changes.table_note", age=rows[0]["open_age"]), modelled, cautions, source)
    return [
        Chart(
            say("changes.chart", **words),
            spec,
            legend,
            say.sentences(say("changes.chart_note"), cautions, source),
        ),
        scope.table("changes", say("changes.table", **words), layout, rows, note),
    ]


def _by_age(scope: Scope, held: Comparisons, chosen: Row) -> list[Block]:
    say = scope.say
    change = next((row for row in held.span_of(chosen) if row["area"] == chosen["area"]), None)
    if not change:
        return []
    spec = contributions(say, change["by_age"])
    title = say("changes.by_age", area=scope.names[chosen["area"]], **span_words(scope, change))
    legend = [
        style.entry(say("legend.gain"), style.BLUE, "square"),
        style.entry(say("legend.loss"), style.VERMILION, "square"),
    ]
    note = say("changes.by_age_note", total=say.number(change["change"], 2, True))
    tables = tables_behind(scope, change)
    remarks = (modelled_ages(say, tables), scope.note(change), scope.doubts(tables), scope.source(*tables))
    return [Chart(title, spec, legend, say.sentences(note, *remarks))]


def _convergence(scope: Scope, held: Comparisons) -> list[Block]:
    say = scope.say
    rows: list[Row] = [
        row
        | {
            "years": say("word.span", first=row["year_from"], last=row["year_to"]),
            "sex": say(f"sex.{row['sex']}"),
        }
        | {"verdict": say.term("verdict", row["verdict"])}
        for row in held.convergence
    ]
    if not rows:
        return []
    layout = "years sex spread_from:2 spread_to:2 " + with_limits("spread_change", "2+") + " verdict"
    firsts = [held.spans[row["span"]][0] for row in rows]
    cautions = dict.fromkeys(scope.note(row) for row in held.convergence)
    note = say.sentences(say("changes.convergence_note"), *cautions, _source(scope, *firsts))
    return [scope.table("convergence", say("changes.convergence"), layout, rows, note)]


def _excess(scope: Scope, held: Comparisons, chosen: Row) -> list[Block]:
    say, own = scope.say, [row for row in held.excess if row["area"] == chosen["area"]]
    if not own:
        return []
    rows: list[Row] = [
        row
        | {"year": Cell(say.digits(row["year"]) + "*" * bool(row["note"]), row["year"])}
        | {"sex": say(f"sex.{row['sex']}"), "baseline": baseline(scope, row)}
        for row in own
    ]
    layout = f"year sex baseline deaths:0 expected_deaths:0 {with_limits('excess', '0+')} excess_percent:1+"
    remarks = dict.fromkeys(f"* {scope.note(row)}" for row in own if row["note"])
    note = " ".join([say("changes.excess_note"), *remarks, scope.source(*own)])
    return [
        scope.table(
            "excess-deaths", say("changes.excess", area=scope.names[chosen["area"]]), layout, rows, note
        )
    ]


def baseline(scope: Scope, excess: Row) -> str:
    first, last = excess["baseline_from"], excess["baseline_to"]
    return scope.say.digits(first) if first == last else scope.say("word.span", first=first, last=last)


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
