"""A release's copy of the warehouse: each table as Parquet, in the format that it had on the day.

No table is named, so one that a later migration adds is kept too. A copy is opened by making a warehouse of
its own format and upgrading that, so later migrations need know nothing of releases.
"""

from collections.abc import Mapping
from hashlib import sha256
from io import BytesIO

import polars as pl

from iranlife.sql.connection import Database

Archive = Mapping[str, bytes]
_TABLES = """SELECT table_name FROM duckdb_tables()
WHERE schema_name = 'main' AND regexp_full_match(table_name, '(catalog|raw|result)_\\w+|warehouse_state')
ORDER BY table_name"""
# The loaded deaths are large, and may be confidential. Removing their dataset must remove them.
_LOADED_COUNTS = ("raw_counts", "raw_records", "raw_totals", "raw_rejected")


def packed(db: Database) -> Archive:
    archive = {}
    for table in db.column(_TABLES):
        if table not in _LOADED_COUNTS:
            content = BytesIO()
            db.frame(f"FROM {table}").write_parquet(content, statistics=False)
            archive[table] = content.getvalue()
    return archive


def checksum(archive: Archive) -> str:
    lines = (f"{table} {sha256(archive[table]).hexdigest()}\n" for table in sorted(archive))
    return sha256("".join(lines).encode()).hexdigest()


def unpack(archive: Archive, db: Database) -> None:
    """Into a warehouse of the archive's own format."""
    for table in db.column(_TABLES):
        if table in archive:
            # A migration may have put rows of its own there.
            db.execute(f"DELETE FROM {table}")
            db.insert_in_parts(table, pl.read_parquet(BytesIO(archive[table])))
