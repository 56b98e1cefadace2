"""Whether what the warehouse holds still checks."""

from collections.abc import Iterator
from pathlib import Path

import polars as pl

from iranlife.catalog.constants import BUNDLED
from iranlife.catalog.fetch import sha256_of
from iranlife.pipeline.load.public_files import has_this_catalog
from iranlife.schemas.contracts import ContractError
from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.messages import said
from iranlife.schemas.tables import LIFE_TABLE, PUBLISHED_LIFE_TABLE
from iranlife.sql import store
from iranlife.sql.connection import Database

_FILES = """SELECT file_id, dataset, file, sha256, totals, availability FROM catalog_files
JOIN catalog_datasets USING (dataset) WHERE state = 'current' ORDER BY dataset, file"""


# A dataset, what of it was checked, the check, and the problem if it failed.
Check = tuple[str, str, str, str | None]


def _checks(db: Database, folder: Path | None) -> Iterator[Check]:
    # An earlier release's bundled files are not here to compare with. The next build replaces them.
    bundled = BUNDLED if has_this_catalog(db) else None
    for file_id, dataset, file, sha256, totals, availability in db.rows(_FILES):
        altered = said("They differ from those recorded at loading.")
        yield (
            dataset,
            file,
            said("rows and sums"),
            None if store.file_totals(db, file_id) == totals else altered,
        )
        home = bundled if availability == "bundled" else folder
        if home is not None and (home / file).is_file():
            changed = said(
                "The file now has {found}, not {sha256}.",
                found=(found := sha256_of(home / file)),
                sha256=sha256,
            )
            yield dataset, file, said("checksum"), None if found == sha256 else changed
    tables = db.frame("FROM life_tables ORDER BY table_id, age")
    for (dataset, recipe), rows in tables.group_by("dataset", "recipe", maintain_order=True):
        problem = None
        try:
            (PUBLISHED_LIFE_TABLE if recipe is None else LIFE_TABLE).check(rows)
        except ContractError as error:
            problem = str(error)
        yield dataset, recipe or "loaded tables", said("life-table identities"), problem


def verify(db: Database, folder: Path | None) -> list[Check]:
    """Files that are not bundled are checked where `folder` holds them."""
    if folder is not None and not folder.is_dir():
        raise IranlifeError("--data names {folder}, which is not a folder.", folder=folder)
    return list(_checks(db, folder))


def frame_of(found: list[Check]) -> pl.DataFrame:
    schema = dict.fromkeys(("dataset", "subject", "check", "problem"), pl.String)
    checks = pl.DataFrame(found, schema, orient="row")
    return checks.select("dataset", "subject", "check", passed=pl.col("problem").is_null(), problem="problem")
