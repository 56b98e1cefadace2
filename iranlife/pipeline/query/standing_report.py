"""The report that `build` keeps up to date."""

from pathlib import Path

from iranlife.output import whole_file
from iranlife.pipeline.steps import code_hash, contents_hash
from iranlife.progress import Progress
from iranlife.schemas.files import is_database
from iranlife.schemas.messages import said
from iranlife.sql.connection import Database


def refresh_report(db: Database, out: Path, lang: str, progress: Progress) -> None:
    """Write it, unless the file ends with the stamp of this warehouse's contents, this code and language."""
    digest = contents_hash(db, code_hash("reports") + lang)
    stamp = f"\n<!-- {digest} -->\n".encode()
    if out.is_file() and not is_database(out) and out.read_bytes().endswith(stamp):
        return
    from iranlife.reports.render import write_report

    progress(said("Writing {out}", out=out))
    with whole_file(out) as draft:
        write_report(db, draft, lang=lang)
        with draft.open("ab") as file:
            file.write(stamp)
