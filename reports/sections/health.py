"""Causes of death and healthy life expectancy, for the areas that the warehouse has them for."""

from iranlife.reports.charts.areas import intervals
from iranlife.reports.document import Block, Chart, Pair, Row
from iranlife.reports.subject import Subject
from iranlife.reports.warehouse_rows import distinct, grouped

_WHERE = "area IN (SELECT unnest($areas::VARCHAR[])) AND dataset = coalesce($dataset, dataset)"
_CAUSES = f"""SELECT table_id, dataset, recipe, origin, area, year, sex, cause_dataset AS input, cause,
    cause_fa, years_gained, 100 * eventual_share AS cause_percent
FROM cause_tables WHERE age = 0 AND years_gained IS NOT NULL AND {_WHERE} ORDER BY years_gained DESC, cause"""
_HEALTHY = f"""SELECT *, prevalence_dataset AS input FROM healthy_life_expectancy
WHERE healthy_ex IS NOT NULL AND {_WHERE}
QUALIFY age IN (60, min(age) OVER (PARTITION BY table_id, prevalence_dataset, series))
ORDER BY series, sex, age"""
_CAUSES_IN_BRIEF = 8
_CAUSES_IN_FULL = 21


class Health:
    def __init__(self, subject: Subject) -> None:
        self.scope = scope = subject.scope
        wanted = {"areas": [scope.area, *subject.profiled_parts], "dataset": scope.dataset}
        self._causes, self._healthy = (self._best(scope.fetch(sql, **wanted)) for sql in (_CAUSES, _HEALTHY))
        shown = (row for held in (self._causes, self._healthy) for rows in held.values() for row in rows)
        self.datasets = distinct(shown, "input")

    def _best(self, rows: list[Row]) -> dict[str, list[Row]]:
        """Each area's rows of one run and year: the report's own where it has them, and else the latest."""
        lead = self.scope.lead

        def fitness(same: list[Row]) -> tuple[object, ...]:
            row = same[0]
            alike = (row[key] == lead[key] for key in ("recipe", "dataset", "year"))
            return self.scope.is_sound(row), *alike, row["year"] or 0

        runs = {
            area: grouped(own, "dataset", "recipe", "year") for area, own in grouped(rows, "area").items()
        }
        return {area: max(own.values(), key=fitness) for area, own in runs.items()}

    def _note(self, key: str, rows: list[Row], **values: str) -> str:
        scope = self.scope
        inputs = scope.quoted_titles({"dataset": name} for name in distinct(rows, "input"))
        return scope.say.sentences(scope.say(key, datasets=inputs, **values), scope.source(*rows))

    def _causes_chart(self, rows: list[Row]) -> Chart:
        scope = self.scope
        say = self.scope.say
        named = [row | {"name": (say.rtl and row["cause_fa"]) or say.phrase(row["cause"])} for row in rows][
            : _CAUSES_IN_BRIEF if scope.brief else _CAUSES_IN_FULL
        ]
        title = say("health.causes", table=scope.label(rows[0]))
        drawings = intervals(say, named, "years_gained", rule=0)
        return Chart(
            "causes",
            title,
            drawings,
            "name year sex years_gained:2 cause_percent:1",
            [],
            self._note("health.causes_note", rows),
        )

    def blocks(self, area: str) -> list[Block]:
        scope = self.scope
        say = self.scope.say
        blocks = list[Block]()
        if by_sex := grouped(self._causes.get(area, ()), "sex"):
            sexes = ["male", "female"] if {"male", "female"} <= set(by_sex) else list(by_sex)
            blocks.append(Pair([self._causes_chart(by_sex[sex]) for sex in sexes]))
        if rows := self._healthy.get(area):
            title = say("health.healthy", area=scope.names[area], year=scope.year(rows[0]))
            places = (
                say(
                    "health.measured",
                    area=scope.names[r["prevalence_area"]],
                    year=say.digits(r["prevalence_year"]),
                )
                for r in rows
            )
            note = self._note("health.healthy_note", rows, places=say.listed(dict.fromkeys(places)))
            measures = [row["series"] and say.foreign(row["series"]) for row in rows]
            layout = "ill_health sex age:0 remaining:1 healthy_ex:1 unhealthy_ex:1"
            given = {"ill_health": measures, "remaining": [row["ex"] for row in rows]}
            blocks.append(scope.table("healthy-life-expectancy", title, layout, rows, note, **given))
        return blocks
