"""The report that `build` keeps up to date."""

from hashlib import sha256
from pathlib import Path

from iranlife.output import whole_file
from iranlife.pipeline.public_files import Progress
from iranlife.pipeline.steps import code_hash
from iranlife.sql.connection import Database

_CONTENTS = """SELECT run_id, fingerprint FROM result_runs
UNION ALL SELECT dataset, descriptor FROM catalog_datasets
UNION ALL SELECT dataset, concat(sha256, options) FROM catalog_files WHERE state = 'current'
UNION ALL FROM warehouse_state ORDER BY ALL"""


def refresh_report(db: Database, out: Path, progress: Progress) -> None:
    """Write it, unless the file ends with the stamp of this warehouse's contents and this code."""
    digest = sha256(repr((db.rows(_CONTENTS), code_hash("reports"))).encode()).hexdigest()
    stamp = f"\n<!-- {digest} -->\n".encode()
    if out.is_file() and out.read_bytes().endswith(stamp):
        return
    from iranlife.reports.render import write_report

    progress(f"Writing {out}")
    with whole_file(out) as draft:
        write_report(db, draft)
        with draft.open("ab") as file:
            file.write(stamp)
