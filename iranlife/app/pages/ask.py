"""Ask: the saved queries, and a box for SQL."""

from functools import cache, partial
from io import BytesIO

from flask import Blueprint, abort, render_template, request, send_file
from flask.typing import ResponseReturnValue

from iranlife.app import language, queries, tables
from iranlife.app.pages.progress import reads
from iranlife.app.scratch import remove
from iranlife.app.workbench import bench
from iranlife.schemas.errors import IranlifeError
from iranlife.sql import definitions

pages = Blueprint("ask", __name__, url_prefix="/ask")
_saved = cache(definitions.saved_queries)


@cache
def _views() -> dict[str, str]:
    found = (one for one in definitions.definitions() if one.kind == "VIEW" and not one.name.startswith("_"))
    return dict(sorted((one.name, one.comment) for one in found))


def _sql() -> str:
    question = request.args.get("question")
    if question is None:
        return request.args.get("sql", "").strip()
    return _saved()[question].sql if question in _saved() else abort(404)


@pages.get("")
@reads
def page() -> ResponseReturnValue:
    speaker = language.speaker()
    sql = _sql()
    question = request.args.get("question")
    page = partial(
        render_template,
        "ask.html",
        sql=sql,
        question=question,
        questions={name: speaker.term(name, "query", one.question) for name, one in _saved().items()},
        views={name: speaker.term(f"view: {name}", otherwise=about) for name, about in _views().items()},
        limits=queries.LIMITS,
        most_shown=queries.MOST_SHOWN,
    )
    if not sql:
        return page()
    try:
        answer = bench().answer(sql)
    except IranlifeError as error:
        return page(problem=str(error)), 400
    paging = tables.Paging(len(answer.rows))
    rows = tables.shown(answer.columns, answer.rows[paging.rows], as_asked=question is None)
    return page(answer=answer, paging=paging, rows=rows)


@pages.get("/answer.<any(csv, xlsx):form>")
@reads
def download(form: str) -> ResponseReturnValue:
    file = bench().new_file(f"answer.{form}")
    try:
        bench().query(partial(queries.save, bench().house.path, _sql(), file))
        content = BytesIO(file.read_bytes())
    finally:
        remove(file.parent)
    return send_file(content, as_attachment=True, download_name=file.name)
