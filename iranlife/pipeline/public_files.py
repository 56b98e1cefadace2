"""Bringing the catalog's own datasets into the warehouse."""

import tempfile
from collections.abc import Callable
from hashlib import sha256
from pathlib import Path

from iranlife.catalog import fetch
from iranlife.catalog.constants import BUNDLED
from iranlife.catalog.descriptors import Descriptor, SourceFile, descriptors
from iranlife.pipeline import datasets, loading
from iranlife.schemas.errors import IranlifeError
from iranlife.sql import store
from iranlife.sql.connection import Database
from iranlife.sql.format import set_state, state

Progress = Callable[[str], None]


def quiet(message: str) -> None:
    """Progress that nobody is watching."""


def install_bundled(db: Database) -> None:
    """Register every descriptor and load the bundled figures, unless they are as this version has them."""
    known = descriptors()
    stamp = sha256(repr(known).encode()).hexdigest()
    if state(db, "catalog") == stamp:
        return
    from iranlife.catalog.studies import built_in_areas, built_in_groups

    for table, rows in (("catalog_areas", built_in_areas()), ("catalog_area_groups", built_in_groups())):
        ours = "dataset IS NULL OR area IN (SELECT unnest($codes))"
        db.execute(f"DELETE FROM {table} WHERE {ours}", codes=rows["area"].to_list())
        db.insert(table, rows)
    # A later version may come with a dataset that a user's own is already named after.
    users = db.column("SELECT dataset FROM catalog_datasets WHERE availability = 'user'")
    for descriptor in (descriptor for name, descriptor in known.items() if name not in users):
        datasets.register(db, descriptor)
        if descriptor.availability == "bundled":
            for problem in load_published(db, descriptor, lambda source: BUNDLED / source.name):
                raise IranlifeError(f"The installation is damaged. {problem}")
    set_state(db, "catalog", stamp)


def load_published(
    db: Database, descriptor: Descriptor, locate: Callable[[SourceFile], Path], progress: Progress = quiet
) -> list[str]:
    """Load each of the dataset's files that is new. Returns why any could not be."""
    problems, changed, options = [], False, descriptor.options.as_json()
    current = (
        "SELECT file_id FROM catalog_files WHERE dataset = $dataset AND file = $file AND state = 'current'"
    )
    for source in descriptor.files:
        earlier = db.column(current, dataset=descriptor.dataset, file=source.name)
        try:
            checksum = fetch.verified(path := locate(source), source)
            if loading.is_loaded(db, descriptor.dataset, checksum, options):
                continue
            progress(f"Reading {source.name}")
            index = datasets.area_index(datasets.areas(db))
            with tempfile.TemporaryDirectory(prefix="iranlife-") as scratch:
                reading = loading.read_published(descriptor, path, source.name, index, Path(scratch))
        except FileNotFoundError:
            problems += [] if earlier else [f"{source.name} is absent."]
        except (OSError, IranlifeError) as error:
            problems.append(str(error))
        else:
            store.end_files(db, earlier, "replaced")
            loading.store_reading(db, descriptor.dataset, path, source.name, checksum, options, reading)
            datasets.save_areas(db, index, descriptor.dataset)
            changed = True
    if changed:
        loading.settle(db, descriptor)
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
    return [
        f"{found.dataset}: {problem}"
        for found in public
        for problem in load_published(db, found, locate, progress)
    ]
