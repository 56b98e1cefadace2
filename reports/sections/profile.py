"""One area: its trend and forecast, its rates by age, what was corrected, and its life table."""

from functools import partial
from typing import Any

from iranlife.reports.charts.ages import Curve, death_rates, survival
from iranlife.reports.charts.canvas import HALF, WIDE, legend
from iranlife.reports.charts.colours import BLUE, GREY, INK, SOFT, VERMILION
from iranlife.reports.charts.lines import Line, line_legend, over_years
from iranlife.reports.charts.years import fan
from iranlife.reports.document import Block, Chart, Pair, Profile, Profiles, Row, Text, View
from iranlife.reports.events import VISIBLE_BACKLOG, events_note
from iranlife.reports.library import with_limits
from iranlife.reports.life_tables import life_table
from iranlife.reports.sections.findings import headlines
from iranlife.reports.sections.health import Health
from iranlife.reports.sections.pandemic import split_chart
from iranlife.reports.sections.population import Population
from iranlife.reports.sections.provinces import measure_note, rank_range
from iranlife.reports.subject import Subject, run_key
from iranlife.reports.warehouse_rows import KEYS, distinct, grouped

_AREAS = "area IN (SELECT unnest($areas::VARCHAR[]))"
_FORECASTS = f"""SELECT area, year, sex, origin, notes, round(COLUMNS('^e0'), 4)
FROM series_forecast WHERE {_AREAS}
QUALIFY year < min(year) OVER (PARTITION BY area, sex) + 20 ORDER BY year"""
# For both sexes together, a year's bursts are those of either. A slow backlog has no month.
_BURSTS = f"""SELECT area, coalesce(sex, 'both') AS sex, year, verdict,
    nullif(count(DISTINCT month), 0) AS months, sum(deaths) AS deaths, sum(removed) AS removed
FROM (SELECT * REPLACE (_if(month IS NULL, 'slow-backlog', verdict) AS verdict) FROM bursts) bursts
WHERE {_AREAS} AND dataset IN (SELECT unnest($datasets::VARCHAR[])) AND recipe = $recipe
GROUP BY area, year, verdict, ROLLUP (bursts.sex) HAVING bursts.sex IS DISTINCT FROM 'both'
ORDER BY year, verdict"""


