"""What the jobs do. Each function runs in the worker, and takes its `progress` last."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from iranlife.app import kept_choices
from iranlife.app.choices import Choices
from iranlife.catalog.intake.refusals import as_refusal
from iranlife.previews import Refusal, Remedy, SheetPreview, preview
from iranlife.progress import Progress
from iranlife.schemas.errors import IranlifeError, warn
from iranlife.schemas.messages import Message, said
from iranlife.warehouse import Loaded, Warehouse

_SHOWN_ROWS = 12
_AS_A_LIST_OF_AREAS = Remedy(said("If this is a list of areas"), {"kind": "areas"}, settles=True)


@dataclass
class Trial:
    """What loading the files with `choices` would do.

    `layout` stands for their headers, and `kept_from` names the earlier file whose choices were taken.
    """

    choices: Choices
    sheets: list[SheetPreview] = field(default_factory=list)
    loaded: list[Loaded] = field(default_factory=list)
    refusal: Refusal | None = None
    layout: str | None = None
    kept_from: str | None = None
    lists_of_areas: list[str] = field(default_factory=list)

    @property
    def could_continue(self) -> str | None:
        """The register that a note names, if the files were not said to continue one."""
        notes = (note for loaded in self.loaded for note in loaded.notes if isinstance(note, Message))
        named = next((note.values["register"] for note in notes if "register" in note.values), None)
        return None if self.choices.about.get("continues") else named


def _sheets(files: list[Path], choices: Choices) -> list[SheetPreview]:
    # A preview does not know the warehouse's own areas. The dry run judges those.
    return preview(files, rows=_SHOWN_ROWS, **choices.reading_also({"new_areas": True}).reading).sheets


def _is_a_list_of_areas(file: Path) -> bool:
    """The reader knows such a list only when it is told."""
    with suppress(IranlifeError):
        if not any(sheet.tables for sheet in preview(file, rows=1).sheets):
            return preview(file, rows=1, kind="areas").refusal is None
    return False


def _lists_of_areas(files: list[Path], sheets: list[SheetPreview]) -> list[str]:
    """A file in which the preview has found a table need not be read again."""
    with_tables = {sheet.file for sheet in sheets if sheet.tables}
    return [file.name for file in files if file.name not in with_tables and _is_a_list_of_areas(file)]


def try_loading(
    house: Warehouse, files: list[Path], choices: Choices, is_first: bool, progress: Progress
) -> Trial:
    trial = Trial(choices)
    try:
        progress(said("Reading the files"))
        trial.sheets = _sheets(files, choices)
        if is_first:
            trial.layout = kept_choices.layout_of(trial.sheets)
            if kept := kept_choices.recall(house.path, trial.layout):
                trial.kept_from, trial.choices = kept
                trial.sheets = _sheets(files, trial.choices)
        progress(said("Checking the figures"))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            trial.loaded = house.load(files, trial.choices.dataset, dry_run=True, **trial.choices.options)
    except IranlifeError as error:
        trial.refusal = as_refusal(error)
        lists = _lists_of_areas(files, trial.sheets)
        if len(lists) < len(files):
            trial.lists_of_areas = lists
        elif choices.reading.get("kind") != "areas":
            trial.refusal.remedies += [_AS_A_LIST_OF_AREAS]
    return trial


def load(
    house: Warehouse, files: list[Path], choices: Choices, layout: str | None, progress: Progress
) -> None:
    progress(said("Storing the data"))
    house.load(files, choices.dataset, **choices.options)
    try:
        kept_choices.keep(house.path, layout, files[0].name, choices)
    except IranlifeError as error:
        warn("The data are stored, but your choices could not be kept. {error}", error=error)


def build(house: Warehouse, progress: Progress) -> None:
    house.build(progress=progress)


def compute(house: Warehouse, recipes: list[Path | str], progress: Progress) -> None:
    if not house.compute(recipes, progress=progress):
        warn("Everything is up to date.")


def remove(house: Warehouse, dataset: str, _: Progress) -> None:
    house.remove(dataset)


def save_release(house: Warehouse, name: str, note: str | None, _: Progress) -> None:
    house.save_release(name, note=note)


def write(house: Warehouse, kind: str, out: Path, choices: dict[str, Any], progress: Progress) -> None:
    """One of the downloads."""
    # Only some downloads need these, and they take a while to import.
    from iranlife.annuities import valuation
    from iranlife.output import write_rows
    from iranlife.projections import project

    progress(said("Writing {out}", out=out.name))
    if kind == "yearbook":
        house.yearbook(out, **choices)
    elif kind in ("atlas", "report"):
        house.report(out, **choices)
    elif kind == "annuity":
        valuation(house, **choices).write_excel(out)
    else:
        rows = project(house, **choices).years if kind == "projection" else house.life_tables(**choices)
        write_rows(rows.columns, rows.iter_rows(), "xlsx", out)
