"""The one module that opens DuckDB."""

import os
import re
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from iranlife.schemas.errors import IranlifeError
from iranlife.schemas.files import is_held_here
from iranlife.schemas.messages import said
from iranlife.sql.column_types import IN_FRAMES, IN_ROWS, faithful

if TYPE_CHECKING:
    import polars as pl

LOCK_WAIT_SECONDS = 5.0
_PART_BYTES = 10**7
_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    # Users' 1.x clients cannot open the newer storage.
    "storage_compatibility_version": "v1.4.0",
    # A commit must not checkpoint by itself, or a full disk would leave it unknown whether it was kept.
    "checkpoint_threshold": "1TB",
    # DuckDB would otherwise keep some hundreds of megabytes that a long transaction no longer needs.
    "allocator_background_threads": True,
    "allocator_bulk_deallocation_flush_threshold": "16MB",
    "allocator_flush_threshold": "8MB",
    "write_buffer_row_group_count": 1,
    "enable_external_access": False,
    "lock_configuration": True,
}
_FAILURES = (duckdb.OperationalError, duckdb.FatalException)
# The file of each connection that is open, in any thread.
_OPEN: list[str] = []
_OPENING = threading.Lock()


class _Stream:
    """Hands a frame to DuckDB through the Arrow C interface, which needs no pyarrow."""

    def __init__(self, frame: "pl.DataFrame") -> None:
        self.frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self.frame.__arrow_c_stream__(requested_schema)


