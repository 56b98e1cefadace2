"""The first page: the latest figure, a map, the findings, the trend and one line of caution."""

from functools import partial

from iranlife.reports.charts.canvas import HALF, WIDE, legend
from iranlife.reports.charts.colours import GREY, OF_SEX
from iranlife.reports.charts.lines import Line, line_legend, over_years
from iranlife.reports.charts.maps import MAP, OUTLINES, province_map
from iranlife.reports.document import Block, Chart, Pair, Place, Row, Text, View
from iranlife.reports.events import events_note
from iranlife.reports.library import with_limits
from iranlife.reports.scope import SEXES, Scope
from iranlife.reports.sections.findings import headlines, latest_figure
from iranlife.reports.sections.long_view import long_view_chart
from iranlife.reports.sections.provinces import FIRST_PAGE_LINES, measure_note, ranking, standing, titled
from iranlife.reports.subject import Subject
from iranlife.schemas.areas import NATION


def _what_was_corrected(scope: Scope) -> str:
    """Figures are called corrected only as far as these very tables were."""
    say = scope.say
    lead = scope.lead
    shown = [table for table in scope.panel if table["area"] in (scope.area, *scope.members)]
    if not any(table["corrected"] for table in shown):
        return say("findings.not_corrected" if lead["corrected"] is False else "findings.not_a_forecast")
    if exceptions := scope.uncorrected(shown):
        return say.sentences(say("findings.partly_corrected", tables=exceptions), scope.too_narrow(lead))
    return scope.too_narrow(lead) or say("findings.estimates")


def cautions(scope: Scope, found: list[Row]) -> list[str]:
    """The gravest first. It stands on the first page, and the others with the methods."""
    say = scope.say
    lead = scope.lead
    said = []
    if scope.origin(lead) == "model":
        said.append(say("findings.modelled"))
    if any(row["severity"] == "error" and row["area"] == scope.area for row in found):
        said.append(say("findings.errors"))
    if lead["recipe"] == "registered":
        said.append(say("findings.uncorrected"))
    elif not said or scope.uncorrected(scope.followed):
        said.append(_what_was_corrected(scope))
    left_out = sorted({dataset for dataset, recipe in scope.unstable if recipe == scope.recipe})
    if left_out:
        said.append(say("findings.unstable", datasets=say.listed(map(say.foreign, left_out))))
    same_year = {table["dataset"] for table in scope.own if table["recipe"] and table["year"] == lead["year"]}
    if rivals := same_year - {lead["dataset"]}:
        names = scope.quoted_titles({"dataset": name} for name in sorted(rivals))
        option = say.ltr("--dataset")
        said.append(say("findings.rivals", year=scope.year(lead), datasets=names, option=option))
    return said


def _places(scope: Scope, rows: list[Row], measure: str) -> list[Place]:
    """In the order of the alphabet."""
    figures = scope.say.numbers([row[measure] for row in rows], scope.measures[measure].places)
    places = {}
    for row, figure in zip(rows, figures, strict=True):
        places[row["area"]] = Place(row["area"], row["name"], figure, row["linked"])
    return [places[area] for area in scope.members if area in places]


def _map(subject: Subject, view: View) -> list[Block]:
    scope = subject.scope
    say = scope.say
    rows = [row for row in standing(subject, view) if row["area"] in OUTLINES]
    if not rows:
        return [Text(say("provinces.none_then"), "note")]
    for row in rows:
        row["linked"] = row["area"] in subject.profiled_parts
        row["chosen"] = row["area"] == scope.area
    shades = scope.shades[view.measure]
    drawing = province_map(say, rows, view.measure, shades, scope.names, WIDE if scope.alone else MAP)
    grades = {row["grade"] for row in rows}
    keys = legend(say, **{f"{grade}_trust": (GREY, grade) for grade in ("medium", "low") if grade in grades})
    fields = f"area year sex {with_limits(view.measure, str(shades.places))} {with_limits('rank', '0')} grade"
    # On the first page, the source stands under the trend.
    source = scope.source(*rows) if scope.alone else scope.data_cautions(rows)
    note = say.sentences(measure_note(scope, view, rows), source, say("provinces.outlines"))
    key = "provinces.map_in_pandemic" if rows[0]["in_pandemic"] else "provinces.map_of"
    title = titled(scope, key, view, rows[0])
    return [Chart("map", title, [drawing], fields, keys, note, places=_places(scope, rows, view.measure))]


def _trend(scope: Scope, view: View) -> list[Block]:
    say = scope.say
    own = scope.line(scope.area, view)
    if not own:
        return []
    lines = []
    for sex in reversed(SEXES):
        of_sex = view._replace(sex=sex)
        label = say(f"sex.{sex}")
        if rows := scope.line(scope.area, of_sex):
            lines.append(Line(label, OF_SEX[sex], rows, main=sex == view.sex))
        if rows := scope.provisional(scope.area, of_sex):
            lines.append(Line(label, OF_SEX[sex], rows, main=sex == view.sex, provisional=True))
    places = scope.measures[view.measure].places
    draw = partial(over_years, say, lines, view.measure, places=places)
    title = say("trends.of_area", measure=say(f"measure.{view.measure}"), area=scope.names[scope.area])
    keys = line_legend(say, lines, view.measure)
    fields = f"area year sex origin {with_limits(view.measure, str(places))} grade event"
    modelled = say("trends.provisional") if scope.provisional(scope.area, view) else ""
    note = say.sentences(
        modelled, events_note(scope, own), measure_note(scope, view, own), scope.source(*own)
    )
    return [Chart("trend", title, [draw(220, WIDE)], fields, keys, note, [draw(220, HALF)])]


def _lead(subject: Subject) -> list[Block]:
    """The findings, beside the map or the ranks where there are areas to compare."""
    scope = subject.scope
    findings = Pair(headlines(subject, scope.area), "stack")
    if scope.is_mapped:
        return [Pair([scope.choice("year sex measure", partial(_map, subject)), findings], "lead")]
    if len(scope.members) < 2:
        return [findings]
    dots = scope.choice("year sex measure", partial(ranking, subject, width=MAP, most=FIRST_PAGE_LINES))
    if len(scope.members) > FIRST_PAGE_LINES / 2:
        return [Pair([dots, findings], "lead")]
    return [findings, dots]


def first_page(subject: Subject, caution: str) -> list[Block]:
    scope = subject.scope
    say = scope.say
    blocks: list[Block] = []
    if scope.asked_year is None:
        blocks.append(scope.choice("sex", partial(latest_figure, scope), only_e0=True))
    blocks += _lead(subject)
    if len(scope.line(scope.area, scope.shown)) > 1:
        blocks.append(scope.choice("sex measure", partial(_trend, scope)))
    elif scope.history:
        blocks += long_view_chart(scope)
    if scope.area == NATION and scope.lacks_sources and not (scope.members or scope.dataset):
        blocks.append(Text(say("findings.get_the_provinces", command=say.ltr("iranlife build")), "note"))
    return [*blocks, Text(caution, "warning")]
