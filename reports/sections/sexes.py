"""The gap between women and men: over the years, by age and by area."""

from iranlife.reports.charts.areas import intervals
from iranlife.reports.charts.canvas import HALF
from iranlife.reports.charts.colours import INK
from iranlife.reports.charts.years import Line, over_years
from iranlife.reports.document import Block, Chart, Pair
from iranlife.reports.library import with_limits
from iranlife.reports.sections.pandemic import split_chart
from iranlife.reports.sections.provinces import sides_legend
from iranlife.reports.subject import Subject
from iranlife.reports.verdicts import side

_FIELDS = f"area year {with_limits('sex_gap', '1+')}"


def sexes(subject: Subject) -> list[Block]:
    scope = subject.scope
    say = scope.say
    gaps = subject.compared.sex_gaps
    if not scope.sexes:
        return []
    men, women = scope.sexes
    name = scope.names[scope.area]
    year = scope.place(men)["year"]
    followed = {t["table_id"] for t in scope.run}
    charts: list[Block] = []
    own = [row for row in gaps if row["table_id"] in followed and row["year"]]
    if len(own) > 1:
        drawing = over_years(say, [Line(name, INK, own, True)], "sex_gap", 190, HALF, zero=True)
        band = say("sexes.band") if "sex_gap_low" in own[0] else ""
        note = say.sentences(band, scope.source(*scope.run))
        charts.append(Chart("sex-gap", say("sexes.years", area=name), [drawing], _FIELDS, [], note))
    charts += split_chart(subject, "sex-gap-by-age", say("sexes.ages", area=name, year=year), men, women)
    parts = [row | {"side": side(row, "sex_gap")} for row in gaps if row["area"] != scope.area]
    if len(parts) < 2 or scope.brief:
        return [Pair(charts)] if charts else []
    drawings = intervals(say, sorted(parts, key=lambda row: -row["sex_gap"]), "sex_gap", rule=0, signed=True)
    lines = say("provinces.lines_note") if "sex_gap_low" in parts[0] else ""
    note = say.sentences(lines, scope.source(men))
    by_area = Chart(
        "sex-gaps", say("sexes.areas", year=year), drawings, _FIELDS, sides_legend(say, "women", "men"), note
    )
    return [Pair([by_area, Pair(charts, "stack")])]
