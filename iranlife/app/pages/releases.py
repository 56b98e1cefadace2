"""Releases: saving one, and what has changed since."""

from functools import partial

from flask import Blueprint, render_template, request, url_for
from flask.typing import ResponseReturnValue

from iranlife.app import tables, work
from iranlife.app.jobs import Job
from iranlife.app.pages.progress import action, reads
from iranlife.app.workbench import bench
from iranlife.schemas.messages import said

pages = Blueprint("releases", __name__, url_prefix="/releases")
_ESTIMATES = "from_view area name_en name_fa year sex revision e0_from e0_to change recipe origin"


@pages.get("")
@reads
def page() -> ResponseReturnValue:
    saved = bench().house.releases().rows(named=True)
    return render_template("releases.html", releases=saved[::-1], held=bench().holdings())


@pages.post("")
@action
def save(name: str) -> None:
    release = request.form["release"].strip()
    note = request.form.get("note", "").strip() or None
    command = ["release", "save", release, *(["--note", note] if note else [])]
    address = url_for("releases.page")
    saved = said("The release {name!r} is saved.", name=release)
    job = Job(name, said("Saving a release"), command, address, address, saved)
    bench().jobs.start(job, partial(work.save_release, bench().house, release, note))


@pages.get("/changes")
@reads
def changes() -> ResponseReturnValue:
    release = request.args["release"]
    other = request.args.get("other") or None
    diff = bench().house.release_diff(release, other)
    paging = tables.Paging(diff.estimates.height)
    return render_template(
        "changes.html",
        release=release,
        other=other,
        releases=bench().house.releases()["release"].to_list(),
        summary=diff.summary,
        paging=paging,
        estimates=tables.of_frame(diff.estimates[paging.rows], _ESTIMATES),
        inputs=tables.of_frame(diff.inputs.head(tables.PAGE_ROWS)),
    )
