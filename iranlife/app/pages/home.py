"""Home: what the warehouse holds, and what is out of date."""

from functools import partial

from flask import Blueprint, abort, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from iranlife.app import work
from iranlife.app.jobs import Job
from iranlife.app.pages.progress import action, reads
from iranlife.app.workbench import bench
from iranlife.reports.assets import WEIGHTS, font_file
from iranlife.schemas.messages import said

pages = Blueprint("home", __name__)
_DAY_SECONDS = 24 * 3600


@pages.get("/")
@reads
def page() -> ResponseReturnValue:
    held = bench().holdings()
    tables = held.all_tables()
    best = [table for table in tables if table["is_best"]]
    return render_template(
        "home.html",
        held=held,
        path=bench().house.path.resolve(),
        table_count=len(tables),
        area_count=len({table["area"] for table in best}),
        years=sorted({table["year"] for table in best if table["year"]}),
        with_tables={table["dataset"] for table in tables} | held.joined.keys(),
    )


@pages.post("/build")
@action
def build(name: str) -> None:
    bench().start_building(name)


@pages.post("/remove")
@action
def remove(name: str) -> None:
    dataset = request.form["dataset"]
    home = url_for("home.page")
    removed = said("Removed {name}.", name=dataset)
    job = Job(name, said("Removing a dataset"), ["catalog", "remove", dataset], home, home, removed)
    bench().jobs.start(job, partial(work.remove, bench().house, dataset))


@pages.get("/typeface/<int:weight>.ttf")
def typeface(weight: int) -> ResponseReturnValue:
    if weight not in WEIGHTS:
        abort(404)
    return send_file(font_file(weight), max_age=_DAY_SECONDS)
