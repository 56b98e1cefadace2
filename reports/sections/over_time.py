"""Every area through the years: a panel each, a heat map, and a map of each year."""

from functools import partial

from iranlife.reports.charts.areas import heat_map
from iranlife.reports.charts.canvas import HALF, WIDE, entry, legend
from iranlife.reports.charts.colours import BLUE, GREY, SOFT
from iranlife.reports.charts.maps import small_map
from iranlife.reports.charts.years import Line, multiples
from iranlife.reports.document import Block, Chart, Row, Text, View
from iranlife.reports.library import with_limits
from iranlife.reports.scope import MEASURES
from iranlife.reports.sections.findings import span_words
from iranlife.reports.sections.provinces import measure_note, titled
from iranlife.reports.subject import Subject
from iranlife.reports.warehouse_rows import distinct

_MOST_MAPS = 12


def _mean(rows: list[Row], field: str) -> float:
    return float(sum(row[field] for row in rows) / len(rows))


def _charts(subject: Subject, view: View) -> list[Block]:
    scope, say, measure = subject.scope, subject.scope.say, view.measure
    whole = scope.line(scope.area, view)
    parts = [rows for area in scope.parts if (rows := scope.line(area, view))]
    rows = [row for line in parts for row in line]
    if len(years := sorted(distinct(rows, "year"))) < 2:
        return []
    parts.sort(key=lambda line: _mean(line, measure), reverse=MEASURES[measure])
    shown, shades = subject.ends(parts), scope.shades[measure]
    fields, low = f"area year sex {with_limits(measure, '1')} grade", any(r["grade"] == "low" for r in rows)
    source = say.sentences(measure_note(scope, view, rows), scope.source(*rows))
    note = say.sentences(
        say("over_time.order"), say("provinces.ends_only") * (len(shown) < len(parts)), source
    )

    panels = multiples(say, [Line(line[0]["name"], BLUE, line, True) for line in shown], whole, measure)
    keys = legend(say, limits=(BLUE, "band")) * (rows[0].get(f"{measure}_low") is not None)
    keys += [
        entry(say, scope.names[scope.area], SOFT, "line"),
        *legend(say, low_trust=(BLUE, "circle", False)) * low,
    ]
    title = partial(titled, scope, view=view, table=rows[0])
    blocks: list[Block] = [Chart("panels", title("over_time.panels"), panels, fields, keys, note, across=5)]

    draw = partial(
        heat_map, say, [(line[0]["name"], line) for line in [whole, *shown] if line], measure, shades
    )
    keys = legend(say, low_trust=(GREY, "low")) * low
    blocks.append(Chart("heat-map", title("over_time.heat"), draw(WIDE), fields, keys, note, draw(HALF)))
    if scope.is_mapped:
        maps = [
            small_map(say, scope.across(y, view.sex, measure), measure, shades, 114)
            for y in years[-_MOST_MAPS:]
        ]
        note = say.sentences(say("over_time.same_colours"), say("provinces.outlines"), source)
        blocks.append(Chart("maps", title("over_time.maps"), maps, fields, keys, note, across=6))
    return blocks


def _convergence(subject: Subject, view: View) -> list[Block]:
    scope = subject.scope
    say = scope.say
    blocks = []
    for row in subject.compared.convergence[view.sex]:
        spreads = {
            end: say.number(row[f"spread_{name}"]) for end, name in (("before", "from"), ("after", "to"))
        }
        words = span_words(scope, row) | spreads | {"members": say(f"word.{scope.members_are}")}
        said = say(f"over_time.{row['verdict'].replace(' ', '_')}", **words)
        blocks.append(Text(say.sentences(said, scope.note(row))))
    return list(blocks)


def over_time(subject: Subject) -> list[Block]:
    scope = subject.scope
    if not any(len(scope.line(area, scope.shown)) > 1 for area in scope.parts):
        return []
    return [
        scope.choice("sex", partial(_convergence, subject)),
        scope.choice("sex measure", partial(_charts, subject)),
    ]
