"""Files that take a while to write: the atlas, a report, the yearbook, a projection or an annuity table."""

import re
from functools import partial
from typing import Any

from flask import Blueprint, abort, redirect, request, send_file, url_for
from flask.typing import ResponseReturnValue

from iranlife.app import language, work
from iranlife.app.commands import flags
from iranlife.app.guard import SELF_CONTAINED
from iranlife.app.jobs import Job
from iranlife.app.pages.progress import job_name, reads, started_once
from iranlife.app.selection import BEST, selected
from iranlife.app.workbench import bench
from iranlife.schemas.messages import said

pages = Blueprint("downloads", __name__)
# The start of each kind's command, and its file's ending.
_KINDS = {
    "atlas": (["report"], "html"),
    "report": (["report"], "pdf"),
    "yearbook": (["export", "--format", "yearbook"], "xlsx"),
    "table": (["export"], "xlsx"),
    "projection": (["project"], "xlsx"),
    "annuity": (["annuity"], "xlsx"),
}


def _job(kind: str, choices: dict[str, Any], back: str, then: str | None = None) -> Job:
    """The same file of the same warehouse is written once."""
    command, ending = _KINDS[kind]
    parts = [kind, *(choices.get(key) for key in ("release", "area", "year", "recipe", "lang"))]
    stem = re.sub(r"[^A-Za-z0-9]+", "-", " ".join(str(part) for part in parts if part))[:80].strip("-")
    name = job_name(kind, choices, bench().stamp())

    def start() -> None:
        file = bench().new_file(f"{stem}.{ending}")
        words = [*command, *flags(choices), "--out", file.name]
        job = Job(name, said("Writing {out}", out=file.name), words, back, then, file=file)
        bench().jobs.start(job, partial(work.write, bench().house, kind, file, choices))

    return started_once(name, start)


def _choices(kind: str, table: dict[str, Any], is_best: bool) -> dict[str, Any]:
    given = request.args
    lang = {"lang": given.get("in", language.chosen())}
    if kind == "report":
        return table | lang
    if kind == "yearbook":
        return {name: value for name, value in table.items() if name != "sex"} | lang
    if kind == "table":
        return table | {"ages": given.get("ages", "stored")} | ({"series": True} if is_best else {})
    if kind == "annuity":
        return table | {"interest": f"{given['interest']}%"}
    year_to = given.get("to", type=int)
    return {"area": table["area"]} | ({"year_to": year_to} if year_to else {})


@pages.get("/download/<any(report, yearbook, table, annuity, projection):kind>")
@reads
def page(kind: str) -> ResponseReturnValue:
    chosen = selected(bench().holdings(), request.args)
    if not chosen.is_as_asked:
        abort(404, said("There is no life table for exactly these choices."))
    choices = _choices(kind, chosen.choices, chosen.source == BEST)
    job = _job(kind, choices, url_for("results.page", **chosen.address))
    return redirect(url_for("progress.page", name=job.name))


@pages.get("/releases/yearbook")
@reads
def of_release() -> ResponseReturnValue:
    choices = {"release": request.args["release"], "lang": language.chosen()}
    return redirect(url_for("progress.page", name=_job("yearbook", choices, url_for("releases.page")).name))


@pages.get("/atlas")
@reads
def atlas() -> ResponseReturnValue:
    job = _job("atlas", {"lang": language.chosen()}, url_for("home.page"), url_for("downloads.atlas"))
    if job.is_running or job.error or job.file is None:
        return redirect(url_for("progress.page", name=job.name))
    response = send_file(job.file)
    response.headers["Content-Security-Policy"] = SELF_CONTAINED
    return response
