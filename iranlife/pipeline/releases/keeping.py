"""Saving a release, opening it as a warehouse, and removing it."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl

import iranlife
from iranlife.pipeline.releases import record
from iranlife.schemas.errors import IranlifeError, suggest, warn
from iranlife.schemas.text import plain
from iranlife.sql import archive
from iranlife.sql.connection import Database
from iranlife.sql.format import DATA_CHANGED, RELEASE, reading, restoring, set_state, state

_TABLES = ("release_list", "release_archive", "release_estimates", "release_inputs")
_LONGEST_NAME = 60
_SERIES_AS_SAVED = """CREATE TABLE series_as_saved AS FROM series LIMIT 0;
INSERT INTO series_as_saved BY NAME
SELECT area, name_en, name_fa, year, year_ce, sex, s.e0, s.e0_low, s.e0_high, s.e60, s.q0_5, s.q15_45,
    table_id, dataset, recipe, s.grade, s.origin, said.note, said.notes
FROM release_series s JOIN (SELECT table_id, year_ce FROM life_expectancy) USING (table_id)
LEFT JOIN _cautions() said USING (table_id);
CREATE OR REPLACE VIEW series AS FROM series_as_saved ORDER BY area, year, sex"""


def _saved_as(db: Database, name: str) -> str | None:
    """Names that differ only in case, or in the form of their digits and letters, are one name."""
    known = {plain(saved).casefold(): saved for saved in db.column("SELECT release FROM release_list")}
    return known.get(plain(name).casefold())


def find(db: Database, name: str) -> str:
    """The release's name, as it was saved."""
    found = _saved_as(db, str(name))
    if found is None:
        hint = suggest(str(name), db.column("SELECT release FROM release_list"))
        raise IranlifeError("There is no release {name!r}. {hint}", name=name, hint=hint)
    return found


def remove(db: Database, name: str) -> None:
    name = find(db, name)
    for table in _TABLES:
        db.execute(f"DELETE FROM {table} WHERE release = $name", name=name)


def _require_usable(name: str) -> None:
    if not plain(name) or len(name) > _LONGEST_NAME or not name.replace("\u200c", "").isprintable():
        raise IranlifeError(
            "A release needs a name of 1 to {most} visible characters, such as 1404-spring.",
            most=_LONGEST_NAME,
        )


def save(db: Database, name: str, note: str | None, replace: bool) -> str:
    """Returns the name as it is saved."""
    name = str(name).strip()
    _require_usable(name)
    earlier = _saved_as(db, name)
    if earlier is not None and not replace:
        raise IranlifeError(
            "The release {name!r} is already saved, and is left as it is. Choose another name, or give "
            "--replace to write over it.",
            name=earlier,
        )
    if state(db, DATA_CHANGED):
        raise IranlifeError(
            "Data were loaded or removed after the results were computed, so the release would be "
            "incomplete. Run `iranlife compute` first."
        )
    now = record.present(db)
    if now.estimates.is_empty():
        raise IranlifeError("This warehouse has no estimates to save. Run `iranlife build` first.")
    if earlier is not None:
        remove(db, earlier)
    tables = archive.packed(db)
    for table, parquet in tables.items():
        db.insert_row("release_archive", release=name, table_name=table, parquet=parquet)
    record.store(db, name, now)
    db.insert_row(
        "release_list",
        release=name,
        saved_at=datetime.now(UTC).replace(tzinfo=None, microsecond=0),
        version=iranlife.__version__,
        note=note,
        checksum=archive.checksum(tables),
        migrations=db.column("SELECT version FROM warehouse_migrations ORDER BY version"),
    )
    return name


def _hold_series(copy: Database, name: str, saved: pl.DataFrame) -> None:
    """The series stays the one that was saved, even if this version would choose other tables for it."""
    chosen = set(copy.column("SELECT table_id FROM series"))
    if chosen != set(saved["table_id"]):
        copy.insert("release_estimates", saved, release=name)
        copy.execute(_SERIES_AS_SAVED)
        warn(
            "This version of iranlife chooses the series by other rules than when {name!r} was saved. The "
            "saved series is kept, but ranks and changes over time follow the new rules.",
            name=name,
        )


def _restore(warehouse: Path, name: str, path: Path) -> None:
    with reading(warehouse) as db:
        name = find(db, name)
        entry = db.frame("FROM release_list WHERE release = $name", name=name)
        tables = dict(
            db.rows("SELECT table_name, parquet FROM release_archive WHERE release = $name", name=name)
        )
        series = record.stored(db, name).estimates.filter(from_view="series")
    if archive.checksum(tables) != entry["checksum"].item():
        raise IranlifeError(
            "The release {name!r} does not match its checksum, so it was changed or damaged after it was "
            "saved. Use a backup of the warehouse.",
            name=name,
        )
    with restoring(path, entry["migrations"].item().to_list(), partial(archive.unpack, tables)) as copy:
        set_state(copy, RELEASE, name)
        copy.insert("release_list", entry)
        _hold_series(copy, name, series)


@contextmanager
def opened(warehouse: Path, name: str | None) -> Iterator[Path]:
    """The path of a temporary warehouse that holds the release. With no name, the warehouse's own."""
    if name is None:
        yield warehouse
        return
    with TemporaryDirectory(prefix="iranlife-") as scratch:
        path = Path(scratch, "release.duckdb")
        _restore(warehouse, name, path)
        yield path


@contextmanager
def reading_release(warehouse: Path, name: str | None) -> Iterator[Database]:
    """As `reading`, for a release of the warehouse if one is named."""
    with opened(warehouse, name) as path, reading(path) as db:
        yield db
