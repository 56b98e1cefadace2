"""Registered beside adjusted: what each correction did, and the evidence for it."""

from functools import partial
from operator import itemgetter
from typing import Any

from iranlife.reports.charts import style
from iranlife.reports.charts.ages import fitted_line
from iranlife.reports.charts.style import BLUE, VERMILION
from iranlife.reports.document import Block, Chart, Pair, Row, Text
from iranlife.reports.library import STUDY_1382
from iranlife.reports.scope import EACH_TABLE, Scope
from iranlife.reports.warehouse_rows import distinct, grouped

_KEY = ("dataset", "recipe", "area", "year", "sex")
key = itemgetter(*_KEY)
_PLOTS = {"brass": "balance", "ggb": "general_balance", "hybrid": "generations", "seg": "generations"}

_POINTS = """(SELECT dataset, recipe, area, year, sex, method, age, in_fit,
    round(COLUMNS('^point_|line_y'), 7)
FROM completeness_points WHERE method IN ('brass', 'ggb', 'hybrid', 'seg')
-- A table shows two plots at most.
QUALIFY dense_rank() OVER (PARTITION BY dataset, recipe, area, year, sex ORDER BY method) <= 2)"""


def by_table(scope: Scope, source: str, order: str) -> dict[tuple[Any, ...], list[Row]]:
    sql = f"""FROM {source} WHERE (recipe = $recipe OR dataset = $study)
    AND area IN (SELECT unnest($areas::VARCHAR[])) ORDER BY {order}"""
    rows = scope.fetch(sql, recipe=scope.recipe, study=STUDY_1382, areas=distinct(scope.tables, "area"))
    return grouped(rows, *_KEY)


class _Evidence:
    def __init__(self, scope: Scope) -> None:
        self.points = by_table(scope, _POINTS, "age")
        self.completeness = by_table(scope, "completeness", "used DESC, method")
        self.steps = by_table(scope, "correction_steps", "step_order")
        self.sensitivity = by_table(scope, "sensitivity", "from_recipe, alternative")


def _side_by_side(scope: Scope, held: _Evidence, chosen: Row) -> list[Block]:
    whole, rows = scope.twin(chosen, scope.whole), []
    members = sorted(scope.editions[chosen["edition"], chosen["sex"]], key=lambda table: -table["e0"])
    for table in [*([whole] if whole else []), *members]:
        if plain := scope.registered.get(table["table_id"]):
            used = next((row for row in held.completeness[key(table)] if row["used"]), {})
            e0 = {"registered": plain["e0"], "adjusted": table["e0"], "correction": table["e0"] - plain["e0"]}
            rows.append(used | table | e0 | {"name": scope.names[table["area"]]})
    if not rows:
        return []
    say, place = scope.say, scope.place(chosen)
    title = say("corrections.table", year=place["year"], sex=place["sex"])
    layout = "name registered:2 adjusted:2 e0_low:2 e0_high:2 correction:2+ completeness:3 low:3 high:3"
    note = f"{say('corrections.table_note')} {scope.source(chosen)}"
    return [scope.table("registered-and-adjusted", title, layout, rows, note)]


def _plots(scope: Scope, table: Row, points: list[Row], estimates: list[Row]) -> list[Chart]:
    say, methods = scope.say, grouped(points, "method")
    legend = style.legend(say, in_fit=(BLUE,), out_of_fit=(BLUE, "circle", False), line=(VERMILION, "line"))
    charts = []
    for method in sorted(methods):
        plot = _PLOTS[method]
        spec = fitted_line(say, methods[method], f"axis.{plot}_x", f"axis.{plot}_y")
        # The estimate's note says which years' deaths and censuses the points are from.
        basis = [scope.note(row) for row in estimates if row["method"] == method]
        note = say.sentences(say(f"corrections.{plot}_note"), *basis, scope.source(table))
        charts.append(Chart(say.term("method", method), spec, legend, note))
    return charts


def _of_table(scope: Scope, held: _Evidence, table: Row) -> list[Block]:
    say, source, label = scope.say, scope.source(table), scope.label(table)
    steps = held.steps[key(table)]
    if len(steps) < 2 and not held.completeness[key(table)]:
        return [Text(say("corrections.not_corrected", table=label), "note")]
    blocks: list[Block] = [Text(label, "heading")]
    if charts := _plots(scope, table, held.points[key(table)], held.completeness[key(table)]):
        blocks.append(Pair(charts))
    if estimates := held.completeness[key(table)]:
        used = [say("word.yes" if row["used"] else "word.no") for row in estimates]
        note = f"{say('corrections.completeness_note')} {scope.note(estimates[0])} {source}"
        title = say("corrections.completeness", table=label)
        layout = "method completeness:3 low:3 high:3 used"
        blocks.append(scope.table("completeness", title, layout, estimates, note, used=used))
    if len(steps) > 1:
        title, layout = say("corrections.steps", table=label), "step e0:2 step_change:2+ from_registered:2+"
        blocks.append(scope.table("correction-steps", title, layout, steps, source))
    if alternatives := held.sensitivity[key(table)]:
        rows = [r | {"assumption": scope.glossed(r["assumption"] or r["alternative"])} for r in alternatives]
        title = say("corrections.sensitivity", table=label)
        note = f"{say('corrections.sensitivity_note')} {source}"
        blocks.append(scope.table("sensitivity", title, "assumption e0:2 from_recipe:2+", rows, note))
    return blocks


def corrections(scope: Scope) -> list[Block]:
    say, held = scope.say, _Evidence(scope)
    corrected = [t for t in scope.own if len(held.steps[key(t)]) > 1 or held.completeness[key(t)]]
    if not corrected:
        return [Text(say("corrections.none"), "note")]
    intro = Text(say("corrections.intro"))
    if all(table["dataset"] == STUDY_1382 for table in corrected):
        return [intro, *(block for table in corrected for block in _of_table(scope, held, table))]
    printed = [table for table in scope.featured if table in corrected] or corrected[-1:]
    both = scope.choice(["edition", "sex"], partial(_side_by_side, scope, held), printed)
    return [intro, both, scope.choice(EACH_TABLE, partial(_of_table, scope, held), printed)]
