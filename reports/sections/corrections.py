"""The evidence for a table's corrections."""

from iranlife.reports.charts.ages import Curve, fitted
from iranlife.reports.charts.canvas import legend
from iranlife.reports.charts.colours import BLUE
from iranlife.reports.document import Block, Chart, Pair, Row
from iranlife.reports.subject import Subject, run_key
from iranlife.reports.warehouse_rows import grouped

_PLOTS = {"brass": "balance", "ggb": "general_balance", "hybrid": "generations", "seg": "generations"}


class Evidence:
    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        tables = subject.detailed
        self.points = subject.of_runs("completeness_points", tables, "method, age")
        self.completeness = subject.of_runs("completeness", tables, "used DESC, method")
        self.sensitivity = subject.of_runs("sensitivity", tables, "from_recipe, alternative")

    def _plot(self, table: Row, method: str, points: list[Row]) -> Chart:
        scope = self.subject.scope
        say = scope.say
        plot = _PLOTS[method]
        keys = legend(say, in_fit=(BLUE, "circle"), out_of_fit=(BLUE, "circle", False), line=(BLUE, "line"))
        curves = [Curve("", BLUE, "circle", points)]
        drawing = fitted(say, curves, "point_x", "point_y", "line_y", f"axis.{plot}_x", f"axis.{plot}_y")
        # The estimate's note says which years' deaths and censuses the points are from.
        basis = [scope.note(row) for row in self.completeness[run_key(table)] if row["method"] == method]
        note = say.sentences(say(f"corrections.{plot}_note"), *basis, scope.source(table))
        title = say("corrections.plot", method=say.term("method", method))
        return Chart(method, title, [drawing], "age:0 point_x:4 point_y:4 line_y:4", keys, note)

    def blocks(self, table: Row) -> list[Block]:
        scope = self.subject.scope
        say = scope.say
        key = run_key(table)
        source = scope.source(table)
        label = scope.label(table)
        tables = list[Block]()
        methods = grouped((row for row in self.points[key] if row["method"] in _PLOTS), "method")
        plots = [self._plot(table, method, points) for method, points in list(methods.items())[:2]]
        if estimates := self.completeness[key]:
            used = [say("word.yes" if row["used"] else "word.no") for row in estimates]
            note = say.sentences(say("corrections.completeness_note"), scope.note(estimates[0]), source)
            title = say("corrections.completeness", table=label)
            layout = "method completeness:3 low:3 high:3 used"
            tables.append(scope.table("completeness", title, layout, estimates, note, used=used))
        if len(steps := self.subject.steps[key]) > 1:
            title = say("corrections.steps", table=label)
            layout = "step e0:2 step_change:2+ from_registered:2+"
            tables.append(scope.table("correction-steps", title, layout, steps, source))
        if alternatives := self.sensitivity[key]:
            rows = [
                r | {"assumption": scope.glossed(r["assumption"] or r["alternative"])} for r in alternatives
            ]
            title = say("corrections.sensitivity", table=label)
            note = f"{say('corrections.sensitivity_note')} {source}"
            tables.append(scope.table("sensitivity", title, "assumption e0:2 from_recipe:2+", rows, note))
        return [Pair(plots), *tables] if plots else tables
