"""Creating, recognising and upgrading a warehouse file."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from iranlife.schemas.errors import IranlifeError, warn
from iranlife.schemas.fields import FIELDS
from iranlife.schemas.files import copy_database, keep_access, scratch_beside
from iranlife.sql import definitions, old_notes
from iranlife.sql.connection import Database, connect

_BOOKKEEPING = """
CREATE TABLE IF NOT EXISTS warehouse_migrations (version INTEGER NOT NULL, name VARCHAR NOT NULL);
CREATE TABLE IF NOT EXISTS warehouse_state (name VARCHAR NOT NULL, value VARCHAR NOT NULL);
"""


def exists(path: Path) -> bool:
    """An empty file, such as a temporary one, counts as no warehouse yet."""
    return path.exists() and not (path.is_file() and path.stat().st_size == 0)


def state(db: Database, name: str) -> str | None:
    return dict(db.rows("SELECT name, value FROM warehouse_state")).get(name)


def set_state(db: Database, name: str, value: str) -> None:
    db.execute("DELETE FROM warehouse_state WHERE name = $name", name=name)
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


def _upgrade(db: Database) -> None:
    db.execute(_BOOKKEEPING)
    for version in _pending(db):
        path = definitions.migrations()[version]
        db.execute(path.read_text(encoding="utf-8"))
        if path.stem.endswith("note_codes"):
            old_notes.add_codes(db)
        db.insert_row("warehouse_migrations", version=version, name=path.stem)
    db.execute(definitions.views_sql())
    ours = {found.name: found for found in definitions.definitions()}
    comments = [
        f"COMMENT ON {found.kind}{' TABLE' * found.gives_table} {name} IS {_quoted(found.comment)}"
        for name, found in ours.items()
    ]
    comments += [
        f'COMMENT ON COLUMN {view}."{column}" IS {_quoted(FIELDS[column].meaning)}'
        for view, column in db.rows("SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal")
        if view in ours and column in FIELDS
    ]
    db.execute(";".join(comments))
    set_state(db, "views", definitions.views_hash())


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


def _migrate(path: Path) -> None:
    # The backup must hold what a log holds.
    with connect(path, read_only=False) as db:
        db.execute("CHECKPOINT")
    with connect(path, read_only=True) as db:
        if _pending(db):
            version = db.value("SELECT max(version) FROM warehouse_migrations")
            copy_database(path, backup := path.with_name(f"{path.name}.format-{version}.bak"))
            warn("{path} is being upgraded. {backup} keeps it as it was.", path=path, backup=backup)
    # Should the checkpoint fail, the next change reports it: nothing of the user's is in the log.
    with connect(path, read_only=False) as db, db.transaction():
        _upgrade(db)


@contextmanager
def reading(path: Path) -> Iterator[Database]:
    """Open a warehouse for queries, upgrading an older one first."""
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
    if exists(path) or fill is None or not create(path, fill):
        # Only a reader is sure to leave alone a file that is not ours.
        with reading(path):
            pass
    with connect(path, read_only=False) as db:
        with db.transaction():
            yield db
        db.checkpoint(then)
