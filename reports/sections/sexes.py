"""The gap between women and men: over the years, by age and by area."""

from functools import partial

from iranlife.reports.charts.areas import intervals
from iranlife.reports.charts.canvas import HALF
from iranlife.reports.charts.colours import INK
from iranlife.reports.charts.lines import Line, over_years
from iranlife.reports.document import Block, Chart, Pair, Row, View
from iranlife.reports.library import with_limits
from iranlife.reports.sections.pandemic import split_chart
from iranlife.reports.sections.provinces import sides_legend
from iranlife.reports.subject import Subject
from iranlife.reports.verdicts import side

_FIELDS = f"area year {with_limits('sex_gap', '1+')}"


def _over_years(subject: Subject) -> list[Block]:
    scope = subject.scope
    say = scope.say
    gaps = subject.compared.sex_gaps
    rows = [gaps[table["table_id"]] for table in scope.run if table["table_id"] in gaps and table["year"]]
    if len(rows) < 2:
        return []
    name = scope.names[scope.area]
    drawing = over_years(say, [Line(name, INK, rows, main=True)], "sex_gap", 190, HALF, zero=True)
    band = say("sexes.band") if "sex_gap_low" in rows[0] else ""
    note = say.sentences(band, scope.source(*scope.run))
    return [Chart("sex-gap", say("sexes.years", area=name), [drawing], _FIELDS, [], note)]


def _by_area(subject: Subject, year: int | None) -> list[Block]:
    scope = subject.scope
    say = scope.say
    pairs = [pair for area in scope.parts if (pair := scope.by_sex(area, year))]
    if len(pairs) < 2 or scope.brief:
        return []
    gaps = [subject.compared.sex_gaps[men["table_id"]] for men, _ in pairs]
    rows: list[Row] = [gap | {"side": side(gap, "sex_gap")} for gap in gaps]
    rows.sort(key=lambda row: -row["sex_gap"])
    drawings = intervals(say, rows, "sex_gap", rule=0, signed=True)
    lines = say("provinces.lines_note") if "sex_gap_low" in rows[0] else ""
    note = say.sentences(lines, scope.source(*(table for pair in pairs for table in pair)))
    title = say("sexes.areas", year=scope.place(pairs[0][0])["year"])
    return [Chart("sex-gaps", title, drawings, _FIELDS, sides_legend(say, "women", "men"), note)]


def _charts(subject: Subject, over_the_years: list[Block], view: View) -> list[Block]:
    scope = subject.scope
    men, women = scope.by_sex(scope.area, view.year) or scope.sexes
    title = scope.say("sexes.ages", area=men["name"], year=scope.place(men)["year"])
    own = [*over_the_years, *split_chart(subject, "sex-gap-by-age", title, men, women)]
    if by_area := _by_area(subject, men["year"]):
        return [Pair([*by_area, Pair(own, "stack")])]
    return [Pair(own)] if own else []


def sexes(subject: Subject) -> list[Block]:
    scope = subject.scope
    return [scope.choice("year", partial(_charts, subject, _over_years(subject)))] if scope.sexes else []
