"""Bringing the catalog's own datasets into the warehouse."""

import tempfile
from collections.abc import Callable, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from hashlib import sha256
from pathlib import Path

from iranlife.catalog import fetch
from iranlife.catalog.census import read_census
from iranlife.catalog.constants import BUNDLED
from iranlife.catalog.descriptors import Descriptor, SourceFile, descriptors
from iranlife.catalog.intake.reading import Reading, read
from iranlife.catalog.studies import built_in_areas, built_in_groups, read_bundled
from iranlife.pipeline import datasets, loading
from iranlife.schemas.areas import AreaIndex
from iranlife.schemas.errors import IranlifeError
from iranlife.sql import store
from iranlife.sql.connection import Database
from iranlife.sql.format import set_state, state

Progress = Callable[[str], None]
# Python runs one thread at a time, so more would only wait.
_READERS = 2


def quiet(message: str) -> None:
    """Progress that nobody is watching."""


def install_bundled(db: Database) -> None:
    """Register every descriptor and load the bundled figures, unless they are as this version has them."""
    known = descriptors()
    stamp = sha256(repr(known).encode()).hexdigest()
    if state(db, "catalog") == stamp:
        return
    for table, rows in (("catalog_areas", built_in_areas()), ("catalog_area_groups", built_in_groups())):
        ours = "dataset IS NULL OR area IN (SELECT unnest($codes))"
        db.execute(f"DELETE FROM {table} WHERE {ours}", codes=rows["area"].to_list())
        db.insert(table, rows)
    # A later version may come with a dataset that a user's own is already named after.
    users = db.column("SELECT dataset FROM catalog_datasets WHERE availability = 'user'")
    ours = [descriptor for name, descriptor in known.items() if name not in users]
    datasets.register(db, *ours)
    bundled = [descriptor for descriptor in ours if descriptor.availability == "bundled"]
    for problem in _load(db, bundled, lambda source: BUNDLED / source.name, quiet):
        raise IranlifeError(f"The installation is damaged. {problem}")
    set_state(db, "catalog", stamp)


def _read(descriptor: Descriptor, path: Path, name: str) -> tuple[Reading, AreaIndex]:
    """It needs no warehouse, so that several files can be read while another is stored."""
    if descriptor.reader == "bundled":
        return read_bundled(name), AreaIndex()
    with tempfile.TemporaryDirectory(prefix="iranlife-") as scratch:
        if descriptor.reader == "census":
            return read_census(path, name, descriptor.options.date or "", Path(scratch)), AreaIndex()
        index = datasets.area_index(built_in_areas())
        return read(path, name, descriptor.options, index, Path(scratch)), index


def _load(
    db: Database, described: Iterable[Descriptor], locate: Callable[[SourceFile], Path], progress: Progress
) -> list[str]:
    """Load each of the datasets' files that is new. Returns why any could not be."""
    current = "SELECT dataset, file, file_id, sha256, options FROM catalog_files WHERE state = 'current'"
    held = {(dataset, file): rest for dataset, file, *rest in db.rows(current)}
    problems, readers = [], ThreadPoolExecutor(_READERS)
    started: dict[str, list[tuple[Path, str, str, str, Future[tuple[Reading, AreaIndex]]]]] = {}
    try:
        for descriptor, source in ((one, source) for one in described for source in one.files):
            dataset, name, options = descriptor.dataset, source.name, descriptor.options.as_json()
            try:
                checksum = fetch.verified(path := locate(source), source)
                if held.get((dataset, name), [])[1:] != [checksum, options]:
                    future = readers.submit(_read, descriptor, path, name)
                    started.setdefault(dataset, []).append((path, name, checksum, options, future))
            except FileNotFoundError:
                problems += [] if (dataset, name) in held else [f"{dataset}: {name} is absent."]
            except (OSError, IranlifeError) as error:
                problems.append(f"{dataset}: {error}")
        for dataset, files in started.items():
            deaths = figures = changed = False
            while files:
                path, name, checksum, options, future = files.pop(0)
                progress(f"Reading {name}")
                try:
                    reading, index = future.result()
                except (OSError, IranlifeError) as error:
                    problems.append(f"{dataset}: {error}")
                    continue
                store.end_files(db, earlier := held.get((dataset, name), [])[:1], "replaced")
                loading.store_reading(db, dataset, path, name, checksum, options, reading)
                if index.areas:
                    datasets.save_areas(db, index, dataset, only_new=True)
                changed = True
                deaths |= bool(earlier) or "deaths" in reading.counts["measure"]
                figures |= bool(earlier) or "life-table" in reading.figures["kind"]
            if changed:
                loading.settle(db, dataset, deaths, figures)
    finally:
        readers.shutdown(cancel_futures=True)
    return problems


def load_public(db: Database, folder: Path | None, download: bool, progress: Progress) -> list[str]:
    """The downloadable datasets, from a folder, from the network, or from the folder and then the network."""
    if folder is not None and not folder.is_dir() and not download:
        raise IranlifeError(f"--data names {folder}, which is not a folder.")

    def locate(source: SourceFile) -> Path:
        if folder is not None and ((folder / source.name).exists() or not download):
            return folder / source.name
        progress(f"Downloading {source.name}")
        return fetch.download(source, folder or fetch.download_folder())

    public = [found for found in datasets.held(db).values() if found.availability == "downloadable"]
    return _load(db, public, locate, progress)
