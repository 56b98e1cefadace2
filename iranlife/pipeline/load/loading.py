"""A user's files into the raw tables."""

import tempfile
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

import polars as pl

from iranlife.catalog.descriptors import Descriptor
from iranlife.catalog.fetch import sha256_of
from iranlife.catalog.intake.advice import advising
from iranlife.catalog.intake.checks.deaths_and_population import (
    partial_causes,
)
from iranlife.catalog.intake.checks.plausibility import implausible
from iranlife.catalog.intake.formats.containers import files_in
from iranlife.catalog.intake.layout.table import Found
from iranlife.catalog.intake.options import Options
from iranlife.catalog.intake.reading import Reading, read_as_given, unreadable_as_error
from iranlife.catalog.intake.records.repeats import Identities
from iranlife.catalog.intake.refusals import Refusal
from iranlife.catalog.intake.summary import summary_of
from iranlife.catalog.outlines import is_geojson, read_outlines
from iranlife.pipeline import datasets
from iranlife.pipeline.load import area_lists, coverage
from iranlife.pipeline.load.loaded_tables import loaded_table_steps
from iranlife.pipeline.load.trial import read_through, require_fitting_options, require_matching_counts
from iranlife.pipeline.steps import run_steps
from iranlife.schemas.errors import listing
from iranlife.schemas.messages import said, sentences
from iranlife.schemas.small_area_tables import OUTLINES
from iranlife.schemas.tables import COUNTS, FIGURES, RECORDS, REJECTED, STATED_TOTALS
from iranlife.sql import store
from iranlife.sql.connection import Database

Overlap = Literal["replace", "append"]
_SAME_FILE = """SELECT file FROM catalog_files
WHERE dataset = $dataset AND state = 'current' AND sha256 = $sha256 AND options = $options"""
_SAME_NAME = (
    "SELECT file_id FROM catalog_files WHERE dataset = $dataset AND state = 'current' AND file = $file"
)
_PARTS = """SELECT DISTINCT cause, detail FROM raw_counts WHERE measure = 'deaths'
AND file_id IN (SELECT file_id FROM catalog_files WHERE dataset = $dataset AND state = 'current')"""
_LOADED_TABLES = """SELECT area, year, sex, age, nmx, ex FROM life_tables
WHERE dataset = $dataset AND recipe IS NULL ORDER BY ALL"""
_TOTALS = """
SELECT measure, year, count(DISTINCT area) AS areas, count(*) AS rows,
    sum(value::DECIMAL(18, 6))::DOUBLE AS total
FROM raw_counts WHERE file_id = $file_id GROUP BY ALL
UNION ALL SELECT 'deaths', year, count(DISTINCT area), count(*), count(*) FROM raw_records
WHERE file_id = $file_id GROUP BY year
UNION ALL SELECT coalesce(if(kind = 'indicator', series, NULL), measure), if(kind = 'life-table', NULL, year),
    count(DISTINCT area), count(*), NULL FROM raw_figures WHERE file_id = $file_id GROUP BY 1, 2
ORDER BY 1, 2
"""


@dataclass
class Loaded:
    """What loading one file did, or would do."""

    file: str
    outcome: Literal["loaded", "replaced", "unchanged"]
    columns: pl.DataFrame = field(default_factory=pl.DataFrame)
    totals: pl.DataFrame = field(default_factory=pl.DataFrame)
    set_aside: pl.DataFrame = field(default_factory=REJECTED.empty)
    notes: list[str] = field(default_factory=list)
    summary: list[str] = field(default_factory=list)
    # Those whose words are in the frames, which cannot be translated from their words alone.
    messages: list[str] = field(default_factory=list)
    # Whether what is said of the dataset has changed, even if the file has not.
    described_anew: bool = False


def store_reading(
    db: Database, dataset: str, path: Path, name: str, sha256: str, options: str, reading: Reading
) -> int:
    file_id = store.next_file_id(db)
    db.insert(COUNTS.name, reading.counts, file_id=file_id)
    db.insert(FIGURES.name, reading.figures, file_id=file_id)
    db.insert(STATED_TOTALS.name, reading.totals, file_id=file_id)
    db.insert(OUTLINES.name, reading.outlines, file_id=file_id)
    for sheet in reading.records:
        with unreadable_as_error(name):
            db.insert_stream(RECORDS.name, sheet, file_id=file_id)
        reading.notes += sheet.notes()
        if (repeats := sheet.repeats()).height:
            db.execute(
                """DELETE FROM raw_records WHERE file_id = $file_id AND sheet IS NOT DISTINCT FROM $sheet
                AND source_row IN (SELECT unnest($rows))""",
                file_id=file_id,
                sheet=repeats["sheet"][0],
                rows=repeats["source_row"].to_list(),
            )
    db.insert(REJECTED.name, reading.rejected, file_id=file_id)
    size = path.stat().st_size
    note = "\n".join(reading.notes) or None
    store.add_file(
        db, file_id, dataset=dataset, file=name, sha256=sha256, bytes=size, options=options, note=note
    )
    return file_id


