"""Every area through the years: a panel each, a heat map, and a map of each year."""

from functools import partial
from statistics import fmean

from iranlife.reports.charts.areas import heat_map, shades_key
from iranlife.reports.charts.canvas import HALF, WIDE, entry, legend
from iranlife.reports.charts.colours import BLUE, GREY, SOFT
from iranlife.reports.charts.lines import Line, events_legend
from iranlife.reports.charts.maps import small_map
from iranlife.reports.charts.years import multiples
from iranlife.reports.document import Block, Chart, LegendEntry, Text, View
from iranlife.reports.library import with_limits
from iranlife.reports.sections.findings import span_words
from iranlife.reports.sections.provinces import measure_note, titled
from iranlife.reports.subject import Subject
from iranlife.reports.warehouse_rows import distinct

_MOST_MAPS = 12


class _Charts:
    """The three charts of one sex and measure, with the areas in order of their mean."""

    def __init__(self, subject: Subject, view: View) -> None:
        self.scope = scope = subject.scope
        self.view = view
        self.shades = scope.shades[view.measure]
        self.whole = scope.line(scope.area, view)
        lines = [line for area in scope.parts if (line := scope.line(area, view))]
        lines.sort(
            key=lambda line: fmean(row[view.measure] for row in line),
            reverse=scope.measures[view.measure].more_is_better,
        )
        self.lines = subject.ends(lines)
        self.rows = [row for line in lines for row in line]
        self.years = sorted(distinct(self.rows, "year"))
        self.has_low_trust = any(row["grade"] == "low" for row in self.rows)
        self.fields = f"area year sex {with_limits(view.measure, str(self.shades.places))} grade"

        say = scope.say
        self.source = say.sentences(measure_note(scope, view, self.rows), scope.source(*self.rows))
        cut = say("provinces.ends_only") if len(self.lines) < len(lines) else ""
        self.note = say.sentences(say("over_time.order"), cut, self.source)

    def _title(self, name: str) -> str:
        return titled(self.scope, f"over_time.{name}", self.view, self.rows[0])

    def _hatching(self) -> list[LegendEntry]:
        return legend(self.scope.say, low_trust=(GREY, "low")) if self.has_low_trust else []

    def panels(self) -> Chart:
        say = self.scope.say
        measure = self.view.measure
        lines = [Line(rows[0]["name"], BLUE, rows, main=True, shape="dot") for rows in self.lines]
        keys = []
        if self.rows[0].get(f"{measure}_low") is not None:
            keys += legend(say, limits=(BLUE, "band"))
        keys.append(entry(say, self.scope.names[self.scope.area], SOFT, "line"))
        if self.has_low_trust:
            keys += legend(say, low_trust=(BLUE, "circle", False))
        keys += events_legend(say, lines)
        drawings = multiples(say, lines, self.whole, measure)
        return Chart(
            "panels", self._title("panels"), drawings, f"{self.fields} event", keys, self.note, across=5
        )

    def heat(self) -> Chart:
        named = [(rows[0]["name"], rows) for rows in [self.whole, *self.lines] if rows]
        draw = partial(heat_map, self.scope.say, named, self.view.measure, self.shades)
        title = self._title("heat")
        return Chart("heat-map", title, draw(WIDE), self.fields, self._hatching(), self.note, draw(HALF))

    def maps(self) -> Chart:
        say = self.scope.say
        measure = self.view.measure
        drawings = []
        for year in self.years[-_MOST_MAPS:]:
            rows = self.scope.across(year, self.view.sex, measure)
            drawings.append(small_map(say, rows, measure, self.shades, 114))
        if self.scope.alone:
            drawings.append(shades_key(say, self.shades))
        same = "" if self.scope.alone else say("over_time.same_colours")
        note = say.sentences(same, say("provinces.outlines"), self.source)
        return Chart("maps", self._title("maps"), drawings, self.fields, self._hatching(), note, across=6)


def _charts(subject: Subject, view: View) -> list[Block]:
    charts = _Charts(subject, view)
    if len(charts.years) < 2:
        return []
    blocks: list[Block] = [charts.panels(), charts.heat()]
    if subject.scope.is_mapped:
        blocks.append(charts.maps())
    return blocks


def _convergence(subject: Subject, view: View) -> list[Block]:
    scope = subject.scope
    say = scope.say
    blocks: list[Block] = []
    for row in subject.compared.convergence[view.sex]:
        verdict = row["verdict"].replace(" ", "_")
        sentence = say(
            f"over_time.{verdict}",
            before=say.number(row["spread_from"]),
            after=say.number(row["spread_to"]),
            members=say(f"word.{scope.members_are}"),
            **span_words(scope, row),
        )
        blocks.append(Text(say.sentences(sentence, scope.note(row))))
    return blocks


def over_time(subject: Subject) -> list[Block]:
    scope = subject.scope
    if not any(len(scope.line(area, scope.shown)) > 1 for area in scope.parts):
        return []
    return [
        scope.choice("sex", partial(_convergence, subject), only_e0=True),
        scope.choice("sex measure", partial(_charts, subject)),
    ]
