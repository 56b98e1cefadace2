"""Creating, recognising and upgrading a warehouse file."""

import os
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from iranlife.schemas.errors import IranlifeError, IranlifeWarning
from iranlife.schemas.fields import FIELDS
from iranlife.sql import definitions, old_notes
from iranlife.sql.connection import Database, connect

_BOOKKEEPING = """
CREATE TABLE IF NOT EXISTS warehouse_migrations (version INTEGER NOT NULL, name VARCHAR NOT NULL);
CREATE TABLE IF NOT EXISTS warehouse_state (name VARCHAR NOT NULL, value VARCHAR NOT NULL);
"""


def exists(path: Path) -> bool:
    """An empty file, such as a temporary one, counts as no warehouse yet."""
    return path.is_dir() or (path.exists() and path.stat().st_size > 0)


def state(db: Database, name: str) -> str | None:
    return dict(db.rows("SELECT name, value FROM warehouse_state")).get(name)


def set_state(db: Database, name: str, value: str) -> None:
    db.execute("DELETE FROM warehouse_state WHERE name = $name", name=name)
    db.insert_row("warehouse_state", name=name, value=value)


def _pending(db: Database) -> list[int]:
    """The migrations still to apply. Refuses what this version cannot read."""
    if not db.value("SELECT count(*) FROM duckdb_tables() WHERE table_name = 'warehouse_migrations'"):
        raise IranlifeError(f"{db.path} is a DuckDB file but not an iranlife warehouse. It was left alone.")
    applied, known = set(db.column("SELECT version FROM warehouse_migrations")), definitions.migrations()
    if applied - set(known):
        raise IranlifeError(
            f"{db.path} has format {max(applied)}, from a newer iranlife; this one reads up to {max(known)}. "
            "Upgrade iranlife. The file was left alone."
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
    macros = dict(db.rows("SELECT function_name, function_type FROM duckdb_functions() WHERE NOT internal"))
    kinds = {"table_macro": "MACRO TABLE", "macro": "MACRO"}
    comments = [
        f"COMMENT ON {kinds.get(macros.get(name, ''), 'VIEW')} {name} IS {_quoted(found.comment)}"
        for name, found in ours.items()
    ]
    comments += [
        f'COMMENT ON COLUMN {view}."{column}" IS {_quoted(FIELDS[column].meaning)}'
        for view, column in db.rows("SELECT table_name, column_name FROM duckdb_columns() WHERE NOT internal")
        if view in ours and column in FIELDS
    ]
    db.execute(";".join(comments))
    set_state(db, "views", definitions.views_hash())


def create(path: Path, fill: Callable[[Database], object]) -> None:
    """Make a warehouse, which appears under its name only when whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{path.name}.{os.getpid()}.part")
    log = draft.with_name(f"{draft.name}.wal")
    try:
        draft.unlink(missing_ok=True)
        with connect(draft, read_only=False) as db:
            with db.transaction():
                _upgrade(db)
                fill(db)
            db.execute("CHECKPOINT")
        if not exists(path):
            # A log left by an earlier file of this name would be replayed into the new one.
            path.with_name(f"{path.name}.wal").unlink(missing_ok=True)
            draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
        log.unlink(missing_ok=True)


def _require_duckdb_file(path: Path) -> None:
    if not exists(path):
        raise IranlifeError(
            f"There is no warehouse at {path}. Make one with `iranlife build`, or name it with --db."
        )
    with suppress(IsADirectoryError), path.open("rb") as file:
        if file.read(12)[8:] == b"DUCK":
            return
    raise IranlifeError(f"{path} is not an iranlife warehouse. It was left alone.")


def _migrate(path: Path) -> None:
    with connect(path, read_only=False) as db:
        db.execute("CHECKPOINT")
    with connect(path, read_only=True) as db:
        if _pending(db):
            version = db.value("SELECT max(version) FROM warehouse_migrations")
            backup = path.with_name(f"{path.name}.format-{version}.bak")
            Path(shutil.copyfile(path, f"{backup}.part")).replace(backup)
            warnings.warn(
                f"{path} is being upgraded. {backup} keeps it as it was.", IranlifeWarning, stacklevel=2
            )
    with connect(path, read_only=False) as db, db.transaction():
        _upgrade(db)


@contextmanager
def reading(path: Path) -> Iterator[Database]:
    """Open a warehouse for queries, upgrading an older one first."""
    _require_duckdb_file(path)
    with connect(path, read_only=True) as db:
        if not _pending(db) and state(db, "views") == definitions.views_hash():
            yield db
            return
    _migrate(path)
    with connect(path, read_only=True) as db:
        yield db


@contextmanager
def writing(path: Path) -> Iterator[Database]:
    """Open a warehouse in one transaction: all that is done inside is kept, or none of it."""
    with reading(path):
        pass
    with connect(path, read_only=False) as db, db.transaction():
        yield db
