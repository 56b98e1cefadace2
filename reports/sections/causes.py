"""The leading causes of death of the report's area: what each costs, and which lead at each age."""

from iranlife.reports.document import Block, Column, Pair, Row, Table, Text, View
from iranlife.reports.library import with_limits
from iranlife.reports.scope import Scope
from iranlife.reports.warehouse_rows import grouped

_OF_AREA = "dataset = $dataset AND recipe = $recipe AND area = $area"
_MEASURES = f"FROM cause_measures WHERE {_OF_AREA} AND share > 0 ORDER BY share DESC, cause"
_BY_AGE = f"FROM causes_by_age WHERE {_OF_AREA} AND rank <= 3 ORDER BY age, rank"
_NCD = f"FROM premature_ncd WHERE {_OF_AREA}"
_QUALITY = "FROM cause_quality WHERE dataset = $dataset AND area = $area"
_MOST = 15
_RANKS = ("first_cause", "second_cause", "third_cause")
_FAULTS = ("not_stated", "invalid", "ill_defined", "impossible")


class Causes:
    def __init__(self, scope: Scope) -> None:
        self.scope = scope
        run = {"dataset": scope.lead["dataset"], "recipe": scope.lead["recipe"], "area": scope.area}
        self._measures = grouped(scope.fetch(_MEASURES, **run), "year", "sex")
        if self._measures:
            self._by_age = grouped(scope.fetch(_BY_AGE, **run), "year", "sex")
            self._ncd = grouped(scope.fetch(_NCD, **run), "year", "sex")
            source = next(iter(self._measures.values()))[0]["cause_dataset"]
            self._quality = grouped(scope.fetch(_QUALITY, dataset=source, area=scope.area), "year")

    def _name(self, row: Row) -> str:
        say = self.scope.say
        return str(row["cause_fa"]) if say.rtl and row["cause_fa"] else say.phrase(row["cause"])

    def _statements(self, view: View) -> str:
        say = self.scope.say
        said = []
        for row in self._ncd.get((view.year, view.sex), ()):
            value, low, high = (say.number(100 * row[f"q30_70{end}"]) for end in ("", "_low", "_high"))
            said.append(say("causes.ncd", value=value, low=low, high=high))
        # These shares would give small counts away.
        for row in self._quality.get(view.year, ()) if self.scope.hide_below is None else ():
            shares = {fault: say.number(100 * row[f"{fault}_share"]) for fault in _FAULTS}
            said.append(say("causes.quality", year=say.digits(row["year"]), **shares))
        return say.sentences(*said)

    def _leading(self, view: View) -> list[Block]:
        scope = self.scope
        say = scope.say
        rows = self._measures.get((view.year, view.sex), [])[:_MOST]
        table = scope.at(scope.area, view.year, view.sex)
        if not rows or table is None:
            return [Text(say("causes.none"), "note")]
        percents = {
            f"percent{end}": [100 * row[f"share{end}"] for row in rows] for end in ("", "_low", "_high")
        }
        layout = f"cause cause_deaths:0 {with_limits('percent', '1')} standardised_rate:1 yll:0 e0_gain:2"
        hidden = scope.hide_below and say("causes.hidden", count=say.digits(scope.hide_below))
        note = say.sentences(say("causes.note"), hidden or "", scope.note(rows[0]), scope.source(table))
        title = say("causes.leading", table=scope.label(table))
        given = {"cause": list(map(self._name, rows)), "cause_deaths": [row["deaths"] for row in rows]}
        blocks: list[Block] = [scope.table("leading-causes", title, layout, rows, note, **given, **percents)]
        return [Text(statements), *blocks] if (statements := self._statements(view)) else blocks

    def _cell(self, rows: list[Row], place: int) -> str:
        least = self.scope.hide_below
        if place >= len(rows) or rows[place]["deaths"] < 2 * (least or 0):
            return ""
        name = self._name(rows[place])
        say = self.scope.say
        return (
            name
            if least
            else say("causes.with_share", cause=name, share=say.number(100 * rows[place]["share"], 0))
        )

    def _at_each_age(self, year: int | None, sex: str) -> Table:
        scope = self.scope
        say = scope.say
        bands = grouped(self._by_age[year, sex], "age", "n")
        ages = [
            say.span(age, age + n - 1) if n else say("causes.and_over", age=say.digits(age))
            for age, n in bands
        ]
        cells = [
            ages,
            *([self._cell(rows, place) for rows in bands.values()] for place in range(len(_RANKS))),
        ]
        columns = tuple(Column(name, say(f"column.{name}"), False) for name in ("ages", *_RANKS))
        table = scope.at(scope.area, year, sex) or scope.lead
        title = say("causes.by_age", **scope.when(table))
        about = {"area": scope.area, "year": year, "sex": sex}
        return Table(f"causes-by-age-{sex}", title, columns, cells, [None] * len(ages), "", about)

    def _by_age_and_sex(self, view: View) -> list[Block]:
        sexes = [sex for sex in ("male", "female") if (view.year, sex) in self._by_age]
        if not sexes and (view.year, "both") in self._by_age:
            sexes = ["both"]
        return [Pair([self._at_each_age(view.year, sex) for sex in sexes], "stack")] if sexes else []

    def blocks(self) -> list[Block]:
        if not self._measures:
            return []
        return [self.scope.choice("year sex", self._leading), self.scope.choice("year", self._by_age_and_sex)]
