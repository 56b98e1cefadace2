"""Add data: from dropped files, through a trial that the user can correct, to a load."""

import re
from dataclasses import replace
from functools import partial
from itertools import count
from pathlib import Path

from flask import Blueprint, abort, redirect, render_template, request, send_from_directory, url_for
from flask.typing import ResponseReturnValue

import iranlife
from iranlife.app import sheets, tables, uploads, work
from iranlife.app.choices import Choices
from iranlife.app.jobs import Job
from iranlife.app.pages.progress import action, reads
from iranlife.app.uploads import Upload
from iranlife.app.work import Trial
from iranlife.app.workbench import bench
from iranlife.app.worker import Outcome
from iranlife.pipeline.datasets import IRANS_REGISTER
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.kinds import KINDS
from iranlife.schemas.messages import said

pages = Blueprint("data", __name__, url_prefix="/data")
_EXAMPLES = Path(iranlife.__file__).with_name("example")
_READING_FIELDS = ("kind", "area", "year", "sex", "date", "header_row", "scale")
_ABOUT_FIELDS = ("continues", "population_is", "overlap", "origin", "citation")
# These cannot change what is read or replaced, so they need no new trial.
_DESCRIBING = ("origin", "citation")
# The buttons that each set one of the options about the data.
_BUTTONS = {"join": "continues", "settle_overlap": "overlap"}


def _waiting(name: str) -> tuple[Upload, Trial]:
    upload = bench().uploads.get(name)
    if upload is None or upload.trial is None:
        abort(404, said("These files are no longer here. They were stored, discarded or left too long."))
    return upload, upload.trial


def _new_dataset(file: Path) -> str:
    stem = "-".join(re.findall("[a-z0-9]+", file.name.split(".")[0].lower()))[:40].strip("-")
    stem = stem if stem[:1].isalpha() else f"data-{stem}".strip("-")
    names = (f"{stem}-{number}" if number > 1 else stem for number in count(1))
    return next(name for name in names if name not in bench().holdings().datasets)


def _command(upload: Upload, choices: Choices) -> list[str]:
    return ["load", *(file.name for file in upload.files), *choices.arguments()]


def _start_trial(name: str, upload: Upload, choices: Choices) -> None:
    earlier = upload.trial
    waiting = bench().uploads

    def finish(outcome: Outcome) -> None:
        if outcome.error:
            waiting.discard(upload)
            return
        trial: Trial = outcome.value
        if earlier:
            trial.layout = earlier.layout
            trial.sheets = trial.sheets or earlier.sheets
        upload.trial = trial
        waiting.get(upload.name)

    command = [*_command(upload, choices), "--dry-run"]
    then = url_for("data.review", upload=upload.name)
    job = Job(name, said("Checking your files"), command, url_for("data.page"), then)
    trying = partial(work.try_loading, bench().house, upload.files, choices, earlier is None)
    bench().jobs.start(job, trying, finish)


def _start_load(name: str, upload: Upload, trial: Trial, choices: Choices) -> None:
    waiting = bench().uploads
    stored = said(
        "The data are stored in {dataset}, and the uploaded files are deleted.", dataset=choices.dataset
    )
    then = url_for("data.page" if choices.reading.get("kind") == "areas" else "compute.page")
    job = Job(name, said("Storing the data"), _command(upload, choices), url_for("data.page"), then, stored)
    loading = partial(work.load, bench().house, upload.files, choices, trial.layout)
    bench().jobs.start(job, loading, lambda _: waiting.discard(upload))


def _filled(names: tuple[str, ...]) -> dict[str, str]:
    return {name: text for name in names if (text := request.form.get(name, "").strip())}


def _asked(trial: Trial) -> Choices:
    """The choices on the form, with those that only a remedy or a column's list can make."""
    earlier = trial.choices.reading
    reading = {name: value for name, value in earlier.items() if name not in _READING_FIELDS}
    for name, text in _filled(_READING_FIELDS).items():
        reading[name] = earlier[name] if str(earlier.get(name)) == text else text
    choices = Choices(request.form["dataset"].strip(), reading, _filled(_ABOUT_FIELDS))
    columns = sheets.changed_meanings(trial.sheets, request.form)
    return choices.reading_also({"columns": columns}) if columns else choices


def _needs_no_trial(choices: Choices, tried: Choices) -> bool:
    def decisive(one: Choices) -> Choices:
        return replace(one, about={name: text for name, text in one.about.items() if name not in _DESCRIBING})

    return decisive(choices) == decisive(tried)


@pages.get("")
def page() -> ResponseReturnValue:
    return render_template(
        "data.html",
        waiting=[upload for upload in bench().uploads.waiting() if upload.trial],
        examples=("made-up-areas.csv", "made-up-valley.xlsx"),
        limit=uploads.LIMIT_MEGABYTES,
        minutes=uploads.ABANDONED_MINUTES,
    )


@pages.get("/examples/<file>")
def example(file: str) -> ResponseReturnValue:
    return send_from_directory(_EXAMPLES, file, as_attachment=True)


@pages.post("")
@action
def receive(name: str) -> None:
    sent = [file for file in request.files.getlist("files") if file.filename]
    if not sent:
        raise IranlifeError("Choose at least one file.")
    dataset = _new_dataset(Path(uploads.label_of(sent[0].filename or "")))
    # Simulated figures must not pass for real ones because a box was left empty.
    is_example = any((file.filename or "").startswith("made-up-") for file in sent)
    choices = Choices(dataset, about={"origin": "model"} if is_example else {})
    _start_trial(name, bench().uploads.add(sent), choices)


@pages.get("/<upload>")
@reads
def review(upload: str) -> ResponseReturnValue:
    waiting, trial = _waiting(upload)
    held = bench().holdings()
    return render_template(
        "review.html",
        upload=waiting,
        trial=trial,
        grids=sheets.grids(trial.sheets, trial.refusal),
        of_frame=tables.of_frame,
        kinds=KINDS,
        own_datasets=held.own_datasets,
        irans_register=IRANS_REGISTER[0],
        words=_command(waiting, trial.choices),
    )


@pages.post("/<upload>")
@action
def decide(name: str, upload: str) -> None:
    """Only what has been tried as it stands is stored."""
    waiting, trial = _waiting(upload)
    choices = _asked(trial)
    form = request.form
    if "store" in form and not trial.refusal and _needs_no_trial(choices, trial.choices):
        _start_load(name, waiting, trial, choices)
        return
    for number, remedy in enumerate(trial.refusal.remedies if trial.refusal else ()):
        if form.get("remedy") == str(number):
            choices = choices.reading_also(remedy.options)
    pressed = {option: form[button] for button, option in _BUTTONS.items() if button in form}
    choices = replace(choices, about=choices.about | pressed)
    reading = {option: value for option, value in choices.reading.items() if option != form.get("undo")}
    _start_trial(name, waiting, replace(choices, reading=reading))


@pages.post("/<upload>/discard")
def discard(upload: str) -> ResponseReturnValue:
    if waiting := bench().uploads.get(upload):
        bench().uploads.discard(waiting)
    return redirect(url_for("data.page"), 303)