def settle(db: Database, dataset: str, deaths: bool = True, figures: bool = True) -> None:
    """After a dataset's files have changed: drop the results that drew on them, and make its tables whole."""
    store.drop_results_of(db, dataset)
    if deaths:
        coverage.refresh_periods(db, dataset)
    if figures:
        run_steps(db, list(loaded_table_steps(db, (), only=dataset)))


def _superseded(
    db: Database, dataset: str, file_id: int, name: str, together: Sequence[int], overlap: Overlap | None
) -> dict[int, str]:
    """The earlier files that this one revises, each with a note. Any other overlap is refused."""
    if overlap == "append":
        return {}
    names = dict(db.rows("SELECT file_id, file FROM catalog_files WHERE dataset = $dataset", dataset=dataset))
    found = coverage.overlaps(db, dataset, file_id, datasets.areas(db))
    for other, covered in found.items():
        if other in together:
            problem = said(
                "{name} and {other} hold the same deaths, people or figures in {dataset}. "
                "Either give --append if the two add up, or keep them apart with another --dataset.",
                name=name,
                other=names[other],
                dataset=dataset,
            )
            raise Refusal("files-overlap", problem, otherwise="")
        if not (covered or names[other] == name or overlap == "replace"):
            problem = said(
                "{name} and {other} hold the same deaths, people or figures in {dataset}. "
                "Either give --replace if it supersedes that file, give --append if the two add up, or keep "
                "them apart with another --dataset.",
                name=name,
                other=names[other],
                dataset=dataset,
            )
            raise Refusal("overlaps-stored-file", problem, otherwise="")
    dropped = said("Whatever it held beyond the new file is no longer counted.")
    return {
        other: sentences(
            said("{name} replaces {other}, which stays in the history.", name=name, other=names[other]),
            None if covered else dropped,
        )
        for other, covered in found.items()
    }


def _check_together(db: Database, dataset: str, readings: list[Reading]) -> list[str]:
    """Notes on what later files may yet put right."""
    counts = pl.concat(one.counts for one in readings)
    deaths = counts.filter(measure="deaths")
    notes = []
    if "population" not in counts["measure"] and (deaths["cause"].count() or deaths["detail"].count()):
        held = db.frame(_PARTS, dataset=dataset)
        parts = partial_causes(held["cause"])
        if not parts and held["detail"].n_unique() == 1:
            parts = held["detail"].drop_nulls().unique().to_list()
        if parts:
            notes.append(
                said(
                    "The deaths of {dataset} are of {labels} alone. "
                    "Load the others before you compute, or its life tables will be far too high.",
                    dataset=dataset,
                    labels=listing(map(repr, parts)),
                )
            )
    for one in readings:
        if one.rates.height:
            notes.append(
                said(
                    "{file}: only its counts are loaded. To load its rates, give --kind life-table.",
                    file=one.problems.file,
                )
            )
    if any(one.figures.height for one in readings):
        notes += implausible(db.frame(_LOADED_TABLES, dataset=dataset))
    return notes


