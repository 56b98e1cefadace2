"""The whole build on the public files, and the start-up of a query."""

import subprocess
import sys
import tempfile
from pathlib import Path

from timing import IRANLIFE, best_of, row


def _run(*command: object) -> None:
    subprocess.run(list(map(str, command)), check=True, capture_output=True)


def main(data: Path | None) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        db = Path(scratch, "iranlife.duckdb")
        build = [*IRANLIFE, "build", "--db", db, "--out", scratch, *(["--data", data] if data else [])]

        def from_nothing() -> None:
            for made in Path(scratch).iterdir():
                made.unlink()
            _run(*build)

        first, again = best_of(3, from_nothing, lambda: _run(*build))
        what = "The real build" if data else "The build on the bundled data alone"
        row(f"{what}, with its HTML report", f"{first:.1f} s", "under 30 s")
        row("The same again, with nothing changed", f"{again:.1f} s", "under 2 s")
        ours, bare = best_of(
            15,
            lambda: _run(*IRANLIFE, "sql", "select 1", "--db", db),
            lambda: _run(sys.executable, "-c", "import duckdb; print(duckdb.sql('select 1').fetchall())"),
        )
        measured = f"{ours / bare:.1f} times ({ours:.2f} s against {bare:.2f} s)"
        row('`iranlife sql "select 1"`, against bare Python and DuckDB', measured, "at most 2 times")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
