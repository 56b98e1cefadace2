"""The whole build on the public files against release 0.1.0, and the start-up of a query."""

import shutil
import sys
import tempfile
from functools import partial
from pathlib import Path

from earlier import released
from timing import IRANLIFE, best_of, peak_megabytes, row, run

from iranlife.catalog.descriptors import descriptors

# The datasets that release 0.1.0 reads.
FIRST_DATASETS = [
    "civil-registration",
    "civil-registration-pandemic",
    "census-1390",
    "census-1395",
    "population-1399",
    "who-gho",
]


def _first_build(command: list[str], data: Path, scratch: Path) -> float:
    """Returns the peak memory."""
    shutil.rmtree(scratch, ignore_errors=True)
    scratch.mkdir()
    return peak_megabytes(
        *command, "build", "--data", data, "--db", scratch / "iranlife.duckdb", "--out", scratch
    )


def main(data: Path, earlier: list[str]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        three_years, built = Path(scratch, "three-years"), Path(scratch, "built")
        three_years.mkdir()
        for source in (source for name in FIRST_DATASETS for source in descriptors()[name].files):
            if (data / source.name).exists():
                shutil.copy(data / source.name, three_years)
        builds = ((earlier, three_years), (IRANLIFE, data), (IRANLIFE, three_years))
        theirs, whole, ours = best_of(3, *(partial(_first_build, *build, built) for build in builds))
        measured = f"{theirs / ours:.1f} times as fast ({ours:.1f} s against {theirs:.1f} s)"
        row("A first build on the three years' files, against release 0.1.0", measured, "at least 3 times")
        memory = _first_build(IRANLIFE, data, built)
        measured = f"{whole / theirs:.2f} of the time ({whole:.1f} s), in {memory / 1000:.1f} GB"
        row("A first build on all the files, against that release's", measured, "at most 1, under 1.5 GB")
        db = built / "iranlife.duckdb"
        [again] = best_of(3, lambda: run(*IRANLIFE, "build", "--data", data, "--db", db, "--out", built))
        row("The same again, with nothing changed", f"{again / whole:.2f} of the time ({again:.1f} s)", "")
        ours, bare = best_of(
            15,
            lambda: run(*IRANLIFE, "sql", "select 1", "--db", db),
            lambda: run(sys.executable, "-c", "import duckdb; print(duckdb.sql('select 1').fetchall())"),
        )
        measured = f"{ours / bare:.1f} times ({ours:.2f} s against {bare:.2f} s)"
        row('`iranlife sql "select 1"`, against bare Python and DuckDB', measured, "at most 2 times")


if __name__ == "__main__":
    with released(*sys.argv[2:]) as release:
        main(Path(sys.argv[1]), release)