class _Load:
    """One command's files, stored one after another."""

    def __init__(
        self, db: Database, dataset: str, options: Options, overlap: Overlap | None, several: bool
    ) -> None:
        self._db = db
        self._dataset = dataset
        self._options = options
        self._overlap = overlap
        self._several = several
        self._index = datasets.area_index(datasets.areas(db))
        self._seen = Identities()
        self._earlier_lists = [one for one in datasets.area_lists(db) if one.dataset == dataset]
        self._file_ids: list[int] = []
        self.readings: list[Reading] = []
        self.found = Found()

    def _is_loaded(self, name: str, sha256: str) -> bool:
        if self._options.kind == "areas" and self._overlap == "replace" and len(self._earlier_lists) > 1:
            # The list may be here already, and still have another to replace.
            return False
        same = self._db.column(
            _SAME_FILE, dataset=self._dataset, sha256=sha256, options=self._options.as_json()
        )
        # Among several files, a name may supply one of its file's labels.
        return name in same if self._several else bool(same)

    def _settle_list(self, file_id: int, name: str, reading: Reading) -> tuple[bool, list[str]]:
        """Whether a list of areas replaces another, and notes on what it changes."""
        replaced = area_lists.superseded_lists(self._earlier_lists, name, reading.area_rows, self._overlap)
        self._earlier_lists = [one for one in self._earlier_lists if one not in replaced]
        notes = [
            said("{name} replaces {other}, which stays in the history.", name=name, other=one.file)
            for one in replaced
        ]
        notes += area_lists.apply_list(self._db, file_id, reading.area_rows, replaced)
        return bool(replaced), notes

    def _settle_data(self, file_id: int, name: str) -> tuple[bool, list[str]]:
        """Whether a file of data replaces another, and notes on what it changes."""
        added = datasets.save_areas(self._db, self._index, self._dataset)
        datasets.keep_mentions(self._db, file_id, list(self._index.mentioned.values()))
        self._index.mentioned.clear()
        replaced = _superseded(self._db, self._dataset, file_id, name, self._file_ids, self._overlap)
        store.end_files(self._db, list(replaced), "replaced")
        notes = list(replaced.values())
        if added.height:
            notes.append(said("New areas: {areas}.", areas=listing(added["area"])))
        return bool(replaced), notes

    def add(self, path: Path, name: str) -> Loaded:
        sha256 = sha256_of(path)
        if self._is_loaded(name, sha256):
            return Loaded(name, "unchanged")
        with tempfile.TemporaryDirectory(prefix="iranlife-") as scratch:
            reading = read_as_given(
                path,
                name,
                self._options,
                self._index,
                Path(scratch),
                several=self._several,
                seen=self._seen,
                found=self.found,
            )
            file_id = store_reading(
                self._db, self._dataset, path, name, sha256, self._options.as_json(), reading
            )
        totals = self._db.frame(_TOTALS, file_id=file_id)
        if self._options.kind == "areas":
            replaces, notes = self._settle_list(file_id, name, reading)
        elif totals.is_empty():
            raise reading.problems.refusal_of_all(said("{name} has no row that can be loaded.", name=name))
        else:
            replaces, notes = self._settle_data(file_id, name)
        self._file_ids.append(file_id)
        self.readings.append(reading)
        schema = dict.fromkeys(("sheet", "column", "understood_as"), pl.String)
        return Loaded(
            name,
            "replaced" if replaces else "loaded",
            pl.DataFrame(reading.columns, schema, orient="row"),
            totals,
            reading.rejected,
            [*reading.notes, *notes],
            summary_of(reading),
            [*reading.problems.reasons, *(text for _, *texts in reading.columns for text in texts)],
        )


def _load_outlines(db: Database, dataset: str, path: Path, name: str, options: Options) -> Loaded:
    """A GeoJSON file replaces any of its name."""
    sha256 = sha256_of(path)
    if db.column(_SAME_FILE, dataset=dataset, sha256=sha256, options=options.as_json()):
        return Loaded(name, "unchanged")
    index = datasets.area_index(datasets.areas(db))
    rows = read_outlines(path, name, index, index.code_of(options.area) if options.area else None)
    earlier = db.column(_SAME_NAME, dataset=dataset, file=name)
    store.end_files(db, earlier, "replaced")
    store_reading(db, dataset, path, name, sha256, options.as_json(), Reading(outlines=rows))
    notes = [said("{name} holds {count} outlines for maps.", name=name, count=rows.height)]
    return Loaded(name, "replaced" if earlier else "loaded", notes=notes)


def load(
    db: Database,
    paths: Iterable[Path | str],
    descriptor: Descriptor,
    options: Options,
    overlap: Overlap | None,
) -> list[Loaded]:
    """Load a user's files into one dataset. The caller's transaction makes it all or nothing."""
    dataset = descriptor.dataset
    files = files_in(paths)
    maps = [file for file in files if is_geojson(file[0])]
    data = [file for file in files if file not in maps]
    results = _load_data(db, dataset, data, options, overlap) if data else []
    return [*results, *(_load_outlines(db, dataset, path, name, options) for path, name in maps)]


def _load_data(
    db: Database, dataset: str, files: list[tuple[Path, str]], options: Options, overlap: Overlap | None
) -> list[Loaded]:
    run = _Load(db, dataset, options, overlap, several=len(files) > 1)
    areas = datasets.areas(db)

    def attempt(changed: Options) -> None:
        with tempfile.TemporaryDirectory(prefix="iranlife-") as scratch:
            read_through(files, changed, datasets.area_index(areas), Path(scratch))

    with advising(attempt, options, [path for path, _ in files], run.found.tables):
        results = [run.add(path, name) for path, name in files]
        if len(run.readings) == len(files):
            require_fitting_options(run.readings, options)
        if run.readings:
            require_matching_counts(run.readings)
    stored = [result for result in results if result.outcome != "unchanged"]
    if not stored:
        return results
    if options.kind != "areas" and datasets.area_lists(db):
        # The areas must not depend on whether the lists or the data came first.
        datasets.rebuild_areas(db)
    coverage.require_one_set_of_ages(db, dataset)
    settle(db, dataset)
    stored[-1].notes += _check_together(db, dataset, run.readings)
    results[-1].notes += coverage.part_year_notes(db, dataset)
    return results
