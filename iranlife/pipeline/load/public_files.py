"""Bringing the catalog's own datasets into the warehouse."""

import tempfile
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from typing import NamedTuple

from iranlife.catalog import fetch
from iranlife.catalog.census import read_census
from iranlife.catalog.constants import BUNDLED
from iranlife.catalog.descriptors import Descriptor, SourceFile, descriptors
from iranlife.catalog.intake.reading import Reading, read
from iranlife.catalog.outlines import read_outlines
from iranlife.catalog.rearranged import seasons, stacked_provinces
from iranlife.catalog.studies import built_in_areas, built_in_groups, read_bundled
from iranlife.catalog.wpp import read_wpp
from iranlife.pipeline import datasets
from iranlife.pipeline.load import loading
from iranlife.progress import Progress, Status, quiet
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import join, said
from iranlife.sql import store
from iranlife.sql.connection import Database
from iranlife.sql.format import set_state, state

Start = Callable[[Descriptor, Path], Future[tuple[Reading, AreaIndex]]]


def _stamp() -> str:
    return sha256(repr(descriptors()).encode()).hexdigest()


def has_this_catalog(db: Database) -> bool:
    """Whether the warehouse's bundled files are those that this release comes with."""
    return state(db, "catalog") == _stamp()


def install_bundled(db: Database) -> None:
    """Register every descriptor and load the bundled figures, unless they are as this version has them."""
    known = descriptors()
    if has_this_catalog(db):
        return
    for table, rows in (("catalog_areas", built_in_areas()), ("catalog_area_groups", built_in_groups())):
        ours = "dataset IS NULL OR area IN (SELECT unnest($codes))"
        db.execute(f"DELETE FROM {table} WHERE {ours}", codes=rows["area"].to_list())
        db.insert(table, rows)
    # A later version may come with a dataset that a user's own is already named after.
    users = db.column("SELECT dataset FROM catalog_datasets WHERE availability = 'user'")
    listed = [descriptor for name, descriptor in known.items() if name not in users]
    datasets.register(db, *listed)
    bundled = [descriptor for descriptor in listed if descriptor.availability == "bundled"]
    with reading_ahead(None) as start:
        problems = _load(db, bundled, lambda source: BUNDLED / source.name, start, quiet)
    if problems:
        raise IranlifeError("The installation is damaged. {problem}", problem=problems[0])
    set_state(db, "catalog", _stamp())


def _read(descriptor: Descriptor, path: Path) -> tuple[Reading, AreaIndex]:
    if descriptor.reader == "estimates":
        # They are results, which a step of their own stores.
        return Reading(), AreaIndex()
    if descriptor.reader == "outlines":
        return Reading(
            outlines=read_outlines(path, path.name, datasets.area_index(built_in_areas()))
        ), AreaIndex()
    if descriptor.reader == "bundled":
        return read_bundled(path.name), AreaIndex()
    with tempfile.TemporaryDirectory(prefix="iranlife-") as scratch:
        if descriptor.reader == "census":
            return read_census(path, path.name, descriptor.options.date or "", Path(scratch)), AreaIndex()
        index = datasets.area_index(built_in_areas())
        if descriptor.reader == "wpp":
            return read_wpp(path, descriptor.options.year or "", index), index
        rearrange = {"seasons": seasons, "stacked": stacked_provinces}.get(descriptor.reader)
        return read(path, path.name, descriptor.options, index, Path(scratch), rearrange=rearrange), index


def _public_files_in(folder: Path) -> Iterator[tuple[Descriptor, Path]]:
    for descriptor in sorted(descriptors().values(), key=lambda one: one.dataset):
        for source in descriptor.files:
            if descriptor.availability == "downloadable" and (folder / source.name).is_file():
                yield descriptor, folder / source.name


@contextmanager
def reading_ahead(folder: Path | str | None) -> Iterator[Start]:
    """A function that starts reading a file in another thread. The public files of `folder` start at once."""
    # Python runs one thread at a time, so more than two would only wait.
    readers = ThreadPoolExecutor(2)
    started: dict[Path, Future[tuple[Reading, AreaIndex]]] = {}

    def start(descriptor: Descriptor, path: Path) -> Future[tuple[Reading, AreaIndex]]:
        return started.pop(path, None) or readers.submit(_read, descriptor, path)

    try:
        if folder:
            for descriptor, path in _public_files_in(Path(folder)):
                started[path] = start(descriptor, path)
        yield start
    finally:
        readers.shutdown(cancel_futures=True)


