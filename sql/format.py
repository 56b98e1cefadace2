"""Creating, recognising and upgrading a warehouse file."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from iranlife.schemas.errors import IranlifeError, warn
from iranlife.schemas.fields import FIELDS
from iranlife.schemas.files import copy_database, keep_access, scratch_beside
from iranlife.sql import definitions, old_notes
from iranlife.sql.connection import Database, connect

_BOOKKEEPING = """
CREATE TABLE IF NOT EXISTS warehouse_migrations (version INTEGER NOT NULL, name VARCHAR NOT NULL);
CREATE TABLE IF NOT EXISTS warehouse_state (name VARCHAR NOT NULL, value VARCHAR NOT NULL);
"""
# Names in warehouse_state. Each is there while results are missing for that reason.
UPGRADED = "upgraded-since-compute"
DATA_CHANGED = "data-changed-since-compute"
# Only in the scratch warehouse that a release is opened as. It holds the release's name.
RELEASE = "release"


def exists(path: Path) -> bool:
    """An empty file, such as a temporary one, counts as no warehouse yet."""
    return path.exists() and not (path.is_file() and path.stat().st_size == 0)


def state(db: Database, name: str) -> str | None:
    return dict(db.rows("SELECT name, value FROM warehouse_state")).get(name)


def clear_state(db: Database, name: str) -> None:
    db.execute("DELETE FROM warehouse_state WHERE name = $name", name=name)


def set_state(db: Database, name: str, value: str) -> None:
    clear_state(db, name)
    db.insert_row("warehouse_state", name=name, value=value)


def _pending(db: Database) -> list[int]:
    """The migrations still to apply. Refuses what this version cannot read."""
    if not db.value("SELECT count(*) FROM duckdb_tables() WHERE table_name = 'warehouse_migrations'"):
        raise IranlifeError(
            "{path} is a DuckDB file but not an iranlife warehouse. It was left alone.", path=db.path
        )
    applied = set(db.column("SELECT version FROM warehouse_migrations"))
    known = definitions.migrations()
    if applied - set(known):
        raise IranlifeError(
            "{path} has format {theirs}, from a newer iranlife; this one reads up to {ours}. Upgrade "
            "iranlife. The file was left alone.",
            path=db.path,
            theirs=max(applied),
            ours=max(known),
        )
    return sorted(set(known) - applied)


def _quoted(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"


def _apply(db: Database, version: int) -> None:
    path = definitions.migrations()[version]
    db.execute(path.read_text(encoding="utf-8"))
    if path.stem.endswith("note_codes"):
        old_notes.add_codes(db)
    db.insert_row("warehouse_migrations", version=version, name=path.stem)


def _upgrade(db: Database) -> None:
    """Apply the pending migrations, and define the views anew."""
    db.execute(_BOOKKEEPING)
    is_new = not db.value("SELECT count(*) FROM warehouse_migrations")
    pending = _pending(db)
    for version in pending:
        _apply(db, version)
    if pending and not is_new:
        set_state(db, UPGRADED, "yes")
    db.execute(definitions.views_sql())
    _add_comments(db)
    set_state(db, "views", definitions.views_hash())


def _add_comments(db: Database) -> None:
    """Describe each view, macro and column, for any DuckDB client to show."""
    ours = {found.name: found for found in definitions.definitions()}
    comments = []
    for name, found in ours.items():
        kind = f"{found.kind} TABLE" if found.gives_table else found.kind
        comments.append(f"COMMENT ON {kind} {name} IS {_quoted(found.comment)}")
    comments += [
        f'COMMENT ON COLUMN {view}."{column}" IS {_quoted(FIELDS[column].meaning)}'
        for view, column in db.rows("SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal")
        if view in ours and column in FIELDS
    ]
    db.execute(";".join(comments))


def create(path: Path, fill: Callable[[Database], object]) -> bool:
    """Make a warehouse, which appears under its name, or where that links to, only when whole.

    Returns False if another command has made one first.
    """
    path.parent.mkdir(parents=True, exist_ok=True)
    target = Path(os.path.realpath(path))
    if target.is_symlink() or not target.parent.is_dir():
        raise IranlifeError(
            "{path} is a link to {target}, which cannot be reached.", path=path, target=target
        )
    # A log left by an earlier file of this name would be replayed into the new one.
    if (log := Path(f"{target}.wal")).exists() and not exists(target):
        log.unlink(missing_ok=True)
    with scratch_beside(target) as draft:
        with connect(draft, read_only=False, name=path) as db:
            with db.transaction():
                _upgrade(db)
                fill(db)
            db.execute("CHECKPOINT")
        keep_access(draft, target)
        try:
            # Unlike a rename, this cannot replace a warehouse that another command has just made.
            os.link(draft, target)
        except OSError:
            if exists(target):
                return False
            draft.replace(target)
    return True


@contextmanager
def restoring(path: Path, versions: Sequence[int], fill: Callable[[Database], object]) -> Iterator[Database]:
    """Make a scratch warehouse with only these migrations, `fill` it, upgrade it and give it for changes."""
    with connect(path, read_only=False) as db:
        with db.transaction():
            db.execute(_BOOKKEEPING)
            for version in versions:
                _apply(db, version)
            fill(db)
        with db.transaction():
            _upgrade(db)
            yield db


def _migrate(path: Path) -> None:
    # The backup must hold what a log holds.
    with connect(path, read_only=False) as db:
        db.execute("CHECKPOINT")
    with connect(path, read_only=True) as db:
        if _pending(db):
            version = db.value("SELECT max(version) FROM warehouse_migrations")
            backup = path.with_name(f"{path.name}.format-{version}.bak")
            copy_database(path, backup)
            warn("{path} is being upgraded. {backup} keeps it as it was.", path=path, backup=backup)
    # Should the checkpoint fail, the next change reports it: nothing of the user's is in the log.
    with connect(path, read_only=False) as db, db.transaction():
        _upgrade(db)


def _is_read_only(path: Path) -> bool:
    """A change needs the file, and also its folder, where DuckDB keeps a log."""
    target = Path(os.path.realpath(path))
    return not os.access(target, os.W_OK) or not os.access(target.parent, os.W_OK)


@contextmanager
def _upgraded_copy(path: Path) -> Iterator[Database]:
    """Open a temporary copy of an older warehouse, upgraded. It is deleted afterwards."""
    with TemporaryDirectory(prefix="iranlife-") as scratch:
        copy = Path(scratch, "copy.duckdb")
        log = Path(f"{os.path.realpath(path)}.wal")
        # The lock keeps the warehouse's owner from changing it meanwhile.
        with connect(path, read_only=True):
            copy_database(path, copy)
            if log.exists():
                copy_database(log, Path(f"{copy}.wal"))
        for file in Path(scratch).iterdir():
            file.chmod(0o600)
        with connect(copy, read_only=False) as db, db.transaction():
            _upgrade(db)
        warn(
            "{path} is from an earlier release and is read-only, so an upgraded temporary copy is read. "
            "The file is left as it is.",
            path=path,
        )
        with connect(copy, read_only=True, name=path) as db:
            db.path = path
            yield db


@contextmanager
def reading(path: Path) -> Iterator[Database]:
    """Open a warehouse for queries. An older one is upgraded first or, if it is read-only, a copy of it."""
    if not exists(path):
        raise IranlifeError(
            "There is no warehouse at {path}. Make one with `iranlife build`, or name it with --db.",
            path=path,
        )
    if not path.is_file():
        raise IranlifeError("{path} is not an iranlife warehouse. It was left alone.", path=path)
    with connect(path, read_only=True) as db:
        if not _pending(db) and state(db, "views") == definitions.views_hash():
            yield db
            return
    if _is_read_only(path):
        with _upgraded_copy(path) as db:
            yield db
        return
    _migrate(path)
    with connect(path, read_only=True) as db:
        yield db


@contextmanager
def writing(
    path: Path,
    fill: Callable[[Database], object] | None = None,
    then: Callable[[Database], object] = lambda _: None,
) -> Iterator[Database]:
    """Open a warehouse in one transaction: all that is done inside is kept, or none of it.

    Given `fill`, a missing warehouse is made. `then` may read it once the transaction is committed.
    """
    if exists(path) and path.is_file() and _is_read_only(path):
        raise IranlifeError(
            "{path} or its folder is read-only, so the warehouse cannot be changed. Copy it to a folder "
            "that you can write to, and name the copy with --db.",
            path=path,
        )
    if exists(path) or fill is None or not create(path, fill):
        # Only a reader is sure to leave alone a file that is not ours.
        with reading(path):
            pass
    with connect(path, read_only=False) as db:
        with db.transaction():
            yield db
        db.checkpoint(then)
