"""A table's age pattern against the model families."""

from dataclasses import replace

from iranlife.reports.charts.ages import Curve, death_rates, fitted, survival
from iranlife.reports.charts.canvas import entry
from iranlife.reports.charts.colours import BLUE, GREY, INK, VERMILION
from iranlife.reports.document import Block, Chart, Pair, Row, Table, Text
from iranlife.reports.scope import Scope
from iranlife.reports.subject import Subject
from iranlife.reports.warehouse_rows import distinct, grouped, shared_keys
from iranlife.reports.wording import Wording

_BANDS = ((BLUE, "circle"), (VERMILION, "square"))
_FITS = "(SELECT table_id, family, ages, alpha, beta, ssr, rank, from_age, to_age, source FROM model_fits)"
_SCHEDULES = """(SELECT table_id, family, age, n, nmx, lx FROM model_schedules
SEMI JOIN (FROM model_fits WHERE rank = 1) USING (table_id, family))"""
_RESIDUALS = """(SELECT table_id, ages, age, observed, fitted, residual, standard_logit
FROM model_residuals WHERE rank = 1)"""


def _band(say: Wording, fit: Row) -> str:
    ages = say.ages(fit["from_age"] + 5, fit["to_age"] - fit["from_age"] - 4)
    return say("legend.band", family=say.term("family", fit["family"]), ages=ages)


def _ranking(scope: Scope, table: Row, fits: list[Row], note: str) -> Table:
    """One row a family, with the younger ages' fit beside the older ages'."""
    rows: dict[str, Row] = {}
    for fit in fits:
        band = "young" if fit["from_age"] < 50 else "old"
        row = rows.setdefault(fit["family"], {"family": fit["family"], **shared_keys([table])})
        row |= {f"{name}_{band}": fit[name] for name in ("alpha", "beta", "ssr", "rank")}
    layout = "family " + " ".join(f"rank_{b}:0 alpha_{b}:3 beta_{b}:3 ssr_{b}:4" for b in ("young", "old"))
    title = scope.say("models.table", table=scope.label(table))
    return scope.table("model-fits", title, layout, list(rows.values()), note)


def _made_from(scope: Scope, fits: list[Row]) -> str:
    """Where the families' tables came from: each source once, and then each remark on them once."""
    sources = [text.split("; ") for text in sorted(distinct(fits, "source"))]
    clauses = [parts[0] for parts in sources]
    for parts in sources:
        clauses += parts[1:]
    return scope.say("word.semicolon").join(map(scope.glossed, dict.fromkeys(clauses)))


class Fits:
    def __init__(self, subject: Subject) -> None:
        self.subject = subject
        scope = subject.scope
        tables = subject.detailed
        self.fits = grouped(scope.of_tables(_FITS, tables, "from_age, rank"), "table_id")
        self.schedules = grouped(scope.of_tables(_SCHEDULES, tables, "age"), "table_id", "family")
        self.residuals = grouped(scope.of_tables(_RESIDUALS, tables, "age"), "table_id", "ages")

    def blocks(self, table: Row) -> list[Block]:
        scope = self.subject.scope
        say = scope.say
        ages = self.subject.ages
        table_id = table["table_id"]
        fits = self.fits[table_id]
        curves = [Curve(scope.label(table), INK, "circle", ages[table_id])]
        best = list(zip((fit for fit in fits if fit["rank"] == 1), _BANDS, strict=False))
        # A family that is best in both bands is drawn once.
        for family, colour in {fit["family"]: colour for fit, (colour, _) in reversed(best)}.items():
            label = say("legend.family", family=say.term("family", family))
            curves.insert(1, Curve(label, colour, "line", self.schedules[table_id, family]))
        if (standard := scope.standards.get(table["sex"])) and standard["table_id"] != table_id:
            curves.append(Curve(say("legend.who"), GREY, "dashes", ages[standard["table_id"]]))
        rates = death_rates(say, say("models.rates"), curves, scope.source(table))
        remark = say("models.survival_note" if best else "comparison.same_source")
        survivors = survival(say, say("models.survival"), curves, remark)
        about = shared_keys([table])
        pair = Pair([replace(chart, name=f"model-{chart.name}", about=about) for chart in (rates, survivors)])
        if not best:
            return [pair]
        bands = [Curve(_band(say, fit), *look, self.residuals[table_id, fit["ages"]]) for fit, look in best]
        keys = [entry(say, *band[:3]) for band in bands]
        fields = "age:0 observed:3 fitted:3 residual:4"
        line = fitted(say, bands, "standard_logit", "observed", "fitted", "axis.model_logit", "axis.logit")
        rest = fitted(say, bands, "age", "residual", "residual", "axis.age", "axis.residual")
        charts = [
            Chart(
                name, say(f"models.{name}"), [drawing], fields, keys, say(f"models.{name}_note"), about=about
            )
            for name, drawing in (("logit", line), ("residuals", rest))
        ]
        ranking = _ranking(scope, table, fits, say("models.table_note", source=_made_from(scope, fits)))
        return [Text(say("models.intro")), pair, Pair(charts), ranking]
