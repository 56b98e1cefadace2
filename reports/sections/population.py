"""An area's projected population: a fan chart and a pyramid."""

from iranlife.reports.charts.canvas import HALF, entry, legend
from iranlife.reports.charts.colours import GREY, INK, OF_SEX
from iranlife.reports.charts.population import COLOURS, population_fan, pyramid
from iranlife.reports.document import Block, Chart, Pair, Row
from iranlife.reports.library import with_limits
from iranlife.reports.scope import Scope
from iranlife.reports.warehouse_rows import grouped

_YEARS_SHOWN = 30
_SHOWN = f"""(SELECT * FROM projections WHERE area IN (SELECT unnest($areas::VARCHAR[]))
    AND year BETWEEN last_table AND last_table + {_YEARS_SHOWN})"""
_TOTALS = f"""SELECT area, year, origin, notes, round(COLUMNS('^(population|aged_65_plus)'))
FROM {_SHOWN} ORDER BY area, year"""
_BY_AGE = f"""SELECT area, year, sex, age, n, origin, round(COLUMNS('^population')) FROM projections_by_age
SEMI JOIN (FROM {_SHOWN} WHERE year IN (last_table, last_table + {_YEARS_SHOWN})) USING (area, year)
WHERE sex <> 'both' ORDER BY area, year, sex, age"""


class Population:
    """Only the series is projected, so a report on other tables has none."""

    def __init__(self, scope: Scope, areas: list[str]) -> None:
        self.scope = scope
        wanted = areas if scope.is_series else []
        self._totals = grouped(scope.fetch(_TOTALS, areas=wanted), "area")
        self._by_age = grouped(scope.fetch(_BY_AGE, areas=wanted), "area", "year")

    def _fan(self, area: str, rows: list[Row]) -> Chart:
        say = self.scope.say
        keys = [entry(say, say(f"column.{field}"), colour, "dashes") for field, colour in COLOURS.items()]
        keys += legend(say, limits=(GREY, "band"))
        fields = f"area year origin {with_limits('population', '0')} {with_limits('aged_65_plus', '0')}"
        note = say.sentences(say("profile.forecast_note"), self.scope.note(rows[0]))
        title = say("profile.population", area=self.scope.names[area])
        return Chart("population", title, [population_fan(say, rows, HALF)], fields, keys, note)

    def _pyramid(self, area: str, first: int, last: int) -> list[Block]:
        say = self.scope.say
        later = self._by_age[area, last]
        if not later:
            return []
        keys = [entry(say, say(f"sex.{sex}"), OF_SEX[sex], "bar") for sex in ("male", "female")]
        keys.append(entry(say, say.digits(first), INK, "line"))
        keys += legend(say, limits=(INK, "thin"))
        drawing = pyramid(say, self._by_age[area, first], later, HALF)
        title = say("profile.pyramid", area=self.scope.names[area], year=last)
        note = say.sentences(
            say("profile.forecast_note"), say("profile.pyramid_note", first=first, last=last)
        )
        fields = f"area year sex ages origin {with_limits('population', '0')}"
        return [Chart("pyramid", title, [drawing], fields, keys, note)]

    def blocks(self, area: str) -> list[Block]:
        rows = self._totals[area]
        if len(rows) < 2:
            return []
        return [Pair([self._fan(area, rows), *self._pyramid(area, rows[0]["year"], rows[-1]["year"])])]