class Profiler:
    def __init__(self, subject: Subject, health: Health) -> None:
        self.subject = subject
        self.health = health
        self.scope = subject.scope
        self.say = subject.scope.say
        scope = self.scope
        areas = [self.scope.area, *subject.profiled_parts]
        run = {"datasets": distinct(scope.followed, "dataset"), "recipe": scope.lead["recipe"]}
        self._bursts = grouped(scope.fetch(_BURSTS, areas=areas, **run), "area", "sex")
        forecasts = []
        if scope.is_series:
            forecasts = scope.fetch(_FORECASTS, areas=areas)
        self._forecasts = grouped(forecasts, "area", "sex")
        self._population = Population(scope, areas)

    def _trend(self, area: str) -> list[Block]:
        """The area's line, against its parent's and as registered."""
        scope = self.scope
        say = self.say
        view = scope.shown
        rows = scope.line(area, view)
        if len(rows) < 2:
            return []
        name = scope.names[area]
        lines = [Line(name, BLUE, rows, main=True)]
        if provisional := scope.provisional(area, view):
            lines.append(Line(name, BLUE, provisional, main=True, provisional=True))
        registered = [
            {key: row[key] for key in KEYS} | {"e0": row["registered"]} for row in rows if row["registered"]
        ]
        if registered and view.measure == "e0":
            lines.append(Line(say("legend.registered"), VERMILION, registered, dashed=True))
        parent = scope.line(scope.areas[area]["parent"], view)
        if parent:
            lines.append(Line(parent[0]["name"], SOFT, parent))
        lines = [line._replace(rows=[row | {"series": line.label} for row in line.rows]) for line in lines]
        places = scope.measures[view.measure].places
        width = WIDE if scope.alone or not (self._forecasts[area, view.sex] or self.subject.is_page) else HALF
        drawing = over_years(say, lines, view.measure, 205, width, places=places)
        title = say(
            "profile.measure", measure=say(f"measure.{view.measure}"), area=name, sex=say(f"sex.{view.sex}")
        )
        if view.measure == "e0":
            title = say("profile.trend", area=name, sex=say(f"sex.{view.sex}"))
        fields = f"series year sex {with_limits(view.measure, str(places))} grade event"
        modelled = say("trends.provisional") if provisional else ""
        note = say.sentences(
            modelled, events_note(scope, rows), measure_note(scope, view, rows), scope.source(*rows, *parent)
        )
        keys = line_legend(say, lines, view.measure)
        return [Chart("area-trend", title, [drawing], fields, keys, note, about={"area": area})]

    def _forecast(self, area: str, view: View) -> list[Block]:
        scope = self.scope
        say = self.say
        ahead = self._forecasts[area, view.sex]
        past = scope.line(area, view._replace(measure="e0"))
        if not ahead or len(past) < 2:
            return []
        provisional = scope.provisional(area, view._replace(measure="e0"))
        keys = legend(say, estimated=(INK, "line"), forecast=(BLUE, "dashes"), fan=(BLUE, "band"))
        if provisional:
            keys += legend(say, provisional=(INK, "circle", False))
        note = say.sentences(say("profile.forecast_note"), scope.note(ahead[0]), scope.source(*past))
        drawings = [fan(say, past, provisional, ahead, 205, HALF)]
        title = say("profile.forecast", area=scope.names[area], sex=say(f"sex.{view.sex}"))
        return [
            Chart("forecast", title, drawings, f"area year sex origin {with_limits('e0', '1')}", keys, note)
        ]

    def _ages(self, table: Row) -> list[Block]:
        scope = self.scope
        say = self.say
        ages = self.subject.ages
        curves = [Curve(table["name"], BLUE, "circle", ages[table["table_id"]])]
        split = []
        if parent := self.subject.compared.parent_of(table):
            curves.append(Curve(parent["name"], SOFT, "line", ages[parent["table_id"]]))
            title = say("profile.gap", parent=parent["name"], **scope.place(table))
            split = split_chart(self.subject, "gap-by-age", title, parent, table)
        elif standard := scope.standards.get(table["sex"]):
            curves.append(Curve(say("legend.who"), GREY, "dashes", ages[standard["table_id"]]))
        label = scope.label(table)
        source = scope.source(table)
        beside = split or [survival(say, say("profile.survival", table=label), curves, source)]
        return [death_rates(say, say("profile.rates", table=label), curves, source), *beside]

    def _years_table(self, area: str, view: View) -> list[Block]:
        scope = self.scope
        say = self.say
        rows = scope.line(area, view._replace(measure="e0"))
        if len(rows) < 2:
            return []
        ranks = self.subject.compared.ranks
        columns: dict[str, list[Any]] = {
            "gregorian": [scope.gregorian(row) for row in rows],
            "rank_range": [rank_range(say, ranks.get(row["table_id"], {})) or None for row in rows],
            "backlog": [
                row["backlog"] if abs(row["backlog"] or 0) >= VISIBLE_BACKLOG else None for row in rows
            ],
            "completeness": [row["completeness"] if row["corrected"] else None for row in rows],
        }
        note = say.sentences(
            say("profile.completeness_note") if any(columns["completeness"]) else "",
            say("profile.backlog_note") if any(columns["backlog"]) else "",
            scope.source(*rows),
        )
        layout = (
            f"year gregorian {with_limits('e0', '1')} registered:1 completeness:2 backlog:1+ rank_range grade"
        )
        title = say("profile.years", area=scope.names[area], sex=say(f"sex.{view.sex}"))
        return [scope.table("years", title, layout, rows, note, **columns)]

    def _steps_table(self, table: Row) -> list[Block]:
        scope = self.scope
        steps = self.subject.steps[run_key(table)]
        if len(steps) < 2:
            return []
        title = self.say("corrections.steps", table=scope.label(table))
        return [
            scope.table("correction-steps", title, "step e0:2 step_change:2+", steps, scope.source(table))
        ]

    def _bursts_table(self, area: str, view: View) -> list[Block]:
        scope = self.scope
        say = self.say
        tables = scope.lines[area, view.sex]
        crises = {table["year"] for table in tables if table["in_crisis"]}
        bursts = [
            row
            for row in self._bursts[area, view.sex]
            if row["verdict"] != "real" or row["year"] not in crises
        ]
        if bursts:
            title = say("profile.bursts", area=scope.names[area], sex=say(f"sex.{view.sex}"))
            note = say.sentences(say("profile.bursts_note"), scope.origins(tables))
            return [scope.table("bursts", title, "year verdict months:0 deaths:0 removed:0", bursts, note)]
        if scope.lacks_sources and any(table["backlog"] for table in tables):
            return [Text(scope.how_to_fetch, "note")]
        return []

    def blocks(self, area: str) -> list[Block]:
        scope = self.scope
        drawn: dict[str, list[Block]] = {"trend": self._trend(area), "ages": [], "steps": [], "lifeTable": []}
        if table := scope.nearest(area, scope.shown):
            drawn["ages"] = [Pair(self._ages(table))]
            drawn["steps"] = self._steps_table(table)
            drawn["lifeTable"] = [life_table(scope, table, self.subject.ages[table["table_id"]])]
        live = {name: Pair(blocks, "stack", name, area) for name, blocks in drawn.items()}
        # The report's own area has its findings on the first page.
        findings = [] if area == scope.area else headlines(self.subject, area)
        return [
            *findings,
            Pair([live["trend"], scope.choice("sex", partial(self._forecast, area))]),
            live["ages"],
            *self._population.blocks(area),
            scope.choice("sex", partial(self._years_table, area)),
            Pair([live["steps"], scope.choice("sex", partial(self._bursts_table, area))]),
            live["lifeTable"],
        ]

    def of_parts(self) -> list[Block]:
        scope = self.scope
        say = self.say
        if self.subject.crowded and not scope.brief:
            return [Text(say("profile.too_many", option=say.ltr("--area")), "note")]
        each = [
            Profile(a, scope.names[a], [*self.blocks(a), *self.health.blocks(a)])
            for a in self.subject.profiled_parts
        ]
        return [Profiles(each)] if each else []
