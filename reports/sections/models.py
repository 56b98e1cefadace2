"""A table's age pattern against the model families."""

from functools import partial

from iranlife.reports.charts import style
from iranlife.reports.charts.ages import Curve, logit_fit, of_table, rates_and_survival, residuals
from iranlife.reports.document import Block, Chart, Pair, Row, Table, Text
from iranlife.reports.scope import EACH_TABLE, Scope
from iranlife.reports.sections.isoclines import isoclines
from iranlife.reports.warehouse_rows import distinct, grouped
from iranlife.reports.wording import Wording

_BANDS = ((style.BLUE, "circle"), (style.VERMILION, "square"))
_FITS = "(SELECT table_id, family, ages, alpha, beta, ssr, rank, from_age, to_age, source FROM model_fits)"
_SCHEDULES = """(SELECT table_id, family, age, n, nmx, lx FROM model_schedules
SEMI JOIN (FROM model_fits WHERE rank = 1) USING (table_id, family))"""
_RESIDUALS = """(SELECT table_id, ages, age, round(COLUMNS('^(observed|fitted|residual|standard_logit)$'), 7)
FROM model_residuals WHERE rank = 1)"""


class _Fits:
    def __init__(self, scope: Scope) -> None:
        self.fits = grouped(scope.of_tables(_FITS, scope.offered, "from_age, rank"), "table_id")
        self.schedules = grouped(scope.of_tables(_SCHEDULES, scope.offered, "age"), "table_id", "family")
        self.residuals = grouped(scope.of_tables(_RESIDUALS, scope.offered, "age"), "table_id", "ages")


def _band(say: Wording, fit: Row) -> str:
    ages = say.ages(fit["from_age"] + 5, fit["to_age"] - fit["from_age"] - 4)
    return say("legend.band", family=say.term("family", fit["family"]), ages=ages)


def _ranking(scope: Scope, table: Row, fits: list[Row], note: str) -> Table:
    """One row a family, with the younger ages' fit beside the older ages'."""
    rows: dict[str, Row] = {}
    for fit in fits:
        band = "young" if fit["from_age"] < 50 else "old"
        row = rows.setdefault(fit["family"], {"family": fit["family"]})
        row |= {f"{name}_{band}": fit[name] for name in ("alpha", "beta", "ssr", "rank")}
    layout = "family " + " ".join(f"rank_{b}:0 alpha_{b}:3 beta_{b}:3 ssr_{b}:4" for b in ("young", "old"))
    title = scope.say("models.table", table=scope.label(table))
    return scope.table("model-fits", title, layout, list(rows.values()), note)


def _of_table(scope: Scope, held: _Fits, table: Row) -> list[Block]:
    say, table_id, source = scope.say, table["table_id"], scope.source(table)
    fits = held.fits[table_id]
    best = list(zip((fit for fit in fits if fit["rank"] == 1), _BANDS, strict=False))
    curves = [of_table(scope.label(table), style.INK, "circle", table, scope.ages[table_id])]
    # A family that is best in both bands is drawn once.
    for family, colour in {fit["family"]: colour for fit, (colour, _) in reversed(best)}.items():
        label = say("legend.family", family=say.term("family", family))
        curves.insert(1, Curve(label, colour, "line", held.schedules[table_id, family]))
    if (standard := scope.standards.get(table["sex"])) and standard["table_id"] != table_id:
        curves.append(Curve(say("legend.who"), style.GREY, "dashes", scope.ages[standard["table_id"]]))
    pair = rates_and_survival(say, curves, source, "models.survival_note")
    blocks: list[Block] = [Text(scope.label(table), "heading"), pair]
    if not best:
        return [*blocks, Text(say("models.none"), "note")]
    points = []
    for fit, (colour, shape) in best:
        points += [row | {"colour": colour, "shape": shape} for row in held.residuals[table_id, fit["ages"]]]
    legend = [style.entry(_band(say, fit), *look, filled=False) for fit, look in best]
    line = Chart(say("models.logit"), logit_fit(say, points), legend, say("models.logit_note"))
    rest = Chart(say("models.residuals"), residuals(say, points), legend, say("models.residuals_note"))
    sources = [text.split("; ") for text in sorted(distinct(fits, "source"))]
    clauses = [parts[0] for parts in sources] + [remark for parts in sources for remark in parts[1:]]
    made = say("word.semicolon").join(map(scope.glossed, dict.fromkeys(clauses)))
    return [*blocks, Pair([line, rest]), _ranking(scope, table, fits, say("models.table_note", source=made))]


def models(scope: Scope) -> list[Block]:
    each = scope.choice(EACH_TABLE, partial(_of_table, scope, _Fits(scope)), scope.featured)
    return [Text(scope.say("models.intro")), each, *isoclines(scope)]
