"""The first page: a map, the findings, the trend and one line of caution."""

from functools import partial

from iranlife.reports.charts.canvas import HALF, WIDE, legend
from iranlife.reports.charts.colours import GREY, OF_SEX
from iranlife.reports.charts.maps import MAP, OUTLINES, province_map
from iranlife.reports.charts.years import Line, line_legend, over_years
from iranlife.reports.document import Block, Chart, Pair, Row, Text, View
from iranlife.reports.library import with_limits
from iranlife.reports.scope import SEXES, Scope
from iranlife.reports.sections.findings import headline_blocks
from iranlife.reports.sections.long_view import long_view_chart
from iranlife.reports.sections.provinces import FIRST_PAGE_LINES, measure_note, ranking, standing, titled
from iranlife.reports.subject import Subject
from iranlife.schemas.areas import NATION


def cautions(scope: Scope, found: list[Row]) -> list[str]:
    """The gravest first. It stands on the first page, and the others with the methods."""
    say, lead, said = scope.say, scope.lead, []
    if scope.origin(lead) == "model":
        said.append(say("findings.modelled"))
    if any(row["severity"] == "error" and row["area"] == scope.area for row in found):
        said.append(say("findings.errors"))
    if lead["recipe"] == "registered":
        said.append(say("findings.uncorrected"))
    usual = say("findings.not_a_forecast" if lead["registered"] is None else "findings.estimates")
    said = said or [scope.too_narrow(lead) or usual]
    if left_out := sorted({dataset for dataset, recipe in scope.unstable if recipe == scope.recipe}):
        said.append(say("findings.unstable", datasets=say.listed(map(say.foreign, left_out))))
    same_year = {t["dataset"] for t in scope.own if t["recipe"] and t["year"] == lead["year"]}
    if rivals := same_year - {lead["dataset"]}:
        names = say.listed(map(say.foreign, sorted(rivals)))
        said.append(
            say("findings.rivals", year=scope.year(lead), datasets=names, option=say.ltr("--dataset"))
        )
    return said


def _map(subject: Subject, view: View) -> list[Block]:
    scope, say = subject.scope, subject.scope.say
    rows = [row for row in standing(subject, view) if row["area"] in OUTLINES]
    if not rows:
        return [Text(say("provinces.none_then"), "note")]
    for row in rows:
        row |= {"linked": row["area"] in subject.profiled_parts, "chosen": row["area"] == scope.area}
    drawing = province_map(say, rows, view.measure, scope.shades[view.measure])
    keys = legend(say, medium_trust=(GREY, "medium"), low_trust=(GREY, "low")) * any(r["grade"] for r in rows)
    fields = f"area year sex {with_limits(view.measure, '1')} {with_limits('rank', '0')} grade"
    note = say.sentences(measure_note(scope, view, rows), say("provinces.outlines"))
    title = "provinces.map_in_pandemic" if rows[0]["in_pandemic"] else "provinces.map_of"
    return [Chart("map", titled(scope, title, view, rows[0]), [drawing], fields, keys, note)]


def _trend(scope: Scope, view: View) -> list[Block]:
    say, own = scope.say, scope.line(scope.area, view)
    by_sex = {sex: scope.line(scope.area, view._replace(sex=sex)) for sex in reversed(SEXES)}
    lines = [
        Line(say(f"sex.{sex}"), OF_SEX[sex], rows, sex == view.sex) for sex, rows in by_sex.items() if rows
    ]
    if not own:
        return []
    draw = partial(over_years, say, lines, view.measure)
    title = say("trends.of_area", measure=say(f"measure.{view.measure}"), area=scope.names[scope.area])
    keys = line_legend(say, lines)
    keys += legend(say, limits=(OF_SEX[view.sex], "band")) * (own[-1].get(f"{view.measure}_low") is not None)
    fields = f"area year sex {with_limits(view.measure, '1')} grade"
    return [Chart("trend", title, [draw(235, WIDE)], fields, keys, scope.source(*own), [draw(200, HALF)])]


def first_page(subject: Subject, caution: str) -> list[Block]:
    scope = subject.scope
    blocks: list[Block] = [scope.choice("year sex", partial(headline_blocks, subject, scope.area))]
    if scope.is_mapped:
        blocks = [Pair([scope.choice("year sex measure", partial(_map, subject)), *blocks], "lead")]
    elif len(scope.members) > 1:
        dots = scope.choice("year sex measure", partial(ranking, subject, width=MAP, most=FIRST_PAGE_LINES))
        blocks = (
            [Pair([dots, *blocks], "lead")] if len(scope.members) > FIRST_PAGE_LINES / 2 else [*blocks, dots]
        )
    if len(scope.line(scope.area, scope.shown)) > 1:
        blocks.append(scope.choice("sex measure", partial(_trend, scope)))
    elif scope.history:
        blocks += long_view_chart(scope)
    if scope.area == NATION and scope.lacks_sources and not (scope.members or scope.dataset):
        blocks.append(
            Text(scope.say("findings.get_the_provinces", command=scope.say.ltr("iranlife build")), "note")
        )
    return [*blocks, Text(caution, "warning")]
