"""Results: one life table with its charts and lineage, or two compared."""

from html import escape

from flask import Blueprint, Response, abort, render_template, request
from flask.typing import ResponseReturnValue

from iranlife import comparisons
from iranlife.app import language, tables
from iranlife.app.commands import flags
from iranlife.app.findings import findings
from iranlife.app.guard import SELF_CONTAINED
from iranlife.app.holdings import records
from iranlife.app.language import worded
from iranlife.app.pages.progress import reads
from iranlife.app.selection import BEST, Selection, selected
from iranlife.app.workbench import bench
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.notes import recalled
from iranlife.sql.format import reading

pages = Blueprint("results", __name__, url_prefix="/results")
_ROWS = """SELECT age, n, nmx, nqx, lx, ndx, nlx, tx, ex, ex_low, ex_high, rate_origin, note, notes
FROM life_tables WHERE table_id = $name ORDER BY age"""
_LINEAGE = """SELECT role, input_dataset, file, left(sha256, 12) AS sha256, version FROM lineage
WHERE table_id = $name ORDER BY ALL"""
_MEDIA = {"svg": "image/svg+xml", "png": "image/png", "pdf": "application/pdf"}
_NO_CHART = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 400 40">
<text x="200" y="24" text-anchor="middle" font-size="12" font-family="sans-serif">{}</text></svg>"""


def _chosen() -> Selection:
    return selected(bench().holdings(), request.args)


def _provisional(chosen: Selection) -> tables.Shown:
    place = chosen.table["area"], chosen.table["sex"]
    rows = [row for row in chosen.held.provisional if (row["area"], row["sex"]) == place]
    return tables.of_records(rows if chosen.source == BEST else [], "year e0 e0_low e0_high origin")


@pages.get("")
@reads
def page() -> ResponseReturnValue:
    chosen = _chosen()
    table = chosen.table
    with reading(bench().house.path) as db:
        rows = records(db, _ROWS, name=table["table_id"])
        lineage = records(db, _LINEAGE, name=table["table_id"])
        found = findings(db, table["dataset"], table["recipe"], table["area"], table["year"])
    return render_template(
        "results.html",
        chosen=chosen,
        table=table,
        dataset=chosen.held.datasets.get(table["dataset"], {}),
        notes=list(dict.fromkeys(recalled(row["note"], row["notes"]) for row in rows if row["note"])),
        life_table=tables.of_records(rows, "age n nmx nqx lx ndx nlx tx ex ex_low ex_high rate_origin"),
        years=tables.of_records(chosen.over_the_years, "year e0 e0_low e0_high e60 q0_5 q15_45 grade origin"),
        provisional=_provisional(chosen),
        lineage=tables.of_records(lineage),
        findings=found,
        stamp=bench().stamp(),
        flags=flags,
    )


@pages.get("/compare")
@reads
def compare() -> ResponseReturnValue:
    first = _chosen()
    given = {
        f"{name}2": str(value) for name, value in first.address.items() if value
    } | request.args.to_dict()
    second = selected(first.held, given, "2")
    pair = [first.table["table_id"], second.table["table_id"]]
    if pair[0] == pair[1]:
        return render_template("compare.html", first=first, second=second, gap=None)
    gap = comparisons.compare(bench().house, tables=pair).row(0, named=True)
    by_age = comparisons.compare(bench().house, tables=pair, by="age")
    return render_template(
        "compare.html",
        first=first,
        second=second,
        gap=gap,
        note=recalled(gap.get("note"), gap.get("notes")),
        by_age=tables.of_frame(by_age, "age n nmx_a nmx_b contribution"),
        words=["compare", "--table", pair[0], "--table", pair[1]],
    )


@pages.get("/figures")
@reads
def figures() -> ResponseReturnValue:
    chosen = _chosen()
    titles = dict(bench().house.figures(lang=language.chosen(), **chosen.choices).rows())
    name = request.args.get("figure", "")
    name = name if name in titles else next(iter(titles), "")
    return render_template(
        "figures.html",
        chosen=chosen,
        titles=titles,
        name=name,
        stamp=bench().stamp(),
        words=["figure", name, *flags(chosen.choices), "--lang", language.chosen(), "--out", f"{name}.png"],
    )


@pages.get("/figure/<name>.<form>")
@reads
def figure(name: str, form: str) -> ResponseReturnValue:
    """Inside a page, a chart that these choices do not have is a sentence."""
    if form not in _MEDIA:
        abort(404)
    is_saved = "save" in request.args
    try:
        chart = bench().house.figure(name, lang=language.chosen(), **_chosen().choices)
    except IranlifeError:
        if is_saved:
            raise
        missing = escape(worded("This chart cannot be drawn for these choices."))
        return Response(_NO_CHART.format(missing), mimetype=_MEDIA["svg"])
    content = chart.svg.encode() if form == "svg" else chart.png() if form == "png" else chart.pdf()
    response = Response(content, mimetype=_MEDIA[form])
    response.headers["Content-Security-Policy"] = SELF_CONTAINED
    if is_saved:
        response.headers.set("Content-Disposition", "attachment", filename=f"{chart.name}.{form}")
    elif request.args.get("stamp") == bench().stamp():
        response.headers["Cache-Control"] = "private, max-age=3600"
    return response
