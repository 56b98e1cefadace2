"""The one module that opens DuckDB."""

import re
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import duckdb

from iranlife.schemas.errors import IranlifeError

if TYPE_CHECKING:
    import polars as pl

LOCK_WAIT_SECONDS = 5.0
_SETTINGS: dict[str, Any] = {
    "autoinstall_known_extensions": False,
    # Users' 1.x clients cannot open the newer storage.
    "storage_compatibility_version": "v1.4.0",
    "enable_external_access": False,
    "lock_configuration": True,
}
_QUERIES = (duckdb.StatementType.SELECT,)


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
        # For results that several steps of one computation need. It ends with the connection.
        self.memo: dict[tuple[object, ...], Any] = {}

    def execute(self, sql: str, /, **parameters: object) -> None:
        self._connection.execute(sql, parameters or None)

    def rows(self, sql: str, /, **parameters: object) -> list[tuple[Any, ...]]:
        return self._connection.execute(sql, parameters or None).fetchall()

    def column(self, sql: str, /, **parameters: object) -> list[Any]:
        return [row[0] for row in self.rows(sql, **parameters)]

    def value(self, sql: str, /, **parameters: object) -> Any:
        return next(iter(self.column(sql, **parameters)), None)

    def frame(self, sql: str, /, **parameters: object) -> "pl.DataFrame":
        import polars as pl

        found = self._connection.sql(sql, params=parameters or None)
        if len(set(found.columns)) < len(found.columns):
            # A frame cannot hold two columns of one name. Selecting from the result numbers the later ones.
            found = found.select("*")
        frame = pl.DataFrame(found)
        decimals = {name: kind for name, kind in frame.schema.items() if isinstance(kind, pl.Decimal)}
        return frame.cast({name: pl.Float64 if kind.scale else pl.Int64 for name, kind in decimals.items()})

    def insert(self, table: str, frame: "pl.DataFrame", /, **constants: object) -> None:
        """Append a frame by column name, with the same `constants` on every row."""
        if frame.is_empty():
            return
        self._connection.register("incoming", stream := _Stream(frame))
        added = "".join(f", ${name} AS {name}" for name in constants)
        self.execute(f"INSERT INTO {table} BY NAME SELECT *{added} FROM incoming", **constants)
        self._connection.unregister("incoming")
        # DuckDB holds what was registered until the transaction ends, and so every batch of a large load.
        stream.frame = frame.clear()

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
        self._connection.begin()
        try:
            yield
            self._connection.commit()
        except BaseException:
            # A commit that failed has rolled back already.
            with suppress(duckdb.Error):
                self._connection.rollback()
            raise

    @contextmanager
    def user_query(self, sql: str) -> Iterator[None]:
        """Admit only a query, and report its mistakes as the user's.

        A read-only connection alone would let COPY write over the warehouse's own files.
        """
        try:
            inner = re.sub(r"^\s*explain(\s+analy[sz]e)?\b", "", sql, flags=re.IGNORECASE)
            statements = self._connection.extract_statements(inner)
            if len(statements) != 1:
                raise IranlifeError(f"Give one query, not {len(statements)}.")
            pivots = statements[0].type.name == "MULTI" and re.match(
                r"\s*(pivot|select|from)\b", inner, re.IGNORECASE
            )
            if statements[0].type not in _QUERIES and not pivots:
                raise IranlifeError("SQL here is read-only: give a SELECT. To save its result, use --out.")
            yield
        except duckdb.Error as error:
            raise IranlifeError(str(error)) from None

    def result(self, sql: str, /, **parameters: object) -> tuple[list[str], Iterator[tuple[Any, ...]]]:
        """Column names and rows, without importing Polars."""
        cursor = self._connection.execute(sql, parameters or None)
        rows = (row for batch in iter(lambda: cursor.fetchmany(10_000), []) for row in batch)
        return [column[0] for column in cursor.description or ()], rows


def _connect(path: Path, read_only: bool) -> duckdb.DuckDBPyConnection:
    deadline = time.monotonic() + LOCK_WAIT_SECONDS
    while True:
        try:
            return duckdb.connect(str(path.absolute()), read_only=read_only, config=_SETTINGS)
        except duckdb.ConnectionException:
            holder = "another connection in this program"
        except duckdb.Error as error:
            if not re.search(r"lock|used by another process", str(error).replace("block", "")):
                raise IranlifeError(f"{path} cannot be opened: {error}") from None
            named = re.search(r"(?:held|open) in\s+(.*?\(PID \d+\))", str(error), re.DOTALL)
            holder = named[1] if named else "another program"
        if time.monotonic() > deadline:
            raise IranlifeError(f"{path} is in use by {holder}. Close it or let it finish, then try again.")
        time.sleep(0.1)


@contextmanager
def connect(path: Path, *, read_only: bool) -> Iterator[Database]:
    """Open the file as it is, waiting briefly for a lock."""
    connection = _connect(path, read_only)
    try:
        yield Database(connection, path)
    except (
        duckdb.IOException,
        duckdb.TransactionException,
        duckdb.FatalException,
        duckdb.OutOfMemoryException,
    ) as error:
        raise IranlifeError(f"Work on {path} stopped, and none of it was kept: {error}") from None
    finally:
        connection.close()