class Database:
    """An open warehouse. Values reach SQL only as `$name` parameters, never as text."""

    def __init__(self, connection: duckdb.DuckDBPyConnection, path: Path) -> None:
        self._connection = connection
        self.path = path
        self._streams: dict[tuple[object, ...], tuple[str, _Stream]] = {}

    def execute(self, sql: str, /, **parameters: object) -> None:
        self._connection.execute(sql, parameters or None)

    def rows(self, sql: str, /, **parameters: object) -> list[tuple[Any, ...]]:
        return self._connection.execute(sql, parameters or None).fetchall()

    def column(self, sql: str, /, **parameters: object) -> list[Any]:
        return [row[0] for row in self.rows(sql, **parameters)]

    def value(self, sql: str, /, **parameters: object) -> Any:
        return next(iter(self.column(sql, **parameters)), None)

    def _relation(self, sql: str, parameters: dict[str, object]) -> duckdb.DuckDBPyRelation:
        """Without its closing semicolons, so that it can be selected from."""
        text = sql.encode()
        if ";" in sql:
            for start, kind in reversed(duckdb.tokenize(sql)):
                if kind.name != "comment" and not text.startswith(b";", start):
                    break
                text = text[:start]
        return self._connection.sql(text.decode(), params=parameters or None)

    def frame(self, sql: str, /, **parameters: object) -> "pl.DataFrame":
        import polars as pl

        frame = pl.DataFrame(faithful(self._relation(sql, parameters), IN_FRAMES))
        for name in [name for name, kind in frame.schema.items() if kind.is_decimal()]:
            # A whole number too large for Int64 stays as it is.
            with suppress(pl.exceptions.InvalidOperationError):
                frame = frame.cast(
                    {name: pl.Float64 if getattr(frame.schema[name], "scale", 0) else pl.Int64}
                )
        return frame

    def insert(self, table: str, frame: "pl.DataFrame", /, **constants: object) -> None:
        """Append a frame by column name, with the same `constants` on every row."""
        if frame.is_empty():
            return
        # Registering costs nearly as much as a small insert, so each set of columns is registered once.
        shape = tuple(frame.schema.items())
        if shape not in self._streams:
            self._streams[shape] = f"incoming_{len(self._streams)}", _Stream(frame)
            self._connection.register(*self._streams[shape])
        view, stream = self._streams[shape]
        stream.frame = frame
        added = "".join(f", ${name} AS {name}" for name in constants)
        self.execute(f"INSERT INTO {table} BY NAME SELECT *{added} FROM {view}", **constants)
        stream.frame = frame.clear()

    def insert_in_parts(self, table: str, frame: "pl.DataFrame", /, **constants: object) -> None:
        """Slower, but in less memory, for DuckDB copies all that it is given before it stores any of it."""
        for part in frame.iter_slices(frame.height * _PART_BYTES // int(frame.estimated_size() + 1) + 1):
            self.insert(table, part, **constants)

    def insert_stream(self, table: str, frames: Iterable["pl.DataFrame"], /, **constants: object) -> None:
        """Append each frame while the next is being made."""
        from concurrent.futures import ThreadPoolExecutor

        with ThreadPoolExecutor(1) as worker:
            writing = worker.submit(lambda: None)
            for frame in frames:
                writing.result()
                writing = worker.submit(partial(self.insert, table, frame, **constants))
            writing.result()

    def insert_row(self, table: str, /, **values: object) -> None:
        chosen = ", ".join(f"${name} AS {name}" for name in values)
        self.execute(f"INSERT INTO {table} BY NAME SELECT {chosen}", **values)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Committed at the end. After a failure, closing the connection undoes it."""
        self._connection.begin()
        yield
        self._connection.commit()

    def checkpoint(self, meanwhile: Callable[["Database"], object]) -> None:
        """Move what is committed from the log into the file. Closing does so too, but hides a failure.

        It takes a while, and `meanwhile` may read the warehouse.
        """
        from concurrent.futures import ThreadPoolExecutor

        with self._connection.cursor() as other, ThreadPoolExecutor(1) as worker:
            moved = worker.submit(self._checkpoint, other)
            try:
                meanwhile(self)
            finally:
                moved.result()

    def _checkpoint(self, connection: duckdb.DuckDBPyConnection) -> None:
        try:
            connection.execute("CHECKPOINT")
        except _FAILURES as error:
            raise IranlifeError(
                "Your work is saved, but only in {path}.wal, and not yet in the warehouse's own file. Do "
                "not delete that log, or copy the warehouse without it. Free some disk space, and run "
                "`iranlife compute` to join them. {error}",
                path=os.path.realpath(self.path),
                error=error,
            ) from error

    @contextmanager
    def user_query(self, sql: str) -> Iterator[None]:
        """Admit only a query, and report its mistakes as the user's.

        A read-only connection alone would let COPY write over the warehouse's own files.
        """
        try:
            inner = re.sub(r"^\s*explain(\s+analy[sz]e)?\b", "", sql, flags=re.IGNORECASE)
            statements = self._connection.extract_statements(inner)
            if len(statements) != 1:
                raise IranlifeError("Give one query, not {count}.", count=len(statements))
            pivots = statements[0].type.name == "MULTI" and re.match(
                r"\s*(pivot|select|from)\b", inner, re.IGNORECASE
            )
            if statements[0].type != duckdb.StatementType.SELECT and not pivots:
                raise IranlifeError("SQL here is read-only: give a SELECT. To save its result, use --out.")
            yield
        except duckdb.Error as error:
            raise IranlifeError(str(error)) from None

    def result(self, sql: str, /, **parameters: object) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
        """Column names and rows, without importing Polars."""
        cursor = self._connection.execute(sql, parameters or None)
        rows = (row for batch in iter(lambda: cursor.fetchmany(10_000), []) for row in batch)
        return [column[0] for column in cursor.description or ()], rows

    def any_result(self, sql: str, /, **parameters: object) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
        """The same for a user's query, whose columns may be of any type."""
        asked = self._relation(sql, parameters)
        found = faithful(asked, IN_ROWS)
        return self.result(sql if found is asked else found.sql_query(), **parameters)


def _attempt(path: Path, file: str, read_only: bool) -> duckdb.DuckDBPyConnection | str:
    """The connection, or who holds the file."""
    ours = said("is in use by another connection in this program")
    # DuckDB lets threads write at once, and does not know a file that it holds by another name.
    if file in _OPEN:
        if not read_only:
            return ours
    elif is_held_here(path):
        return ours
    try:
        connection = duckdb.connect(file, read_only=read_only, config=_SETTINGS)
    except duckdb.ConnectionException:
        return ours
    except duckdb.Error as error:
        # DuckDB has no code for a lock. Only the start of its message is free of the user's words.
        locked = "Cannot open file" if os.name == "nt" else "Could not set lock on file"
        if str(error).startswith(f"IO Error: {locked}"):
            named = re.search(r"(?:held|open) in\s+(.*?\(PID \d+\))", str(error).replace(file, ""), re.DOTALL)
            return (
                said("is in use by {program}", program=named[1])
                if named
                else said("seems to be in use by another program ({error})", error=error)
            )
        # DuckDB takes a CSV file for a database in memory, and its refusal would only confuse.
        if isinstance(error, duckdb.CatalogException | duckdb.PermissionException) or (
            str(error).replace(file, "").endswith("not a valid DuckDB database file!")
        ):
            raise IranlifeError(
                "{path} is not an iranlife warehouse. It was left alone.", path=path
            ) from None
        raise IranlifeError("{path} cannot be opened: {error}", path=path, error=error) from None
    _OPEN.append(file)
    return connection


@contextmanager
def connect(path: Path, *, read_only: bool, name: Path | None = None) -> Iterator[Database]:
    """Open the file as it is, waiting briefly for a lock. `name` is that of the warehouse in a draft."""
    file = os.path.realpath(path)
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        with _OPENING:
            connection = _attempt(path, file, read_only)
        if not isinstance(connection, str):
            break
        if time.monotonic() > deadline:
            raise IranlifeError(
                "{path} {in_use}. Close it or let it finish, then try again.",
                path=path,
                in_use=connection,
            )
        time.sleep(0.05)
    try:
        yield Database(connection, path)
    except _FAILURES as error:
        raise IranlifeError(
            "Work on {name} stopped, and none of it was kept: {error}", name=name or path, error=error
        ) from None
    except RuntimeError as error:
        # This is how DuckDB passes on Ctrl-C.
        if str(error) == "Query interrupted":
            raise KeyboardInterrupt from None
        raise
    finally:
        # After Ctrl-C a query runs on, and closing would wait for it.
        connection.interrupt()
        connection.close()
        _OPEN.remove(file)