class _Pending(NamedTuple):
    """A file that is being read, and the id of the file that it replaces, if any."""

    dataset: str
    path: Path
    checksum: str
    options: str
    replaces: int | None
    future: Future[tuple[Reading, AreaIndex]]


def _start_new_files(
    db: Database, described: Iterable[Descriptor], locate: Callable[[SourceFile], Path], start: Start
) -> tuple[deque[_Pending], list[str]]:
    """Start reading each file that the warehouse lacks as it is now. Also returns why any cannot be read."""
    current = "SELECT dataset, file, file_id, sha256, options FROM catalog_files WHERE state = 'current'"
    held = {(dataset, file): rest for dataset, file, *rest in db.rows(current)}
    pending: deque[_Pending] = deque()
    problems = []
    lacking = set()
    for descriptor in described:
        dataset = descriptor.dataset
        options = descriptor.options.as_json()
        for source in descriptor.files:
            file_id, *version = held.get((dataset, source.name), [None])
            try:
                path = locate(source)
                checksum = fetch.verified(path, source)
                if version != [checksum, options]:
                    pending.append(
                        _Pending(dataset, path, checksum, options, file_id, start(descriptor, path))
                    )
            except FileNotFoundError:
                if file_id is None and descriptor.optional:
                    lacking.add(dataset)
                elif file_id is None:
                    problems.append(said("{dataset}: {name} is absent.", dataset=dataset, name=source.name))
            except (OSError, IranlifeError) as error:
                problems.append(said("{dataset}: {error}", dataset=dataset, error=error))
    if lacking:
        names = join(", ", sorted(lacking))
        problems.append(said("Files of these further datasets are absent: {datasets}.", datasets=names))
    return pending, problems


def _store(db: Database, file: _Pending, reading: Reading, index: AreaIndex) -> set[str]:
    """Returns the measures and the kinds of figures that the file holds."""
    if file.replaces is not None:
        store.end_files(db, [file.replaces], "replaced")
    loading.store_reading(db, file.dataset, file.path, file.path.name, file.checksum, file.options, reading)
    if index.areas:
        datasets.save_areas(db, index, file.dataset, only_new=True)
    return {*reading.counts["measure"].unique(), *reading.figures["kind"].unique()}


def _load(
    db: Database,
    described: Iterable[Descriptor],
    locate: Callable[[SourceFile], Path],
    start: Start,
    progress: Progress,
) -> list[str]:
    """Load each of the datasets' files that is new. Returns why any could not be."""
    pending, problems = _start_new_files(db, described, locate, start)
    count = len(pending)
    changed: dict[str, set[str]] = {}
    while pending:
        # Each file leaves the queue, so that its rows are freed once they are stored.
        file = pending.popleft()
        dataset = file.dataset
        progress(Status(said("Reading {name}", name=file.path.name), 1 - (len(pending) + 1) / count))
        try:
            reading, index = file.future.result()
        except (OSError, IranlifeError) as error:
            problems.append(said("{dataset}: {error}", dataset=dataset, error=error))
        else:
            changed.setdefault(dataset, set()).update(_store(db, file, reading, index))
        last_of_dataset = not pending or pending[0].dataset != dataset
        if last_of_dataset and dataset in changed:
            loading.settle(db, dataset, "deaths" in changed[dataset], "life-table" in changed[dataset])
    return problems


def load_public(
    db: Database, folder: Path | None, download: bool, start: Start, progress: Progress
) -> list[str]:
    """The downloadable datasets, from a folder, from the network, or from the folder and then the network."""
    if folder is not None and not folder.is_dir() and not download:
        raise IranlifeError("--data names {folder}, which is not a folder.", folder=folder)

    def locate(source: SourceFile) -> Path:
        if folder is not None and ((folder / source.name).exists() or not download):
            return folder / source.name
        progress(said("Downloading {name}", name=source.name))
        return fetch.download(source, folder or fetch.download_folder())

    public = [found for found in datasets.held(db).values() if found.availability == "downloadable"]
    return _load(db, public, locate, start, progress)
