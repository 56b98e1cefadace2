"""Writing files and results into the warehouse, and taking them out again."""

import json
from collections.abc import Sequence
from datetime import UTC, datetime

from iranlife.sql.connection import Database

RAW_TABLES = ("raw_counts", "raw_records", "raw_figures", "raw_totals", "raw_rejected")
_TOTALS = " UNION ALL ".join(
    f"""SELECT '{table}', count(*), coalesce(sum(({value})::DECIMAL(38, 6)), 0)::VARCHAR
    FROM {table} WHERE file_id = $file_id"""
    for table, value in zip(RAW_TABLES, ("value", "age", "value", "value", "source_row"), strict=True)
)


def _now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None, microsecond=0)


def next_file_id(db: Database) -> int:
    return int(db.value("SELECT coalesce(max(file_id), 0) + 1 FROM catalog_files"))


def file_totals(db: Database, file_id: int) -> str:
    """The rows and sums that a file has in the raw tables now."""
    return json.dumps(
        {table: [rows, total] for table, rows, total in sorted(db.rows(_TOTALS, file_id=file_id)) if rows}
    )


def add_file(db: Database, file_id: int, **known: object) -> None:
    """Log a file whose rows are stored, with their totals for `verify` to hold the raw tables against."""
    totals = file_totals(db, file_id)
    db.insert_row("catalog_files", file_id=file_id, state="current", loaded_at=_now(), totals=totals, **known)


def end_files(db: Database, file_ids: Sequence[int], state: str) -> None:
    """A replaced file keeps its rows as history. A removed one keeps only its entry in the log."""
    if not file_ids:
        return
    chosen = "file_id IN (SELECT unnest($ids::INTEGER[]))"
    db.execute(
        f"UPDATE catalog_files SET state = $state, ended_at = $now WHERE {chosen}",
        state=state,
        now=_now(),
        ids=list(file_ids),
    )
    for table in (*RAW_TABLES, "raw_outlines") if state == "removed" else ():
        db.execute(f"DELETE FROM {table} WHERE {chosen}", ids=list(file_ids))


def drop_runs(db: Database, run_ids: Sequence[str]) -> list[str]:
    """Delete these results and all that were computed from them."""
    if not run_ids:
        return []
    dropped = db.column(
        """WITH RECURSIVE gone(run_id) AS (
            SELECT run_id FROM result_runs WHERE run_id IN (SELECT unnest($ids::VARCHAR[]))
            UNION SELECT n.run_id FROM result_run_needs n JOIN gone ON n.needs = gone.run_id
        ) SELECT run_id FROM gone ORDER BY run_id""",
        ids=list(run_ids),
    )
    tables = "SELECT table_name FROM duckdb_tables() WHERE starts_with(table_name, 'result_') ORDER BY 1"
    for table in db.column(tables) if dropped else ():
        db.execute(f'DELETE FROM "{table}" WHERE run_id IN (SELECT unnest($ids::VARCHAR[]))', ids=dropped)
    return dropped


def drop_results_of(db: Database, dataset: str) -> list[str]:
    """Delete every result that drew on the dataset, so that none outlives the data it came from."""
    using = "SELECT run_id FROM result_run_inputs WHERE input_dataset = $dataset"
    return drop_runs(db, db.column(using, dataset=dataset))
