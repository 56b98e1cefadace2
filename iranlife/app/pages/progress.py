"""Starting a job from a page, and watching it."""

from collections.abc import Callable
from functools import wraps
from hashlib import sha256
from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from iranlife.app import language
from iranlife.app.jobs import Job
from iranlife.app.workbench import bench
from iranlife.schemas.messages import said

pages = Blueprint("progress", __name__, url_prefix="/work")
View = Callable[..., ResponseReturnValue]


def reads(view: View) -> View:
    """For a page that reads the warehouse. While a job holds it, the page shows that job's progress."""

    @wraps(view)
    def guarded(**arguments: Any) -> ResponseReturnValue:
        with bench().jobs.reading() as holder:
            if holder:
                return render_template("progress.html", job=holder, in_place=True)
            return view(**arguments)

    return guarded


def job_name(*parts: object) -> str:
    return sha256(repr(parts).encode()).hexdigest()[:16]


def started_once(name: str, start: Callable[[], object]) -> Job:
    """The job of this name. It is started unless it is running or has succeeded."""
    jobs = bench().jobs
    with bench().acting:
        earlier = jobs.get(name)
        if earlier and not earlier.error:
            return earlier
        if jobs.running:
            abort(409, said("Other work is still running. Wait for it, or cancel it, and then try again."))
        start()
        return _job(name)


def action(start: Callable[..., object]) -> View:
    """For a form that starts a job, whose name `start` is given. A form sent twice starts one job."""

    @wraps(start)
    def view(**arguments: Any) -> ResponseReturnValue:
        files = [file.filename for file in request.files.getlist("files")]
        name = job_name(request.path, list(request.form.items(multi=True)), files)
        started_once(name, lambda: start(name, **arguments))
        return redirect(url_for("progress.page", name=name), 303)

    return view


def _job(name: str) -> Job:
    return bench().jobs.get(name) or abort(404, said("The workbench no longer knows of this work."))


@pages.get("/<name>")
def page(name: str) -> ResponseReturnValue:
    job = _job(name)
    if job.is_running or job.error or job.then is None:
        return render_template("progress.html", job=job, in_place=False)
    joiner = "&" if "?" in job.then else "?"
    return redirect(f"{job.then}{joiner}after={name}" if job.success else job.then)


@pages.get("/<name>/state")
def state(name: str) -> ResponseReturnValue:
    job = _job(name)
    running = job.is_running
    step = language.speaker().message(job.step.name)
    return {"running": running, "failed": bool(job.error), "step": step, "done": job.step.done}


@pages.post("/<name>/cancel")
def cancel(name: str) -> ResponseReturnValue:
    job = _job(name)
    job.cancelled.set()
    job.ended.wait(10)
    return redirect(url_for("progress.page", name=name), 303)


@pages.get("/<name>/file")
def file(name: str) -> ResponseReturnValue:
    job = _job(name)
    if job.is_running or job.error or job.file is None:
        abort(404)
    return send_file(job.file, as_attachment=True)
