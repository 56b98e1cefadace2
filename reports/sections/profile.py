"""One area: its trend and forecast, its rates by age, what was corrected, and its life table."""

from dataclasses import replace
from functools import partial

from iranlife.reports.charts.ages import Curve, death_rates, survival
from iranlife.reports.charts.canvas import HALF, WIDE, legend
from iranlife.reports.charts.colours import BLUE, GREY, INK, SOFT, VERMILION
from iranlife.reports.charts.years import Line, fan, line_legend, over_years
from iranlife.reports.document import Block, Chart, Pair, Profile, Profiles, Row, Text, View
from iranlife.reports.library import with_limits
from iranlife.reports.life_tables import life_table
from iranlife.reports.sections.findings import headline_blocks
from iranlife.reports.sections.health import Health
from iranlife.reports.sections.pandemic import split_chart
from iranlife.reports.sections.provinces import rank_range
from iranlife.reports.subject import Subject, run_key
from iranlife.reports.warehouse_rows import distinct, grouped

_AREAS = "area IN (SELECT unnest($areas::VARCHAR[]))"
_FORECASTS = f"""SELECT area, year, sex, origin, notes, round(COLUMNS('^e0'), 4)
FROM series_forecast WHERE {_AREAS}
QUALIFY year < min(year) OVER (PARTITION BY area, sex) + 20 ORDER BY year"""
# For both sexes together, a year's bursts are those of either.
_BURSTS = f"""SELECT area, coalesce(sex, 'both') AS sex, year, verdict, count(DISTINCT month) AS months,
    sum(deaths) AS deaths, sum(removed) AS removed
FROM bursts WHERE {_AREAS} AND dataset IN (SELECT unnest($datasets::VARCHAR[])) AND recipe = $recipe
    AND verdict <> 'real'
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
        run = {"datasets": distinct(scope.run, "dataset"), "recipe": scope.lead["recipe"]}
        self._bursts = grouped(scope.fetch(_BURSTS, areas=areas, **run), "area", "sex")
        forecasts = []
        if scope.is_series:
            forecasts = scope.fetch(_FORECASTS, areas=areas)
        self._forecasts = grouped(forecasts, "area", "sex")

    def _years(self, table: Row, rows: list[Row]) -> list[Block]:
        """The trend, against the parent's and as registered, and the forecast."""
        scope = self.scope
        say = self.say
        words = {"area": table["name"], "sex": self.say(f"sex.{table['sex']}")}
        lines = [Line(table["name"], BLUE, rows, main=True)]
        no_limits = {"e0_low": None, "e0_high": None, "grade": None}
        plain = [row | no_limits | {"e0": row["registered"]} for row in rows if row["registered"]]
        if plain:
            lines.append(Line(say("legend.registered"), VERMILION, plain, dashed=True))
        if parent := scope.line(scope.areas[table["area"]]["parent"], scope.shown._replace(sex=table["sex"])):
            lines.append(Line(parent[0]["name"], SOFT, parent))
        named = [line._replace(rows=[row | {"series": line.label} for row in line.rows]) for line in lines]
        keys = line_legend(say, lines)
        if table["e0_low"] is not None:
            keys += legend(say, limits=(BLUE, "band"))
        draw = partial(over_years, say, named, "e0", 190)
        fields = f"series year sex {with_limits('e0', '1')} grade"
        trend = Chart("trend", say("profile.trend", **words), [draw(HALF)], fields, keys, scope.source(*rows))
        if not (ahead := self._forecasts[table["area"], table["sex"]]):
            return [replace(trend, drawings=[draw(WIDE)], narrow=trend.drawings)]
        keys = legend(say, estimated=(INK, "line"), forecast=(BLUE, "dashes"), fan=(BLUE, "band"))
        note = say.sentences(say("profile.forecast_note"), scope.note(ahead[0]))
        drawings = [fan(say, rows, ahead, 190, HALF)]
        fields = f"area year sex origin {with_limits('e0', '1')}"
        return [trend, Chart("forecast", say("profile.forecast", **words), drawings, fields, keys, note)]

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

    def _corrections(self, table: Row, rows: list[Row]) -> list[Block]:
        scope = self.scope
        say = self.say
        source = self.scope.source(table)
        words = {"area": table["name"], "sex": say(f"sex.{table['sex']}")}
        blocks: list[Block] = []
        right: list[Block] = []
        if len(rows) > 1:
            ranks = [
                rank_range(say, self.subject.compared.ranks.get(row["table_id"], {})) or None for row in rows
            ]
            backlogs = [row["backlog"] if abs(row["backlog"] or 0) >= 0.05 else None for row in rows]
            layout = f"year {with_limits('e0', '1')} registered:1 backlog:1+ rank_range grade"
            note = say.sentences(say("profile.backlog_note") if any(backlogs) else "", source)
            blocks.append(
                scope.table(
                    "years",
                    say("profile.years", **words),
                    layout,
                    rows,
                    note,
                    rank_range=ranks,
                    backlog=backlogs,
                )
            )
        if len(steps := self.subject.steps[run_key(table)]) > 1:
            title = say("corrections.steps", table=scope.label(table))
            right.append(scope.table("correction-steps", title, "step e0:2 step_change:2+", steps, source))
        if bursts := self._bursts[table["area"], table["sex"]]:
            layout = "year verdict months:0 deaths:0 removed:0"
            title = say("profile.bursts", **words)
            right.append(
                scope.table(
                    "bursts", title, layout, bursts, say.sentences(say("profile.bursts_note"), source)
                )
            )
        if right:
            blocks.append(Pair(right))
        if scope.lacks_sources and any(row["backlog"] for row in rows):
            blocks.append(Text(scope.how_to_fetch, "note"))
        return blocks

    def _of_view(self, area: str, view: View) -> list[Block]:
        scope = self.scope
        if not (table := scope.nearest(area, view)):
            return [Text(self.say("provinces.none_then"), "note")]
        rows = scope.line(area, view)
        blocks: list[Block] = []
        # The report's own area has its findings on the first page.
        if area != scope.area:
            blocks += headline_blocks(self.subject, area, view)
        if len(rows) > 1:
            blocks.append(Pair(self._years(table, rows)))
        return [*blocks, Pair(self._ages(table)), *self._corrections(table, rows)]

    def blocks(self, area: str) -> list[Block]:
        scope = self.scope
        table = scope.nearest(area, scope.shown)
        chosen_by = "sex" if scope.parts else "year sex"
        blocks: list[Block] = [scope.choice(chosen_by, partial(self._of_view, area))]
        if table:
            whole = life_table(scope, table, self.subject.ages[table["table_id"]])
            blocks.append(replace(whole, follows=area))
        return blocks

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
